"""The `raystrip` command: finds the subcommand, and turns a user's mistake into one line."""

import atexit
import ctypes
import gc
import io
import sys
from importlib import import_module

import click

from raystrip._version import __version__
from raystrip.errors import OUT_OF_MEMORY, InputError

_COMMANDS = ("delineate", "series", "demo", "compare", "simulate", "snap")
_M_TOP_PAD, _M_MMAP_THRESHOLD = -2, -3


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"raystrip.cli.{cmd_name}").command if cmd_name in _COMMANDS else None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="raystrip")
def raystrip() -> None:
    """Outline water bodies and oil slicks in SAR backscatter."""


def main(arguments: list[str] | None = None) -> int:
    if arguments is None:
        arguments = sys.argv[1:]
        # Loading Numba and SciPy makes a million lasting objects, not worth searching for cycles.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
        _keep_freed_memory()
    for stream in (sys.stdout, sys.stderr):
        # On Windows, output to a file or a pipe is in a code page that lacks most letters.
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")
    try:
        return raystrip.main(arguments or ["--help"], "raystrip", standalone_mode=False) or 0
    except click.ClickException as error:
        return _refuse(error.format_message())
    except InputError as error:
        return _refuse(str(error))
    except MemoryError:
        return _refuse(OUT_OF_MEMORY)
    except (click.Abort, KeyboardInterrupt):
        click.echo("raystrip: interrupted; no output was left half written", err=True)
        return 130


def _keep_freed_memory() -> None:
    """Or the GNU allocator gives back each tile's arrays, and the next tile faults them in anew."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 1 << 25)
        mallopt(_M_TOP_PAD, 1 << 25)


def _refuse(message: str) -> int:
    click.echo("raystrip: " + " ".join(message.split()), err=True)
    return 2
