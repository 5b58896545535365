"""Seeded random cases that strain the power optimiser, for the soak and the tests."""

import math
from typing import NamedTuple

import numpy as np

from ...beamforming.local import LocalBeams, Plan
from ...network import Gains, Scenario
from ...support.arrays import Bools, Reals
from ...support.seeds import MIXTURE_DRAWS, make_rng

_SNR_RANGE_DB = (-50.0, 90.0)
_EXTREME_SNR_RANGE_DB = (-250.0, 200.0)


class LocalCase(NamedTuple):
    gains: Gains
    eta: Bools
    local: LocalBeams
    weights: Reals | None

    def solve(self) -> Plan:
        return self.local.optimise(self.gains, self.eta, self.weights)


def draw_local_case(seed: int) -> LocalCase:
    """Most networks have up to 100 APs and 48 UEs. One in 200 goes up to 1,024 and 256."""
    rng = make_rng(seed, MIXTURE_DRAWS)
    aps, ues = _log_uniform(rng, 100), _log_uniform(rng, 48)
    pilots = _log_uniform(rng, ues + 2)
    if rng.random() < 0.005:
        aps, ues, pilots = int(rng.integers(100, 1025)), int(rng.integers(48, 257)), int(rng.integers(8, 65))
    scenario = Scenario(
        num_aps=aps,
        num_ues=ues,
        ap_antennas=rng.choice([1, 1, 2, 4, 4, 8, 64]),
        uplink_fraction=float(np.clip(rng.uniform(-0.1, 1.1), 0, 1)),
        area_side=math.sqrt(aps) * 10 ** rng.uniform(0.5, 2.5),
        ap_placement=str(rng.choice(["grid", "random"])),
        blockage_probability=rng.choice([0, 0, 0.3, 0.8]),
        ap_isolation_db=rng.choice([0, rng.uniform(-20, 80)]),
    )
    gains = scenario.sample_gains(seed)
    if rng.random() < 0.5:
        gains = _spread_snrs(gains, _SNR_RANGE_DB if rng.random() < 0.8 else _EXTREME_SNR_RANGE_DB, rng)
    local = LocalBeams(
        str(rng.choice(["mr", "pzf", "pzf"])),
        cluster=_log_uniform(rng, 32) if rng.random() < 0.7 else None,
        pilot_length=pilots,
        pilot_power_w=10 ** rng.uniform(-5, 1),
        coherence_length=rng.choice([pilots + 1, 200]),
        strong_share=rng.choice([0.5, 0.9, 0.9, 0.999]),
    )
    weights = 10 ** rng.uniform(-2, 2, ues) * (rng.random(ues) > 0.1) if rng.random() < 0.3 else None
    return LocalCase(gains, rng.random(aps) < rng.uniform(-0.05, 1.05), local, weights)


def _log_uniform(rng: np.random.Generator, highest: int) -> int:
    return int(math.exp(rng.uniform(0, math.log(highest + 1))))


def _spread_snrs(gains: Gains, range_db: tuple[float, float], rng: np.random.Generator) -> Gains:
    """Put each UE's best link, and the strongest cross-link of each kind, anywhere in the range of SNRs."""

    def moved(links: Reals, axis: int | None) -> Reals:
        strongest = links.max(axis=axis, keepdims=True)
        snr = 10 ** (rng.uniform(*range_db, strongest.shape) / 10)
        return links / np.where(strongest > 0, strongest, 1) * snr * gains.noise_w / gains.ap_power_w

    changes = {
        "gain_ue_ap": moved(gains.gain_ue_ap, 1),
        "gain_ap_ap": moved(gains.gain_ap_ap, None),
        "gain_ue_ue": moved(gains.gain_ue_ue, None),
    }
    return Gains.checked(gains.arrays() | changes)
