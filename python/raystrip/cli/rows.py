"""What a batch or a series prints: a line for each scene, and a tally."""

import sys
from collections.abc import Callable, Sequence

import click

from raystrip.batch.runner import STATUSES, UNUSED, Row
from raystrip.cli.arguments import using


def reporter(quiet: bool) -> Callable[[Row], None]:
    """A series, whose rows have dates, leaves out what an earlier line or run has said."""
    told = set()

    def report(row: Row) -> None:
        line = click.format_filename(f"{row.input}: {row.message}")
        # The streams are looked up here, as the bar puts its own in their place.
        if row.status == "failed":
            click.echo(f"raystrip: {line}", file=sys.stderr)
        elif quiet:
            return
        elif row.status == UNUSED:
            click.echo(f"unused      {line}", file=sys.stdout)
        elif row.status == "skipped" and not row.date:
            click.echo(f"{line} (skipped, as done earlier)", file=sys.stdout)
        elif row.status == "done":
            click.echo(f"{row.date[:10]}  {line}" if row.date else line, file=sys.stdout)
            choices = using(row.guesses | {"looks": "", "threshold": ""})
            if not row.date or choices not in told:
                click.echo("  " + using(row.guesses), file=sys.stdout)
            told.add(choices)

    return report


def tally(rows: Sequence[Row]) -> str:
    statuses = [row.status for row in rows]
    kinds = (*STATUSES, UNUSED) if UNUSED in statuses else STATUSES
    return ", ".join(f"{statuses.count(status)} {status}" for status in kinds)


def exit_status(rows: Sequence[Row]) -> int:
    return int(any(row.status == "failed" for row in rows))
