"""The declared options as flags of a command, and what was worked out in their place."""

from typing import Any

import click

from raystrip.cli.coordinates import COORDINATE_FLAGS
from raystrip.cli.patterns import with_wildcards
from raystrip.errors import InputError
from raystrip.options import Declaration

_METAVARS = {"path": "FILE", "integer": "N", "number": "X"}
_REPEATABLE = ("points", "names")


def option(declared: Declaration, multiple: bool = True) -> click.Option:
    """Values stay text: `Options` checks them, in the same words for every front end."""
    if declared.kind == "switch":
        return click.Option([declared.flag], is_flag=True, help=declared.help)
    notes = [declared.help]
    if len(declared.choices) > 5:
        notes.append(f"One of {', '.join(declared.choices)}.")
    if declared.kind in _REPEATABLE or declared.takes_several:
        notes += ["Repeatable."] if multiple else []
    elif declared.default is not None:
        notes.append(f"Default: {declared.default}.")
    listed = "|".join(declared.choices) if len(declared.choices) <= 5 else ""
    metavar = declared.metavar or listed or _METAVARS.get(declared.kind, "NAME")
    return click.Option([declared.flag], multiple=multiple, metavar=metavar, help=" ".join(notes))


def value(declared: Declaration, given: Any) -> Any:
    """What `Options` takes, from all that was given for an option with `multiple`."""
    if declared.kind == "switch" or declared.kind in _REPEATABLE:
        return given
    if declared.takes_several:
        return with_wildcards(given)
    if len(given) > 1 and (declared.kind == "path" or declared.flag in COORDINATE_FLAGS):
        raise InputError(f"{declared.flag} is given {len(given)} times; join them into one")
    return given[-1] if given else None


def using(guesses: dict[str, str]) -> str:
    listed = "; ".join(f"{name}: {guess}" for name, guess in guesses.items())
    return click.format_filename(f"Using {listed}")
