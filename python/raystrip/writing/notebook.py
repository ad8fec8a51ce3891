"""Results as the objects of geopandas and xarray, and as HTML with its pictures within it."""

import base64
import io
from collections.abc import Mapping
from html import escape
from importlib import import_module
from typing import Any

import numpy as np
import pyproj
from numpy.typing import NDArray

from raystrip.results.delineation import MASK_NODATA, Delineation


def geodataframe(table: Mapping[str, NDArray[Any]], crs: pyproj.CRS | None) -> Any:
    return _optional("geopandas").GeoDataFrame(dict(table), crs=crs, copy=True)


def dataarray(mask: NDArray[np.uint8], delineation: Delineation, like: Any) -> Any:
    """`like` is the source, if that was a DataArray. The system is stated as rioxarray does."""
    place, dims, coordinates = delineation.georeference, ("y", "x"), dict[Any, Any]()
    a, b, c, d, e, f = place.transform or (1, 0, 0, 0, 1, 0)
    rows, columns = (np.arange(side) + 0.5 for side in mask.shape)
    if like is not None:
        dims = like.dims[-2:]
        own = like.coords.items()
        coordinates = {name: o.variable for name, o in own if o.ndim and set(o.dims) <= set(dims)}
    elif place.transform and b == d == 0:
        coordinates = {"y": f + e * rows, "x": c + a * columns}
    elif place.transform and a == e == 0:
        dims, coordinates = ("x", "y"), {"x": c + b * rows, "y": f + d * columns}
    if place.transform and place.crs:
        stated = place.crs.to_cf() | {"GeoTransform": " ".join(map(str, (c, a, b, f, d, e)))}
        coordinates["spatial_ref"] = (), 0, stated
    attributes = {"_FillValue": MASK_NODATA}
    array = _optional("xarray").DataArray(mask, coordinates, dims, "mask", attributes)
    array.encoding |= {"grid_mapping": "spatial_ref"} if "spatial_ref" in coordinates else {}
    return array


def thumbnail(delineation: Delineation) -> str:
    """As a data URL."""
    from matplotlib.figure import Figure

    from raystrip.writing import picture

    figure, stream = Figure((4.5, 4.5), 100), io.BytesIO()
    picture.draw_on(figure.add_subplot(), delineation)
    figure.savefig(stream, format="jpeg", bbox_inches="tight")
    return data_url(stream.getvalue(), "jpeg")


def encoded(pixels: NDArray[np.uint8], kind: str) -> bytes:
    from matplotlib.image import imsave

    imsave(stream := io.BytesIO(), pixels, format=kind)
    return stream.getvalue()


def data_url(image: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def summary(title: str, message: str, facts: Mapping[str, str], picture: str = "") -> str:
    cell = '<td style="text-align:left">{}</td>'
    rows = "".join(
        f"<tr>{''.join(cell.format(escape(o)) for o in row)}</tr>" for row in facts.items()
    )
    image = f'<img src="{picture}" alt="The outlines on the image">' if picture else ""
    return (
        f'<div style="display:flex;flex-wrap:wrap;gap:1em;align-items:start">{image}'
        f'<div style="flex:1;min-width:20em"><b>{escape(title)}</b><p>{escape(message)}</p>'
        f"<table>{rows}</table></div></div>"
    )


def _optional(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise ImportError(
            f"this needs {name}; install raystrip with its extra [notebook]"
        ) from None
