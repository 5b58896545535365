"""Independent jobs, each of which gives one row: in this process, in local ones, or on a Dask cluster."""

import functools
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..beamforming import UnreachableUEWarning
from ..support.checks import check_integer
from ..support.own_code import edited_files, forget_modules
from ..support.storage import PathLike
from ..support.threads import MOST_THREADS, available_cores
from ..train.pace import Pace
from .cluster import on_cluster
from .parcel import ONE_THREAD, Parcel, answer, describe_end
from .store import Row, RowStore

Finishing = Generator[tuple[str, Row], None, None]  # each job's key and row, as it ends
_MOST_WINDOWS_PROCESSES = 61  # `ProcessPoolExecutor` refuses more there


class Job(NamedTuple):
    key: str
    function: Callable[..., Row]
    arguments: tuple[Any, ...]
    is_added: bool = False  # its row is a reference, which the caller did not ask for


@dataclass(frozen=True)
class Workers:
    """Where the independent jobs of a benchmark run: in local processes, or on a Dask cluster.

    Attributes:
        processes: The number of local processes, by default one for each core. With 1, the jobs run in the caller's
            process.
        scheduler: The address of a Dask scheduler, such as "tcp://127.0.0.1:8786", whose workers then run the jobs.
    """

    processes: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.processes is not None:
            check_integer("the number of workers", self.processes, 1, MOST_THREADS)
            if self.scheduler:
                warnings.warn(
                    "a `scheduler=...` has its own workers, so `workers=...` is not used", stacklevel=3
                )

    @staticmethod
    def of(workers: "Workers | int | str | None") -> "Workers":
        """Internal: a number stands for that many processes, and text for a scheduler's address."""
        if isinstance(workers, Workers):
            return workers
        return Workers(scheduler=workers) if isinstance(workers, str) else Workers(workers)

    @property
    def in_this_process(self) -> bool:
        """Whether the jobs run in the caller's own process."""
        return not self.scheduler and (self.processes or available_cores()) == 1


def run_jobs(
    jobs: Sequence[Job],
    folder: PathLike,
    settings: dict[str, Any],
    workers: Workers,
    overwrite: bool = False,
    notes: dict[str, Any] | None = None,
    check: Callable[[], None] | None = None,
) -> list[Row]:
    """The row of every job that was asked for, in their order. Only those that `folder` lacks are run."""
    asked = dict.fromkeys(job.key for job in jobs if not job.is_added)
    if edited_files():  # since an earlier run in this process
        forget_modules()
    with RowStore(folder, settings, overwrite, asked, notes, check) as store:
        todo = [] if store.is_closed else [job for job in jobs if job.key not in store.rows]
        done, pace = len(jobs) - len(todo), Pace(len(jobs), "jobs")
        progress = tqdm(
            total=len(jobs), initial=done, unit="job", mininterval=0.2 if sys.stderr.isatty() else 10
        )
        with progress, closing(_finished(todo, workers)) as finished:
            for count, (key, row) in enumerate(finished, done + 1):
                store.add(key, row if key in asked else row | {"added": True})
                progress.update()
                pace.report(count)
        return [store.rows[key] for key in asked]


def run_here(jobs: Sequence[Job]) -> list[Row]:
    """In this process, and without storing the rows."""
    return [row for _, row in _in_this_process(jobs)]


def _finished(jobs: Sequence[Job], workers: Workers) -> Finishing:
    if workers.scheduler and jobs:
        return on_cluster(_parcel(jobs), workers.scheduler)
    processes = min(workers.processes or available_cores(), len(jobs))
    if sys.platform == "win32":
        processes = min(processes, _MOST_WINDOWS_PROCESSES)
    return _on_processes(jobs, processes) if processes > 1 else _in_this_process(jobs)


def _parcel(jobs: Sequence[Job]) -> Parcel:
    return Parcel([functools.partial(_run, job) for job in jobs])


def _run(job: Job) -> tuple[str, Row]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnreachableUEWarning)  # the rows count them
        try:
            return job.key, job.function(*job.arguments)
        except SystemExit as stop:  # it would pass for the command's own end
            raise ValueError(f"the job {job.key} called sys.exit({stop.code!r})") from stop


def _in_this_process(jobs: Sequence[Job]) -> Finishing:
    """BLAS, and torch if it is loaded, are held to one thread, as on a worker."""
    with ExitStack() as restore:
        if torch := sys.modules.get("torch"):
            restore.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        with threadpool_limits(1):
            yield from map(_run, jobs)


def _start_process() -> None:
    os.environ.update(ONE_THREAD)
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


_read_once = functools.cache(Path.read_bytes)


def _answer_from(file: Path, index: int) -> bytes:
    return answer(_read_once(file), index)


def _on_processes(jobs: Sequence[Job], processes: int) -> Finishing:
    parcel, others, children = _parcel(jobs), set(multiprocessing.active_children()), set()
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start_process)
    with tempfile.TemporaryDirectory() as folder:  # a pipe would block for ever if its reader died early
        (file := Path(folder, "jobs")).write_bytes(parcel.content)
        try:
            futures = [pool.submit(_answer_from, file, index) for index in range(parcel.count)]
            children = set(multiprocessing.active_children()) - others
            for future in as_completed(futures):
                yield parcel.result_of(future.result())
        except BrokenProcessPool:
            pool.shutdown()  # it ends the other processes with SIGTERM
            statuses = {child.exitcode for child in children} - {-signal.SIGTERM, None}
            status = statuses.pop() if statuses else None
            guard = " (a script needs an `if __name__ == '__main__':` guard)" if status == 1 else ""
            raise OSError(
                f"a worker process {describe_end(status)}{guard}; the same command resumes"
            ) from None
        except BaseException:
            for child in set(multiprocessing.active_children()) - others:  # do not wait for their long jobs
                child.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
