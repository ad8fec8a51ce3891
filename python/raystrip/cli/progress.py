"""What a long command shows while it works, and how it stops."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from raystrip.formats.staging import handling_interrupts

_PATIENCE = 0.5  # seconds of work before a bar is worth showing
_COMPILING = "Compiling kernels for this machine; that is done once, and can take a minute."


@contextmanager
def watching(title: str, quiet: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Gives `progress(done, total)`. Within the block, SIGTERM counts as Ctrl-C."""
    interrupted = threading.Event()

    def interrupt() -> None:
        interrupted.set()
        raise KeyboardInterrupt

    def progress(done: int, total: int) -> None:
        if interrupted.is_set():  # Python drops what is raised in a destructor or a C callback
            raise KeyboardInterrupt
        if bar is not None:
            bar.show(done, total)

    with ExitStack() as stack:
        stack.enter_context(handling_interrupts(interrupt))
        bar = None if quiet or not sys.stderr.isatty() else _Bar(title, stack)
        if not quiet:
            stack.enter_context(_announcing_compilation())
        try:
            yield progress
        except Exception:
            if interrupted.is_set():  # Numba and GDAL wrap it in errors of their own
                raise KeyboardInterrupt from None
            raise


class _Bar:
    """Appears once the work has turned out long, and leaves no trace."""

    def __init__(self, title: str, stack: ExitStack) -> None:
        self._title = title
        self._stack = stack
        self._due = time.monotonic() + _PATIENCE
        self._display: Any = None

    def show(self, done: int, total: int) -> None:
        if self._display is None:
            if time.monotonic() < self._due or done >= total:
                return
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            self._display = Progress(
                console=Console(stderr=True),
                transient=True,
                refresh_per_second=4,
                redirect_stdout=sys.stdout.isatty(),
            )
            self._task = self._display.add_task(escape(self._title), completed=done, total=total)
            self._stack.enter_context(self._display)
        self._display.update(self._task, completed=done, total=total)


@contextmanager
def _announcing_compilation() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        """Numba sends this event only for what it does not find in its cache."""

        unsaid = threading.Lock()

        def on_start(self, event: Any) -> None:
            if self.unsaid.acquire(blocking=False):
                click.echo(_COMPILING, file=sys.stderr)

        def on_end(self, event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
