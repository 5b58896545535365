"""Does dynamic TDD pay? Its gain over conventional TDD, against the load and against the APs' isolation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..baselines.methods import allocate
from ..beamforming import LocalBeams
from ..network import Gains, Scenario, split_seeds
from ..network.hardware import WithHardware
from ..network.limits import MAX_UES
from ..support.checks import MOST_RUNS
from ..support.comparison import Interval, amount, as_text, markdown_table
from ..support.fields import stored
from ..support.pictures import paper_style, save_both
from ..support.storage import PathLike, user_path, write_text
from ..tasks import Task, named_task
from ..tasks.description import describe_task, opening
from ..train.claims import ZERO_RATES, one_direction, rate_gain
from .earlier_releases import REFERENCE_REMARKS, all_starts_mark, may_be_tight, reference_mark, reference_of
from .jobs import Job, Workers, run_jobs
from .networks import Networks, sample_digest, stored_scenario
from .plots import add_legend, panels, style
from .store import Row, default_folder, stored_settings

LOADS, ISOLATIONS_DB = (0.125, 0.25, 0.5, 0.75, 1.0, 1.5), (0.0, 10.0, 20.0, 30.0, 40.0, 60.0)
BUDGET = 100
_AXES = ("UEs for each AP antenna", "isolation between APs (dB)")
_RADIOS: dict[str, dict[str, Any]] = {  # the further panels, against the load
    f"{_AXES[0]}, with 5G radios": {"radio": "nr"},
    f"{_AXES[0]}, with 5G radios and two streams": {"radio": "nr", "ue_antennas": 2, "streams": 2},
}


class Point(NamedTuple):
    label: str  # of its curve
    axis: str
    place: float
    task: Task


def the_laws() -> dict[str, Task]:
    """24 APs and 18 UEs under each law, with the radios of the tasks `office` and `street`."""
    office: Any = named_task("office").source
    street: Any = named_task("street").source
    indoors, outdoors = replace(office, num_ues=18), replace(street, num_aps=24, num_ues=18, area_side=400.0)
    scenarios = {
        "log-distance": replace(outdoors, propagation="log-distance"),
        "street": outdoors,
        "office": indoors,
        "free-space": replace(indoors, propagation="free-space"),
    }
    return {name: Task(scenario) for name, scenario in scenarios.items()}


def _points(
    label: str, task: Task, loads: Sequence[float], isolations_db: Sequence[float], radios: bool
) -> list[Point]:
    if task.weights is not None:
        raise ValueError("the number of UEs varies here, so the task cannot have weights")
    if radios and isinstance(task.engine, LocalBeams):
        raise ValueError(
            "`radios=True` adds UEs with two streams, which local beams lack: for the 5G radio alone, pass `radio=...`"
        )
    source, (ues, aps, m, _) = task.source, task.draw(0).channels.shape
    if isinstance(source, Scenario) and source.ue_positions is None and source.ue_directions is None:
        counts = sorted({max(round(load * aps * m), 2) for load in loads})
        if counts[-1] > MAX_UES:
            raise ValueError(
                f"that is up to {counts[-1]:,} UEs, and the limit is {MAX_UES}: pass a lower `ues_per_antenna=...`"
            )
        by_axis: dict[str, dict[str, Any]] = {_AXES[0]: {}, **(_RADIOS if radios else {})}
        varied = [
            (axis, k / (aps * m), {"num_ues": k, **more}) for axis, more in by_axis.items() for k in counts
        ]
    elif radios:
        raise ValueError(
            "`radios=True` changes the UEs, so the networks must come from a scenario that draws them"
        )
    else:  # files and lists bring their own UEs
        varied = [(_AXES[0], ues / (aps * m), {})]
    varied += [(_AXES[1], db, {"ap_isolation_db": db}) for db in sorted(set(isolations_db))]
    return [Point(label, axis, place, _changed(task, changes)) for axis, place, changes in varied]


def _changed(task: Task, changes: dict[str, Any]) -> Task:
    if isinstance(task.source, Scenario):
        return replace(task, source=replace(task.source, **changes))
    return replace(task, source=WithHardware(task.source, changes))


def _axes_of(points: Sequence[Point]) -> list[str]:
    return [axis for axis in (*_AXES, *_RADIOS) if any(point.axis == axis for point in points)]


def _measure(task: Task, seed: int, budget: int, reference: str) -> Row:
    instance, final = task.draw(seed), task.for_final_numbers()
    known = instance.known
    search = "search" if isinstance(known, Gains) else "guided"
    eta = allocate(known, search, seed=seed, task=task, budget=budget).eta
    dynamic = final.score(instance, eta).solution
    conventional = final.judge(instance, allocate(known, reference, task=final)).solution
    return {
        "dynamic": dynamic.value,
        "conventional": conventional.value,
        "converged": dynamic.converged and conventional.converged,
    }


@paper_style()
def _plot(points: Sequence[Point], gains: Sequence[Interval], path: Path) -> None:
    axes = _axes_of(points)
    figure, panel_list = panels(min(len(axes), 2), (len(axes) + 1) // 2)
    labels = list(dict.fromkeys(point.label for point in points))
    for panel, axis in zip(panel_list, axes, strict=False):
        for index, label in enumerate(labels):
            curve = [
                (point.place, gain)
                for point, gain in zip(points, gains, strict=True)
                if point[:2] == (label, axis)
            ]
            places = [place for place, _ in curve]
            means, lows, highs = 100 * np.array([gain for _, gain in curve], float).T  # None leaves a gap
            panel.plot(places, means, **style(index))
            panel.fill_between(places, lows, highs, color=style(index)["color"], alpha=0.18, linewidth=0)
        panel.locator_params(axis="x", nbins=5)
        panel.axhline(0, color="black", linewidth=0.7)
        panel.set(xlabel=axis.replace(", with", ",\nwith"), ylabel="gain over\nconventional TDD (%)")
    add_legend(figure, panel_list[0], labels)
    save_both(figure, path)


def _table(axis: str, points: Sequence[Point], means: np.ndarray, gains: Sequence[Interval]) -> str:
    lines, remarks = [], dict[tuple[str, str, str], list[str]]()
    for point, (dynamic, conventional), gain in zip(points, means, gains, strict=True):
        if point.axis == axis:
            place = f"{point.place:.3g}"
            lines.append([point.label, place, f"{dynamic:.2f}", f"{conventional:.2f}", f"{gain:.0%}"])
            if gain.mean is None:
                cause = _one_direction(point) or ZERO_RATES
                remarks.setdefault((point.label, "the gain is undefined", f" {cause}"), []).append(place)
            elif gain.mean < 0:
                lead = "wins" if gain.excludes_zero else "is ahead, though that may be chance,"
                remarks.setdefault((point.label, f"conventional TDD {lead}", ""), []).append(place)
    text = "\n" + markdown_table(["networks", axis, "dynamic", "conventional", "gain [paired 95%]"], lines)
    for (label, finding, cause), places in remarks.items():
        text += f"\nOn {as_text(label)}, {finding} at {', '.join(places)} ({axis}).{cause}\n"
    return text


def _one_direction(point: Point) -> str:
    source = point.task.source
    if isinstance(source, Scenario) and 0 < source.num_uplink_ues < source.num_ues:
        return ""
    return one_direction(source, point.task.draw(0).channels)


def _is_tight(task: Task, seeds: range) -> bool:
    """A scenario's networks are all of a kind, while others may differ in any way."""
    sample = seeds[:1] if isinstance(task.source, Scenario) else seeds
    return task.for_final_numbers().engine == "converged" and any(
        may_be_tight(task, task.source.sample(seed)) for seed in sample
    )


def _describe(task: Task) -> list[str]:
    origin = f"those of {task.source.channels}" if isinstance(task.source, Networks) else ""
    return describe_task(task.for_final_numbers(), [task.draw(0).channels], origin)


def _stored_source(task: Task, seeds: range) -> object:
    source = task.source
    if isinstance(source, Scenario):
        return stored_scenario(source)
    return source.describe() if isinstance(source, Networks) else sample_digest(task, seeds)


def measure_gain(
    tasks: Mapping[str, Task],
    count: int = 30,
    folder: PathLike | None = None,
    workers: Workers | int | str | None = None,
    overwrite: bool = False,
    *,
    loads: Sequence[float] = LOADS,
    isolations_db: Sequence[float] = ISOLATIONS_DB,
    budget: int = BUDGET,
    radios: bool = False,
) -> Path:
    """Measure the gain of dynamic over conventional TDD, against the number of UEs and the APs' isolation.

    See docs/results.md for the method.

    Args:
        tasks: A dict from each curve's label to its `Task`, which has no weights. If its source is no `Scenario`, its
            networks keep their own load.
        count: The number of test networks for each point of a curve.
        folder: As in `run_benchmark`.
        workers: As in `run_benchmark`.
        overwrite: Start anew, even if the folder holds a run.
        loads: The points of the first panel, in UEs for each AP antenna.
        isolations_db: The points of the second panel, as further losses on the AP-AP links in dB.
        budget: The number of η that the search tries on a network.
        radios: Add two panels with the 5G radio, for UEs with one antenna, and with two antennas and two streams.

    Returns:
        The folder, which has `gain.png`, `gain.pdf` and `results.md`.
    """
    points = [
        point for label, task in tasks.items() for point in _points(label, task, loads, isolations_db, radios)
    ]
    seeds = split_seeds("test", count)
    if len(points) * count > MOST_RUNS:
        raise ValueError(
            f"that is {count:,} networks for each of {len(points)} points; the limit is {MOST_RUNS:,} in all"
        )
    about = [f"{label}. {' '.join(_describe(task))}" for label, task in tasks.items()]
    described = {
        label: stored(task) | {"source": _stored_source(task, seeds)} for label, task in tasks.items()
    }
    begun = stored_settings(folder, overwrite)
    settings = {
        "kind": "gain",
        "tasks": described,
        "count": count,
        "loads": loads,
        "isolations_db": isolations_db,
        "budget": budget,
        **({"radios": True} if radios else {}),
        **reference_mark(begun),
        **(all_starts_mark(begun) if any(_is_tight(point.task, seeds) for point in points) else {}),
    }
    about.append(REFERENCE_REMARKS[reference := reference_of(settings)])
    folder = user_path(folder or default_folder("gain", settings))
    jobs = [
        Job(
            f"{point.label}/{point.axis}/{point.place}/{seed}",
            _measure,
            (point.task, seed, budget, reference),
        )
        for point in points
        for seed in seeds
    ]
    rows = run_jobs(jobs, folder, settings, Workers.of(workers), overwrite)
    values = np.array([[row["dynamic"], row["conventional"]] for row in rows]).reshape(len(points), count, 2)
    gains = [
        Interval(None) if _one_direction(point) else rate_gain(*pairs.T)
        for point, pairs in zip(points, values, strict=True)
    ]
    _plot(points, gains, folder / "gain")

    text = f"{opening(about)}Means over {amount(count, 'network')} for each point, in bit/s/Hz. "
    text += f"Dynamic TDD has the best of {budget} η.\n"
    if not all(isinstance(task.source, Scenario) for task in tasks.values()):
        text += "Only a scenario's load is varied, and other networks keep their own.\n"
    elif sum(point.axis == _AXES[0] for point in points) < len(tasks) * len(set(loads)):
        text += "Loads that round to the same number of UEs, which is at least 2, share one row.\n"
    if unconverged := sum(not row["converged"] for row in rows):
        text += f"On {unconverged} of {len(rows)} networks the beams did not converge.\n"
    text += "".join(_table(axis, points, values.mean(axis=1), gains) for axis in _axes_of(points))
    write_text(folder / "results.md", text)
    return folder
