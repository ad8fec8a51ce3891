"""Cutting a window into overlapping tiles, and working on them in threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

from raystrip.grid.window import Window

TILE_SIDE = 1024

Job = TypeVar("Job")
Done = TypeVar("Done")


def tiles(window: Window, side: int) -> list[Window]:
    """Row by row. A last sliver joins the tile before it."""

    def spans(start: int, stop: int) -> list[tuple[int, int]]:
        cuts = [start, *range(start + side, stop - side // 4, side), stop]
        return list(pairwise(cuts))

    return [
        Window(left, top, right, bottom)
        for top, bottom in spans(window.top, window.bottom)
        for left, right in spans(window.left, window.right)
    ]


def thread_count(asked: int | None, jobs: int) -> int:
    """All cores unless a number is asked for, and no more than there are jobs."""
    return min(asked or cores(), jobs)


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def in_threads(
    work: Callable[[Job], Done], jobs: Iterable[Job], threads: int, ahead: int = 1
) -> Iterator[Done]:
    """Results in the order of the jobs, which are drawn on the calling thread, so many `ahead`."""
    if threads == 1:
        yield from map(work, jobs)
        return
    pool = ThreadPoolExecutor(threads, "raystrip")
    running: deque[Future[Done]] = deque()
    try:
        for job in jobs:
            running.append(pool.submit(work, job))
            if len(running) >= threads + ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
