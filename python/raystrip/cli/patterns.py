"""File names with wildcards, which the shells of Windows hand on as they were typed."""

import glob
import os
import re

import click


def expanded(ctx: click.Context, param: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    return with_wildcards(names)


def with_wildcards(names: tuple[str, ...]) -> tuple[str, ...]:
    """A name that exists, or that matches nothing, stays as it is."""
    return tuple(found for name in names for found in _matches(name) or [name])


def _matches(name: str) -> list[str]:
    if os.path.lexists(name) or not re.search(r"[*?]", name):
        return []
    pattern = os.path.expanduser(name).replace("[", "[[]")  # noqa: PTH111
    return sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
