"""Sentinel-1 GRD in its SAFE folder, as sigma0 without thermal noise."""

import re
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import DescribedBand
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.geo.radar import RadarGeoreference
from raystrip.geo.range_doppler import RangeDoppler
from raystrip.grid.window import Window
from raystrip.options import POLARISATIONS
from raystrip.reading.products.product import Layer, Package, Product, Values
from raystrip.reading.products.sentinel1_tables import Noise, Table

MEMBER = re.compile(
    r"(?P<product>(.*/)?)(measurement/(s1\w-)?\w+-(\w+-)?|(?=manifest))"
    r"(?P<layer>(vv|vh|hh|hv)(?!\.rtc\.)(?=[^/]*\.tiff?$)|manifest\.safe$)[^/]*"
)

_ANNOTATION, _CALIBRATION, _NOISE = "", "calibration/calibration-", "calibration/noise-"
_POINTS = ".//geolocationGridPoint"
_BORNE_OUT = 3.0  # pixels


def read(package: Package) -> Product:
    names = [name for name in POLARISATIONS if name in package.layers]
    if not names:
        raise InputError(
            f"{package.name} has no Sentinel-1 image in its folder 'measurement'; "
            "download or unpack the whole GRD product"
        )
    if "-slc-" in package.layers[names[0]].rpartition("/")[2]:
        raise InputError(
            f"{package.name} is an SLC, whose bursts are not joined; give the GRD, "
            "or deburst and calibrate it in SNAP"
        )
    try:
        annotation = _document(package, _ANNOTATION, names[0])
        layers, denoised = zip(*(_sigma0(package, n, annotation) for n in names), strict=True)
        georeference = _geolocation(annotation)
        if annotation is not None and (grid := annotation.findall(_POINTS + "[incidenceAngle]")):
            band = DescribedBand("incidenceAngleFromEllipsoid", "deg")
            layers += (Layer(band, Table.of(grid, "incidenceAngle").at),)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"the tables of {package.name} are damaged ({error}); copy it again"
        ) from None
    kind = "calibrated and denoised" if all(denoised) else "calibrated, but it lacks a noise table"
    return Product(package, f"Sentinel-1 GRD, {kind}", layers, georeference)


def is_own(package: Package) -> bool:
    """Other missions have a manifest.safe too."""
    annotated = any(_member(package, _ANNOTATION, name) for name in POLARISATIONS)
    return annotated or set(package.layers) != {"manifest.safe"}


def is_calibrated(package: Package) -> bool:
    """Whether the package is a GRD with the tables for its images."""
    names = [name for name in POLARISATIONS if name in package.layers]
    return all(
        "-slc-" not in package.layers[name] and _member(package, _CALIBRATION, name)
        for name in names
    )


def _sigma0(package: Package, name: str, annotation: Element | None) -> tuple[Layer, bool]:
    """The layer, and whether it is free of thermal noise."""
    raster = package.raster(name)
    if (calibration := _document(package, _CALIBRATION, name)) is None:
        raise InputError(
            f"{package.name} has no table for {name} in annotation/calibration; download the whole "
            f"product, or give {raster.name} to outline it uncalibrated"
        )
    gain = Table.of(calibration.findall(".//calibrationVector"), "sigmaNought")
    if not gain.least > 0:
        raise ValueError("a calibration value is not positive")
    stated = Element("product") if annotation is None else annotation
    size = [stated.findtext(f".//imageInformation/numberOf{axis}") for axis in ("Lines", "Samples")]
    if any(side and int(side) != own for side, own in zip(size, raster.shape, strict=True)):
        raise InputError(
            f"{raster.name} is not the {size[1]} x {size[0]} pixels that its tables are for; "
            "give the product as delivered, and --roi for a part of it"
        )
    is_denoised = stated.findtext(".//thermalNoiseCorrectionPerformed", "").strip() == "true"
    document = None if is_denoised else _document(package, _NOISE, name)
    noise = None if document is None else Noise.of(document)

    def read(window: Window) -> Values:
        power = np.square(raster.read(0, window))
        power[power == 0] = np.nan
        if noise is not None:
            power -= noise.at(window)
            np.maximum(power, 0, out=power)
        power /= np.square(gain.at(window))
        return power

    return Layer(DescribedBand(f"Sigma0_{name}", "intensity"), read), is_denoised or bool(noise)


def _member(package: Package, kind: str, polarisation: str) -> str | None:
    folder = f"{re.escape(package.product)}annotation/"
    pattern = rf"{folder}{kind}[^/]*\b{polarisation.lower()}\b[^/]*\.xml"
    return next((name for name in package.delivery.members if re.fullmatch(pattern, name)), None)


def _document(package: Package, kind: str, polarisation: str) -> Element | None:
    if (member := _member(package, kind, polarisation)) is None:
        return None
    package.files.append(package.delivery.file(member))
    return package.delivery.xml(member)


def _geolocation(annotation: Element | None) -> Georeference | None:
    """By the orbit if that bears the grid out, or else by the grid. With none, the image's own."""
    if annotation is None or not (points := annotation.findall(_POINTS)):
        return None
    grid = _numbers(points, "pixel", "line", "longitude", "latitude")
    grid[:, :2] += 0.5
    with suppress(ValueError, LookupError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        model = _range_doppler(annotation, np.c_[grid, _numbers(points, "height")])
        misses = model.to_pixels(grid[:, 2:], model.nodes[:, 4]) - grid[:, :2]
        if np.median(np.hypot(*misses.T)) < _BORNE_OUT:
            return RadarGeoreference(model)
    return Georeference.control_points(grid[:, :2], grid[:, 2:])


def _range_doppler(annotation: Element, nodes: NDArray[np.float64]) -> RangeDoppler:
    image = annotation.findall(".//imageInformation")[0]
    start = np.datetime64(image.findtext("productFirstLineUtcTime", ""), "us")

    def seconds(elements: list[Element], tag: str) -> NDArray[np.float64]:
        times = np.array([own.findtext(tag, "") for own in elements], "datetime64[us]")
        return np.asarray((times - start) / np.timedelta64(1, "s"))

    tags = "numberOfLines", "numberOfSamples", "azimuthTimeInterval", "rangePixelSpacing"
    height, width, line_seconds, column_metres = _numbers([image], *tags)[0].tolist()
    states = annotation.findall(".//orbitList/orbit")
    ranges = annotation.findall(".//coordinateConversionList/coordinateConversion")
    if len(states) < 4 or not ranges:
        raise ValueError("there is no orbit")
    terms = np.array([own.findtext("srgrCoefficients", "").split() for own in ranges], float)
    return RangeDoppler(
        start,
        (int(height), int(width)),
        line_seconds,
        column_metres,
        np.c_[seconds(states, "time"), _numbers(states, "position/x", "position/y", "position/z")],
        np.c_[seconds(ranges, "azimuthTime"), _numbers(ranges, "sr0"), terms],
        nodes,
    )


def _numbers(elements: list[Element], *tags: str) -> NDArray[np.float64]:
    return np.array([[float(own.findtext(tag, "")) for tag in tags] for own in elements])
