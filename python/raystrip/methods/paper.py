"""Algorithm 1 of Rey et al. (2022), Remote Sensing 14, 5716, doi:10.3390/rs14225716."""

from raystrip.grid.image import Image
from raystrip.grid.outline import Outline
from raystrip.methods.star import outline_star
from raystrip.options import Options
from raystrip.pipeline.method import Method
from raystrip.pipeline.untiled import AroundSeeds
from raystrip.strips.splits import Splits


def outline(image: Image, options: Options, seed: tuple[float, float]) -> Outline:
    """On each ray, the edge is the split whose two fitted distributions are farthest apart."""
    return outline_star(image, options, seed, Splits.farthest)


search: Method = AroundSeeds(outline)
