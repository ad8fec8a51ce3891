"""A look at the ground around the user's samples, before any tile is outlined."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import spatial

from raystrip.evidence.field import Target
from raystrip.evidence.samples import SampleTerm, marks, offset, patches
from raystrip.grid.cells import cell_means, local_mean
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.pipeline import tiling
from raystrip.pipeline.placement import Samples
from raystrip.pipeline.reader import Reader

_AROUND = 384  # pixels, within which a sample is held against the ground
_EVERY = 4  # blocks between those that stand for that ground
_MARGIN = 32  # pixels that the field needs around a tile
_TOGETHER = 75  # pixels, within which samples of one kind teach as one
_BLOCK_NOISE = 2.2  # log-odds


def learn(
    samples: Samples, target: Target, reader: Reader, threads: int | None, tick: Callable[[], None]
) -> tuple[SampleTerm | None, list[str]]:
    """The term, and what the user should know of the samples."""
    notes, given = list(samples.notes), (samples.target, samples.background)
    if len(clashes := marks.contradictions(*given)):
        column, row = clashes[0].astype(int)
        more = f" and {len(clashes) - 1:,} more" * (len(clashes) > 1)
        notes.append(
            f"target and background contradict each other at column {column}, row {row}{more}: "
            "the smaller holds, and of two alike neither"
        )
    marked = marks.Marks.around(*given)
    xy, owner = marks.places(np.concatenate(given))
    xy = np.minimum(xy, np.subtract(reader.frame[2:], 0.5))
    sides = np.where(owner < len(samples.target), 1, -1)
    if not len(xy):
        return None, notes
    side = round(target.blend.speckle * target.slope / target.unit / _BLOCK_NOISE)
    survey = _Survey(target, reader, int(np.clip(side, 2, 16)), threads, tick)
    (total, evidence), ground = survey.field_at(xy)
    if blind := len(set(owner) - set(owner[~np.isnan(evidence)])):
        notes.append(f"{blind:,} on no-data")
    is_used = (marked.at(xy) == sides) & ~np.isnan(evidence)
    lessons = np.zeros((len(xy), len(offset.OFFSETS)))
    for place in np.flatnonzero(is_used):
        near = _around(xy[[place]], _AROUND, ground.spacing, reader.frame)
        values = ground.values[Window(*(-(-edge // ground.spacing) for edge in near)).slices]
        lessons[place] = offset.log_likelihoods(evidence[place], sides[place], values)
    for kind in (is_used & (sides > 0), is_used & (sides < 0)):
        tree = spatial.KDTree(xy[kind])
        lessons[kind] /= tree.query_ball_point(xy[kind], _TOGETHER, return_length=True)[:, None]
    taught = offset.Lessons(xy, lessons, target.leeway) if target.leeway else None
    found = survey.patches_at(xy[is_used], sides[is_used], total[is_used])
    return SampleTerm(marked, found, taught), notes


@dataclass(frozen=True)
class _Survey:
    target: Target
    reader: Reader
    side: int  # pixels along a block; the blocks are fixed to the scene
    threads: int | None
    tick: Callable[[], None]

    def field_at(self, xy: NDArray[np.float64]) -> tuple[NDArray[np.float64], Surface]:
        """The log-odds at each place, with and without the trust; and the latter all around."""
        target, frame, side, step = self.target, self.reader.frame, self.side, _EVERY * self.side
        found = np.full((2, len(xy)), np.nan)
        ground = np.full([-(-length // step) for length in frame.shape], np.nan, np.float16)
        boxes = shapely.STRtree(shapely.box(*(xy - _AROUND).T, *(xy + _AROUND).T))
        cores = [
            _around(xy[near], _AROUND, step, frame).grown(0, tile)
            for tile in tiling.tiles(frame, tiling.TILE_SIDE // step * step)
            if len(near := boxes.query(shapely.box(*tile)))
        ]
        cores = [core for core in cores if min(core.shape) > 0]

        def jobs() -> Iterator[tuple[Window, Image, Surface | None]]:
            for core in cores:
                self.tick()
                window = core.grown(-(-_MARGIN // step) * step, frame)
                yield core, self.reader.image(window), target.surroundings(window)

        def work(core: Window, image: Image, surroundings: Surface | None) -> None:
            field = target.field(image, np.log(image.intensity), surroundings)
            own = np.flatnonzero(((xy >= core[:2]) & (xy < core[2:])).all(1))
            columns, rows = (xy[own] - image.origin).astype(int).T
            for index, grid in enumerate((field.log_odds, field.log_odds / field.trust)):
                blocks = cell_means(grid, side) / target.unit
                calm = local_mean(blocks, patches.SMOOTHING) + 0 * blocks
                found[index, own] = calm[rows // side, columns // side]
            found[1, own] += 0 * image.intensity[0, rows, columns]
            inner = Window(*(-(-edge // side) for edge in core.counted_from(image.window)))
            cells = Window(*(-(-edge // step) for edge in core))
            ground[cells.slices] = np.clip(calm[inner.slices][::_EVERY, ::_EVERY], -99, 99)

        threads = max(tiling.thread_count(self.threads, len(cores)), 1)
        list(tiling.in_threads(lambda job: work(*job), jobs(), threads))
        return found, Surface(ground, step)  # type: ignore[arg-type]

    def patches_at(
        self, xy: NDArray[np.float64], sides: NDArray[np.intp], log_odds: NDArray[np.float64]
    ) -> patches.Patches:
        """A sample that the field agrees with moves nothing, but bounds the patches near it."""
        target, side, reach = self.target, self.side, patches.REACH * self.side
        strengths = 2 * np.maximum(patches.CLEAR - sides * log_odds, 0)
        to_mover = spatial.KDTree(xy[strengths > 0]).query(xy)[0]
        squares = np.unique(xy[:, ::-1] // tiling.TILE_SIDE, axis=0, return_inverse=True)[1].ravel()
        groups = [squares == square for square in np.unique(squares[to_mover < 2 * reach])]
        per_unit = target.slope / target.unit

        def jobs() -> Iterator[tuple[NDArray[np.bool_], Window, NDArray[np.float32]]]:
            for own in groups:
                self.tick()
                window = _around(xy[own], reach, side, self.reader.frame)
                yield own, window, self.reader.intensity(window)[target.blend.weights > 0]

        def work(own: NDArray[np.bool_], window: Window, bands: patches.Grid) -> patches.Part:
            levels = np.log(bands) * np.float32(target.sign * per_unit)
            speckle = target.blend.speckle * per_unit * np.sqrt(len(levels))
            grid = Surface(np.array([cell_means(band, side) for band in levels]), side, window[:2])
            return patches.part(grid, speckle, xy, sides, strengths, own)

        threads = max(tiling.thread_count(self.threads, len(groups)), 1)
        return patches.Patches(
            side, list(tiling.in_threads(lambda job: work(*job), jobs(), threads))
        )


def _around(xy: NDArray[np.float64], reach: int, side: int, frame: Window) -> Window:
    """Starting on a whole block."""
    box = Window(*xy.min(0).astype(int).tolist(), *(xy.max(0) + 1).astype(int).tolist())
    window = box.grown(reach, frame)
    return window._replace(left=window.left // side * side, top=window.top // side * side)
