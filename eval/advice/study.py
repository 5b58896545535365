"""All schemes of a site, under one kind of beams."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...beamforming import LocalBeams
from ...network import Network, Quota
from ...network.estimation import make_pilots
from ...support.arrays import Bools
from ...tasks import Instance, Task
from ...tasks.keywords import PILOT_KEYWORDS, make_task
from .directions import STANDING_DRAWS, standing_budget, standing_eta
from .effort import AdviceTask
from .outcomes import SCHEMES, Outcome
from .planner import Planner, Setup
from .progress import Progress
from .site import Site
from .sleeping import least_power, sleeping_budget
from .sources import Draws
from .variations import without_links

# The sizes of the stages on the progress bar, of which they make up 1.
_STAGES = {
    "standing": 0.15,
    "conventional": 0.05,
    "dynamic": 0.35,
    "links": 0.05,
    "sleep": 0.25,
    "asleep": 0.15,
}
_MOST_PILOTS, _LARGE_CLUSTER, _MOST_APS_FOR_ONE_CLUSTER = 32, 16, 64
_DRAWS_FOR_CAUSES = 8
_REMOVED = {"none": (), "AP-AP": ("ap_ap",), "UE-UE": ("ue_ue",), "both": ("ap_ap", "ue_ue")}


@dataclass(frozen=True, eq=False)
class Study:
    """What the schemes achieve with one kind of beams.

    Attributes:
        outcomes: The `Outcome` of each scheme that applies, by its name.
        standing_eta: (L,) true for the APs that receive under `dynamic`. It is None if the site has too few APs.
        reached: (K,) false for the UEs that have no path to any AP in any draw. They are left out.
        without_links: The mean objective of `dynamic` on the first few draws, as a multiple of that of `tdd-best`.
            Its keys say which cross-links were removed: "none", "AP-AP", "UE-UE" or "both".
        alone_mbps: (K,) each UE's median rate on those draws if no other were served. It is None unless every
            scheme misses the demands.
        task: The objective, the engine and the pilots.
        network: The first draw that judged the schemes.
        uplink_share: (K,) the fraction of the judging draws in which each UE sends.
        choosing_seeds: Those of the draws on which the standing η and the sleeping APs were chosen.
        judging_seeds: Those of the draws that judged the schemes.
        draws_differ: A sentence on what differs between the draws.
    """

    outcomes: dict[str, Outcome]
    standing_eta: Bools | None
    reached: Bools
    without_links: dict[str, float]
    alone_mbps: np.ndarray | None
    task: Task
    network: Network
    uplink_share: np.ndarray
    choosing_seeds: tuple[int, ...]
    judging_seeds: tuple[int, ...]
    draws_differ: str


def make_planner(site: Site, beams: str, draws: Draws, engine: str | None) -> Planner:
    networks = [*draws.choosing.values(), *draws.judging.values()]
    reached = np.any([network.reachable for network in networks], axis=0)
    if not reached.any():
        raise ValueError("no UE has a path to any AP")
    sends, first = np.array([network.uplink[reached] for network in networks]), networks[0]
    settings: dict[str, Any] = {"weights": reached.astype(float)}
    if site.demands_mbps is not None:
        settings = {"objective": "maxmin", "weights": reached * site.mhz / site.demands_mbps}
    settings["quota"] = Quota(1, 1)
    if sends.all() or not sends.any():
        settings["quota"] = Quota(first.num_aps * int(sends.any()), first.num_aps * int(not sends.any()))
    if beams == "central":
        settings["pilots"] = make_pilots(*map(site.beam_keywords.get, PILOT_KEYWORDS))
        settings["engine"] = engine or ("converged" if draws.choosing is draws.judging else "fp")
    else:
        usual = LocalBeams(
            cluster=_LARGE_CLUSTER if first.num_aps > _MOST_APS_FOR_ONE_CLUSTER else None,
            pilot_length=_MOST_PILOTS if first.num_ues > _MOST_PILOTS else None,
            pilot_power_w=min(max(LocalBeams.pilot_power_w, first.ue_power_w / 4), first.ue_power_w),
        )
        settings["engine"] = make_task(Task(engine=usual), **site.beam_keywords).engine
    return Planner(AdviceTask(**settings), site.power)


def run_study(
    site: Site, planner: Planner, draws: Draws, progress: Progress, size: float, may_sleep: bool
) -> Study:
    """`size` is its part of the progress bar."""
    task, has_demands = planner.task, site.demands_mbps is not None
    choosing, judging = (
        [task.estimate(network, seed) for seed, network in part.items()]
        for part in (draws.choosing, draws.judging)
    )
    first, beams = judging[0].known, "Local" if isinstance(task.engine, LocalBeams) else "Central"
    size /= 1 if may_sleep else 1 - _STAGES["sleep"] - _STAGES["asleep"]
    minimums = task.quota.minimums(first)

    def stage(name: str, words: str, steps: int) -> Any:
        return progress.stage(f"{beams} beams, {words}", size * _STAGES[name], steps)

    with stage("conventional", "conventional TDD", len(judging)):
        pairs = progress.map(planner.conventional, judging)
        results = dict(zip(SCHEMES[:2], zip(*pairs, strict=True), strict=True))
    eta, causes = None, {}
    if sum(minimums) <= first.num_aps:
        known = [draw.known for draw in choosing[:STANDING_DRAWS]]
        with stage("standing", "the standing directions", len(known) * (standing_budget(first) + 1)):
            eta = standing = standing_eta(planner.brief.task, known, progress)
        with stage("dynamic", "dynamic TDD", len(judging)):
            pairs = progress.map(lambda draw: planner.dynamic(draw, standing), judging)
            results |= dict(zip(SCHEMES[2:4], zip(*pairs, strict=True), strict=True))
        conventional = np.mean([one.value for one in results["tdd-best"][:_DRAWS_FOR_CAUSES]])
        if all(minimums) and conventional > 0:
            with stage("links", "the interference", len(_REMOVED) * _DRAWS_FOR_CAUSES):
                values = _without_links(planner, judging[:_DRAWS_FOR_CAUSES], standing, progress)
                causes = {name: float(value / conventional) for name, value in values.items()}
    if may_sleep:
        with stage("sleep", "the sleeping APs", sleeping_budget(first.num_aps)):
            setup = least_power(planner, choosing, eta if all(minimums) else None, progress)
        if (chosen := setup) is not None:
            with stage("asleep", "the least power", len(judging)):
                results[SCHEMES[4]] = tuple(progress.map(lambda draw: planner.run(draw, chosen), judging))
    outcomes = {name: Outcome.of(found, site.mhz, has_demands) for name, found in results.items()}
    is_short = may_sleep and not any(outcome.meets for outcome in outcomes.values())
    return Study(
        outcomes,
        eta,
        np.array(task.weights) > 0,
        causes,
        site.mhz * _alone(task, judging[:_DRAWS_FOR_CAUSES], progress) if is_short else None,
        task,
        judging[0].channels,
        np.mean([draw.known.uplink for draw in judging], axis=0),
        tuple(draws.choosing),
        tuple(draws.judging),
        draws.words,
    )


def _without_links(
    planner: Planner, draws: list[Instance], eta: Bools, progress: Progress
) -> dict[str, float]:
    setup = Setup(np.ones(len(eta), bool), eta)

    def mean_value(links: tuple[str, ...]) -> float:
        return float(
            np.mean(progress.map(lambda one: planner.run(without_links(one, *links), setup).value, draws))
        )

    return {name: mean_value(links) for name, links in _REMOVED.items()}


def _alone(task: Task, draws: list[Instance], progress: Progress) -> np.ndarray:
    def rates(draw: Instance) -> list[float]:
        network, found = draw.known, []
        for ue, weights in enumerate(np.eye(network.num_ues)):
            eta = np.full(network.num_aps, network.uplink[ue])
            frame = task.for_search().beamformer.design(network, eta, "geomean", weights, None)
            found.append(frame.rates[ue])
        return found

    return np.median(progress.map(rates, draws), axis=0)
