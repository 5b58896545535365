"""The table of engines, and `beamform`: the beams and rates for a fixed η."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network import Channels, Network, Wideband
from ..network.batch import chunk_size, kind
from ..network.channels import check_channels
from ..network.wideband import AnyChannels
from ..support.arrays import Bools, Reals
from ..support.checks import check_choice, check_integer
from ..support.threads import chunk_map, thread_map
from . import slot_solvers
from .bands import BandFit
from .frame import Frame
from .objectives import Objective, counted_weights, find_objective
from .slot import Assignment, assign, assign_bands, central_slot
from .slot_solvers import Design, Solver, with_streams
from .solution import Solution

_MOST_ITERATIONS = 10**7
_counters: list[set[bytes]] = []


class EngineEntry(NamedTuple):
    design: Solver
    description: str
    thread_safe: bool = True


ENGINE_TABLE = {
    "fp": EngineEntry(
        with_streams(slot_solvers.fp), "A priced start and FP with the leakage term: for rewards and search"
    ),
    "fp-paper": EngineEntry(
        slot_solvers.fp_paper, "The paper's 30 FP iterations from maximum ratio, compiled"
    ),
    "converged": EngineEntry(
        with_streams(slot_solvers.converged),
        "L-BFGS from as many starts as the network needs: for final numbers",
    ),
    "cvxpy": EngineEntry(slot_solvers.cvxpy, "The paper's FP in cvxpy: the reference", thread_safe=False),
    "fp-v0": EngineEntry(
        slot_solvers.fp_v0, "fp with the same effort on every network, as in the -v0 environments"
    ),
    "converged-v0": EngineEntry(
        slot_solvers.converged_v0, "converged without its extra starts, as in the -v0 environments"
    ),
}
"""The engines by name. Each entry has the function `design`, a `description`, and whether it is `thread_safe`."""
ENGINES = tuple(ENGINE_TABLE)
"""The names of the engines for central beams. See docs/engines.md for which to use."""


class UnreachableUEWarning(UserWarning):
    """It names the UEs that have no path to any AP. Their rates are 0, and the objective leaves them out."""


def warn_of_unreachable(channels: Network) -> None:
    if np.count_nonzero(channels.reachable) < channels.num_ues:
        names = ", ".join(f"UE {ue}" for ue in np.flatnonzero(~channels.reachable))
        message = f"no path to any AP for {names} (counted from 0): rate 0, and left out of the objective"
        warnings.warn(message, UnreachableUEWarning, stacklevel=4)


def _assign(
    channels: Channels, eta: ArrayLike, weights: ArrayLike | None, silent: ArrayLike | None
) -> Assignment:
    assigned = assign(channels, eta, weights, silent)
    warn_of_unreachable(channels)
    return assigned


@contextmanager
def counting_evaluations() -> Iterator[set[bytes]]:
    """Collects the distinct η and weights for which any thread asks an engine meanwhile."""
    _counters.append(counter := set[bytes]())
    try:
        yield counter
    finally:
        _counters[:] = [other for other in _counters if other is not counter]


def count_evaluation(eta: Bools, weights: Reals) -> None:
    for counter in _counters:
        counter.add(eta.tobytes() + weights.tobytes())


def _solve(
    slots: Sequence[Assignment], engine: str, objective: str, iterations: int | None
) -> list[Solution]:
    found, solutions = ENGINE_TABLE[engine].design(slots, find_objective(objective), iterations), []
    for assigned, (beams, report, rates) in zip(slots, found, strict=True):
        count_evaluation(assigned.eta, assigned.weights)
        slot = central_slot(assigned, beams, engine, report, rates)
        solutions.append(Solution.of_slot(slot, objective, assigned.weights))
    return solutions


def _band_designs(
    slots: Sequence[Assignment], engine: str, objective: Objective, weights: Reals, iterations: int | None
) -> list[Design]:
    solver = ENGINE_TABLE[engine].design
    designs = solver(slots, objective, iterations)
    # UEs that no AP can serve, as in a slot of conventional TDD, would make every value 0.
    fit = BandFit(slots, objective, weights * np.any([design.rates for design in designs], axis=0))
    if engine == "converged":
        designs = fit.best(designs, ENGINE_TABLE["fp"].design, solver, iterations)
    if slots[0].channels.streams == 1:
        return designs
    # The better design in each sub-band need not give the better totals.
    narrow = [slot._replace(channels=slot.channels._with({"streams": 1})) for slot in slots]
    return max(designs, _band_designs(narrow, engine, objective, weights, iterations), key=fit.value)


def _solve_bands(
    slots: Sequence[Assignment], engine: str, objective: str, weights: Reals, iterations: int | None
) -> Frame:
    designs = _band_designs(slots, engine, find_objective(objective), weights, iterations)
    count_evaluation(slots[0].eta, weights)
    pairs = zip(slots, designs, strict=True)
    solved = [central_slot(slot, beams, engine, report, rates) for slot, (beams, report, rates) in pairs]
    return Frame.of_bands(solved, objective, weights)


def beamform(
    channels: AnyChannels,
    eta: ArrayLike,
    engine: str = "fp",
    objective: str = "geomean",
    weights: ArrayLike | None = None,
    *,
    silent: ArrayLike | None = None,
    iterations: int | None = None,
) -> Frame:
    """Find the beams for a fixed η. It does not check the quota. See docs/engines.md.

    Args:
        channels: The network, as `Channels` or as a `Wideband`.
        eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
        engine: One of `ENGINES`.
        objective: The one of `OBJECTIVES` that the beams maximise.
        weights: (K,) the UEs' weights, by default all 1. They are exponents in the geometric mean, and factors in
            the other objectives. A UE of weight 0 is idle.
        silent: (L,) true or 1 for the APs that neither send nor receive.
        iterations: It replaces the engine's own count. Each climb of "converged" then takes that many steps, unless
            no step can gain anything.

    Returns:
        The beams, and the rates that they achieve in bit/s/Hz: a `Solution`, or for a `Wideband` a `Frame` with
        one slot for each sub-band.
    """
    check_choice("engine", engine, ENGINE_TABLE)
    if iterations is not None:
        iterations = check_integer("iterations", iterations, 1, _MOST_ITERATIONS)
    if isinstance(channels, Wideband):
        counted = counted_weights(weights, channels)
        warn_of_unreachable(channels)
        return _solve_bands(
            assign_bands(channels, eta, counted, silent), engine, objective, counted, iterations
        )
    return _solve([_assign(channels, eta, weights, silent)], engine, objective, iterations)[0]


def usable_threads(engine: str, threads: int | None) -> int | None:
    return threads if ENGINE_TABLE[check_choice("engine", engine, ENGINE_TABLE)].thread_safe else 1


def beamform_batch(
    networks: Sequence[AnyChannels],
    etas: Sequence[ArrayLike] | np.ndarray,
    engine: str = "fp",
    objective: str = "geomean",
    weights: Sequence[ArrayLike | None] | np.ndarray | None = None,
    *,
    silent: Sequence[ArrayLike | None] | np.ndarray | None = None,
    threads: int | None = None,
) -> Sequence[Frame]:
    """`beamform` for each of many networks and its η.

    Args:
        networks: The networks, which may differ in size. To try many η on one network, repeat it.
        etas: One η of shape (L,) for each network.
        engine: One of `ENGINES`.
        objective: The one of `OBJECTIVES` that the beams maximise.
        weights: For each network, its UEs' weights of shape (K,), or None.
        silent: For each network, the marks of its silent APs of shape (L,), or None.
        threads: The number of threads, by default one for each core. The results do not depend on it. The engine
            "cvxpy" always runs on one.

    Returns:
        One solution for each network, in their order.
    """
    if isinstance(networks, Network):
        raise ValueError("networks must be a list with one entry for each η, such as [channels] * len(etas)")
    count = len(networks)
    for name, entries in (("etas", etas), ("weights", weights), ("silent", silent)):
        if entries is not None and len(entries) != count:
            raise ValueError(f"{name} has {len(entries)} entries for {count} networks")
    all_weights, all_silent = ([None] * count if given is None else given for given in (weights, silent))

    def solve_one(i: int) -> Frame:
        return beamform(networks[i], etas[i], engine, objective, all_weights[i], silent=all_silent[i])

    if any(isinstance(one, Wideband) for one in networks):  # its sub-bands are a batch already
        return thread_map(solve_one, count, usable_threads(engine, threads))

    def solve(chunk: range) -> list[Solution]:
        slots = [_assign(check_channels(networks[i]), etas[i], all_weights[i], all_silent[i]) for i in chunk]
        runs = itertools.groupby(slots, lambda slot: kind(slot.channels))
        return [solution for _, run in runs for solution in _solve(list(run), engine, objective, None)]

    largest = chunk_size(check_channels(networks[0]).h_ue_ap.shape) if count else 1
    return chunk_map(solve, count, usable_threads(engine, threads), largest)
