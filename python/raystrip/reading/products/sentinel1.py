"""Sentinel-1 GRD in its SAFE folder, as sigma0 without thermal noise."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from raystrip.backscatter.bands import DescribedBand
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.options import POLARISATIONS
from raystrip.reading.products.product import Layer, Package, Product, Values
from raystrip.reading.products.sentinel1_tables import Noise, Table

MEMBER = re.compile(
    r"(?P<product>(.*/)?)(measurement/(s1\w-)?\w+-(\w+-)?|(?=manifest))"
    r"(?P<layer>(vv|vh|hh|hv)(?=[^/]*\.tiff?$)|manifest\.safe$)[^/]*"
)

_ANNOTATION, _CALIBRATION, _NOISE = "", "calibration/calibration-", "calibration/noise-"
_POINTS = ".//geolocationGridPoint"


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
            layers += (Layer(band, Table(grid, "incidenceAngle").at),)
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
    gain = Table(calibration.findall(".//calibrationVector"), "sigmaNought")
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
    pattern = (
        rf"{re.escape(package.product)}annotation/{kind}[^/]*\b{polarisation.lower()}\b[^/]*\.xml"
    )
    return next((name for name in package.delivery.members if re.fullmatch(pattern, name)), None)


def _document(package: Package, kind: str, polarisation: str) -> Element | None:
    if (member := _member(package, kind, polarisation)) is None:
        return None
    package.files.append(package.delivery.file(member))
    return package.delivery.xml(member)


def _geolocation(annotation: Element | None) -> Georeference | None:
    """Without this grid, the image's own control points serve."""
    points = [] if annotation is None else annotation.findall(_POINTS)
    if not points:
        return None
    tags = ("pixel", "line", "longitude", "latitude")
    table = np.array([[float(point.findtext(tag, "")) for tag in tags] for point in points])
    return Georeference.control_points(table[:, :2] + 0.5, table[:, 2:])
