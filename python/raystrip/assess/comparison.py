"""Several results on one grid, and the figures of each pair."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.assess import overlap, points, stochastic
from raystrip.assess.contenders import Canvas, Contender, lay, name_apart, open_entries
from raystrip.assess.grid import Grid
from raystrip.assess.tables import Row
from raystrip.backscatter.intensity import Backscatter
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.placement import Placement
from raystrip.pipeline.reader import Reader
from raystrip.reading.places.from_options import named_files, place
from raystrip.reading.places.shapes import MAP, Shapes, locate
from raystrip.reading.rasters.sources import open_source


@dataclass(frozen=True)
class Comparison:
    grid: Grid
    contenders: list[Contender]  # the reference, if there is one, comes last
    reference: Contender | None
    intensity: NDArray[np.float32] | None  # on the grid
    looks: float
    guesses: dict[str, str]
    files: list[Path]  # all that was read
    sample: points.ReferencePoints | None  # in the grid's pixels; they stand for a reference
    notes: list[str]

    @property
    def pairs(self) -> list[tuple[Contender, Contender]]:
        if self.reference is None:
            return list(combinations(self.contenders, 2))
        return [(contender, self.reference) for contender in self.contenders[:-1]]

    @cached_property
    def rows(self) -> list[Row]:
        if self.sample is not None:
            return [self._estimates(contender, self.sample) for contender in self.contenders]
        return [self._figures(*pair) for pair in self.pairs]

    @property
    def pixel_metres(self) -> float:
        return math.sqrt(self.grid.pixel_areas.mean())

    @property
    def summary(self) -> str:
        (height, width), step = self.grid.shape, self.grid.step
        size = f" of {self.pixel_metres:.4g} m" if math.isfinite(self.pixel_metres) else ""
        thinned = f" (1 pixel in {step} x {step}; --roi gives all)" if step > 1 else ""
        guesses = "".join(f"; {name}: {guess}" for name, guess in self.guesses.items())
        pixels = f"{width} x {height} pixels{size}{thinned}"
        empty = ", ".join(each.name for each in self.contenders if not (each.mask > 0).any())
        note = f"; nothing is marked there by {empty}" if empty else ""
        note += "".join(f"; {own}" for own in self.notes)
        if self.sample is not None:
            used, count = min(row["points"] for row in self.rows), len(self.sample.truth)
            note += f"; the target's class: {self.sample.classes or 'none'}"
            if used < count:
                note += f"; {count - used:,} of {count:,} points have no class, or no result there"
            if isinstance(self.grid.base, Canvas):
                note += (
                    "; the estimates take that box for the mapped ground, unless --image gives it"
                )
        return f"On the grid of {self.grid.base.name}, {pixels}{guesses}{note}"

    def _estimates(self, result: Contender, reference: points.ReferencePoints) -> Row:
        rows = np.array([(result.mask == kind).sum(1) for kind in (1, 0)])
        areas = rows @ np.nan_to_num(self.grid.pixel_areas, nan=1)
        km2 = float(rows.sum(0) @ self.grid.pixel_areas) / 1e6
        figures = points.figures(result.at_points, reference.truth, areas.tolist(), km2)
        return {"result": result.name, "against": reference.path.stem} | figures

    def _figures(self, result: Contender, against: Contender) -> Row:
        masks = result.mask, against.mask
        matrix = overlap.error_matrix(*masks)
        known = (result.mask >= 0) & (against.mask >= 0)
        areas = [((mask > 0) & known).sum(1) @ self.grid.pixel_areas / 1e6 for mask in masks]
        sd = dos = crf = math.nan
        if (image := self.intensity) is not None:
            found, samples = ((image[mask > 0], image[mask == 0]) for mask in masks)
            sd = stochastic.segmentation_distance(found[0], samples[0], looks=self.looks)
            dos = stochastic.difficulty_of_segmentation(*samples, looks=self.looks)
            crf = stochastic.cross_region_fitting(found, samples, looks=self.looks)
        return {
            "result": result.name,
            "against": against.name,
            "iou": overlap.iou(*masks),
            "kappa": matrix.kappa,
            "overall_accuracy": matrix.overall_accuracy,
            "producers_accuracy": matrix.producers_accuracy,
            "users_accuracy": matrix.users_accuracy,
            "rfe": overlap.region_fitting_error(*masks),
            "hausdorff_px": overlap.hausdorff(*masks),
            "hausdorff_directed_px": overlap.hausdorff(*masks, directed=True),
            **{f"within_{n}_px": share for n, share in enumerate(overlap.outline_within(*masks))},
            **matrix._asdict(),
            "result_km2": float(areas[0]),
            "against_km2": float(areas[1]),
            "sd": sd,
            "dos": dos,
            "crf": crf,
        }


def compare(
    results: Sequence[str],
    reference: str | None,
    image: str | None,
    options: Options,
    class_column: str | None = None,
    classes: Sequence[str] = (),
) -> Comparison:
    """The grid is the image's, or else that of the reference or of the first raster."""
    if image is None and (options.band or options.looks or options.units != "auto"):
        raise InputError("--band, --units and --looks describe the SAR scene; give it with --image")
    sample = None if reference is None else points.read_points(reference, class_column, classes)
    if sample is None and (class_column or classes):
        raise InputError("--class and --class-column describe points; give them as --reference")
    with ExitStack() as opened:
        entries = [entry for text in results for entry in open_entries(text, opened)]
        truths = [] if reference is None or sample else open_entries(reference, opened)
        if len(truths) > 1:
            raise InputError(f"{reference} holds several masks; name one, as in {truths[0].given}")
        contents = [entry.content for entry in truths + entries]
        name_apart(entries := entries + truths)
        if len(entries) < 2 and sample is None:
            raise InputError("one result cannot be compared; add another, or a --reference")
        rasters = [content for content in contents if not isinstance(content, Shapes)]
        base: Source
        if image is not None:
            base = opened.enter_context(open_source(image))
        elif rasters:
            base = rasters[0]
        else:
            vectors = [content for content in contents if isinstance(content, Shapes)]
            base = Canvas.around(vectors, sample.shapes if sample else None)
        placement = place(base, options)
        grid = Grid(base, _window(base, placement))
        ignored = _ignored(grid, placement)
        intensity, looks, guesses = None, math.nan, {}
        if image is not None:
            reader = Reader(Backscatter(base, options), options, placement)
            intensity = grid.resample(base, lambda window: reader.backscatter.read(window)[0])
            ignored |= np.isnan(intensity)
            looks = reader.speckle[0][0]
            guesses = {"units": reader.backscatter.guesses["units"], "looks": f"{looks:.3g}"}
        xy = np.empty((0, 2))
        if sample is not None:
            xy, sample = _placed(sample, grid, ignored)
        contenders = [lay(entry, grid, xy) for entry in entries]
    if ignored.all():
        raise InputError("no pixel is left to compare; check --roi and --exclude")
    for contender in contenders:
        contender.mask[ignored] = -1
    files = [*getattr(base, "files", ()), *named_files(options)]
    files += [file for entry in entries for file in entry.files]
    files += [sample.path] if sample else []
    truth = contenders[-1] if truths else None
    notes = [entry.note for entry in entries if entry.note]
    return Comparison(grid, contenders, truth, intensity, looks, guesses, files, sample, notes)


def _placed(
    sample: points.ReferencePoints, grid: Grid, ignored: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], points.ReferencePoints]:
    """The points in the base's pixels; and in the grid's, with no class where it is ignored."""
    shapes = sample.shapes
    if isinstance(grid.base, Canvas) and not grid.base.georeference.located:
        shapes = replace(shapes, system=MAP)  # its scene's pixels, not the canvas's
    xy = locate(shapely.get_coordinates(shapes.geometry), shapes, grid.base)
    xy = np.where(np.isfinite(xy), xy, -1e9)
    on_grid = grid.from_base(xy)
    cells = np.clip(on_grid, 0, np.subtract(grid.shape[::-1], 1)).astype(int)
    is_seen = ((xy >= grid.window[:2]) & (xy < grid.window[2:])).all(1)
    is_seen &= ~ignored[cells[:, 1], cells[:, 0]]
    if not is_seen.any():
        raise InputError(
            f"no point of {shapes.name} lies on {grid.base.name}; "
            "check their coordinate system, and that longitude comes first"
        )
    shapes = replace(shapes, geometry=shapely.points(on_grid))
    return xy, replace(sample, shapes=shapes, truth=np.where(is_seen, sample.truth, -1))


def _window(base: Source, placement: Placement) -> Window:
    frame = Window.whole(base.shape)
    if placement.region is None:
        return frame
    left, top, right, bottom = placement.region.bounds
    box = Window(math.floor(left), math.floor(top), math.ceil(right), math.ceil(bottom))
    return box.grown(0, frame)


def _ignored(grid: Grid, placement: Placement) -> NDArray[np.bool_]:
    def read(window: Window) -> NDArray[np.float32]:
        ignored = np.zeros(window.shape, np.float32)
        if placement.region is not None:
            ignored += rasterize([placement.region], window) == 0
        if placement.excluded is not None:
            ignored += placement.excluded(window)
        return ignored

    return grid.resample(grid.base, read) != 0
