"""`fp` away from Table 1: its quality and its cost, and what knowing the impairments gains."""

from typing import Any

import numpy as np

from ...baselines import allocate
from ...beamforming import beamform
from ...network import Channels, Pilots, Scenario, split_seeds
from ...network.channels import check_channels
from ...support.timing import mean_seconds
from ...tasks import Task
from ..store import Row

LONG_RUN = 20_000
_GOOD, _WEAK = Pilots(16, 0.1), Pilots(16, 1e-3)
CASES: dict[str, tuple[dict[str, Any], Pilots | None]] = {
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


def _as_if_ideal(known: Channels) -> Channels:
    """What a design sees that knows of no impairment, within the true power limit."""
    power_w = known.ap_power_w / (1 + known.quantisation)
    return known.without_errors().replace(fronthaul_bits=None, ue_power_control=False, ap_power_w=power_w)


def measure_hard_cases(index: int) -> Row:
    row: Row = {}
    seed = split_seeds("test", 1, index)[0]
    for name, (fields, pilots) in CASES.items():
        channels, known = map(check_channels, Task(Scenario(**fields), pilots).draw(seed))
        eta = allocate(known, "share").eta
        designs = {
            "unaware": beamform(_as_if_ideal(known), eta, "fp-v0"),
            "fp": beamform(known, eta),
            "converged": beamform(known, eta, "converged"),
            "long": beamform(known, eta, "converged", iterations=LONG_RUN),
        }
        row |= {f"{name}/{engine}": solution.on(channels).value for engine, solution in designs.items()}
        row[f"{name}/seconds"] = mean_seconds(beamform, known, eta, at_least=0.02)
    return row


def report_hard_cases(found: dict[str, np.ndarray]) -> list[list[str]]:
    lines = []
    for name in CASES:
        unaware, fp, converged, long = (
            found[f"{name}/{one}"] for one in ("unaware", "fp", "converged", "long")
        )
        cost = np.median(found[f"{name}/seconds"] / found["Table 1/seconds"])
        lines.append(
            [
                name,
                f"fp {(fp / converged).mean():.1%} of converged, {(fp / converged).min():.1%} at worst, "
                f"{cost:.1f} times Table 1's time; converged {converged.mean():.2f} bit/s/Hz, "
                f"{(converged / long).mean():.2%} of a long run; unaware fp-v0 {unaware.mean():.2f}",
            ]
        )
    return lines
