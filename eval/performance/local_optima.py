"""`fp` and `converged` where interference makes many local optima, against the best of many random starts."""

from dataclasses import replace

import numpy as np

from ...baselines import allocate
from ...beamforming import beamform, objective_value
from ...beamforming.kernels.ascent import ascend
from ...beamforming.kernels.reception import receive_mmse
from ...beamforming.kernels.start import dominant_beams, fit_to_limits
from ...beamforming.objectives import objective_code
from ...beamforming.reduction import make_beams, make_problem
from ...network import Channels, Scenario, rates, split_seeds
from ...network.fading import white_noise
from ...support.timing import mean_seconds
from ..store import Row

RANDOM_STARTS = 16
_DENSE = Scenario(num_aps=16, num_ues=14, area_side=60)
_ENGINES = ("fp", "converged-v0", "converged")
FAMILIES = {
    "Table 1": (Scenario(), "geomean"),
    "Table 1, max-min": (Scenario(), "maxmin"),
    "32 APs, 24 UEs": (Scenario(num_aps=32, num_ues=24), "geomean"),
    "16 APs, 32 UEs": (Scenario(num_aps=16, num_ues=32), "geomean"),
    "16 APs, 14 UEs, 60 m": (_DENSE, "geomean"),
    "16 APs, 14 UEs, 60 m, power control": (replace(_DENSE, ue_power_control=True), "geomean"),
}


def best_of_random_starts(
    channels: Channels, eta: np.ndarray, objective: str, seed: int, starts: int = RANDOM_STARTS
) -> float:
    """Each start has Gaussian beams at 0 to -40 dB of full power, and climbs until it settles."""
    problem = make_problem(channels, eta == 0, eta == 1, channels.reachable.astype(np.float64))
    rng, best = np.random.default_rng([seed, 1]), 0.0  # not the draws of the engine or of the network
    for level_db in np.linspace(0, -40, starts):
        precoder = white_noise(rng, (problem.downlink.shape[1], len(problem.downlink)))
        fit_to_limits(precoder, problem.ap_antennas, False)
        amplitude = 10 ** (level_db / 20)
        ue_precoder = dominant_beams(problem.uplink) * (amplitude if problem.ue_side else 1.0)
        start = receive_mmse(problem, amplitude * precoder, ue_precoder)
        heard = ascend(problem, start, objective_code(objective), 10_000, 1e-5)[0]
        achieved = rates(channels, make_beams(channels, problem, heard.beams))
        best = max(best, objective_value(achieved, objective, channels.reachable))
    return best


def measure_family(channels: Channels, objective: str, seed: int) -> Row:
    eta = allocate(channels, "share").eta
    row: Row = {"random": best_of_random_starts(channels, eta, objective, seed)}
    for engine in _ENGINES:
        row[engine] = beamform(channels, eta, engine, objective).value
        row[f"{engine}_s"] = mean_seconds(beamform, channels, eta, engine, objective, at_least=0.02)
    return row


def report_family(found: dict[str, np.ndarray], prefix: str = "") -> str:
    shares = {engine: found[prefix + engine] / found[f"{prefix}random"] for engine in _ENGINES}
    cost = found[f"{prefix}converged_s"].sum() / found[f"{prefix}converged-v0_s"].sum()
    listed = ", ".join(f"{engine} {share.mean():.1%} / {share.min():.1%}" for engine, share in shares.items())
    return (
        f"mean / worst of the best of {RANDOM_STARTS} starts: {listed}; {cost:.2f} times converged-v0's time"
    )


def measure_local_optima(index: int) -> Row:
    seed = split_seeds("test", 1, index)[0]
    return {
        f"{name}/{key}": value
        for name, (scenario, objective) in FAMILIES.items()
        for key, value in measure_family(scenario.sample(seed), objective, seed).items()
    }


def report_local_optima(found: dict[str, np.ndarray]) -> list[list[str]]:
    return [[name, report_family(found, f"{name}/")] for name in FAMILIES]
