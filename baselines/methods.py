"""The table of methods, and `allocate`, which runs one of them."""

import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ..beamforming import LocalBeams, Solution, UnreachableUEWarning
from ..beamforming.engines import warn_of_unreachable
from ..beamforming.objectives import check_weights
from ..network import Channels, Gains
from ..support.checks import check_choice
from ..support.fields import given, stored
from ..support.seeds import METHOD_STREAM, make_rng
from ..tasks import Task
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


@dataclass(frozen=True)
class Method:
    run: Callable[..., Solution]  # of a `Request` and the options
    description: str
    options: tuple[str, ...] = ()
    objective: str | None = None  # its own, if it has one
    # Of a network and the options: refuses what cannot run, and returns any tuned settings that would apply.
    prepare: Callable[..., Any] = lambda channels, **options: None
    needs_channels: bool = False  # mean gains will not do


def _paper(name: str, description: str) -> Method:
    def prepare(channels: Channels, **options: Any) -> Any:
        return stored(paper_settings(name, channels.ue_antennas, **options))

    run = functools.partial(paper_method, name)
    return Method(run, description, PAPER_OPTIONS, PAPER_OBJECTIVES[name], prepare, needs_channels=True)


METHOD_TABLE = {
    "alg1": _paper("alg1", "Algorithm 1, problem (22), for N = 1"),
    "alg1-best": _paper("alg1-best", "Algorithm 1 in its strongest form, with a last MMSE update"),
    "alg2": _paper("alg2", "Algorithm 2, problems (32) and (36)"),
    "sumrate": _paper("sumrate", "The paper's sum-rate benchmark (48)"),
    "maxmin": _paper("maxmin", "The paper's max-min benchmark (49)"),
    "tdd-mmse": Method(tdd_mmse_method, "Conventional TDD with the MMSE beams (55)", needs_channels=True),
    "tdd": Method(tdd_method, "Conventional TDD with the engine's beams"),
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
METHODS = tuple(METHOD_TABLE)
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
    channels: Channels,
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
) -> Solution:
    """Choose η by a method of `METHODS`, and return it with beams and their rates.

    `task` gives the objective, the weights, the quota and the engine, and the other keywords change them. By
    default those are the geometric mean and `fp`. The paper's methods keep their own objective and beams unless
    the keywords say otherwise. `METHOD_TABLE` names each method's further keywords.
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
    ue_weights = check_weights(task.weights if weights is None else weights, channels.num_ues)
    ue_weights *= channels.reachable
    request = Request(
        channels, task, ue_weights, make_rng(seed, METHOD_STREAM), keep_own_beams=engine is None
    )
    warn_of_unreachable(channels)
    if channels.reachable.all():
        return chosen.run(request, **options)
    with warnings.catch_warnings():  # once is enough
        warnings.simplefilter("ignore", UnreachableUEWarning)
        return chosen.run(request, **options)
