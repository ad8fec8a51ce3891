"""The operator's life cycle inside SNAP.

Downstream operators copy a product's vectors when they initialise, so under gpt all work is done
in `initialize`. SNAP Desktop initialises on the thread that draws its window; there the work waits
for `doExecute`, which has a progress monitor.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from raystrip.errors import OUT_OF_MEMORY, InputError
from raystrip.snap import java
from raystrip.snap.descriptor import ALIAS
from raystrip.snap.job import Job
from raystrip.snap.parameters import read_settings, reword
from raystrip.snap.progress import LogProgress, MonitorProgress
from raystrip.snap.sources import read_sources
from raystrip.snap.spool import Spool
from raystrip.snap.target import Target, samples


class Contours:
    def __init__(self) -> None:
        self._waiting: Job | None = None
        self._images: dict[str, NDArray[Any]] = {}
        self._failure: Exception | None = None
        self._cleanup = contextlib.ExitStack()

    def initialize(self, context: Any) -> None:
        java.keep_thread_state()
        self._logger = context.getLogger()
        self._in_desktop = java.SwingUtilities.isEventDispatchThread() or java.Boolean.getBoolean(
            "raystrip.desktop"  # set by the Desktop module, as Batch Processing has its own thread
        )
        with self._refusals_logged():
            source, earlier = read_sources(context)
            settings = read_settings(context.getParameter)
            job = Job(source, earlier, settings)
            self._copies_bands = settings.copy_source_bands
            self._target = Target(source, self._copies_bands, job.bands)
            names = job.bands_read()
            if self._copies_bands:
                names[0] = source.getBandNames()
            self._spools = list(map(Spool, (source, earlier), names))
            if self._in_desktop:
                self._waiting = job
            else:
                self._target.set_images(self._work(job, LogProgress(self._log)))
        context.setTargetProduct(self._target.product)

    def doExecute(self, monitor: Any) -> None:
        java.keep_thread_state()
        # Desktop drops the first exception and then executes again, which would undo a Cancel.
        if self._failure is not None:
            raise self._failure
        if self._waiting is None:
            return
        progress = MonitorProgress(monitor, sum(bool(spool.bands) for spool in self._spools))
        try:
            with self._refusals_logged():
                images = self._work(self._waiting, progress)
            names = (band.getName() for band in self._target.bands)
            self._images = dict(zip(names, images, strict=True))
        except Exception as failure:
            self._failure = failure
            raise
        finally:
            self._waiting = None
            monitor.done()

    def computeTile(self, context: Any, band: Any, tile: Any) -> None:
        """Reads no source pixel: that can deadlock with a Python operator upstream."""
        image = self._images[band.getName()]
        left, top = tile.getMinX(), tile.getMinY()
        block = image[top : top + tile.getHeight(), left : left + tile.getWidth()]
        tile.setRawSamples(samples(block))

    def dispose(self, context: Any) -> None:
        self._waiting, self._images = None, {}
        self._cleanup.close()

    def _work(self, job: Job, progress: LogProgress | MonitorProgress) -> list[NDArray[Any]]:
        with contextlib.ExitStack() as cleanup, contextlib.ExitStack() as copied:
            for spool, source in zip(self._spools, job.sources, strict=True):
                is_copied = self._copies_bands and source is job.sources[0]
                (copied if is_copied else cleanup).callback(spool.remove)
                if spool.bands:
                    stored = spool.fill(progress.for_source())
                    source.read_from(stored)
                    if is_copied:
                        self._target.take_bands(stored, [band.getName() for band in spool.bands])
            result, images = job.run(progress)
            message = reword(result.message, self._in_desktop)
            self._target.add_result(result, message)
            self._cleanup = copied.pop_all()  # those bands are read until the target is closed
        guesses = result.provenance["guesses"].items()
        self._log(reword("; ".join(f"{key}: {text}" for key, text in guesses), self._in_desktop))
        self._log(message)
        return images

    def _log(self, line: str) -> None:
        self._logger.info(f"{ALIAS}: {line}")

    @contextlib.contextmanager
    def _refusals_logged(self) -> Iterator[None]:
        """SNAP buries an exception's message in its own trace, so it is also logged by itself."""
        try:
            yield
        except (InputError, MemoryError) as error:
            cause = OUT_OF_MEMORY if isinstance(error, MemoryError) else str(error)
            line = reword(cause, self._in_desktop)
            self._logger.severe(f"{ALIAS}: {line}")
            raise InputError(line) from None
