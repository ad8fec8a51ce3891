"""`raystrip snap`: install, check and uninstall the SNAP operator."""

from collections.abc import Iterable
from pathlib import Path

import click

from raystrip.options import METHODS
from raystrip.snap.descriptor import ALIAS
from raystrip.snap.setup import installer
from raystrip.snap.setup.check import Finding, check

_userdir = click.option(
    "--userdir",
    type=click.Path(file_okay=False, path_type=Path),
    default="~/.snap",
    show_default=True,
    callback=lambda context, option, path: path.expanduser().absolute(),
    help="SNAP's user folder.",
)


@click.group("snap")
def command() -> None:
    """Set up the operator in ESA SNAP."""


@command.command("install")
@_userdir
def install_command(userdir: Path) -> None:
    """Register the operator for gpt, copy the graphs and compile the kernels."""
    from raystrip.snap.setup.warmup import warm_up

    _report_kept(installer.install(userdir))
    click.echo(f"Registered {ALIAS} in {userdir / installer.OPERATOR_FOLDER}")
    click.echo(f"Copied the graphs to {userdir / installer.GRAPH_FOLDER}")
    for method in METHODS:
        click.echo(f"Compiling the kernels of method {method}")
        warm_up(method)
    click.echo(
        "For the menu and Graph Builder, open Tools > Plugins > Downloaded > Add Plugins\n"
        f"in SNAP Desktop and install {userdir / installer.DESKTOP_MODULE}\n"
        "`raystrip snap check` tells whether SNAP is ready to run the operator."
    )


@command.command("check")
@_userdir
@click.option(
    "--gpt",
    type=click.Path(dir_okay=False, path_type=Path),
    envvar="RAYSTRIP_GPT",
    help="SNAP's gpt. Default: RAYSTRIP_GPT, then PATH and the usual folders.",
)
def check_command(userdir: Path, gpt: Path | None) -> None:
    """Find what keeps the operator from running. Exits with 1 if something does."""
    findings = check(userdir, gpt)
    click.echo("\n".join(map(_describe, findings)))
    if any(finding.fix for finding in findings):
        click.get_current_context().exit(1)


@command.command("uninstall")
@_userdir
def uninstall_command(userdir: Path) -> None:
    """Remove the files that `install` wrote, except those changed since."""
    removal = installer.uninstall(userdir)
    _report_kept(removal.kept)
    if removal.removed:
        click.echo(f"Removed {len(removal.removed)} files from {userdir}")
        click.echo("If you added the Desktop module, uninstall RayStrip in Tools > Plugins.")
    else:
        click.echo(f"Nothing to remove in {userdir}")


def _describe(finding: Finding) -> str:
    if finding.fix:
        return f"problem  {finding.fact}\n   fix  {finding.fix}"
    return f"ok       {finding.fact}"


def _report_kept(paths: Iterable[Path]) -> None:
    for path in paths:
        click.echo(f"Kept your own version of {path}")
