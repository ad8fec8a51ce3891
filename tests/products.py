"""The scene of `inputs`, laid out as each provider's documents say."""

import shutil

import h5py
import numpy as np
import rasterio

from inputs import ANGLE, SHAPE, UTM, VH, VV, tags, write
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.reading.places.from_options import place
from raystrip.reading.rasters.sources import open_source

ROWS, COLUMNS = np.indices(SHAPE)
SAFE = "S1A_IW_GRDH_1SDV_20210809T173953_20210809T174018_039156_049F13_6FF8"


def pack(folder, kind="zip"):
    """An archive in the folder's place."""
    archive = shutil.make_archive(str(folder), kind, folder.parent, folder.name)
    shutil.rmtree(folder)
    return folder.with_name(archive.rpartition("/")[2].rpartition("\\")[2])


def placed(what):
    """The shadow and the heights that a run gets from the product, or None for each."""
    with open_source(what) as source:
        placement, whole = place(source, Options()), Window(0, 0, *source.shape[::-1])
        return [read and read(whole) for read in (placement.shadow, placement.heights)]


def hyp3(parent, code="gpuned", day="20240501", **layers):
    name = f"S1A_IW_{day}T053000_DVP_RTC10_G_{code}_AB12"
    (folder := parent / name).mkdir()
    extras = {"inc_map": np.radians(ANGLE), "area": VV * 900, "rgb": np.ones((3, *SHAPE), "u1")}
    for layer, values in ({"VV": VV, "VH": VH} | extras | layers).items():
        if values is not None:
            write(folder / f"{name}_{layer}.tif", values, nodata=None if layer == "dem" else 0)
    (folder / f"{name}.README.md.txt").write_text("# ASF RTC Data Package")
    return folder


def opera(folder, burst=1, time="20240501T053000", layers=None, **profile):
    """The files of one burst."""
    name = f"OPERA_L2_RTC-S1_T115-24571{burst}-IW1_{time}Z_20250419T010229Z_S1A_30_v1.0"
    folder.mkdir(exist_ok=True)
    with h5py.File(folder / f"{name}.h5", "w") as file:
        file["metadata/orbit/position"] = np.ones((12, 3))
    layers = layers or {"VV": VV, "VH": VH, "mask": np.zeros(SHAPE, np.uint8)}
    return [
        write(
            folder / f"{name}_{layer}.tif",
            values,
            nodata=255 if layer == "mask" else np.nan,
            **profile,
        )
        for layer, values in layers.items()
    ]


def gcov(path, frequencies, band="L"):
    """`frequencies` maps A and B to their pixel size and their arrays."""
    with h5py.File(path, "w") as file:
        for frequency, (step, arrays) in frequencies.items():
            group = file.create_group(f"science/{band}SAR/GCOV/grids/frequency{frequency}")
            height, width = next(iter(arrays.values())).shape
            group["xCoordinates"] = 500_000 + step * (np.arange(width) + 0.5)
            group["yCoordinates"] = 5_000_000 - step * (np.arange(height) + 0.5)
            group["projection"] = np.uint32(32633)
            group["projection"].attrs["epsg_code"] = 32633
            for name, values in arrays.items():
                group[name] = values
                group[name].attrs["grid_mapping"] = np.bytes_("projection")
    return path


# Sentinel-1's tables sample these functions. Each is bilinear, so interpolation must give it back.
def gain(line, pixel):
    return 660 - 0.7 * pixel + 0.1 * line + 0.001 * line * pixel


def range_noise(line, pixel):
    return 1500 - 4 * pixel + 2 * line


def azimuth_noise(line, pixel):
    return np.where(pixel < 70, 1 + line / 500, 1.3 - line / 400)


def incidence(line, pixel):
    return 30 + pixel / 10 + line / 200


def position(line, pixel):
    return 10 - pixel / 8e3 + line / 5e4, 50 - line / 1e4 - pixel / 6e4


def safe(parent, noise="new", polarisations=("vv", "vh"), mode="s1a-iw-grd", denoised="false"):
    """The folder, and the sigma0 that its whole numbers stand for."""
    folder = parent / f"{SAFE}.SAFE"
    (tables := folder / "annotation" / "calibration").mkdir(parents=True)
    (folder / "measurement").mkdir()
    (folder / "manifest.safe").write_text("<XFDU/>")
    power = np.zeros(SHAPE) if noise in ("none", "empty") else range_noise(ROWS, COLUMNS)
    power = power * (azimuth_noise(ROWS, COLUMNS) if noise == "new" else 1)
    power = power * (denoised == "false")
    truth = []
    for number, (name, sigma0) in enumerate(zip(polarisations, (VV, VH), strict=False), 1):
        stem = f"{mode}-{name}-20210809t173953-20210809t174018-039156-049f13-00{number}"
        numbers = np.round(np.sqrt(sigma0 * gain(ROWS, COLUMNS) ** 2 + power))
        numbers[:, :3] = 0
        image = folder / "measurement" / f"{stem}.tiff"
        write(image, numbers.astype(np.uint16), crs=None, transform=rasterio.Affine.identity())
        exact = np.maximum(numbers**2 - power, 0) / gain(ROWS, COLUMNS) ** 2
        truth.append(np.where(numbers > 0, exact, np.nan))
        (folder / "annotation" / f"{stem}.xml").write_text(_annotation(denoised))
        calibration = _vectors("calibrationVector", "sigmaNought", gain)
        (tables / f"calibration-{stem}.xml").write_text(f"<calibration>{calibration}</calibration>")
        if noise != "none":
            (tables / f"noise-{stem}.xml").write_text(f"<noise>{_noise(noise)}</noise>")
    return folder, truth


def _listed(values):
    return " ".join(map(str, values))


def _vectors(element, tag, function):
    vectors = ""
    for line, step in ((0, 40), (50, 33), (140, 20)):
        pixels = np.r_[0:159:step, 159]
        texts = {"line": line, "pixel": _listed(pixels), tag: _listed(function(line, pixels))}
        vectors += f"<{element}>{tags(**texts)}</{element}>"
    return f"<{element}List>{vectors}</{element}List>"


def _noise(kind):
    if kind != "new":
        return _vectors("noiseVector", "noiseLut", lambda *at: range_noise(*at) * (kind == "old"))
    blocks = ""
    for left, top, right, bottom in ((0, 0, 69, 127), (70, 0, 159, 59), (70, 60, 159, 127)):
        lines = np.r_[top:bottom:10, bottom]
        block = tags(firstRangeSample=left, lastRangeSample=right, line=_listed(lines))
        block += tags(firstAzimuthLine=top, lastAzimuthLine=bottom)
        block += tags(noiseAzimuthLut=_listed(azimuth_noise(lines, left)))
        blocks += f"<noiseAzimuthVector>{block}</noiseAzimuthVector>"
    along_range = _vectors("noiseRangeVector", "noiseRangeLut", range_noise)
    return f"{along_range}<noiseAzimuthVectorList>{blocks}</noiseAzimuthVectorList>"


def _annotation(denoised):
    points = ""
    for line in (0, 60, 127):
        for pixel in (0, 80, 159):
            longitude, latitude = position(line, pixel)
            point = tags(line=line, pixel=pixel, longitude=longitude, latitude=latitude)
            point += tags(incidenceAngle=incidence(line, pixel))
            points += f"<geolocationGridPoint>{point}</geolocationGridPoint>"
    size = tags(numberOfLines=SHAPE[0], numberOfSamples=SHAPE[1])
    done = tags(thermalNoiseCorrectionPerformed=denoised)
    return f"<product><imageInformation>{size}</imageInformation>{done}{points}</product>"


def tile(rows, columns):
    """The profile of the part of the scene that begins there."""
    return {"transform": UTM["transform"] @ rasterio.Affine.translation(columns, rows)}
