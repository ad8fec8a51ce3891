"""Sentinel-1's tables of calibration and noise, interpolated to any window of the image."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from raystrip.grid.window import Window

Floats = NDArray[np.float32]
Curve = tuple[NDArray[np.float64], NDArray[np.float64]]  # places, and the values there

_LEAST_NOISE = 1.0  # in DN squared. The tables of 2014 and early 2015 are empty or unscaled.


class Table:
    """Values along some lines, each at pixels of its own; bilinear between, constant beyond."""

    def __init__(self, curves: Mapping[int, Curve]) -> None:
        self._lines = sorted(curves)
        self._curves = [curves[line] for line in self._lines]
        self.least = min(values.min() for _, values in self._curves)
        self.most = max(values.max() for _, values in self._curves)

    @classmethod
    def of(cls, vectors: Sequence[Element], tag: str) -> "Table":
        """Each of the `vectors` has a whole line or, in the geolocation grid, one pixel of it."""
        parts: dict[int, list[Curve]] = {}
        for vector in vectors:
            line = int(vector.findtext("line", ""))
            parts.setdefault(line, []).append(_curve(vector, "pixel", tag))
        curves = {}
        for line, own in parts.items():
            places, values = np.hstack(own)
            places, firsts = np.unique(places, return_index=True)
            curves[line] = places, values[firsts]
        if not curves:
            raise ValueError(f"there is no {tag}")
        return cls(curves)

    def at(self, window: Window) -> Floats:
        columns, rows = np.arange(window.left, window.right), np.arange(window.top, window.bottom)
        last = len(self._lines) - 1
        position = np.interp(rows, self._lines, np.arange(last + 1))
        before = position.astype(np.intp)
        values = np.empty(window.shape, np.float32)
        vectors, starts = np.unique(before, return_index=True)
        for vector, (start, stop) in zip(vectors, pairwise([*starts, len(rows)]), strict=True):
            upper, lower = (
                np.interp(columns, *self._curves[min(index, last)]).astype(np.float32)
                for index in (vector, vector + 1)
            )
            weights = (position[start:stop, None] - vector).astype(np.float32)
            np.multiply(weights, lower - upper, out=values[start:stop])
            values[start:stop] += upper
        return values


class Noise:
    """A table along range and, since March 2018, a factor along azimuth for each block."""

    def __init__(self, along_range: Table, blocks: Sequence[Element]) -> None:
        self._along_range = along_range
        self._blocks = [(_extent(b), _curve(b, "line", "noiseAzimuthLut")) for b in blocks]

    @classmethod
    def of(cls, document: Element) -> "Noise | None":
        """None if the document has nothing to subtract."""
        for vector, tag in (("noiseRangeVector", "noiseRangeLut"), ("noiseVector", "noiseLut")):
            if vectors := document.findall(f".//{vector}"):
                table = Table.of(vectors, tag)
                blocks = document.iterfind(".//noiseAzimuthVector")
                filled = [own for own in blocks if own.findtext("noiseAzimuthLut", "").strip()]
                return cls(table, filled) if table.most >= _LEAST_NOISE else None
        return None

    def at(self, window: Window) -> Floats:
        noise = self._along_range.at(window)
        for extent, curve in self._blocks:
            part = extent.grown(0, window)
            if min(part.shape) > 0:
                factors = np.interp(np.arange(part.top, part.bottom), *curve).astype(np.float32)
                noise[part.slices_in(window)] *= factors[:, None]
        return noise


def _extent(block: Element) -> Window:
    """A limit that is left out is the image's."""
    left, top = (int(block.findtext(f"first{t}", "0")) for t in ("RangeSample", "AzimuthLine"))
    right, bottom = (
        int(block.findtext(f"last{t}") or 1 << 30) + 1 for t in ("RangeSample", "AzimuthLine")
    )
    return Window(left, top, right, bottom)


def _curve(vector: Element, along: str, tag: str) -> Curve:
    places, values = (np.array(vector.findtext(t, "").split(), float) for t in (along, tag))
    if not 0 < len(places) == len(values):
        raise ValueError(f"{tag} has {len(values)} values for {len(places)} places")
    order = np.argsort(places, kind="stable")
    return places[order], np.nan_to_num(values[order])
