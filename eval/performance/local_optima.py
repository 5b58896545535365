"""`fp` and `converged` where interference makes many local optima, against the best of many random starts."""

from dataclasses import replace

import numpy as np

from ...baselines import allocate
from ...beamforming import beamform
from ...network import Channels, Scenario, split_seeds
from ...support.timing import mean_seconds
from ..store import Row
from .random_starts import RANDOM_STARTS, best_of_random_starts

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
