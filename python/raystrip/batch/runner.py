"""Doing one piece of work for each of many jobs on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from raystrip.errors import InputError

Job = TypeVar("Job")

_CONNECTION_SECONDS = 15


def on_cluster(
    work: Callable[..., Any], jobs: Iterable[Job], address: str, *shared: Any
) -> Generator[tuple[Job, Any], None, None]:
    """Each job with what `work(job, *shared)` gave or raised, as they finish.

    The scheduler hands a lost worker's jobs to the others.
    """
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install raystrip with its extra [dask]") from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one, or check the address"
        ) from None
    with client:
        futures = {client.submit(work, job, *shared, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # it may have killed several workers, or the cluster is gone
                outcome = error
            yield futures[future], outcome


def cause(error: BaseException) -> str:
    """Why a job failed, in one line."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def not_shared(folder: object) -> str:
    return (
        f"what the worker wrote is not in {folder} here; "
        "share that folder with the workers, under the same path"
    )
