"""BEAM-DIMAP as SNAP writes it: the mask as a band, contours and edge points as vector nodes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
from numpy.typing import NDArray

from raystrip.geo import geotools
from raystrip.geo.controls import lattice, mesh
from raystrip.geo.georeference import Georeference
from raystrip.results.delineation import MASK_NODATA, Delineation
from raystrip.results.masking import CHANGE_NODATA, change_rows, mask_rows
from raystrip.writing import dimap_vectors, features

BAND, CHANGE_BAND = "water_mask", "change_mask"
_BANDS: dict[str, dict[str, Any]] = {
    BAND: {
        "BAND_DESCRIPTION": "1 inside the contours, 0 outside",
        "DATA_TYPE": "uint8",
        "NO_DATA_VALUE": MASK_NODATA,
        "INDEX_CODING_NAME": BAND,
    },
    CHANGE_BAND: {
        "BAND_DESCRIPTION": "1 where water was gained, -1 where it was lost",
        "DATA_TYPE": "int8",
        "NO_DATA_VALUE": CHANGE_NODATA,
    },
}
_INDICES = {
    "outside": "The pixel's centre is in no body",
    "inside": "The pixel's centre is in a body",
}


def write(delineation: Delineation, path: Path) -> None:
    georeference = delineation.georeference
    shape = height, width = delineation.backscatter.source.shape
    folder = path.with_suffix(".data")
    on_map = georeference.located and georeference.transform is not None

    root = Element("Dimap_Document", name=features.one_line(path.name))
    identity = _add(
        root, "Metadata_Id", METADATA_FORMAT="DIMAP", METADATA_PROFILE="BEAM-DATAMODEL-V1"
    )
    identity[0].set("version", "2.13.0")
    _add(root, "Dataset_Id", DATASET_SERIES="BEAM-PRODUCT", DATASET_NAME=path.stem)
    _add(root, "Production", DATASET_PRODUCER_NAME="raystrip", PRODUCT_TYPE="mask")
    envi = _add_map_geocoding(root, georeference) if on_map else {}
    coding = SubElement(root, "Index_Coding", name=BAND)
    for value, (name, meaning) in enumerate(_INDICES.items()):
        _add(coding, "Index", INDEX_NAME=name, INDEX_VALUE=value, INDEX_DESCRIPTION=meaning)
    bands = {BAND: mask_rows(delineation)}
    if delineation.change is not None:
        bands[CHANGE_BAND] = (rows.view(np.uint8) for rows in change_rows(delineation))
    _add(root, "Raster_Dimensions", NCOLS=width, NROWS=height, NBANDS=len(bands))
    access = _add(
        root, "Data_Access", DATA_FILE_FORMAT="ENVI", DATA_FILE_ORGANISATION="BAND_SEPARATE"
    )
    for index, (name, rows) in enumerate(bands.items()):
        link = _add(access, "Data_File", BAND_INDEX=index)
        SubElement(link, "DATA_FILE_PATH", href=f"{folder.name}/{name}.hdr")
        stored = {"data type": 1, "data ignore value": _BANDS[name]["NO_DATA_VALUE"] % 256}
        _write_envi(folder / f"{name}.img", shape, rows, envi | stored)
    if georeference.controls is not None:
        _add_tie_points(root, access, folder, georeference, shape)
    _add_bands(root, shape, list(bands))
    metadata = SubElement(SubElement(root, "Dataset_Sources"), "MDElem", name="metadata")
    _add_metadata(metadata, "RayStrip", features.for_file(features.record(delineation)))

    # SNAP keeps vectors in pixels unless the product is map-projected.
    dimap_vectors.write(delineation, folder, georeference if on_map else Georeference.none())
    indent(root, "    ")
    ElementTree(root).write(path, "ISO-8859-1", xml_declaration=True)


def _add(parent: Element, tag: str, **children: Any) -> Element:
    element = SubElement(parent, tag)
    for name, value in children.items():
        SubElement(element, name).text = features.one_line(str(value))
    return element


def _add_bands(root: Element, shape: tuple[int, int], names: list[str]) -> None:
    described = SubElement(root, "Image_Interpretation")
    for index, name in enumerate(names):
        _add(
            described,
            "Spectral_Band_Info",
            BAND_INDEX=index,
            BAND_NAME=name,
            BAND_RASTER_WIDTH=shape[1],
            BAND_RASTER_HEIGHT=shape[0],
            SCALING_FACTOR=1.0,
            SCALING_OFFSET=0.0,
            LOG10_SCALED="false",
            NO_DATA_VALUE_USED="true",
            **_BANDS[name],
        )


def _add_map_geocoding(root: Element, georeference: Georeference) -> dict[str, Any]:
    """Also gives what an ENVI header can say of it."""
    assert georeference.crs is not None and georeference.transform is not None
    a, b, c, d, e, f = georeference.transform
    _add(root, "Coordinate_Reference_System", WKT=geotools.for_snap(georeference.crs))
    _add(root, "Geoposition", IMAGE_TO_MODEL_TRANSFORM=",".join(map(repr, (a, d, b, e, c, f))))
    if b or d or a < 0 or e > 0:
        return {}
    kind = "Geographic Lat/Lon" if georeference.crs.is_geographic else "Arbitrary"
    wkt = georeference.crs.to_wkt("WKT1_GDAL", output_axis_rule=False)
    return {
        "map info": f"{{{kind},1.0,1.0,{c!r},{f!r},{a!r},{-e!r}}}",
        "coordinate system string": f"{{{wkt}}}",
    }


def _add_tie_points(
    root: Element, access: Element, folder: Path, georeference: Georeference, shape: tuple[int, int]
) -> None:
    system = _add(
        SubElement(root, "Coordinate_Reference_System"),
        "Horizontal_CS",
        HORIZONTAL_CS_TYPE="GEOGRAPHIC",
    )
    datum = _add(
        SubElement(system, "Geographic_CS"), "Horizontal_Datum", HORIZONTAL_DATUM_NAME="WGS-84"
    )
    _add(
        _add(datum, "Ellipsoid", ELLIPSOID_NAME="WGS-84"),
        "Ellipsoid_Parameters",
        ELLIPSOID_MAJ_AXIS=6378137.0,
        ELLIPSOID_MIN_AXIS=6356752.3,
    )
    _add(
        SubElement(root, "Geoposition"),
        "Geoposition_Points",
        TIE_POINT_GRID_NAME_LAT="latitude",
        TIE_POINT_GRID_NAME_LON="longitude",
    )
    x, y = _even_grid(georeference, shape)
    lonlat = georeference.by_controls.to_lonlat(mesh(x, y))
    grids = _add(root, "Tie_Point_Grids", NUM_TIE_POINT_GRIDS=2)
    for index, name in enumerate(("longitude", "latitude")):
        link = _add(access, "Tie_Point_Grid_File", TIE_POINT_GRID_INDEX=index)
        SubElement(
            link, "TIE_POINT_GRID_FILE_PATH", href=f"{folder.name}/tie_point_grids/{name}.hdr"
        )
        info = _add(
            grids,
            "Tie_Point_Grid_Info",
            TIE_POINT_GRID_INDEX=index,
            PHYSICAL_UNIT="deg",
            TIE_POINT_GRID_NAME=name,
            DATA_TYPE="float32",
            NCOLS=len(x),
            NROWS=len(y),
            OFFSET_X=x[0],
            OFFSET_Y=y[0],
            STEP_X=x[1] - x[0],
            STEP_Y=y[1] - y[0],
            CYCLIC="false" if index else "true",
        )
        info[-1].set("discontinuity", "0" if index else "180")
        file, values = folder / "tie_point_grids" / f"{name}.img", lonlat[:, index].astype(">f4")
        _write_envi(file, (len(y), len(x)), [values], {"data type": 4})


def _even_grid(georeference: Georeference, shape: tuple[int, int]) -> list[NDArray[np.float64]]:
    """The columns and rows of the control points if evenly spaced, or else of a fine grid."""
    assert georeference.controls is not None
    pixels = georeference.controls[0]
    axes = [np.unique(pixels[:, axis]) for axis in (0, 1)]
    if len(axes[0]) * len(axes[1]) == len(pixels) and all(np.ptp(np.diff(a)) < 1e-6 for a in axes):
        return axes
    counts = [max(len(nodes), 2) for nodes in lattice(shape)]
    return [np.linspace(0.0, side, count) for side, count in zip(shape, counts, strict=True)][::-1]


def _add_metadata(parent: Element, name: str, record: dict[str, Any]) -> None:
    element = SubElement(parent, "MDElem", name=name)
    for key, value in record.items():
        if isinstance(value, dict):
            _add_metadata(element, key, value)
        elif value not in (None, [], ""):
            attribute = SubElement(element, "MDATTR", name=key, type="ascii", mode="rw")
            attribute.text = features.one_line(str(value))


def _write_envi(
    path: Path, shape: tuple[int, int], blocks: Iterable[NDArray[Any]], details: dict[str, Any]
) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:
        stream.writelines(block.tobytes() for block in blocks)
    fields = {
        "samples": shape[1],
        "lines": shape[0],
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Standard",
        "interleave": "bsq",
        "byte order": 1,
        "band names": f"{{ {path.stem} }}",
        **details,
    }
    lines = "".join(f"{key} = {value}\n" for key, value in fields.items())
    path.with_suffix(".hdr").write_text(f"ENVI\n{lines}", "utf-8", newline="\n")
