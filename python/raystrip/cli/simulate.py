"""`raystrip simulate`: a speckled scene, with its truth beside it."""

import math
from pathlib import Path
from typing import Any

import click

from raystrip.errors import InputError
from raystrip.writing import outputs


class _Within(click.FloatRange):
    """A range that refuses NaN too."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"{value} is no number.", param, ctx)
        return number


_DECIBELS, _ROUGHNESS = _Within(-100, 100), _Within(-1e6, -1.05)


@click.command("simulate")
@click.argument("scene", metavar="lagoon|spots|slick|MASK")
@click.option("-o", "--output", required=True, metavar="FILE.tif", help="The intensity to write.")
@click.option("--looks", type=_Within(0.5, 1000), help="Default: lagoon 2, spots 8, otherwise 4.")
@click.option(
    "--correlation",
    type=_Within(0, 0.95),
    default=0.0,
    help="Of neighbouring pixels' speckle; about 0.65 in Sentinel-1 GRD. Default: 0.",
)
@click.option(
    "--resolution",
    type=_Within(0.5, 20),
    metavar="PIXELS",
    help="Blur as a radar does, by an impulse response this wide at half power; "
    "1.8 gives the correlation of Sentinel-1 GRD. Default: no blur.",
)
@click.option(
    "--size",
    type=click.IntRange(32, 8192),
    metavar="PIXELS",
    help="Side of a named scene. Default: lagoon 500, otherwise 256.",
)
@click.option(
    "--db",
    "decibels",
    type=(_DECIBELS, _DECIBELS),
    metavar="INSIDE OUTSIDE",
    help="Mean backscatter on a mask. Default: -20 -10.",
)
@click.option(
    "--roughness",
    type=(_ROUGHNESS, _ROUGHNESS),
    metavar="INSIDE OUTSIDE",
    help="Alpha of the G0 distribution on a mask; -1.5 is very rough. Default: -20 -5.",
)
@click.option(
    "--random-state",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Start of the random numbers. Default: 0.",
)
@click.option(
    "--overwrite", is_flag=True, help="Replace files that are not as raystrip wrote them."
)
def command(
    scene: str,
    output: str,
    looks: float | None,
    correlation: float,
    resolution: float | None,
    size: int | None,
    decibels: tuple[float, float] | None,
    roughness: tuple[float, float] | None,
    random_state: int,
    overwrite: bool,
) -> None:
    """Simulate a paper's scene, or speckle on a raster mask.

    The truth is written beside the output, as FILE.truth.tif.
    """
    import numpy as np

    from raystrip.assess import scenefiles, simulate

    path = Path(output).expanduser()
    outputs.require_format(path, "tif")
    if resolution and correlation:
        raise InputError("--resolution sets the speckle's correlation; leave out --correlation")
    if resolution and looks and looks < 1:
        raise InputError("--resolution needs at least one look; give --looks of 1 or more")
    rng = np.random.default_rng(random_state)
    if design := simulate.DESIGNS.get(scene):
        if decibels or roughness:
            raise InputError(f"{scene} is as in its paper; --db and --roughness are for a mask")
        scenefiles.check(path, overwrite=overwrite)
        size, looks = size or design.size, looks or design.looks
        drawn = design.draw(rng, size, looks, correlation, resolution)
        scenefiles.write(drawn, path, overwrite=overwrite)
    else:
        if size:
            raise InputError("a mask sets its own size; leave out --size")
        mask, georeference, files = scenefiles.read_mask(scene)
        scenefiles.check(path, files, overwrite=overwrite)
        ground = decibels or (-20, -10), roughness or (-20, -5)
        truth = simulate.continued(mask) if resolution else mask > 0
        drawn = simulate.on_mask(rng, truth, looks or 4, correlation, *ground, resolution)
        drawn.intensity[mask < 0] = np.nan
        scenefiles.write(drawn, path, georeference, overwrite)
    click.echo("Wrote " + " and ".join(map(click.format_filename, scenefiles.names(path))))
