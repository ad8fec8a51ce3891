"""`raystrip compare`: results against a reference, or against each other."""

from pathlib import Path

import click

from raystrip.cli.arguments import CommandWithCoordinates, expanded, option
from raystrip.options import DECLARATIONS, Options

_SHARED = ("band", "units", "looks", "roi", "roi_pixel", "exclude", "overwrite")


@click.command("compare", cls=CommandWithCoordinates)
@click.argument(
    "results", nargs=-1, required=True, metavar="[NAME=]RESULT[:BAND|LAYER]...", callback=expanded
)
@click.option(
    "-r",
    "--reference",
    metavar="FILE",
    help="The truth: a mask, polygons, or points with a class. Without it, every pair is compared.",
)
@click.option("--class-column", metavar="NAME", help="The column with each point's true class.")
@click.option(
    "--class",
    "classes",
    multiple=True,
    metavar="VALUE",
    help="The target's class among the points. Repeatable. Default: 1, water, flood or oil.",
)
@click.option(
    "-i",
    "--image",
    metavar="FILE",
    help="The SAR scene: gives the grid, the report's backdrop, and SD, DoS and CRF.",
)
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help="A .html report, or the figures as .json or .csv. Repeatable.",
)
def command(
    results: tuple[str, ...],
    reference: str | None,
    class_column: str | None,
    classes: tuple[str, ...],
    image: str | None,
    outputs: tuple[str, ...],
    **given: str | None,
) -> None:
    """Compare results with a reference, or with each other.

    A result is a vector file, a mask, or a product with a water_mask or land_water_fraction
    band. flood.gpkg:change names a layer, and :gained its flood. Results may differ in grid and
    coordinate system. --band, --units and --looks describe the --image.
    """
    options = Options.from_keywords(given)
    from raystrip.assess import exports, tables
    from raystrip.assess.comparison import compare
    from raystrip.cli.progress import watching

    paths = [Path(name).expanduser() for name in outputs]
    named = [Path(name).expanduser() for name in (*results, reference, image) if name]
    exports.check(paths, named, options.overwrite)
    with watching("Comparing"):
        comparison = compare(results, reference, image, options, class_column, classes)
        exports.write(comparison, paths, options.overwrite)
    click.echo(click.format_filename(comparison.summary))
    click.echo(tables.as_text(comparison.rows))
    if paths:
        click.echo("\nWrote " + ", ".join(map(click.format_filename, paths)))


command.params += [option(d, multiple=False) for d in DECLARATIONS if d.name in _SHARED]
