"""SNAP's vector nodes: seeds, samples and zones out of them, layers into them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, filterfalse
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.options import Held, Options
from raystrip.pipeline.placement import Seed
from raystrip.reading.places.shapes import PIXELS, Shapes
from raystrip.reading.places.tables import title_words
from raystrip.reading.places.vectors import label_of
from raystrip.reading.places.zones import ZONE_NAMES
from raystrip.results.delineation import Layer
from raystrip.snap import java
from raystrip.snap.product_source import model_transform
from raystrip.writing.dimap_vectors import JAVA_TYPES
from raystrip.writing.features import chunks, mended, on_map, rows


def read_seeds(product: Any, name: str) -> list[Seed]:
    """One seed for each point of the node, and one within each of its lines and polygons."""
    if not product.getVectorDataGroup().contains(name):
        raise InputError(
            f"there is no vector node {name!r}; give --seed-vector one of {_listed(product)}"
        )
    seeds = []
    for feature, shape in _features_of(product, name):
        parts = shapely.get_parts(shape)
        parts = parts[~shapely.is_empty(parts)]
        places = shapely.get_coordinates(shapely.point_on_surface(parts))
        label = str(feature.getAttribute("label") or feature.getID())
        for (x, y), area in zip(places.tolist(), mended(parts), strict=True):  # a ring may cross
            seeds.append(Seed(x, y, label, area if area.area > 0 else None))
    if not seeds:
        raise InputError(f"the vector node {name!r} is empty; place seeds in it, or leave it out")
    return seeds


def with_containers(options: Options, zones: Sequence[str], product: Any) -> Options:
    """Samples and zones that name vector containers of the product, with their shapes."""
    group, titles = product.getVectorDataGroup(), list(map(title_words, ZONE_NAMES))

    def held(names: Sequence[str], flag: str) -> str:
        if (
            len(names) == 1
            and not group.contains(names[0])
            and Path(names[0]).expanduser().exists()
        ):
            return names[0]
        for name in filterfalse(group.contains, names):
            files = "a file" if len(names) == 1 else "else one file alone"
            raise InputError(
                f"{flag} {name} is no vector container of {product.getName()}; "
                f"give one of {_listed(product)}, or {files}"
            )
        found = [(name, *own) for name in names for own in _features_of(product, name)]
        labels = [label_of(_attributes(feature), titles) or name for name, feature, _ in found]
        geometry = np.array([shape for _, _, shape in found], object)
        return Held(title := ",".join(names), Shapes(title, geometry, labels, PIXELS))

    return replace(
        options,
        target_samples=tuple(held([own], "--target-samples") for own in options.target_samples),
        background_samples=tuple(
            held([own], "--background-samples") for own in options.background_samples
        ),
        zones=held(zones, "--zones") if zones else None,
    )


def _listed(product: Any) -> str:
    return ", ".join(product.getVectorDataGroup().getNodeNames())


def _features_of(product: Any, name: str) -> Iterator[tuple[Any, shapely.Geometry]]:
    """Each with its shape in pixels."""
    node = java.cast(product.getVectorDataGroup().get(name), java.VectorDataNode)
    model = Georeference.affine(model_transform(product))
    for item in node.getFeatureCollection().toArray():
        feature = java.cast(item, java.SimpleFeature)
        if feature.getDefaultGeometry() is not None:
            shape = shapely.from_wkt(feature.getDefaultGeometry().toString())
            yield feature, shapely.transform(shape, model.from_map)


def _attributes(feature: Any) -> dict[str, Any]:
    kind = feature.getFeatureType()
    names = (kind.getDescriptor(n).getLocalName() for n in range(kind.getAttributeCount()))
    return {name: feature.getAttribute(name) for name in names}


def add_node(product: Any, name: str, layer: Layer, description: str, style: str) -> None:
    feature_type = _feature_type(product, name, layer)
    node = java.VectorDataNode(name, feature_type)
    node.setDescription(description)
    node.setDefaultStyleCss(style)
    # Filled first: the table of a product that is open in Desktop would stay empty.
    node.getFeatureCollection().addAll(_features(product, feature_type, name, layer))
    product.getVectorDataGroup().add(node)


def _feature_type(product: Any, name: str, layer: Layer) -> Any:
    builder = java.SimpleFeatureTypeBuilder()
    # Without this prefix, SNAP's reader renames the type and renumbers the features.
    builder.setName(f"org.esa.snap.{name}")
    builder.setCRS(product.getSceneCRS())
    # Declared as Polygon, a body that Subset cuts in two would become one corrupt ring.
    builder.add("geometry", java.Geometry.jclass)
    builder.setDefaultGeometry("geometry")
    for column, values in layer.columns.items():
        builder.add(column, getattr(java, JAVA_TYPES[values.dtype.kind]).jclass)
    return builder.buildFeatureType()


def _features(product: Any, feature_type: Any, name: str, layer: Layer) -> Any:
    model = Georeference.affine(model_transform(product))
    builder, reader = java.SimpleFeatureBuilder(feature_type), java.WKBReader()
    features, numbers = java.ArrayList(), count(1)
    for chunk in chunks(layer):
        shapes = shapely.to_wkb(on_map(chunk.geometry, model))
        for shape, row in zip(shapes, rows(chunk), strict=True):
            builder.set("geometry", reader.read(shape))
            for column, value in row.items():
                builder.set(column, None if value == "" else value)
            # SNAP orders features by their id, as text.
            features.add(builder.buildFeature(f"{name}.{next(numbers):09d}"))
    return features
