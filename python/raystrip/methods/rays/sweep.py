"""One target sought in one scene, tile by tile."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.evidence.field import Target
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.methods.rays.scene_statistics import SceneStatistics, Segmented
from raystrip.methods.rays.tile import outline_tile
from raystrip.options import Options
from raystrip.pipeline import tiling
from raystrip.pipeline.method import Progress
from raystrip.pipeline.pieces import Pieces, measure
from raystrip.pipeline.reader import Reader
from raystrip.pipeline.stitching import stitch_as_they_come
from raystrip.pipeline.tiling import Done
from raystrip.shore.acceptance import accept
from raystrip.shore.confidence import with_confidence
from raystrip.shore.probability import probability
from raystrip.shore.trails import join_trails

HALO = 48  # pixels read around a tile, beyond the reach of the regularisation, lines and strips


@dataclass(frozen=True)
class Sweep:
    reader: Reader
    target: Target
    scene: SceneStatistics
    options: Options

    def everywhere(self, progress: Progress) -> tuple[Pieces, Pieces]:
        """The bodies that were kept, and those that failed."""
        tiles = self.reader.tiles()

        def parts() -> Iterator[Pieces]:
            for done, part in enumerate(self.outline(tiles), 1):
                progress(done, len(tiles))
                yield part

        return self.judged(stitch_as_they_come(parts(), tiles))

    def outline(self, tiles: list[Window]) -> Iterator[Pieces]:
        def work(core: Window, image: Image, surroundings: Surface | None) -> Pieces:
            return self.pieces(Segmented.of(image, self.target, surroundings), core)

        return self.each(work, tiles)

    def pieces(self, tile: Segmented, core: Window) -> Pieces:
        return measure(tile.image, outline_tile(tile, core, self.target, self.scene, self.options))

    def probability(self) -> Iterator[tuple[Window, NDArray[np.float32]]]:
        def work(core: Window, image: Image, surroundings: Surface | None) -> NDArray[np.float32]:
            field = self.target.field_with_samples(image, np.log(image.intensity), surroundings)
            return probability(field, self.target)[core.slices]

        tiles = self.reader.tiles()
        return zip(tiles, self.each(work, tiles), strict=True)

    def judged(self, bodies: Pieces) -> tuple[Pieces, Pieces]:
        """The whole bodies that have an edge, each with its confidence; and those that failed."""
        frame = self.reader.window
        bodies, failed = map(
            bodies.where, accept(bodies, frame, self.target, self.options.significance)
        )
        if self.target.has_gaps:
            bodies = join_trails(bodies)
        return with_confidence(bodies, frame, self.target), failed

    def each(
        self, work: Callable[[Window, Image, Any], Done], tiles: list[Window]
    ) -> Iterator[Done]:
        """`work` takes a tile's place in its image, that image, and the ground around it."""

        def jobs() -> Iterator[tuple[Window, Image, Surface | None]]:
            for _, group in groupby(tiles, lambda tile: tile.top):
                row = {tile: tile.grown(HALO, self.reader.window) for tile in group}
                # Cached for a whole row first, so that a file in strips is not read back and forth.
                for around in row.values():
                    self.target.surroundings(around)
                for tile, around in row.items():
                    image = self.reader.image(around)
                    yield tile.counted_from(around), image, self.target.surroundings(around)

        threads = max(tiling.thread_count(self.options.threads, len(tiles)), 1)
        # Enough to last while a row's surroundings are read. Two dates take longer, and more room.
        ahead = 1 if self.reader.others else 4
        return tiling.in_threads(lambda job: work(*job), jobs(), threads, ahead)
