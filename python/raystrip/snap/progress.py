"""The pipeline's progress callback, for SNAP Desktop's monitor and for gpt's log."""

import time
from collections.abc import Callable
from typing import Any

STEPS = 1000
_SECONDS_BETWEEN_LINES = 15


class Cancelled(Exception):
    """The user pressed Cancel."""


class MonitorProgress:
    def __init__(self, monitor: Any) -> None:
        self._monitor = monitor
        self._reported = 0

    def __call__(self, share: float) -> None:
        if self._monitor.isCanceled():
            raise Cancelled("cancelled; nothing was written")
        reached = int(share * STEPS)
        if reached > self._reported:
            self._monitor.worked(reached - self._reported)
            self._reported = reached


class LogProgress:
    """gpt offers no monitor while an operator initialises."""

    def __init__(self, log: Callable[[str], None]) -> None:
        self._log = log
        self._last = time.monotonic()

    def __call__(self, share: float) -> None:
        if time.monotonic() - self._last >= _SECONDS_BETWEEN_LINES:
            self._last = time.monotonic()
            self._log(f"{share:.0%} done")
