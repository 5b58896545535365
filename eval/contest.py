"""What both benchmarks share: every method on every case, beside conventional TDD, in a folder that resumes."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..support.repeats import MOST_PROBES, still_answers
from ..support.storage import PathLike, user_path
from ..tasks.description import CONVENTIONAL
from .contenders import Contender
from .jobs import Job, Workers, run_here, run_jobs
from .store import ANOTHER_FOLDER, Row, default_folder, read_rows, stored_settings

CALLS = "method_calls"  # the setting that holds each label's method and options


class OtherAnswersError(ValueError):
    """A method no longer answers as its stored rows say."""


@dataclass(frozen=True)
class Contest:
    name: str  # of its default folder
    contenders: Sequence[Contender]
    cases: Mapping[str, tuple[Any, ...]]  # by key, the arguments that `score` takes after a contender
    score: Callable[..., Row]
    answer: Callable[[Row], list[float]]  # what a row shows of the method's behaviour
    settings: dict[str, Any]  # all else that decides the rows
    details: dict[str, Any]  # by label, whatever decides a method's results beside its name and options
    about: list[str]  # the opening of its report
    reference: str = "tdd"  # the method that stands for conventional TDD

    def run(self, folder: PathLike | None, workers: Workers, overwrite: bool) -> Path:
        """Run what the folder lacks, and return the folder."""
        if folder:
            return self._run_in(user_path(folder), workers, overwrite)
        first = default_folder(self.name, self._settings(None))
        for number in itertools.count(1):  # an edited function gets the next folder
            try:
                return self._run_in(Path(f"{first}-{number}") if number > 1 else first, workers, overwrite)
            except OtherAnswersError:
                continue
        raise AssertionError

    def _settings(self, earlier: dict[str, Any] | None) -> dict[str, Any]:
        # Earlier releases stored a digest of a function's code, which its behaviour now stands in for.
        begun = (earlier or {}).get("method_details", {})
        digests = {one.label: begun.get(one.label) for one in self.contenders if one.function}
        return {
            **self.settings,
            "methods": [contender.label for contender in self.contenders],
            "method_details": self.details | digests,
            CALLS: {contender.label: contender.identity for contender in self.contenders},
        }

    def _conventional(self) -> Contender:
        """One of the contenders, or else a further one."""
        plain = (
            one
            for one in self.contenders
            if (one.kind, one.target, one.options) == ("builtin", self.reference, {})
        )
        label = CONVENTIONAL
        while label in [contender.label for contender in self.contenders]:
            label += "*"
        return next(plain, Contender(label, "builtin", self.reference, {}))

    def _job(self, contender: Contender, case: str) -> Job:
        is_added = all(contender is not one for one in self.contenders)
        return Job(f"{case}/{contender.label}", self.score, (contender, *self.cases[case]), is_added)

    def _run_in(self, folder: Path, workers: Workers, overwrite: bool) -> Path:
        earlier, conventional = None if overwrite else stored_settings(folder), self._conventional()
        everyone = {one.label: one for one in (*self.contenders, conventional)}.values()
        jobs = [self._job(contender, case) for case in self.cases for contender in everyone]
        notes = {"about": self.about, "conventional": conventional.label}
        check = functools.partial(self._check_rows, folder, knows_calls=CALLS in (earlier or ()))
        run_jobs(jobs, folder, self._settings(earlier), workers, overwrite, notes, check)
        return folder

    def _check_rows(self, folder: Path, knows_calls: bool) -> None:
        """Run again, on a few stored cases, each method whose settings do not prove that it is the same."""
        stored = {row["key"]: row for row in read_rows(folder)}
        for contender in self.contenders:
            jobs = [job for case in self.cases if (job := self._job(contender, case)).key in stored]
            if not jobs or not (contender.function or (contender.is_labelled and not knows_calls)):
                continue
            sample = jobs[:: -(-len(jobs) // MOST_PROBES)]
            then = self._answers([stored[job.key] for job in sample])
            if still_answers(functools.partial(self._answers_now, sample), then, contender.label) is False:
                raise OtherAnswersError(
                    f"{folder} holds a run with other settings ({contender.label} now answers otherwise than its "
                    f"stored rows say): {ANOTHER_FOLDER}"
                )

    def _answers_now(self, jobs: Sequence[Job]) -> list[float]:
        return self._answers(run_here(jobs))

    def _answers(self, rows: Sequence[Row]) -> list[float]:
        return [number for row in rows for number in self.answer(row)]
