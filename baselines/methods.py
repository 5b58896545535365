"""The table of methods, and `allocate`, which runs one of them."""

import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ..beamforming import Frame, LocalBeams, UnreachableUEWarning
from ..beamforming.engines import warn_of_unreachable
from ..beamforming.objectives import counted_weights
from ..network import Gains, Network
from ..support.checks import check_choice
from ..support.fields import given, stored
from ..support.seeds import METHOD_DRAWS, make_rng
from ..tasks import Instance, Task
from ..tasks.beamformers import Engine
from ..tasks.keywords import make_task
from .guided import guided_method
from .paper.algorithms import paper_method
from .paper.settings import PAPER_OBJECTIVES, PAPER_OPTIONS, paper_settings
from .request import Request
from .rules import random_method, share_method, strongest_method
from .search import check_exhaustible
from .search_methods import exhaustive_method, greedy_method, search_method
from .tdd import tdd_method, tdd_mmse_method
from .time_sharing import mixed_method, tdd_best_method, tdd_dddsu_method


@dataclass(frozen=True)
class Method:
    """An entry of `METHOD_TABLE`: one way to choose η.

    Attributes:
        run: A function that takes a `Request` and the options as keywords, and returns a `Frame`.
        description: A few words for listings.
        options: The names of the further keywords that `allocate` passes to `run`.
        objective: The name of the method's own objective, if it has one.
        prepare: A function of a network and the options, which a benchmark calls before any job. It refuses what
            cannot run, and returns any tuned settings that would apply.
        needs_channels: Whether the method needs instantaneous channels, so that mean gains will not do.
        chooses_shares: Whether it fits its slots' shares to the beams. A benchmark then runs it again with the
            common engine, in place of giving its slots new beams.
    """

    run: Callable[..., Frame]
    description: str
    options: tuple[str, ...] = ()
    objective: str | None = None
    # Of a network and the options: refuses what cannot run, and returns any tuned settings that would apply.
    prepare: Callable[..., Any] = lambda channels, **options: None
    needs_channels: bool = False
    chooses_shares: bool = False


def _paper(name: str, description: str) -> Method:
    def prepare(channels: Network, **options: Any) -> Any:
        return stored(paper_settings(name, channels.shape[3], **options))

    run = functools.partial(paper_method, name)
    return Method(run, description, PAPER_OPTIONS, PAPER_OBJECTIVES[name], prepare, needs_channels=True)


METHOD_TABLE = {
    "alg1": _paper("alg1", "Algorithm 1, problem (22), for N = 1"),
    "alg1-best": _paper("alg1-best", "Algorithm 1 in its strongest form, with a last MMSE update"),
    "alg2": _paper("alg2", "Algorithm 2, problems (32) and (36)"),
    "sumrate": _paper("sumrate", "The paper's sum-rate benchmark (48)"),
    "maxmin": _paper("maxmin", "The paper's max-min benchmark (49)"),
    "tdd-mmse": Method(tdd_mmse_method, "Conventional TDD with the MMSE beams (55)", needs_channels=True),
    "tdd": Method(tdd_method, "Conventional TDD with the time split by the numbers of UEs"),
    "tdd-best": Method(
        tdd_best_method,
        "Conventional TDD with the best shares and groups",
        ("budget", "equal_energy"),
        chooses_shares=True,
    ),
    "tdd-dddsu": Method(tdd_dddsu_method, "Conventional TDD with the 5G pattern DDDSU"),
    "mixed": Method(
        mixed_method, "Slots of conventional and of dynamic TDD", ("budget", "start"), chooses_shares=True
    ),
    "random": Method(random_method, "A fair coin for each AP"),
    "strongest": Method(strongest_method, "Each AP follows the UE that it hears best"),
    "share": Method(share_method, "Each AP follows the direction whose UEs depend on it more"),
    "greedy": Method(greedy_method, "One pass of flips from share", ("scorer",)),
    "guided": Method(
        guided_method, "The flips whose estimated gain is largest", ("budget", "start"), needs_channels=True
    ),
    "search": Method(
        search_method,
        "Flips and annealing within a budget",
        ("scorer", "budget", "finalists", "start", "heat"),
    ),
    "exhaustive": Method(
        exhaustive_method,
        "Every η, for up to 20 APs",
        ("scorer",),
        prepare=lambda channels, **options: check_exhaustible(channels.num_aps),
    ),
}
"""A dict from each method's name to its `Method`. `allocate` and the benchmark know any entry that you add."""
METHODS = tuple(METHOD_TABLE)
"""The names of the built-in methods, which docs/baselines.md describes."""
_USUAL_TASKS: dict[type, Task] = {Gains: Task(engine=LocalBeams())}


def check_method(name: str, options: dict[str, Any], network: object) -> Method:
    method = METHOD_TABLE[check_choice("method", name, METHOD_TABLE)]
    if method.needs_channels and isinstance(network, Gains):
        others = ", ".join(other for other, entry in METHOD_TABLE.items() if not entry.needs_channels)
        raise ValueError(f"the method {name} needs instantaneous channels; on mean gains there are {others}")
    for option in options:
        if not method.options:
            raise ValueError(f"the method {name} takes no options, got {option!r}")
        check_choice(f"option of {name}", option, method.options)
    return method


def allocate(
    channels: Network,
    method: str = "share",
    *,
    seed: int = 0,
    engine: Engine | None = None,
    objective: str | None = None,
    weights: ArrayLike | None = None,
    min_uplink_aps: int | None = None,
    min_downlink_aps: int | None = None,
    task: Task | str | None = None,
    **options: Any,
) -> Frame:
    """Choose η, or several slots, for one network by a named method, and make the beams.

    Args:
        channels: The network, as `Channels`, as a `Wideband` or, for local beams, as `Gains`.
        method: One of `METHODS`.
        seed: It decides whatever the method draws at random.
        engine: The engine that makes the beams for the chosen η: one of `ENGINES`, or a `LocalBeams`. Without it,
            the paper's methods keep their own beams, and the others get those of the task's engine.
        objective: One of `OBJECTIVES`. Without it, the paper's methods keep their own, and the others take the
            task's.
        weights: (K,) the UEs' weights in the objective, by default the task's.
        min_uplink_aps: The least number of uplink APs, by default the task's.
        min_downlink_aps: The least number of downlink APs, by default the task's.
        task: A `Task` or a name from `TASKS`. By default it has the geometric mean, equal weights, the default
            `Quota`, and the engine "fp", or `LocalBeams()` for `Gains`.
        **options: The method's own, such as `budget`. See docs/baselines.md for each method's.

    Returns:
        The frame, with its beams and their rates in bit/s/Hz. On one band, that of one η or of `tdd` is a
        `Solution`, or for `Gains` a `Plan`.
    """
    chosen = check_method(method, options, channels)
    changes = given(
        engine=engine,
        objective=objective or chosen.objective,
        weights=weights,
        min_uplink_aps=min_uplink_aps,
        min_downlink_aps=min_downlink_aps,
    )
    task = make_task(task or _USUAL_TASKS.get(type(channels)), **changes)
    task.beamformer.check(channels)
    ue_weights = counted_weights(task.weights if weights is None else weights, channels)
    request = Request(channels, task, ue_weights, make_rng(seed, METHOD_DRAWS), keep_own_beams=engine is None)
    warn_of_unreachable(channels)
    if channels.reachable.all():
        return chosen.run(request, **options)
    with warnings.catch_warnings():  # once is enough
        warnings.simplefilter("ignore", UnreachableUEWarning)
        return chosen.run(request, **options)


def conventional_tdd(task: Task, instance: Instance) -> Frame:
    """The rival of every report: `tdd-best` on the known channels, with its rates on the true ones."""
    return task.judge(instance, allocate(instance.known, "tdd-best", task=task)).solution
