"""Coordinates on the command line, as people type them."""

import re

import click

COORDINATE_FLAGS = ("--seed", "--seed-pixel", "--roi", "--roi-pixel")
_NUMBERS = re.compile(r"[-+,]?\.?\d[-+\d.,e]*|,")


class CommandWithCoordinates(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Take `--seed -58.4, -34.6` and `--roi 1 2 3 4` as one value, as they are meant."""
        joined: list[str] = []
        for word in args:
            if _NUMBERS.fullmatch(plain := word.replace("\N{MINUS SIGN}", "-")):
                word = plain
            follows = len(joined) > 1 and joined[-2] in COORDINATE_FLAGS
            if follows and _NUMBERS.fullmatch(word) and _NUMBERS.fullmatch(joined[-1]):
                joined[-1] = re.sub(",+", ",", f"{joined[-1]},{word}")
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)
