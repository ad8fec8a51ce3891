"""The plane that a picture is drawn in: its coordinates, their ticks, and a scale bar."""

import math

import numpy as np
import pyproj
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import OffsetFrom
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import ArrayLike, NDArray

from raystrip.geo.controls import mesh
from raystrip.geo.geodesy import wrap
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.reading.places.shapes import DEGREES, converter

_POLAR = 80.0  # nearer to a pole, longitude and latitude make no map
_POLAR_SYSTEMS = {True: 5041, False: 5042}  # north and south
_INCHES_A_TICK = 1.3
_CORNER = 0.25  # inches


class Plane:
    """The source's map coordinates, or pixels if it has none. The scale is that of `view`."""

    def __init__(self, georeference: Georeference, view: Window) -> None:
        self._georeference = georeference
        self.crs = georeference.crs
        self.in_pixels = georeference.transform is None and georeference.controls is None
        self._centre = np.reshape(view, (2, 2)).mean(axis=0)
        y = georeference.to_map(self._centre)[0, 1]
        if georeference.controls is not None and abs(y) > _POLAR:
            self.crs = pyproj.CRS.from_epsg(_POLAR_SYSTEMS[bool(y > 0)])
        self._in_degrees = self.crs is not None and self.crs.is_geographic
        # How much longer a unit of y is on the ground than one of x.
        self.aspect = 1 / max(math.cos(math.radians(y)), 0.01) if self._in_degrees else 1.0
        transform = georeference.transform
        self.is_upright = self.in_pixels or bool(transform and transform[1] == transform[3] == 0)

    def place(self, pixels: ArrayLike) -> NDArray[np.float64]:
        """Of an array whose last axis is x and y."""
        xy = self._georeference.to_map(pixels)
        if self.crs is not self._georeference.crs:
            xy = converter(self._georeference.crs, self.crs)(xy)
        return xy.reshape(np.shape(pixels))

    def rim(self, view: Window) -> NDArray[np.float64]:
        box = shapely.box(*view).segmentize(max(view.shape) / 16)
        return self.place(shapely.get_coordinates(box))

    def size(self, view: Window, longest: float) -> tuple[float, float]:
        """The width and height of a view on paper."""
        width, height = np.ptp(self.rim(view), axis=0) * (1, self.aspect)
        return longest * width / max(width, height), longest * height / max(width, height)

    def frame(self, axes: Axes, view: Window) -> None:
        rim = self.rim(view)
        (west, south), (east, north) = rim.min(axis=0), rim.max(axis=0)
        axes.set(xlim=(west, east), ylim=(north, south) if self.in_pixels else (south, north))
        axes.set_aspect(self.aspect)

    def lay(self, axes: Axes, view: Window, collection: Collection) -> None:
        axes.add_collection(collection, autolim=False)
        if not self.is_upright:  # the view then leaves the corners of its panel empty
            collection.set_clip_path(Path(self.rim(view)), axes.transData)

    def label(self, axes: Axes, inches: tuple[float, float]) -> None:
        sides = zip((axes.xaxis, axes.yaxis), self._titles(), inches, ("EW", "NS"), strict=True)
        for axis, title, length, letters in sides:
            axis.set_label_text(title, fontsize=8, parse_math=False)
            low, high = sorted(axis.get_view_interval())
            ticks = self._ticks(low, high, length)
            axis.set_ticks(ticks, self._numbers(ticks, letters))
        _turn_ticks(axes)

    def label_in_degrees(self, axes: Axes, inches: tuple[float, float]) -> None:
        """With meridians and parallels, also on a projected map."""
        if self._in_degrees or not self._georeference.located:
            self.label(axes, inches)
            if self._in_degrees:
                axes.grid(color="white", linewidth=0.4, alpha=0.5)
            return
        x, y = (np.linspace(*limits, 33) for limits in (axes.get_xlim(), axes.get_ylim()))
        longitudes, latitudes = converter(self.crs, DEGREES)(mesh(x, y)).T.reshape(2, 33, 33)
        longitudes = longitudes[16, 16] + wrap(longitudes - longitudes[16, 16])
        sides = (
            (axes.xaxis, x, longitudes, longitudes[0], "EW"),
            (axes.yaxis, y, latitudes, latitudes[:, 0], "NS"),
        )
        for (axis, along, angles, rim, letters), length in zip(sides, inches, strict=True):
            ticks, order = self._ticks(rim.min(), rim.max(), length), np.argsort(rim)
            axis.set_ticks(np.interp(ticks, rim[order], along[order]), _in_degrees(ticks, letters))
            if ticks:
                axes.contour(
                    x, y, angles, ticks, colors="white", linewidths=0.4, linestyles="-", alpha=0.5
                )
        _turn_ticks(axes)

    def add_scale_bar(self, axes: Axes, share: float, below: float) -> None:
        """A round length of at most `share` of the width, `below` inches under the right corner."""
        metres = self._metres_a_unit()
        most = share * np.ptp(axes.get_xlim()) * (metres or 1)
        power = 10.0 ** math.floor(math.log10(most))
        length = power * next(step for step in (5, 2, 1) if step * power <= most * 1.0001)
        if metres:
            text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        else:
            text = f"{length:g} {'pixels' if self.in_pixels else 'map units'}"
        height = axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi
        bar = AnchoredSizeBar(
            axes.transData,
            length / (metres or 1),
            text,
            "upper right",
            pad=0,
            borderpad=0,
            sep=3,
            frameon=False,
            size_vertical=0.04 / height * np.ptp(axes.get_ylim()),
            fontproperties=FontProperties(size=8),
            bbox_to_anchor=(1, -below / height),
            bbox_transform=axes.transAxes,
        )
        axes.add_artist(bar)

    def add_north(self, axes: Axes) -> None:
        """In the upper right corner, pointing to true north. Pixels have none."""
        if not self._georeference.located:
            return
        longitude, latitude = self._georeference.to_lonlat(self._centre)[0]
        ends = [(longitude, min(latitude, 89.99) + step) for step in (0, 1e-3)]
        south, north = self.place(self._georeference.from_lonlat(ends))
        way = (north - south) * (1, self.aspect)
        way, middle = way / np.hypot(*way), np.array([-22.0, -26.0])
        corner = OffsetFrom(axes, (1, 1))
        halo = [patheffects.withStroke(linewidth=3, foreground="white")]
        arrow = {"arrowstyle": "<|-", "color": "black", "linewidth": 1.2, "path_effects": halo}
        tail, head = (tuple(middle + length * way) for length in (-16, 15))
        style = {"ha": "center", "va": "center", "fontweight": "bold", "path_effects": halo}
        axes.annotate("N", tail, head, corner, corner, arrow, False, zorder=6, **style)

    def _metres_a_unit(self) -> float | None:
        """On the ground, along x at the centre: a projection's own metres may be far off."""
        steps = self.place(self._centre + np.eye(2)) - self.place(self._centre)
        along = np.linalg.solve(steps.T, (1, 0))  # one unit, in pixels
        pixels = np.hypot(*along)
        line = shapely.LineString([self._centre, self._centre + along / pixels])
        metres = float(self._georeference.measure([line])[1][0] * pixels)
        return metres if 0 < metres < math.inf else None

    def _titles(self) -> tuple[str, str]:
        if self.in_pixels:
            return "column", "row"
        if self.crs is None:
            return "x", "y"
        name = "" if self.crs.name in ("unknown", "unnamed") else f", {self.crs.name[:50]}"
        if self._in_degrees:
            return f"longitude{name}", "latitude"
        unit = self.crs.axis_info[0].unit_name.lower()
        unit = "m" if unit in ("metre", "meter") else unit
        return f"easting ({unit}){name}", f"northing ({unit})"

    def _ticks(self, low: float, high: float, inches: float) -> list[float]:
        """None so near to a corner that its number would run into another text."""
        count = int(inches / _INCHES_A_TICK) + 1
        locator = MaxNLocator(count, steps=[1, 2, 5, 10], integer=self.in_pixels)
        margin = (high - low) * min(_CORNER / inches, 0.25)
        ticks = np.round(locator.tick_values(low + margin, high - margin), 8) + 0.0  # not -0
        return [tick for tick in ticks.tolist() if low + margin <= tick <= high - margin][:count]

    def _numbers(self, ticks: list[float], letters: str) -> list[str]:
        if self._in_degrees:
            return _in_degrees(ticks, letters)
        return [f"{tick:,.{_decimals(ticks)}f}" for tick in ticks]


def _decimals(ticks: list[float]) -> int:
    return next(n for n in range(9) if n == 8 or all(round(t, n) == t for t in ticks))


def _in_degrees(ticks: list[float], letters: str) -> list[str]:
    return [
        f"{abs(angle):.{_decimals(ticks)}f}\N{DEGREE SIGN}"
        + ("" if abs(angle) in (0, 180) else f" {letters[int(angle < 0)]}")
        for angle in wrap(np.array(ticks))
    ]


def _turn_ticks(axes: Axes) -> None:
    axes.tick_params(labelsize=8)
    axes.tick_params("y", labelrotation=90)
    for text in axes.get_yticklabels():
        text.set_verticalalignment("center")
