"""Oil: dark spots, and what speaks for one being a slick."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from raystrip.evidence.spots import Spots
from raystrip.grid.cells import local_mean
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces

_NEARBY = 24  # pixels over which the sea around a spot is taken
_NEIGHBOURHOOD = 250  # pixels within which other spots have a say
_CLEAR_TRAIL = 45.0  # mean -log p of a dark line that natural film seldom reaches; tuned


@dataclass(frozen=True, kw_only=True)
class Oil(Spots):
    name: str = "oil"
    sign: int = 1
    has_gaps: bool = True

    @property
    def sea(self) -> Surface:
        return self.margins._replace(
            values=np.where(self.is_seen, self.background, np.float32("nan"))
        )

    def features(self, bodies: Pieces, frame: Window) -> dict[str, NDArray[np.float64]]:
        """All are ratios, so that the stretch of a picture does not matter."""
        xy, owner = shapely.get_coordinates(bodies.geometry, return_index=True)
        spacing = self.margins.spacing

        def around(grid: NDArray[np.float32]) -> NDArray[np.float64]:
            own = self.margins._replace(values=grid).at(xy)
            return np.bincount(owner, own) / np.bincount(owner)

        clutter = around(self.clutter)
        to_threshold = self.margins.values if self.given is None else self.background - self.given
        damping = bodies.mean_log_odds + around(to_threshold)
        damping = np.fmax(damping, clutter / 2)
        sea = self.background - np.median(self.background)
        mean, square = (local_mean(grid, _NEARBY / spacing) for grid in (sea, sea**2))
        unevenness = around(np.sqrt(np.maximum(square - mean**2, 0))) / damping
        darkest_sea = ndimage.minimum_filter(sea, 4 * _NEIGHBOURHOOD // spacing + 1)

        points = bodies.points
        step, step_square, passed = (
            np.nan_to_num(bodies.mean_over_points(values))
            for values in (points["step"], points["step"] ** 2, points["p_value"] <= 0.05)
        )
        step = np.maximum(step, damping / 50)
        areas, perimeters = shapely.area(bodies.geometry), shapely.length(bodies.geometry)
        boxes = shapely.envelope(bodies.geometry)
        body, other = shapely.STRtree(boxes).query(boxes, "dwithin", _NEIGHBOURHOOD)
        distance = shapely.distance(boxes[body], boxes[other])
        others = (body != other) * (1 - distance / _NEIGHBOURHOOD) * perimeters[other]
        # Natural film comes as many faint filaments. Clear trails say nothing against a slick.
        evidence = np.nan_to_num(bodies.mean_over_points(-np.log(points["p_value"] + 1e-200)))
        others /= 1 + (evidence[other] / _CLEAR_TRAIL) ** 4
        facing = np.hypot(*(bodies.mean_over_points(points[f"normal_{own}"]) for own in "xy"))
        wide = around(ndimage.maximum_filter(self.wide_chances, 3))
        cut, damping_in_clutter = (
            bodies.unseen_share(frame),
            np.minimum(np.log(damping / clutter), 2),
        )
        length = np.minimum(np.log(perimeters**2 / areas / 4), 4)
        size = np.minimum(np.log(areas / self.blend.area), 7)
        width = np.minimum(np.log(2 * areas / perimeters / np.sqrt(self.blend.area)), 2)
        alone = -np.log1p(np.bincount(body, others, len(bodies)) / _NEIGHBOURHOOD)
        # A lull's shape. A small spot has no room to show that its edge is steep.
        is_round = np.clip(3 - 1.25 * length, 0, 1) * (1 - np.minimum(5 * cut, 1))
        is_round *= np.clip(size - 4, 0, 1)
        # Among few looks, speckle alone leaves a slick little damping and few strips that pass.
        is_coarse = np.clip(np.log(self.metres / 10) / np.log(4), 0, 1)
        return {
            "damping": damping_in_clutter,
            "damping, if coarse": (damping_in_clutter - 2) * is_coarse,
            "size": size,
            "width": width,
            "length": length,
            "edge": passed,
            "edge, if coarse": (passed - 1) * is_coarse,
            "steep edge, if round": np.minimum(np.log(step / damping / 0.7), 0) * is_round,
            "even edge": -np.log(np.sqrt(np.maximum(step_square - step**2, 0)) / step + 0.1),
            "not straight": np.minimum(0.8 - np.nan_to_num(facing), 0),
            "enclosed": -cut,
            "enclosed, if narrow": -cut * (1 - wide),
            "even sea": -np.log(unevenness + 0.02),
            "darker than any sea": np.clip(1 - around(sea - darkest_sea) / damping, -1, 0.3),
            "alone": alone,
            "alone, if thin": alone * np.clip(1.5 - width, 0, 1),
        }
