"""How close the engines and the search come to what much more work finds."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...baselines import allocate
from ...baselines.search import SEARCH_BUDGET
from ...beamforming import beamform
from ...beamforming.kernels.ascent import ascend
from ...beamforming.kernels.reception import receive_mmse
from ...beamforming.kernels.start import first_ue_precoder, fit_to_limits
from ...beamforming.objectives import find_objective, objective_value
from ...beamforming.reduction import make_beams, make_problem
from ...network import Channels, Pilots, Scenario, rates
from ...network.channels import check_channels
from ...network.fading import white_noise
from ...network.streams import stream_network
from ...support.checks import check_kind
from ...support.timing import mean_seconds
from ...tasks import Task, named_task
from .measures import Measure, Measures, network_of, seed_of


def _source(task: str) -> Scenario:
    return check_kind("source", named_task(task).source, Scenario)


LONG_RUN, _RANDOM_STARTS = 20_000, 16
_GOOD, _WEAK = Pilots(16, 0.1), Pilots(16, 1e-3)
_CASES: dict[str, tuple[dict[str, Any], Pilots | None]] = {
    "Table 1": ({}, None),
    "16 pilots of 100 mW": ({}, _GOOD),
    "16 pilots of 1 mW": ({}, _WEAK),
    **{f"{bits} bits": ({"fronthaul_bits": bits}, None) for bits in (4, 6, 8)},
    "power control": ({"ue_power_control": True}, None),
    "100 mW, 8 bits, power control": ({"fronthaul_bits": 8, "ue_power_control": True}, _GOOD),
    "1 mW, 4 bits, power control": ({"fronthaul_bits": 4, "ue_power_control": True}, _WEAK),
    "32 APs, 24 UEs": ({"num_aps": 32, "num_ues": 24}, None),
    "16 APs, 32 UEs": ({"num_aps": 16, "num_ues": 32}, None),
    "N = 2": ({"ue_antennas": 2}, None),
}
_DENSE = Scenario(num_aps=16, num_ues=14, area_side=60)
_FAMILIES = {
    "Table 1": (Scenario(), "geomean"),
    "Table 1, max-min": (Scenario(), "maxmin"),
    "32 APs, 24 UEs": (Scenario(num_aps=32, num_ues=24), "geomean"),
    "16 APs, 32 UEs": (Scenario(num_aps=16, num_ues=32), "geomean"),
    "16 APs, 14 UEs, 60 m": (_DENSE, "geomean"),
    "16 APs, 14 UEs, 60 m, power control": (replace(_DENSE, ue_power_control=True), "geomean"),
    "office, 12 APs, 10 UEs at full power": (
        replace(_source("office"), num_aps=12, num_ues=10, fronthaul_bits=None, ue_power_control=False),
        "geomean",
    ),
}

# A task, the feature that is measured, and the other changes to its networks.
_RADIO_CASES: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
    *((name, {"radio": "nr"}, {}) for name in ("busy", "street")),
    *((name, {"streams": 2}, {"radio": "nr", "ue_antennas": 2}) for name in ("office", "street")),
]


def _as_if_ideal(known: Channels) -> Channels:
    """What a design sees that knows of no impairment, within the true power limit."""
    power_w = known.ap_power_w / (1 + known.quantisation)
    return known.without_errors().replace(fronthaul_bits=None, ue_power_control=False, ap_power_w=power_w)


def hard_cases(index: int) -> Measures:
    """`fp` away from Table 1: its quality and its cost, and what knowing the impairments gains."""
    seconds = {}
    for name, (fields, pilots) in _CASES.items():
        channels, known = map(check_channels, Task(Scenario(**fields), pilots).draw(seed_of(index)))
        eta = allocate(known, "share").eta
        fp, converged = (beamform(known, eta, engine).on(channels).value for engine in ("fp", "converged"))
        long = beamform(known, eta, "converged", iterations=LONG_RUN).on(channels).value
        unaware = beamform(_as_if_ideal(known), eta, "fp-v0").on(channels).value
        seconds[name] = mean_seconds(beamform, known, eta, at_least=0.02)
        yield Measure(f"{name}: fp over converged", "share", fp, converged)
        yield Measure(f"{name}: fp's time over that on Table 1", "ratio", seconds[name], seconds["Table 1"])
        yield Measure(f"{name}: converged over a long run", "share", converged, long)
        yield Measure(f"{name}: converged", "rate", converged)
        yield Measure(f"{name}: unaware fp-v0", "rate", unaware)


def best_of_random_starts(channels: Channels, eta: np.ndarray, objective: str, seed: int) -> float:
    """Each start has Gaussian beams at 0 to -40 dB of full power, and climbs until it settles."""
    streams = stream_network(channels)
    problem = make_problem(streams, eta == 0, eta == 1, streams.reachable.astype(np.float64))
    rng, best = np.random.default_rng([seed, 1]), 0.0  # not the draws of the engine or of the network
    for level_db in np.linspace(0, -40, _RANDOM_STARTS):
        precoder = white_noise(rng, (problem.downlink.shape[1], len(problem.downlink)))
        fit_to_limits(precoder, problem.ap_antennas, False)
        amplitude = 10 ** (level_db / 20)
        ue_precoder = first_ue_precoder(problem) * (amplitude if problem.ue_side else 1.0)
        start = receive_mmse(problem, amplitude * precoder, ue_precoder)
        heard = ascend(problem, start, find_objective(objective).order, 10_000, 1e-5)[0]
        achieved = (
            rates(streams, make_beams(streams, problem, heard.beams)).reshape(channels.num_ues, -1).sum(1)
        )
        best = max(best, objective_value(achieved, objective, channels.reachable))
    return best


def local_optima(index: int) -> Measures:
    """Where interference makes many local optima, against the best of many random starts."""
    seed = seed_of(index)
    for name, (scenario, objective) in _FAMILIES.items():
        channels = check_channels(scenario.sample(seed))
        eta = allocate(channels, "share").eta
        best = best_of_random_starts(channels, eta, objective, seed)
        for engine in "fp", "converged-v0", "converged":
            value = beamform(channels, eta, engine, objective).value
            yield Measure(f"{name}: {engine} over {_RANDOM_STARTS} random starts", "share", value, best)
        several, one = (
            mean_seconds(beamform, channels, eta, engine, objective, at_least=0.02)
            for engine in ("converged", "converged-v0")
        )
        yield Measure(f"{name}: converged's time over converged-v0's", "cost", several, one)


def real_radios(index: int) -> Measures:
    """The quality and the cost of the highest rate and of streams."""
    seed = seed_of(index)
    for name, feature, base in _RADIO_CASES:
        scenario = replace(_source(name), **base)
        plain = check_channels(scenario.sample(seed))
        channels, eta, label = (
            plain.replace(**feature),
            allocate(plain, "share").eta,
            f"{name}, {feature | base}",
        )
        best = best_of_random_starts(channels, eta, "geomean", seed)
        for engine in "fp", "converged":
            value, without = (
                beamform(channels, eta, engine).value,
                beamform(plain, eta, engine).on(channels).value,
            )
            yield Measure(f"{label}: {engine} over {_RANDOM_STARTS} random starts", "share", value, best)
            yield Measure(f"{label}: {engine} over its beams without {feature}", "share", value, without)
        seconds = (mean_seconds(beamform, one, eta, at_least=0.02) for one in (channels, plain))
        yield Measure(f"{label}: fp's time over that without {feature}", "cost", *seconds)


def search(index: int) -> Measures:
    channels, seed = network_of(index), seed_of(index)
    small = network_of(index, Scenario(num_aps=12, num_ues=6, area_side=220.0))
    found, best = allocate(small, "search", seed=seed), allocate(small, "exhaustive")
    yield Measure("search over exhaustive, L = 12 and K = 6", "share", found.value, best.value)
    found, best = (allocate(channels, "search", seed=seed, budget=n * SEARCH_BUDGET) for n in (1, 30))
    yield Measure("search over 30 times its budget, L = 64", "share", found.value, best.value)
