"""What both benchmarks share: every method on every case, beside conventional TDD, in a folder that resumes."""

import functools
import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..support.repeats import MOST_PROBES, still_answers
from ..support.storage import PathLike, user_path
from ..tasks import Task
from ..tasks.description import CONVENTIONAL
from .jobs import Job, Workers, run_here, run_jobs
from .method_specs import MethodSpec
from .store import ANOTHER_FOLDER, Row, default_folder, read_rows

CALLS, DETAILS = "method_calls", "method_details"  # the settings with each label's `call` and `details`


class OtherAnswersError(ValueError):
    """A method no longer answers as its stored rows say."""


@dataclass(frozen=True)
class BenchmarkRun:
    name: str  # of its default folder
    task: Task
    methods: Sequence[MethodSpec]
    reference: str  # the method that stands for conventional TDD
    cases: Mapping[
        str, tuple[Any, ...]
    ]  # by key, the arguments that `score` takes after a method and the task
    score: Callable[..., Row]
    answer: Callable[[Row], list[float]]  # what a row shows of the method's behaviour
    settings: dict[str, Any]  # all that decides the rows, beside the methods
    about: list[str]  # the opening of its report
    unproven: Collection[str] = ()  # labels that the folder's settings do not tie to a method

    def run(self, folder: PathLike | None, workers: Workers, overwrite: bool) -> Path:
        """Run what the folder lacks, and return the folder."""
        if folder:
            return self._run_in(user_path(folder), workers, overwrite)
        first = default_folder(self.name, self._all_settings)
        for number in itertools.count(1):  # an edited function gets the next folder
            try:
                return self._run_in(Path(f"{first}-{number}") if number > 1 else first, workers, overwrite)
            except OtherAnswersError:
                continue
        raise AssertionError

    @property
    def _all_settings(self) -> dict[str, Any]:
        return {
            **self.settings,
            "methods": [method.label for method in self.methods],
            DETAILS: {method.label: method.details for method in self.methods},
            CALLS: {method.label: method.call for method in self.methods},
        }

    def _conventional(self) -> MethodSpec:
        """One of the methods, or else a further one."""
        for method in self.methods:
            if (method.origin, method.target, method.options) == ("builtin", self.reference, {}):
                return method
        label = CONVENTIONAL
        while label in [method.label for method in self.methods]:
            label += "*"
        return MethodSpec(label, "builtin", self.reference, {})

    def _job(self, method: MethodSpec, case: str) -> Job:
        is_added = all(method is not one for one in self.methods)
        return Job(f"{case}/{method.label}", self.score, (method, self.task, *self.cases[case]), is_added)

    def _run_in(self, folder: Path, workers: Workers, overwrite: bool) -> Path:
        conventional = self._conventional()
        everyone = {one.label: one for one in (*self.methods, conventional)}.values()
        jobs = [self._job(method, case) for case in self.cases for method in everyone]
        notes = {"about": self.about, "conventional": conventional.label}
        run_jobs(
            jobs, folder, self._all_settings, workers, overwrite, notes, lambda: self._check_rows(folder)
        )
        return folder

    def _check_rows(self, folder: Path) -> None:
        """Run again, on a few stored cases, each method whose settings do not prove that it is the same."""
        stored = {row["key"]: row for row in read_rows(folder)}
        for method in self.methods:
            jobs = [job for case in self.cases if (job := self._job(method, case)).key in stored]
            if not jobs or not (method.function or method.label in self.unproven):
                continue
            sample = jobs[:: -(-len(jobs) // MOST_PROBES)]
            then = self._answers([stored[job.key] for job in sample])
            if still_answers(functools.partial(self._answers_now, sample), then, method.label) is False:
                raise OtherAnswersError(
                    f"{folder} holds a run with other settings ({method.label} now answers otherwise than its "
                    f"stored rows say): {ANOTHER_FOLDER}"
                )

    def _answers_now(self, jobs: Sequence[Job]) -> list[float]:
        return self._answers(run_here(jobs))

    def _answers(self, rows: Sequence[Row]) -> list[float]:
        return [number for row in rows for number in self.answer(row)]
