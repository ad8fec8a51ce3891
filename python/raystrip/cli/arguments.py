"""What the commands share: the declared options as flags, and arguments as people type them."""

import glob
import os
import re
from typing import Any

import click

from raystrip.errors import InputError
from raystrip.options import Declaration

_METAVARS = {"path": "FILE", "integer": "N", "number": "X"}
_REPEATABLE = ("points", "names")
_COORDINATE_FLAGS = ("--seed", "--seed-pixel", "--roi", "--roi-pixel")
_NUMBERS = re.compile(r"[-+,]?\.?\d[-+\d.,e]*|,")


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
        return _with_wildcards(given)
    if len(given) > 1 and (declared.kind == "path" or declared.flag in _COORDINATE_FLAGS):
        raise InputError(f"{declared.flag} is given {len(given)} times; join them into one")
    return given[-1] if given else None


def using(guesses: dict[str, str]) -> str:
    listed = "; ".join(f"{name}: {guess}" for name, guess in guesses.items())
    return click.format_filename(f"Using {listed}")


class CommandWithCoordinates(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Take `--seed -58.4, -34.6` and `--roi 1 2 3 4` as one value, as they are meant."""
        joined: list[str] = []
        for word in args:
            if _NUMBERS.fullmatch(plain := word.replace("\N{MINUS SIGN}", "-")):
                word = plain
            follows = len(joined) > 1 and joined[-2] in _COORDINATE_FLAGS
            if follows and _NUMBERS.fullmatch(word) and _NUMBERS.fullmatch(joined[-1]):
                joined[-1] = re.sub(",+", ",", f"{joined[-1]},{word}")
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


def expanded(ctx: click.Context, param: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    return _with_wildcards(names)


def _with_wildcards(names: tuple[str, ...]) -> tuple[str, ...]:
    """Windows' shells hand them on as typed. A name that exists, or matches nothing, stays."""
    return tuple(found for name in names for found in _matches(name) or [name])


def _matches(name: str) -> list[str]:
    if os.path.lexists(name) or not re.search(r"[*?]", name):
        return []
    pattern = os.path.expanduser(name).replace("[", "[[]")  # noqa: PTH111
    return sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
