"""One network, solved by one method, beside the rules and conventional TDD."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from ..baselines import allocate
from ..baselines.methods import METHOD_TABLE
from ..beamforming import Frame, UnreachableUEWarning
from ..beamforming.frame import period_rates
from ..envs.registry import kind_for
from ..network import Gains, Network, Quota, load_network
from ..network.cross_links import RANDOM_DRAW
from ..network.files.channels import parse_bits
from ..network.files.formats import NETWORK_OPTIONS
from ..support.arrays import Ints
from ..support.checks import check_binary, check_integer, check_kind, spelt_as
from ..support.comparison import amount, as_text, markdown_table
from ..support.fields import given
from ..support.storage import PathLike
from ..tasks import Task, named_task
from ..tasks.description import CONVENTIONAL, beside_conventional, opening
from ..tasks.keywords import make_task
from ..train.claims import LEAST_RATE, conventional_lead, describe_comparison
from .method_specs import MethodSpec, parse_methods, weights_digest
from .one_step import decide

DRAWS = 5  # fewer fall on one side of conventional TDD too often by chance
_SEARCHES = {"greedy", "guided", "search", "exhaustive", "mixed"}
_GUIDED, _ANNEALED = 100, 500  # the evaluations of the two parts of the default search
_NO_SEARCH = "No search ran, so a better η may exist. The method search looks for one.\n"
_LEAST_SHARE = 5e-4  # a slot below it would show as 0.0%
_LARGE_APS, _LARGE_UES = 256, 100
_GIVEN_ETA = "the given η"


@dataclass(frozen=True)
class SolvedNetwork:
    """What `solve_network` found.

    Attributes:
        network: The network that was solved.
        method: The name of the method that was asked for.
        solutions: By name, those of that method, of its rivals and of conventional TDD.
        values_by_seed: If the cross-links are a random draw, the method's value for the seed of each draw.
        assumptions: The sentences that open the report.
    """

    network: Network
    method: str
    solutions: dict[str, Frame]
    values_by_seed: dict[int, float]
    assumptions: list[str]

    @property
    def solution(self) -> Frame:
        """That of the method that was asked for."""
        return self.solutions[self.method]

    def report(self) -> str:
        """The text that `cellfree-gym solve` prints, as Markdown."""
        return (
            f"{opening(self.assumptions)}The solution of {as_text(self.method)}:\n\n"
            f"{_describe(self.network, self.solution)}\n\n{_compare(self.solutions)}{self._verdict()}{self._range()}"
        )

    def save_map(self, path: PathLike) -> None:
        """Draw the solution on a map of the network.

        Args:
            path: The picture's file, such as "map.png".
        """
        from ..envs.viewer import save_map  # matplotlib takes a while to import

        title = beside_conventional(self.solution, self.solutions[CONVENTIONAL].value)
        save_map(path, self.network, self.solution, title, name_aps=True)

    def _verdict(self) -> str:
        dynamic = {name: one.value for name, one in self.solutions.items() if one.has_one_eta}
        conventional = self.solutions[CONVENTIONAL].value
        if not dynamic or self.solution.value > max(conventional, LEAST_RATE):
            return ""
        best = max(dynamic, key=dynamic.__getitem__)
        is_clear = RANDOM_DRAW not in "".join(self.network.assumptions)
        if drawn := self.values_by_seed.values():  # they must vouch for the best η too
            is_clear = len(drawn) >= DRAWS and dynamic[best] <= max(drawn) < conventional
        rival = f"the best η here, that of {best},"
        lead = conventional_lead(conventional, dynamic[best], rival, is_clear=is_clear)
        return lead + _NO_SEARCH * (
            conventional > max(dynamic[best], LEAST_RATE) and self.method.partition("[")[0] not in _SEARCHES
        )

    def _range(self) -> str:
        if not self.values_by_seed:
            return ""
        seeds, conventional = list(self.values_by_seed), self.solutions[CONVENTIONAL].value
        low, high = min(self.values_by_seed.values()), max(self.values_by_seed.values())
        text = (
            f"\nThe results above are for one random draw of the cross-links. Over {len(seeds)} draws, with the seeds "
            f"{seeds[0]} to {seeds[-1]}, {as_text(self.method)} has {low:.4g} to {high:.4g} bit/s/Hz"
        )
        if conventional < LEAST_RATE:
            return f"{text}.\n"
        text += f", which is {low / conventional:.0%} to {high / conventional:.0%} of {CONVENTIONAL}"
        return text + ". The draw decides which of them wins" * (low < conventional < high) + ".\n"


def solve_network(
    network: Network | PathLike,
    method: str | Callable[..., Any] | None = None,
    *,
    eta: ArrayLike | None = None,
    agent: PathLike | None = None,
    samples: int | None = None,
    seed: int = 0,
    draws: int | None = None,
    **keywords: Any,
) -> SolvedNetwork:
    """Choose the APs' directions and the beams for one network, as `cellfree-gym solve` does.

    Args:
        network: The network, or its file.
        method: One of `METHODS`, "ppo", or any other method that `run_benchmark` takes, such as your own function.
            By default the shipped agent's η is improved by "guided" and then by "search". On large networks of mean
            gains, the agent decides alone.
        eta: (L,) fixed directions in place of a method, with 1 where an AP receives. It may be text such as "0110".
        agent: For "ppo", the folder of an agent. The default is the shipped one.
        samples: For "ppo", take the best of this many.
        seed: It decides the method's random choices, the pilots' noise, and the draw of modelled cross-links.
        draws: With `cross_links`, the number of their draws that are solved, to give a range. The default is 5.
        **keywords: Those of `make_task`, and for a file the options of `load_network`.
    """
    method = spelt_as(method, (*METHOD_TABLE, "ppo"))
    if (agent or samples) and (method := method or "ppo") != "ppo":
        raise ValueError("`agent=...` and `samples=...` need `method=...` ppo")
    if method is not None and eta is not None:
        raise ValueError("give either `method=...` or `eta=...`")
    path = network if isinstance(network, str | os.PathLike) else None
    options = given(**{name: keywords.pop(name) for name in NETWORK_OPTIONS if path and name in keywords})
    if "cross_links" in options:
        options.setdefault("cross_links_seed", seed)
    elif draws is not None:
        raise ValueError("`draws=...` applies only with `cross_links=...`")
    draws = check_integer("draws", DRAWS if draws is None else draws, 1, 1000)
    first: Any = load_network(path, **options) if path else check_kind("network", network, Network)
    usual_method, usual_keywords = _usual(first)
    task = make_task(source=first, **usual_keywords | keywords)
    first = task.beamformer.check(task.source.sample(0))
    if eta is not None:
        eta = _checked_eta(eta, first, task)
    asked = {key: getattr(task, key) for key in ("engine", "objective") if keywords.get(key) is not None}
    if eta is not None:
        (chosen,) = parse_methods({_GIVEN_ETA: lambda _network: eta}, METHOD_TABLE, kind_for(task))
    elif (method or usual_method) == "ppo":
        chosen = replace(_agent(task, agent, samples), label="ppo")
    elif method is None:
        chosen = _search_from_agent(first, task)
    else:
        (chosen,) = parse_methods([method or usual_method], METHOD_TABLE, kind_for(task))
    if chosen.origin == "agent":
        task = replace(task, objective=asked.get("objective") or chosen.agent().card["objective"])
    elif chosen.origin == "builtin":
        chosen = replace(chosen, options=asked | chosen.options)
    if (name := chosen.label) == CONVENTIONAL:
        raise ValueError(f"the label {name} is that of the reference: choose another")

    def solve(known: Network) -> Frame:
        frame = decide(chosen, known, seed, task)
        if chosen.origin == "function" and frame.objective != asked.get("objective", frame.objective):
            return Frame(frame.slots, task.objective, task.weights)
        return frame

    instance = task.estimate(first, seed)
    found = {name: solve(instance.known)}
    scored = replace(task, objective=found[name].objective)
    judge = replace(scored, quota=Quota(0, 0)).judge  # a given η is shown even if it breaks the quota
    with warnings.catch_warnings(action="ignore", category=UnreachableUEWarning):  # once is enough
        rivals = _rivals(instance.known, scored, with_agent=method is None and eta is None and name != "ppo")
    solutions = {label: judge(instance, one).solution for label, one in (found | rivals | found).items()}
    solution, values = solutions[name], {}
    if path and "cross_links" in options and draws > 1 and RANDOM_DRAW in "".join(first.assumptions):
        values[start := options["cross_links_seed"]] = solution.value
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the first draw has given them
            for number in range(start + 1, start + draws):
                drawn: Any = load_network(path, **options | {"cross_links_seed": number})
                other = task.estimate(drawn, seed)
                values[number] = judge(other, solve(other.known)).solution.value
    if unserved := [
        str(ue) for ue in range(first.num_ues) if solution.counted[ue] and not solution.rates[ue]
    ]:
        warnings.warn(f"this solution gives nothing to UE {', '.join(unserved)}", stacklevel=2)
    reading = "".join(
        f", {key}={options[key]}" for key in ("variable", "gain_unit", "axes") if key in options
    )
    about = describe_comparison(scored, [first], f"{path or ''}{reading}")
    return SolvedNetwork(first, name, solutions, values, about)


def _usual(network: Network) -> tuple[str, dict[str, Any]]:
    """The default method and keywords. On a large network of mean gains they are those that scale."""
    if isinstance(network, Gains) and (network.num_aps > _LARGE_APS or network.num_ues > _LARGE_UES):
        local: Any = named_task("metro").engine
        return "ppo", {"cluster": local.cluster, "pilot_length": min(local.pilot_length, network.num_ues)}
    return "search", {}


def _agent(task: Task, folder: PathLike | None = None, samples: int | None = None) -> MethodSpec:
    target = os.fspath(folder or kind_for(task).name)
    return MethodSpec("agent", "agent", target, {"evaluations": samples}, weights_digest(target))


def _search_from_agent(network: Network, task: Task) -> MethodSpec:
    """`guided` gains fastest, but it stops where no two flips help. The annealing of `search` goes on from there."""
    starter = _agent(task)
    if not isinstance(network, Gains):
        options = {"budget": _GUIDED, "engine": task.beamformer.quick}
        starter = MethodSpec("guided", "builtin", "guided", options, starter=starter)
    return MethodSpec("search", "builtin", "search", {"budget": _ANNEALED}, starter=starter)


def _checked_eta(eta: ArrayLike, network: Network, task: Task) -> ArrayLike:
    if isinstance(eta, str) and len(eta := parse_bits("`eta=...`", eta)) != network.num_aps:
        raise ValueError(f"`eta=...` has {len(eta)} digits, and the network has {network.num_aps} APs")
    if not task.quota.allows(network, eta := check_binary("eta", eta, network.num_aps)):
        warnings.warn("this η leaves a direction that has UEs without an AP", stacklevel=3)
    return eta


def _rivals(known: Network, task: Task, with_agent: bool) -> dict[str, Frame]:
    """A network on which no η meets the quota, such as one of a single AP, has only conventional TDD."""
    found = {}
    if sum(task.quota.minimums(known)) <= known.num_aps:
        if with_agent:
            found["agent"] = decide(_agent(task), known, 0, task)
        found |= {rule: allocate(known, rule, task=task) for rule in ("share", "strongest")}
    return found | {CONVENTIONAL: allocate(known, "tdd-best", task=task)}


def _compare(solutions: dict[str, Frame]) -> str:
    conventional, objective = solutions[CONVENTIONAL].value, solutions[CONVENTIONAL].objective
    rows = [
        [
            name,
            f"{solution.value:.4f}",
            f"{solution.value / conventional:.0%}" if conventional >= LEAST_RATE else "",
            solution.engine + ("" if solution.converged else " (not converged)"),
        ]
        for name, solution in solutions.items()
    ]
    return markdown_table(["method", f"{objective} (bit/s/Hz)", f"of {CONVENTIONAL}", "beams"], rows)


def _describe_slots(network: Network, frame: Frame) -> str:
    def digits(eta: Ints) -> str:
        return "".join(map(str, eta))

    if frame.has_one_eta:
        return f"eta {digits(frame.eta)} ({frame.eta.sum()} of {network.num_aps} APs receive)"
    rows = [
        [
            f"{slot.share * len(network.bands):.1%}",
            digits(slot.eta) if slot.is_dynamic else "all receive" if slot.receives.any() else "all send",
            ", ".join(map(str, (period_rates(period) >= LEAST_RATE).nonzero()[0])) or "none",
        ]
        for period in frame.periods
        if (slot := period[0]).share * len(period) >= _LEAST_SHARE
    ]
    return markdown_table(["share of the time", "APs (1 receives)", "UEs served"], rows)


def _describe(channels: Network, solution: Frame) -> str:
    rows = [
        [str(ue), "uplink" if sends else "downlink", f"{rate:.4g}" if reachable else "0 (no path)"]
        for ue, (sends, rate, reachable) in enumerate(
            zip(channels.uplink, solution.rates, channels.reachable, strict=True)
        )
    ]
    gap = "" if solution.duality_gap is None else f", duality gap {solution.duality_gap:.1e}"
    status = "converged" if solution.converged else f"NOT converged: {solution.message}"
    return (
        f"{markdown_table(['UE', 'direction', 'rate (bit/s/Hz)'], rows)}\n{_describe_slots(channels, solution)}\n"
        f"geometric mean {solution.geomean:.4f}, sum {solution.sum_rate:.4f}, "
        f"minimum {solution.min_rate:.4g} bit/s/Hz; "
        f"Jain's index {solution.jain:.3f}; over {amount(solution.counted.sum(), 'UE')}\n"
        f"beams by {solution.engine}, iterations {solution.iterations}{gap}, {status}"
    )
