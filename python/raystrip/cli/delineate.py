"""`raystrip delineate`: one scene to one file, or many scenes to a folder."""

import os
from pathlib import Path
from typing import Any

import click

from raystrip.cli.arguments import CommandWithCoordinates, expanded, option, using, value
from raystrip.cli.progress import watching
from raystrip.errors import InputError
from raystrip.options import DECLARATIONS, Options
from raystrip.writing import outputs


@click.command("delineate", cls=CommandWithCoordinates)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...", callback=expanded)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE|FOLDER/",
    help="A .gpkg, .geojson, .shp, .kml, .dim, .csv or .tif file, or a map as .pdf or .png; "
    "or a folder, for many scenes.",
)
@click.option("--mask", metavar="FILE.tif", help="Also write the mask: 1 inside, 255 on no-data.")
@click.option("--plot", metavar="FILE.png", help="Also draw a map of the bodies.")
@click.option("--maps", metavar="FOLDER", help="Also write the maps of --method levelset.")
@click.option(
    "--format",
    "formats",
    multiple=True,
    type=click.Choice(outputs.FORMATS, case_sensitive=False),
    metavar="EXTENSION",
    help=f"What to write of each scene into a folder: {', '.join(outputs.FORMATS)}. "
    "Repeatable. Default: gpkg.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Spread the scenes over this Dask cluster.")
@click.option("-q", "--quiet", is_flag=True, help="Print errors only.")
def command(
    inputs: tuple[str, ...],
    output: str,
    mask: str | None,
    plot: str | None,
    maps: str | None,
    formats: tuple[str, ...],
    scheduler: str | None,
    quiet: bool,
    **given: Any,
) -> int:
    """Outline the water bodies or oil slicks of SAR scenes.

    With no seed, every body is found. Several inputs with one output file are the polarisations
    of one scene; with an output folder, each is a scene of its own.
    """
    options = Options(**{d.name: value(d, given[d.name]) for d in DECLARATIONS})
    if not output.strip():
        raise InputError("-o is empty; name a file, such as lakes.gpkg, or a folder")
    target = Path(output).expanduser()
    as_batch = formats or scheduler or len(inputs) > 1
    if output.endswith(("/", os.sep)) or os.path.isdir(target) or (as_batch and not target.suffix):  # noqa: PTH112
        if mask or plot or maps or options.probability:
            raise InputError(
                "--mask, --plot, --probability and --maps are for one scene; "
                "with an output folder, add --format tif or --format png"
            )
        return _many(inputs, target, formats or ("gpkg",), options, scheduler, quiet)
    if formats or scheduler:
        raise InputError(
            f"--format and --scheduler need an output folder, but {output} names a file; "
            "leave them out, or end -o with a slash"
        )
    if maps and options.method != "levelset":
        raise InputError(f"--method {options.method} makes no maps; use --method levelset")
    masks, plots = ([] if own is None else [Path(own).expanduser()] for own in (mask, plot))
    for paths, kind in ((masks, "tif"), (plots, "png")):
        for path in paths:
            outputs.require_format(path, kind)
    outputs.format_of(target)
    outputs.check_names([target, *masks, *plots, *outputs.probability_path(options)])
    _one(inputs, [target, *plots], masks, Path(maps).expanduser() if maps else None, options, quiet)
    return 0


command.params[2:2] = map(option, DECLARATIONS)


def _one(
    inputs: tuple[str, ...],
    paths: list[Path],
    masks: list[Path],
    maps: Path | None,
    options: Options,
    quiet: bool,
) -> None:
    with watching("Outlining", quiet) as progress:
        from raystrip.api import process

        delineation, written = process(list(inputs), options, paths, maps, progress, masks)
    if quiet:
        return
    click.echo(using(delineation.provenance["guesses"]))
    click.echo(delineation.message)
    note = "" if delineation.georeference.located else " (with no georeference, as the input)"
    click.echo(f"Wrote {', '.join(map(click.format_filename, written))}{note}")


def _many(
    inputs: tuple[str, ...],
    folder: Path,
    formats: tuple[str, ...],
    options: Options,
    scheduler: str | None,
    quiet: bool,
) -> int:
    with watching("Scenes", quiet) as progress:
        from raystrip.batch.scenes import SUMMARY, run
        from raystrip.cli.rows import exit_status, reporter, tally

        rows = run(inputs, folder, formats, options, scheduler, progress, reporter(quiet))
    if not quiet:
        click.echo(f"{tally(rows)}; the table is {click.format_filename(folder / SUMMARY)}")
    return exit_status(rows)
