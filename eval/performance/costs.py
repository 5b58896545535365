"""What a step, a decision and a reward with local beams cost, against one `fp` reward on Table 1, and sub-bands."""

import functools
from dataclasses import replace

import numpy as np

from ...agents import load_agent
from ...baselines import allocate
from ...baselines.schedulers import make_scheduler
from ...beamforming import LocalBeams, beamform
from ...beamforming.flips import flip_gains
from ...envs import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv
from ...network import Gains, Scenario
from ...support.arrays import Ints
from ...support.checks import check_kind
from ...support.timing import mean_seconds, peak_mib, timed
from ...tasks import Task, named_task
from .measures import Measure, Measures, network_of, seed_of

_SLOTS, _LOCAL_LONG_RUN = 100, 1000
_INDEPENDENT_NS = 1e6  # a delay spread that leaves no correlation between sub-bands
_agent = functools.cache(load_agent)


def environments(index: int) -> Measures:
    channels = network_of(index)
    fp = mean_seconds(beamform, channels, allocate(channels, "share").eta)
    yield Measure("a reset, in fp rewards", "cost", mean_seconds(CellFreeDTDDEnv().reset), fp)
    env, rule = CellFreeDTDDTrafficEnv(), make_scheduler("rule")  # which keeps both directions busy
    env.reset(seed=seed_of(index))
    env.step(rule(env.view))
    seconds = sum(timed(env.step, rule(env.view))[0] for _ in range(_SLOTS))
    yield Measure("a traffic step, in fp rewards", "cost", seconds / _SLOTS, fp)


def deciding(index: int) -> Measures:
    channels = Scenario().sample(seed_of(index))
    solution = allocate(channels, "share")
    fp = mean_seconds(beamform, channels, solution.eta)
    times = {
        "the estimates of all flips": mean_seconds(flip_gains, channels, solution),
        "the one-pass agent": mean_seconds(_agent("one-step").allocate, channels),
        "guided, 16 evaluations": mean_seconds(allocate, channels, "guided"),
        "the refining agent, 16 evaluations": mean_seconds(_agent("refine").allocate, channels),
        "search": mean_seconds(allocate, channels, "search"),
    }
    for name, seconds in times.items():
        yield Measure(f"{name}, in fp rewards", "cost", seconds, fp)


def subbands(index: int) -> Measures:
    seed, busy = seed_of(index), check_kind("its source", named_task("busy").source, Scenario)
    one, four, eight = (replace(busy, subbands=count) for count in (1, 4, 8))
    eta = allocate(one.sample(seed), "share").eta
    seconds = (mean_seconds(beamform, scenario.sample(seed), eta) for scenario in (eight, one))
    yield Measure("busy: an fp reward with 8 sub-bands over one band", "cost", *seconds)
    mib = (_reward_mib(scenario, seed, eta) for scenario in (eight, four))
    yield Measure("busy: the memory of a network and its reward, 8 sub-bands over 4", "ratio", *mib)
    wide = replace(four, delay_spread_ns=_INDEPENDENT_NS).sample(seed)
    etas = [allocate(wide, method, seed=seed).eta for method in ("guided", "share")]
    for engine in "fp", "converged":  # as in a benchmark, fp chooses η and the engine scores it
        values = (beamform(wide, chosen, engine).value for chosen in etas)
        yield Measure(f"busy, 4 independent sub-bands: guided over share, with {engine}", "change", *values)


def _reward_mib(scenario: Scenario, seed: int, eta: Ints) -> float:
    return peak_mib(lambda: beamform(scenario.sample(seed), eta))


def local_beams(index: int) -> Measures:
    seed, table = seed_of(index), Task()
    instance = table.draw(seed)
    fp = mean_seconds(table.score, instance, allocate(instance.known).eta)
    for name in "local", "metro":
        yield from _local_task(name, seed, fp)


def _local_task(name: str, seed: int, fp: float) -> Measures:
    task = named_task(name)
    instance = task.draw(seed)
    plan = allocate(instance.known, task=task)
    yield Measure(
        f"{name}: a reward, in fp rewards", "cost", mean_seconds(task.score, instance, plan.eta), fp
    )
    first = np.median([timed(task.score, task.draw(seed), plan.eta)[0] for _ in range(5)])
    yield Measure(f"{name}: a network's first reward, in fp rewards", "cost", float(first), fp)
    mib = peak_mib(lambda: task.score(task.draw(seed), plan.eta))
    yield Measure(f"{name}: a reward with the drawing of its network", "memory", mib)
    local, gains = check_kind("engine", task.engine, LocalBeams), check_kind("network", instance.known, Gains)
    long = local.optimise(gains, plan.eta, iterations=_LOCAL_LONG_RUN)
    yield Measure(f"{name}: over {_LOCAL_LONG_RUN:,} steps", "share", plan.value, long.value)
