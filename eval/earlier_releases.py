"""All that the benchmarks know of earlier releases, whose folders keep their meaning when they are resumed or read.

A new run's settings get a mark for each correction since the first release, and a folder is known by those it lacks.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from ..baselines.paper.settings import PAPER_OBJECTIVES
from ..beamforming.fp_rounds import beams_differ_from_v0
from ..beamforming.objectives import counted_weights
from ..network import Channels, Network, Traffic
from ..support.storage import PathLike, as_json
from ..tasks import Task
from .benchmark_run import CALLS, DETAILS, BenchmarkRun
from .method_specs import MethodSpec, shipped_agents, weights_digest
from .store import ANOTHER_FOLDER, MEANING, Row, read_rows, stored_settings

Settings = dict[str, Any]
REFERENCE = "tdd-best"  # conventional TDD on a single network
_FIRST_REFERENCE = "tdd"
_OTHER_BEAMS, _CORRECTED_SOLVER, _MORE_STARTS = 2, 3, 4  # values of `MEANING`
_SEVERAL_STARTS = "converged_has_several_starts"
_ALL_STARTS = "converged_has_all_starts"
_TIGHT_LOADS = (0.75, 1.5)  # in active UEs for each active AP antenna
_SINGLE_START = (
    "An earlier release began this run, so converged stands here for converged-v0, which makes one start. Where "
    "interference dominates that is several percent lower, and a new run gives the corrected numbers."
)
REFERENCE_REMARKS = {
    REFERENCE: "Conventional TDD: the method tdd-best, which has the best shares of the time.",
    _FIRST_REFERENCE: (
        "An earlier release began this run, so conventional TDD is here the method tdd, which splits the time by "
        "the numbers of UEs. A new run has tdd-best, which can be much better."
    ),
}
_FAULTY_SOLVER = (
    "The rows of {} come from a faulty solver of an earlier release, whose own beams were too low by up to a "
    "quarter on small networks. A new run gives the corrected numbers."
)
_UNDESCRIBED = (
    "An earlier release wrote this folder. Its command, if run again, adds a description of its networks and "
    "conventional TDD, unless today's engines make other beams on them."
)


def for_folder(
    run: BenchmarkRun,
    folder: PathLike | None,
    overwrite: bool,
    networks: Iterable[Network] = (),
    is_tight: bool = False,
) -> BenchmarkRun:
    """Today's run with its marks, or the run as the folder's release meant it. `networks` are a sample of its own.

    `is_tight` says whether `may_be_tight` holds for any of them.
    """
    begun = stored_settings(folder, overwrite)
    marks = reference_mark(begun) if run.reference == REFERENCE else {}
    faulty = _faulty_labels(begun) if begun else []  # they get no new rows, so the others still may
    is_corrected = not faulty and any(_is_compiled(method.details) for method in run.methods)
    if meaning := _CORRECTED_SOLVER if is_corrected else _meaning_of_beams(run, networks):
        marks[MEANING] = meaning
    run = replace(run, settings=run.settings | marks, reference=marks.get("reference", _FIRST_REFERENCE))
    run = _with_starts(run, begun, is_tight)
    if folder is None or begun is None:
        return run
    for label in faulty:
        _check_finished(label, run, folder, "a faulty solver")
    if "networks" in begun and "reference" not in begun:
        run = replace(run, score=partial(run.score, keeps_slots=False))
    if begun.get(MEANING) != run.settings.get(MEANING):  # the same method then has other rates
        run = replace(run, answer=_eta_alone)
    if CALLS not in begun:
        run = replace(run, unproven=[method.label for method in run.methods if method.is_labelled])
    pairs = [
        _as_stored(method, begun.get(DETAILS, {}).get(method.label), run, folder) for method in run.methods
    ]
    remarks = [remark for _, remark in pairs if remark]
    return replace(run, methods=[method for method, _ in pairs], about=run.about + remarks)


def reference_mark(begun: Settings | None) -> Settings:
    return {"reference": REFERENCE} if begun is None or "reference" in begun else {}


def reference_of(settings: Settings) -> str:
    """The method that is conventional TDD in a run. Under traffic it is always the scheduler `tdd`."""
    return settings.get("reference", _FIRST_REFERENCE)


def may_be_tight(task: Task, network: Network, traffic: Traffic | None = None) -> bool:
    """Whether some η makes `converged` try all its starts here, where earlier releases could stop after a few."""
    if task.as_v0 or not isinstance(network, Channels) or network.ue_power_control or network.ue_antennas > 1:
        return False
    counted, antennas = counted_weights(task.weights, network) > 0, network.num_aps * network.ap_antennas
    always_served = counted & network.gain_ue_ap.all(axis=1)  # η may leave the others without an AP
    fewest_ues = 0 if traffic else always_served.sum()
    fewest_antennas = network.ap_antennas if traffic and traffic.switch_slots else antennas
    return counted.sum() / fewest_antennas > _TIGHT_LOADS[0] and fewest_ues / antennas <= _TIGHT_LOADS[1]


def all_starts_mark(begun: Settings | None) -> Settings:
    """For `converged` on tight networks. No folder has `_MORE_STARTS`, so an earlier one takes no further rows."""
    return {_ALL_STARTS: True} if begun is None or _ALL_STARTS in begun else {MEANING: _MORE_STARTS}


def _meaning_of_beams(run: BenchmarkRun, networks: Iterable[Network]) -> int | None:
    is_central = isinstance(run.task.engine, str)
    differ = is_central and any(run.task.pilots or beams_differ_from_v0(one.bands[0]) for one in networks)
    return _OTHER_BEAMS if differ else None


def _is_compiled(details: object) -> bool:
    """Whether these are the details of one of the paper's methods on the compiled solver, or of its scheduler."""
    return details.get("solver") == "compiled" if isinstance(details, dict) else details == "SlotAlgorithm1()"


def _faulty_labels(settings: Settings) -> list[str]:
    labels = [label for label, details in settings.get(DETAILS, {}).items() if _is_compiled(details)]
    return [] if settings.get(MEANING) == _CORRECTED_SOLVER else labels


def _check_finished(label: str, run: BenchmarkRun, folder: PathLike, cause: str) -> None:
    if sum(row["method"] == label for row in read_rows(folder)) < len(run.cases):
        raise ValueError(
            f"{folder} was begun with {cause} of {label}, so new rows would not compare with its own: "
            f"{ANOTHER_FOLDER}"
        )


def _with_starts(run: BenchmarkRun, begun: Settings | None, is_tight: bool) -> BenchmarkRun:
    """The engine `converged`, which a method's options may name too, once made a single start."""
    options = [value for one in run.methods if not one.function for value in one.options.values()]
    if "converged" not in (run.task.engine, *options):
        return run
    if begun is None or _SEVERAL_STARTS in begun:
        marks = {_SEVERAL_STARTS: True} | (all_starts_mark(begun) if is_tight else {})
        return replace(run, settings=run.settings | marks)

    def then(value: Any) -> Any:
        return "converged-v0" if value == "converged" else value

    methods = [
        one
        if one.function
        else replace(one, options={name: then(value) for name, value in one.options.items()})
        for one in run.methods
    ]
    task = replace(run.task, engine=then(run.task.engine))
    return replace(run, task=task, methods=methods, about=[*run.about, _SINGLE_START])


def _eta_alone(row: Row) -> list[float]:
    return list(map(float, row["eta"]))


def _as_stored(
    method: MethodSpec, details: Any, run: BenchmarkRun, folder: PathLike
) -> tuple[MethodSpec, str]:
    """The method that the folder's details stand for, and any remark on it. The store refuses other details."""
    label, stored = method.label, replace(method, details=details)
    if method.function:  # they were a digest of its code, which its behaviour now stands in for
        return stored, ""
    if not details or details == as_json(method.details):
        return method, ""
    for name in shipped_agents() if method.origin == "agent" else ():  # its name now stands for a newer one
        if name.startswith(f"{method.target}-v") and weights_digest(name) == details:
            return replace(stored, target=name), f"In this run, {label} is the agent {name}."
    if method.target not in PAPER_OBJECTIVES or label in run.unproven:
        return method, ""
    _check_finished(label, run, folder, "other settings")
    return stored, f"The rows of {label} have the tuned settings of an earlier release."


def completed_notes(settings: Settings, notes: dict[str, Any]) -> tuple[list[str], str | None]:
    """The opening of a stored run's report, and the label of its conventional TDD, if it has that."""
    conventional = notes.get("conventional", "tdd" if "tdd" in settings["methods"] else None)
    about = notes.get(
        "about", [f"Networks: {settings.get('networks') or settings['scenario']}.", _UNDESCRIBED]
    )
    if conventional and "networks" in settings:
        about = [*about, REFERENCE_REMARKS[reference_of(settings)]]
    if faulty := _faulty_labels(settings):
        about = [*about, _FAULTY_SOLVER.format(", ".join(faulty))]
    return list(dict.fromkeys(about)), conventional


def completed_calls(settings: Settings) -> dict[str, dict[str, Any]]:
    """Each label's `MethodSpec.call`. The first releases stored only the labels."""
    labels = settings["methods"]
    guessed = {label: MethodSpec(label, "builtin", label.partition("[")[0], {}).call for label in labels}
    return settings.get(CALLS, guessed)
