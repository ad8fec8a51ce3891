"""`raystrip demo`: the whole job, on a scene whose truth is known."""

from pathlib import Path

import click

from raystrip.cli.progress import watching
from raystrip.options import Options
from raystrip.writing import outputs

_SIZE, _LOOKS = 500, 2
_FILES = ("lagoon.gpkg", "lagoon.geojson", "lagoon.mask.tif", "lagoon.png")
_FLOOD_SIZE, _FLOOD_LOOKS = 300, 4


@click.command("demo")
@click.argument("folder", default="raystrip-demo", metavar="[DIR]")
@click.option(
    "--overwrite", is_flag=True, help="Replace files that are not as raystrip wrote them."
)
def command(folder: str, overwrite: bool) -> None:
    """Simulate a lagoon and a flood, outline them, and score the outlines.

    The files go into DIR, by default raystrip-demo.
    """
    place = Path(folder).expanduser()
    outputs.make_folder(place)
    lagoon, flood = _lagoon(place, overwrite), _flood(place, overwrite)
    names = ", ".join(path.name for path in [*lagoon, *flood])
    click.echo(f"Wrote {names} in {click.format_filename(place)}")
    click.echo(f"Open {click.format_filename(lagoon[-1])} to see the outline, and {flood[-1].name}")


def _lagoon(place: Path, overwrite: bool) -> list[Path]:
    with watching("Outlining") as progress:
        import numpy as np

        from raystrip import metrics
        from raystrip.api import process
        from raystrip.assess import scenefiles, simulate
        from raystrip.grid.rasterize import rasterize

        image, paths = place / "lagoon.tif", [place / name for name in _FILES]
        scenefiles.check(image, others=paths, overwrite=overwrite)
        scene = simulate.lagoon(np.random.default_rng(0), _SIZE, _LOOKS)
        scenefiles.write(scene, image, overwrite=overwrite)
        click.echo(f"Simulated a lagoon of {_SIZE} x {_SIZE} pixels with {_LOOKS} looks")
        options = Options(seed_pixel=((_SIZE // 2, _SIZE // 2),), overwrite=overwrite)
        delineation, _ = process(image, options, paths, progress=progress)
    found = rasterize(delineation.contours.geometry, (0, 0, _SIZE, _SIZE))
    click.echo(delineation.message)
    click.echo(
        f"Against the truth: IoU {metrics.iou(found, scene.truth):.3f}, "
        f"Hausdorff distance {metrics.hausdorff(found, scene.truth):.1f} pixels"
    )
    return [*scenefiles.names(image), *paths]


def _flood(place: Path, overwrite: bool) -> list[Path]:
    import numpy as np

    from raystrip import metrics
    from raystrip.api import process
    from raystrip.assess import scenefiles, simulate
    from raystrip.results.masking import change_rows

    images = [place / f"flood_{when}.tif" for when in ("before", "after")]
    paths = [place / "flood.gpkg", place / "flood.png"]
    for image in images:
        scenefiles.check(image, others=paths, overwrite=overwrite)
    before, after = simulate.flood(np.random.default_rng(0), _FLOOD_SIZE, _FLOOD_LOOKS)
    scenefiles.write(before, images[0], overwrite=overwrite)
    scenefiles.write(after, images[1], overwrite=overwrite)
    click.echo("Simulated a river before and during a flood")
    delineation, _ = process(images[1], Options(before=str(images[0]), overwrite=overwrite), paths)
    gained = np.vstack(list(change_rows(delineation))) == 1
    click.echo(delineation.message)
    iou = metrics.iou(gained, after.truth & ~before.truth)
    click.echo(f"Against the true flood: IoU {iou:.3f}")
    return [*scenefiles.names(images[0]), *scenefiles.names(images[1]), *paths]
