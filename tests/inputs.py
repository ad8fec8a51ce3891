"""A small scene, and the many ways in which a file can hold it."""

import warnings
from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np
import pytest
import rasterio

from raystrip.backscatter.intensity import Backscatter
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.reading.rasters.sources import open_source

SHAPE = (128, 160)
CENTRE, RADIUS = (96.0, 56.0), 30.0
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 500_000, 0, -10, 5_000_000)}
_ROWS, _COLUMNS = np.indices(SHAPE)
LAKE = np.hypot(_COLUMNS + 0.5 - CENTRE[0], _ROWS + 0.5 - CENTRE[1]) < RADIUS


def lake(looks=4, water=0.008, land=0.12, draw=0):
    speckle = np.random.default_rng(draw).gamma(looks, 1 / looks, SHAPE)
    return (np.where(LAKE, water, land) * speckle).astype(np.float32)


VV, VH = lake(), lake(water=0.002, land=0.025, draw=1)
ANGLE = (30 + _COLUMNS / 20).astype(np.float32)


def write(path, values, names=None, driver="GTiff", after=None, **profile):
    """Write with GDAL; `after` may change the open dataset."""
    values = values[None] if values.ndim == 2 else values
    count, height, width = values.shape
    profile = {"dtype": values.dtype, **UTM, **profile}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path, "w", driver, width, height, count, **profile) as dataset:
            dataset.write(values)
            if names:
                dataset.descriptions = names
            if after:
                after(dataset)
    return path


def write_envi(path, values, order=">", **fields):
    code = {"uint8": 1, "int16": 2, "float32": 4, "float64": 5, "uint16": 12}[values.dtype.name]
    path.parent.mkdir(parents=True, exist_ok=True)
    values.astype(values.dtype.newbyteorder(order)).tofile(path)
    fields = {
        "samples": values.shape[1],
        "lines": values.shape[0],
        "bands": 1,
        "data type": code,
        "interleave": "bsq",
        "byte order": int(order == ">"),
        "band names": f"{{ {path.stem} }}",
        **fields,
    }
    lines = [f"{key} = {value}\n" for key, value in fields.items()]
    path.with_suffix(".hdr").write_text("ENVI\n" + "".join(lines))
    return path


def tags(**texts):
    return "".join(f"<{tag}>{escape(str(text))}</{tag}>" for tag, text in texts.items())


def write_dimap(path, bands, transform=UTM["transform"], tie_points=None, **details):
    """`bands` maps names to arrays or to expressions; `details` maps them to more XML tags."""
    folder = path.with_suffix(".data")
    files = infos = grids = geocoding = ""
    for index, (name, values) in enumerate(bands.items()):
        info = {"BAND_INDEX": index, "BAND_NAME": name, **details.get(name, {})}
        if isinstance(values, str):
            info |= {"DATA_TYPE": "float32", "VIRTUAL_BAND": "true", "EXPRESSION": values}
        else:
            info["DATA_TYPE"] = values.dtype.name
            write_envi(folder / f"{name}.img", values)
            link = f'<DATA_FILE_PATH href="{folder.name}/{name}.hdr"/>'
            files += f"<Data_File>{link}{tags(BAND_INDEX=index)}</Data_File>"
        infos += f"<Spectral_Band_Info>{tags(**info)}</Spectral_Band_Info>"
    if tie_points:
        y, x = np.mgrid[0.5:130:32, 0.5:162:40]
        for index, grid in enumerate(np.float32(tie_points(x, y))):
            name = ("longitude", "latitude", "incident_angle")[index]
            write_envi(folder / "tie_point_grids" / f"{name}.img", grid)
            number = tags(TIE_POINT_GRID_INDEX=index)
            link = f'<TIE_POINT_GRID_FILE_PATH href="{folder.name}/tie_point_grids/{name}.hdr"/>'
            files += f"<Tie_Point_Grid_File>{link}{number}</Tie_Point_Grid_File>"
            layout = tags(NCOLS=5, NROWS=5, OFFSET_X=0.5, OFFSET_Y=0.5, STEP_X=40, STEP_Y=32)
            layout += tags(TIE_POINT_GRID_NAME=name, DATA_TYPE="float32")
            grids += f"<Tie_Point_Grid_Info>{number}{layout}</Tie_Point_Grid_Info>"
    else:
        a, b, c, d, e, f = transform[:6]
        wkt = tags(WKT=rasterio.CRS.from_string(UTM["crs"]).to_wkt())
        matrix = tags(IMAGE_TO_MODEL_TRANSFORM=f"{a},{d},{b},{e},{c},{f}")
        geocoding = f"<Coordinate_Reference_System>{wkt}</Coordinate_Reference_System>"
        geocoding += f"<Geoposition>{matrix}</Geoposition>"
    path.write_text(
        f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<Dimap_Document>{geocoding}'
        f"<Raster_Dimensions>{tags(NCOLS=SHAPE[1], NROWS=SHAPE[0])}</Raster_Dimensions>"
        f"<Data_Access>{files}</Data_Access><Tie_Point_Grids>{grids}</Tie_Point_Grids>"
        f"<Image_Interpretation>{infos}</Image_Interpretation></Dimap_Document>"
    )
    return path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@dataclass
class Loaded:
    intensity: np.ndarray
    backscatter: Backscatter

    @property
    def nodata(self):
        return np.isnan(self.intensity[0])

    @property
    def guesses(self):
        return self.backscatter.guesses

    @property
    def georeference(self):
        return self.backscatter.source.georeference

    def equals(self, *bands, rtol=1e-5):
        np.testing.assert_allclose(self.intensity, np.stack(bands), rtol=rtol)
        return True


def load(what, **options):
    with open_source(what) as source:
        backscatter = Backscatter(source, Options(**options))
        return Loaded(backscatter.read(Window(0, 0, *source.shape[::-1])), backscatter)


def refusal(what, **options):
    """The message with which an input is refused: one line, with a cause and a fix."""
    with pytest.raises(InputError) as caught:
        load(what, **options)
    message = str(caught.value)
    assert "\n" not in message and "; " in message
    return message
