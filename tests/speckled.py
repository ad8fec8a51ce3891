"""Small scenes with known truth, made independently of the product's simulator."""

import numpy as np
import shapely
from scipy import ndimage

from raystrip.backscatter.intensity import Backscatter
from raystrip.evidence.water import Water
from raystrip.grid.rasterize import rasterize
from raystrip.options import Options
from raystrip.pipeline.placement import Placement, Seed
from raystrip.pipeline.reader import Reader
from raystrip.reading.rasters.sources import open_source
from raystrip.run import run


def speckle(rng, shape, looks=4, correlated=False):
    """Mean 1. Correlated: neighbours at 0.64 over the last two axes, as in Sentinel-1 GRD."""
    if not correlated:
        return rng.gamma(looks, 1 / looks, shape)
    echoes = rng.standard_normal((2 * looks, *shape), np.float32)
    power = (ndimage.gaussian_filter(echoes, 1.05, axes=(-2, -1), mode="wrap") ** 2).sum(0)
    return power / power.mean()


def texture(rng, shape, alpha):
    """The backscatter of the G0 distribution, with mean 1."""
    return (-alpha - 1) / rng.gamma(-alpha, size=shape)


def blob(rng, centre, radius):
    angles = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    waves = sum(
        rng.uniform(0.05, 0.3) / k * np.sin(k * angles + rng.uniform(0, 7)) for k in range(2, 7)
    )
    rim = complex(*centre) + radius * (1 + waves) * np.exp(1j * angles)
    return shapely.Polygon(np.c_[rim.real, rim.imag])


def pixels_of(geometry, shape):
    rows, columns = np.indices(shape)
    shapely.prepare(geometry)
    return shapely.contains_xy(geometry, columns + 0.5, rows + 0.5)


def scene(rng, truth, water=-21.0, land=-9.0, **speckle_options):
    decibels = np.where(truth, water, land)
    return (10 ** (decibels / 10) * speckle(rng, truth.shape, **speckle_options)).astype(np.float32)


def imaged(rng, body, shape, water=-21.0, land=-9.0, looks=4):
    """As a radar sees it: shores are blurred by the response that correlates the speckle."""
    fine = 3
    frame = (0, 0, fine * shape[1], fine * shape[0])
    inside = rasterize([shapely.transform(body, lambda xy: fine * xy)], frame) > 0
    water, land = (
        np.kron(np.broadcast_to(db, shape), np.ones((fine, fine))) for db in (water, land)
    )
    amplitude = (10 ** (np.where(inside, water, land) / 20)).astype(np.float32)
    power, width = np.zeros(shape, np.float32), 1.05 * fine
    for _ in range(2 * looks):
        echo = amplitude * rng.standard_normal(amplitude.shape, np.float32)
        echo = ndimage.gaussian_filter1d(echo, width, 1, mode="wrap")[:, 1::fine]
        power += ndimage.gaussian_filter1d(echo, width, 0, mode="wrap")[1::fine] ** 2
    return power * np.float32(4 * np.pi * width**2 / (2 * looks))


def meander(y, width, start=-5, stop=261, sway=25):
    x = np.arange(float(start), stop)
    return shapely.LineString(np.c_[x, y + sway * np.sin(x / 30)]).buffer(width / 2)


def placement(seeds=(), heights=None, known=None, shadow=None, region=None):
    maps = {"heights": heights, "known_water": known, "shadow": shadow}
    readers = {
        name: lambda window, grid=grid, kind=kind: np.array(grid[window.slices], kind)
        for (name, grid), kind in zip(maps.items(), (np.float32, np.float32, bool), strict=True)
        if grid is not None
    }
    region = region and shapely.box(*region)
    return Placement(tuple(Seed(*seed) for seed in seeds), region=region, **readers)


def delineate(intensity, seeds=(), heights=None, known=None, shadow=None, region=None, **options):
    placed = placement(seeds, heights, known, shadow, region)
    with open_source(np.asarray(intensity, np.float32)) as source:
        return run(source, Options(units="intensity", **options), placed)


def field_of(intensity, **ground):
    """Water's, over the whole image."""
    options = Options(units="intensity")
    with open_source(np.asarray(intensity, np.float32)) as source:
        reader = Reader(Backscatter(source, options), options, placement(**ground))
        image = reader.image(reader.frame)
        return Water.of(reader, image).field(image, np.log(image.intensity))


def mask_of(found):
    return rasterize(found.contours.geometry, found.window) > 0


def overlap(found, body):
    """IoU of the polygons themselves."""
    outline = shapely.union_all(found.contours.geometry)
    body = body.intersection(shapely.box(*found.window))
    return outline.intersection(body).area / outline.union(body).area


def iou(first, second):
    return (first & second).sum() / (first | second).sum()
