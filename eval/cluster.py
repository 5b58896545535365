"""Running calls on a Dask cluster."""

import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")
_TIMEOUT_S = 10


def on_cluster(calls: Sequence[Callable[[], Result]], address: str) -> Iterator[Result]:
    """Each call's result, as it finishes."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            'a scheduler needs Dask: pip install ".[cluster]" in the project\'s folder'
        ) from None
    try:
        client = distributed.Client(address, timeout=_TIMEOUT_S, set_as_default=False)
    except OSError as error:
        raise OSError(f"no Dask scheduler answers at {address}: {error}") from None
    run = uuid.uuid4().hex[:8]  # a driver that was killed may have left tasks behind
    try:
        with _without_logs(), client:
            futures = [
                client.submit(_hidden(call), key=f"cellfree-{run}-{i}") for i, call in enumerate(calls)
            ]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
    except distributed.KilledWorker:
        raise OSError(
            "a job killed several Dask workers, perhaps for lack of memory; the same command resumes"
        ) from None
    except (CancelledError, distributed.comm.CommClosedError, distributed.client.ClosedClientError):
        raise OSError(f"the Dask scheduler at {address} is gone; the same command resumes") from None


def _hidden(call: Callable[[], Result]) -> Callable[[], Result]:
    """Inside a closure, since Dask would take a tuple with a function for a task of its own."""
    return lambda: call()


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs a traceback for each try at a lost connection, which the error above says in one line."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
