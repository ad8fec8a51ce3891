"""Reference points with a class column, and the accuracy and area that they estimate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raystrip.assess.overlap import error_matrix
from raystrip.assess.tables import Row
from raystrip.errors import InputError
from raystrip.reading.places.shapes import Shapes
from raystrip.reading.places.vectors import SUFFIXES, read_shapes

# Best first. ArcGIS has the truth in GrndTruth; a KML placemark has only its name.
_COLUMNS = (
    *("grndtruth", "ground truth", "truth", "reference", "reference class", "ref class", "ref"),
    *("true class", "class", "class name", "classname", "class id", "is water", "water", "oil"),
    *("flood", "flooded", "land cover", "landcover", "label"),
)
_TARGET = re.compile(r"1|true|yes|(open |permanent )?water|wet|flood(ed)?|oil|slick")
_OTHER = re.compile(r"0|false|no|dry|land|sea|(no|non|not) ?(water|flood(ed)?|oil)")
_UNASSESSED = ("", "-1", "na", "n/a", "nan", "null", "unknown", "?")
Estimate = tuple[float, float]  # and half the width of its 95 % interval


@dataclass(frozen=True)
class ReferencePoints:
    path: Path
    shapes: Shapes
    truth: NDArray[np.int8]  # 1 on the target, 0 off it, -1 where it was not assessed
    classes: str  # those that were taken for the target


def read_points(text: str, column: str | None, targets: Sequence[str]) -> ReferencePoints | None:
    """None if the reference is anything else."""
    path = Path(text).expanduser()
    if path.suffix.lower() not in SUFFIXES or not path.exists():
        return None
    shapes = read_shapes(path, "--reference", [column] if column else _COLUMNS)
    if len(shapes.parts(2)) or not len(shapes := shapes.parts(0)):
        return None
    classes = np.array([_plain(label) for label in shapes.labels])
    if not (present := sorted(set(classes) - set(_UNASSESSED))):
        lacking = f"no column {column!r} with values" if column else "no column such as 'class'"
        raise InputError(f"{shapes.name} has {lacking}; name the true class's with --class-column")
    listed = ", ".join(repr(str(own)) for own in present[:8]) + ", ..." * (len(present) > 8)
    wanted = [_plain(own) for own in targets] or list(filter(_TARGET.fullmatch, present))
    others = [own for own in present if own not in wanted and not _OTHER.fullmatch(own)]
    # Among 1, 2 and 3, or beside "lake", the usual names do not say all.
    is_unclear = any(re.search(r"\d|water|lake|river|flood|oil", own) for own in others)
    if not targets and (is_unclear or (others and not wanted)):
        raise InputError(f"{shapes.name} has the classes {listed}; name the target's by --class")
    if targets and (absent := set(wanted) - set(present)):
        raise InputError(f"{shapes.name} has no class {min(absent)!r}; give one of {listed}")
    truth = np.where(np.isin(classes, _UNASSESSED), -1, np.isin(classes, wanted)).astype(np.int8)
    return ReferencePoints(path, shapes, truth, ", ".join(wanted))


def _plain(label: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", re.sub(r"[\s_]+|(?<=\w)-", " ", label.lower()).strip())


def figures(
    found: NDArray[np.int8], truth: NDArray[np.int8], areas: Sequence[float], km2: float
) -> Row:
    """`areas` are those that the map has on the target and off it; `km2` is of both together."""
    both, extra, missed, neither = matrix = error_matrix(found[None], truth[None])
    row: Row = {"points": sum(matrix), **matrix._asdict()}
    for name, (value, margin) in stratified([[both, extra], [missed, neither]], areas).items():
        row |= {name: value, f"{name}_margin": margin}
    return row | {
        "result_km2": float(km2 * areas[0] / sum(areas)),
        "estimated_km2": km2 * row["estimated_share"],
        "estimated_km2_margin": km2 * row["estimated_share_margin"],
    }


def stratified(counts: ArrayLike, mapped: ArrayLike) -> dict[str, Estimate]:
    """Of the first class, after Olofsson et al. (2014), equations 1 to 7 and 9 to 11.

    `counts` is (map's class, true class); `mapped` has each class's area. The strata are the map's
    classes, so this holds for points that were drawn at random, on a grid, or at random within each
    class of the map.
    """
    weights = np.divide(mapped, np.sum(mapped))
    counts = np.asarray(counts, float)
    points = counts.sum(1, keepdims=True)
    is_mapped = weights[:, None] > 0  # a class that the map lacks needs no points
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = counts / points
        variances = shares * (1 - shares) / (points - 1)
        cells = np.where(is_mapped, weights[:, None] * shares, 0)
        errors = np.where(is_mapped, weights[:, None] ** 2 * variances, 0)
        area = cells[:, 0].sum()
        found = cells[0, 0] / area
        missed = (1 - found) ** 2 * errors[0, 0] + found**2 * errors[1:, 0].sum()
        figures = {
            "overall_accuracy": (cells.trace(), errors.trace()),
            "producers_accuracy": (found, missed / area**2),
            "users_accuracy": (shares[0, 0], variances[0, 0]),
            "estimated_share": (area, errors[:, 0].sum()),
        }
    return {name: (float(own), float(1.96 * var**0.5)) for name, (own, var) in figures.items()}
