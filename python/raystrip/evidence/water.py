"""Water: log-odds = level + contrast + texture + terrain + shadow + known water.

The level's term holds each pixel against the usual threshold. The contrast's and the texture's
shift that threshold by what the ground around looks like; benchmarks/fit_field.py fits them.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import special

from raystrip.evidence import ancillary, neighbourhood
from raystrip.evidence.blend import DECIBEL, Blend
from raystrip.evidence.field import Field, Target
from raystrip.evidence.neighbourhood import Grid
from raystrip.evidence.network import Network
from raystrip.evidence.sensor import USUAL_THRESHOLD, Sensor
from raystrip.grid.cells import smooth
from raystrip.grid.image import Image
from raystrip.grid.overview import Overview, Surface
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces
from raystrip.pipeline.reader import Reader

SLOPE = 1.0  # log-odds for each dB below the threshold
_LEAST_TRUST = 0.25  # of that; on even ground near the threshold, speckle says little
_USUAL_CONTRAST = 12.0  # dB between land and water, where a river is too narrow to show its own
_LENGTH_PENALTY = 35.0  # log-odds x metres
_DOUBT = 3.0  # log-odds
_LEEWAY = 1.7, 0.3  # dB by which the threshold is usually off, in one band and in two
_NEARBY = 700.0  # metres; a pond among others is likelier than a lone one
_SMALL = 5e5  # square metres; on a far larger body or hole the field alone decides


def at_least(trust: Grid) -> Grid:
    """A pixel's own level never counts for nothing."""
    return _LEAST_TRUST + (1 - _LEAST_TRUST) * trust


@cache
def networks() -> dict[str, dict[str, Network]]:
    """The fitted terms, for each kind of image."""
    stored = json.loads(resources.files(__package__).joinpath("water.json").read_text())
    return {
        kind: {name: Network.of(term) for name, term in terms.items()}
        for kind, terms in stored.items()
    }


@dataclass(frozen=True, kw_only=True)
class Water(Target):
    sensor: Sensor
    overview: Overview
    given: Grid | None = None  # the user's threshold, in dB for each band; NaN where it has no say

    @classmethod
    def of(cls, reader: Reader, image: Image, given: Grid | None = None) -> "Water":
        """`image` is any of the scene."""
        scene = reader.backscatter
        # Repeated pixels show no more than one of them does, so every window widens with them.
        sensor = Sensor.of_scene(scene, reader.pixel_metres / reader.repeats)
        blend = Blend.of(image)
        return cls(
            name="water",
            blend=blend,
            # On an oversampled image, a grain of speckle would pass for a pond.
            length_penalty=max(_LENGTH_PENALTY / sensor.metres, blend.speckle / DECIBEL / 2),
            slope=SLOPE / DECIBEL,
            # At about one look, a few pixels cannot be held against a threshold.
            refits=int(blend.noise > _USUAL_CONTRAST * DECIBEL / 3),
            doubt=_DOUBT,
            leeway=_LEEWAY[len(sensor.crossed) - 1],
            least_island_step=_DOUBT / SLOPE * DECIBEL,
            largest_hole=_SMALL / sensor.metres**2,
            needs_edge=False,
            sensor=sensor,
            overview=Overview(scene.read, reader.frame, len(scene.polarisations), sensor.block),
            given=given,
        )

    @property
    def kind(self) -> str:
        return f"water, {self.sensor.kind.partition(',')[0]}"

    def surroundings(self, window: Window) -> Surface:
        frame = self.overview.frame
        return self.overview(neighbourhood.surroundings(window, frame, self.sensor.metres))

    def field(self, image: Image, logs: Grid, surroundings: Surface | None = None) -> Field:
        sensor, window = self.sensor, image.window
        if surroundings is None:
            around = neighbourhood.surroundings(window, window, sensor.metres)
            surroundings = Overview.of(image.cut(around), sensor.block)
        statistics, grid = sensor.statistics(surroundings, image)
        offsets = sensor.gains[:, None, None] - grid.values  # dB over the levels as fitted

        outputs = {name: own(statistics) for name, own in networks()[sensor.kind].items()}
        fitted, lean, trust = np.sum([*outputs.values()], 0)
        # Which band to trust is a matter of degree: wind hides water in VV, and noise in VH.
        shares = special.expit([-lean, lean]) if len(offsets) > 1 else np.ones_like(offsets)
        usual = USUAL_THRESHOLD[sensor.crossed, None, None]
        weights = np.einsum("lb,lrc->brc", sensor.mixing, shares)
        levels = np.einsum("lb,lrc->brc", sensor.mixing > 0, usual + offsets + fitted)
        trust = at_least(special.expit(trust))
        terms = {
            name: grid._replace(values=SLOPE * trust * own[0]) for name, own in outputs.items()
        }
        if self.given is not None:
            weights *= ~np.isnan(self.given)[:, None, None]
            weights /= weights.sum(0)
            levels[:] = np.nan_to_num(self.given)[:, None, None]
            trust, terms = np.ones_like(trust), {}
        threshold = grid._replace(values=np.stack([DECIBEL * levels, weights]))
        trust = grid._replace(values=trust).resampled(image.origin, window.shape)
        log_odds = self._against(threshold, image, logs)
        log_odds *= trust

        own, rise = (sensor.stacked(statistics, name) for name in ("level", "bright wide level"))
        worth = None
        if image.ground.known_water is not None:
            fall = (shares * sensor.stacked(statistics, "dark wide level")).sum(0)
            worth = grid._replace(
                values=ancillary.worth_of_map((own - usual)[0], rise.max(0), fall)
            )
        for name, term in ancillary.terms(image, log_odds, worth).items():
            log_odds += term
            terms[name] = Surface(term, 1, image.origin)
        land = (own + rise + offsets).mean(0)
        expected = grid._replace(values=DECIBEL * np.stack([land - _USUAL_CONTRAST, land]))
        return Field(log_odds, expected, threshold, trust, terms)

    def _against(self, threshold: Surface, image: Image, logs: Grid) -> Grid:
        """Each pixel's log-odds, by how far it lies below the threshold at its place."""
        (levels, weights), origin, shape = threshold.values, image.origin, logs.shape
        weights = weights * np.float32(self.slope)
        bias = self.sensor.speckle_bias(image, logs)
        levels = levels - bias.resampled(threshold.origin, levels.shape[1:], threshold.spacing)
        log_odds = threshold._replace(values=(weights * levels).sum(0)).resampled(origin, shape[1:])
        if len(logs) == 1:
            return np.subtract(log_odds, logs[0] * np.float32(self.slope), out=log_odds)
        for band in threshold._replace(values=weights).resampled(origin, shape[1:]) * logs:
            log_odds -= band
        return log_odds

    def features(self, bodies: Pieces, frame: Window) -> dict[str, NDArray[np.float64]]:
        """A large body is what its field says. A small one is in doubt unless its edge is clear."""
        pixels = shapely.area(bodies.geometry)
        # An outline is drawn around a lucky run of speckle, which flatters a small body.
        luck = 2 * self.slope * self.blend.speckle / np.sqrt(pixels + self.blend.area)
        evidence = np.arcsinh(bodies.mean_log_odds - luck)
        small = 1 / (1 + pixels * self.sensor.metres**2 / _SMALL)
        edge = np.nan_to_num(bodies.mean_over_points(-np.log(bodies.points["p_value"] + 1e-30)))
        seen = 1 - bodies.unseen_share(frame)
        width = 2 * pixels / shapely.length(bodies.geometry)
        length = np.clip(np.log(pixels / width**2 / 10), 0, 2)
        length *= np.clip(1 + bodies.mean_log_odds / _DOUBT, 0, 1)  # a road falls further short
        return {
            "evidence": evidence,
            "evidence, if large": evidence * (1 - small),
            "edge, if small": np.minimum(np.log1p(edge) - 3, 0) * small * seen,
            "water nearby, if small": (np.log1p(self._shore_nearby(bodies, seen) / 300) - 1)
            * small,
            "length, if thin": length / (1 + (width / 5) ** 4),
        }

    def _shore_nearby(self, bodies: Pieces, seen: NDArray[np.float64]) -> NDArray[np.float64]:
        """Metres of sure water's shore around each body, its own included."""
        owner, side = bodies.points["body"], round(_NEARBY / 7 / self.sensor.metres)
        metres = shapely.length(bodies.geometry) * seen * self.sensor.metres
        metres *= np.clip(bodies.mean_log_odds / _DOUBT, 0, 1)
        cells = tuple((bodies.points[axis] // side).astype(np.intp) for axis in "yx")
        grid = np.zeros([own.max(initial=0) + 1 for own in cells], np.float32)
        np.add.at(grid, cells, metres[owner] / np.bincount(owner)[owner])
        return np.nan_to_num(bodies.mean_over_points(smooth(grid, 7)[cells]))
