"""Running a parcel's jobs on a Dask cluster.

A worker runs them in a new process of its own for each run. So nothing that it imported earlier can run, and no
job can end the worker.
"""

import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from .parcel import ONE_THREAD, Parcel, describe_end

_TIMEOUT_S = 10
_WITHOUT_WORKERS_S = 30
_IDLE_S = 10  # after which a worker ends a process that has had no further job
_PROCESS = """
import os, pickle, queue, sys, threading
requests, answers, indices = open(os.dup(0), "rb"), open(os.dup(1), "wb"), queue.SimpleQueue()
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)  # a job may print
sys.path[:], content = pickle.load(requests)

def listen():
    try:
        while True:
            indices.put(pickle.load(requests))
    finally:  # the worker has died
        os._exit(0)

threading.Thread(target=listen, daemon=True).start()
while True:
    index = indices.get()
    try:
        from cellfree_gym.eval.parcel import answer
        found = answer(content, index)
    except Exception as error:
        found = f"cannot run this version of cellfree-gym: {error!r}"
    pickle.dump(found, answers)
    answers.flush()
"""


def on_cluster(parcel: Parcel, address: str) -> Generator[Any, None, None]:
    """Each job's result, as it finishes."""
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
            whole, ask = parcel.content, _asker(run)
            had_workers = bool(client.nthreads())  # asked first, since a job may end the last one at once
            content = client.submit(lambda: whole, key=f"parcel-{run}")
            futures = [client.submit(ask, content, i, key=f"cellfree-{run}-{i}") for i in range(parcel.count)]
            for future in _as_completed(client, futures, had_workers):
                if isinstance(found := future.result(), bytes):
                    yield parcel.result_of(found)
                elif isinstance(found, str):
                    raise ValueError(f"a Dask worker {found}")
                else:
                    raise OSError(f"a job's process {describe_end(found)}; the same command resumes")
    except distributed.KilledWorker:
        raise OSError(
            "a job killed several Dask workers, perhaps for lack of memory; the same command resumes"
        ) from None
    except (CancelledError, distributed.comm.CommClosedError, distributed.client.ClosedClientError):
        raise OSError(f"the Dask scheduler at {address} is gone; the same command resumes") from None


def _as_completed(client: Any, futures: Sequence[Any], had_workers: bool) -> Iterator[Any]:
    """It waits for the first worker without limit, since a batch system may take hours to start one."""
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left, last_worker_seen = len(futures), time.monotonic() if had_workers else None
    if not had_workers:
        warnings.warn("the Dask scheduler has no worker yet, so the jobs wait for one", stacklevel=2)
    while left:
        try:
            future = done.get(timeout=1)
        except queue.Empty:
            if client.status != "running":
                raise CancelledError from None
            if client.nthreads():
                last_worker_seen = time.monotonic()
            elif last_worker_seen and time.monotonic() - last_worker_seen > _WITHOUT_WORKERS_S:
                raise OSError("all Dask workers are gone; the same command resumes") from None
        else:
            left, last_worker_seen = left - 1, time.monotonic()
            yield future


def _asker(run: str) -> Callable[[bytes, int], bytes | str | int]:
    """A closure goes by value, so it also runs on a worker that lacks this project. It must use none of it."""

    def ask(content: bytes, index: int) -> bytes | str | int:
        """The job's answer, or why the project cannot run, or the status with which the process ended."""
        from distributed import get_worker

        idle, key = vars(get_worker()).setdefault("cellfree_gym_idle", {}), (run, threading.get_ident())
        process, timer = idle.pop(key, (None, None))
        requests: list[Any] = [index]
        if process:
            timer.cancel()
        else:
            command, pipe = [sys.executable, "-P", "-c", _PROCESS], subprocess.PIPE
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | ONE_THREAD)
            # An editable install has an entry that names no folder, and must stay as it is.
            paths = [os.path.abspath(one) if os.path.exists(one or ".") else one for one in sys.path]
            requests.insert(0, (paths, content))
        try:
            process.stdin.write(b"".join(map(pickle.dumps, requests)))
            process.stdin.flush()
            found = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(_TIMEOUT_S)
            process.kill()
            return process.wait()

        def retire() -> None:
            if entry := idle.pop(key, None):  # unless a job has just taken it
                entry[0].kill()
                entry[0].wait()

        idle[key] = process, (timer := threading.Timer(_IDLE_S, retire))
        timer.daemon = True
        timer.start()
        return found

    return ask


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
