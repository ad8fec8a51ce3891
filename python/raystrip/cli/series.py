"""`raystrip series`: many dates of the same ground to one folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from raystrip.cli.arguments import CommandWithCoordinates, expanded, option, value
from raystrip.cli.progress import watching
from raystrip.errors import InputError
from raystrip.options import DECLARATIONS, Options
from raystrip.timeseries import SERIES_OPTIONS, SPACING

_NAMING = {
    "seed": "Follow the lake at this place, in degrees.",
    "seed_pixel": "Follow the lake at this pixel, counted from 0.",
    "seeds": "Follow and name the lakes at the points or polygons of this file.",
}
_DECLARED = [
    replace(declared, help=_NAMING.get(declared.name, declared.help))
    for declared in DECLARATIONS
    if declared.name in SERIES_OPTIONS
]


@click.command("series", cls=CommandWithCoordinates)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...", callback=expanded)
@click.option("-o", "--output", required=True, metavar="FOLDER", help="Where the series goes.")
@click.option("--transects", metavar="FILE", help="Also measure the shore along these lines.")
@click.option("--baseline", metavar="FILE", help="Or along transects that are cast from this line.")
@click.option(
    "--spacing", type=float, metavar="METRES", help=f"Between those.  [default: {SPACING:g}]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Spread the scenes over this Dask cluster.")
@click.option("-q", "--quiet", is_flag=True, help="Print errors only.")
def command(
    inputs: tuple[str, ...],
    output: str,
    transects: str | None,
    baseline: str | None,
    spacing: float | None,
    scheduler: str | None,
    quiet: bool,
    **given: Any,
) -> int:
    """Follow each lake's area and shore through time.

    The inputs are the scenes of several dates, a folder of them, or one stack. The output folder
    gets areas.csv, the outlines and shorelines, how often each pixel was water, and a page; with
    transects, also the shore's rates of change. Run again with a new date added, and little else
    is worked on again.
    """
    options = Options(**{d.name: value(d, given[d.name]) for d in _DECLARED})
    if not output.strip():
        raise InputError("-o is empty; name a folder")
    folder = Path(output).expanduser()
    with watching("Dates", quiet) as progress:
        from raystrip.cli.rows import exit_status, reporter, tally
        from raystrip.timeseries.coast.request import Request
        from raystrip.timeseries.folder import PAGE
        from raystrip.timeseries.run import run

        coast = Request(transects, baseline, spacing)
        summary = run(inputs, folder, options, coast, scheduler, progress, reporter(quiet))
    if not quiet:
        click.echo(summary.message)
        click.echo(f"{tally(summary.rows)}; the page is {click.format_filename(folder / PAGE)}")
    return exit_status(summary.rows)


command.params[2:2] = map(option, _DECLARED)
