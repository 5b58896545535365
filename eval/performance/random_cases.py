"""Seeded random cases that strain the engines, for the soak and the tests."""

import math
from typing import NamedTuple

import numpy as np

from ...beamforming import OBJECTIVES, Frame, beamform
from ...beamforming.local import LocalBeams, Plan
from ...network import Channels, Gains, Pilots, Scenario
from ...network.channels import check_channels
from ...network.fading import white_noise
from ...network.hardware import with_hardware
from ...network.links import ERRORS
from ...network.wideband import AnyChannels, Wideband
from ...support.arrays import Bools, Reals
from ...support.seeds import MIXTURE_DRAWS, make_rng

_SNR_RANGE_DB = (-50.0, 90.0)
_EXTREME_SNR_RANGE_DB = (-250.0, 200.0)
# Roughly in inverse proportion to their cost.
ENGINE_SHARES = {"fp": 0.87, "fp-paper": 0.1, "converged": 0.0295, "cvxpy": 0.0005}


class Case(NamedTuple):
    channels: AnyChannels
    eta: Bools
    engine: str
    objective: str
    weights: Reals | None

    def solve(self) -> Frame:
        return beamform(*self)


def _log_uniform(rng: np.random.Generator, highest: int) -> int:
    return int(math.exp(rng.uniform(0, math.log(highest + 1))))


def _weights(rng: np.random.Generator, ues: int) -> Reals | None:
    return 10 ** rng.uniform(-2, 2, ues) * (rng.random(ues) > 0.1) if rng.random() < 0.3 else None


def draw_case(seed: int) -> Case:
    """Draw one of the random hard cases with which `cellfree-gym soak` tests the engines.

    Most networks have up to 100 APs and 32 UEs. One `fp` case in a thousand goes up to 625 and 160.

    Args:
        seed: Equal seeds give equal cases.

    Returns:
        A named tuple of `channels`, `eta`, `engine`, `objective` and `weights`, which are the arguments of
        `beamform`. Its `solve()` makes that call.
    """
    rng = make_rng(seed, MIXTURE_DRAWS)
    engine = str(rng.choice(list(ENGINE_SHARES), p=list(ENGINE_SHARES.values())))
    aps, ues = (_log_uniform(rng, most) for most in ((12, 6) if engine == "cvxpy" else (100, 32)))
    m, n = rng.choice([1, 2, 4, 8], 2, p=[0.7, 0.18, 0.09, 0.03])
    if engine == "fp" and rng.random() < 1e-3:
        aps, ues, m, n = int(rng.integers(100, 626)), int(rng.integers(32, 161)), 1, 1
    scenario = Scenario(
        num_aps=aps,
        num_ues=ues,
        ap_antennas=m if aps * m <= 256 else 1,
        ue_antennas=n,
        uplink_fraction=float(np.clip(rng.uniform(-0.1, 1.1), 0, 1)),
        area_side=math.sqrt(aps) * 10 ** rng.uniform(1, 2.5),
        ap_placement=str(rng.choice(["grid", "random"])),
        blockage_probability=rng.choice([0, 0, 0.3, 0.8]),
        angular_spread_deg=rng.choice([1, 20, 20, 60]),
    )
    channels = check_channels(scenario.sample(seed))
    if rng.random() < 0.5:
        channels = _spread_snrs(channels, rng)
    weights = _weights(rng, ues)
    eta = rng.random(aps) < rng.uniform(-0.05, 1.05)
    objective = str(rng.choice(OBJECTIVES))
    return Case(_impaired(channels, rng) if rng.random() < 0.6 else channels, eta, engine, objective, weights)


def _impaired(channels: Channels, rng: np.random.Generator) -> Channels:
    """Each of fronthaul, power control, isolation and estimation errors in half of the cases."""
    bits, isolation_db = rng.choice([0.5, 1, 2, 4, 8, 16, 32]), rng.uniform(-20, 80)
    changed = with_hardware(
        channels,
        isolation_db if rng.random() < 0.5 else None,
        fronthaul_bits=bits if rng.random() < 0.5 else None,
        ue_power_control=rng.random() < 0.5,
    )
    channels = check_channels(changed)
    if rng.random() < 0.5:
        return channels
    if rng.random() < 0.5 and channels.h_ap_ap.size * channels.ap_antennas**2 < 10**6:
        length = channels.ue_antennas * _log_uniform(rng, 32)
        pilots = Pilots(length, 10 ** rng.uniform(-5, 0), rng.choice([length + 1, 10 * length]))
        return check_channels(pilots.estimate(channels, rng))
    # A user's own errors: from none to ten times a link's gain.
    gains = {name: getattr(channels, name.replace("error", "gain")) for name in ERRORS if rng.random() < 0.8}
    return channels.replace(
        **{name: gain * 10 ** rng.uniform(-8, 1, gain.shape) for name, gain in gains.items()}
    )


def _spread_snrs(channels: Channels, rng: np.random.Generator) -> Channels:
    """Put each UE's best link, and the strongest cross-link of each kind, anywhere in the SNR range."""

    def moved(channel: np.ndarray, gains: np.ndarray) -> np.ndarray:
        snr = 10 ** (rng.uniform(*_SNR_RANGE_DB, np.shape(gains)) / 10)
        factor = np.sqrt(snr * channels.noise_w / channels.ap_power_w / np.maximum(gains, 1e-100))
        return channel * factor.reshape(-1, 1, 1, 1)

    changes = {
        "h_ue_ap": moved(channels.h_ue_ap, channels.gain_ue_ap.max(axis=1)),
        "h_ap_ap": moved(channels.h_ap_ap, channels.gain_ap_ap.max()),
        "h_ue_ue": moved(channels.h_ue_ue, channels.gain_ue_ue.max()),
        "reciprocity": str(rng.choice(["hermitian", "transpose"])),
    }
    return Channels.checked(channels.arrays() | changes)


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
        gains = _spread_mean_snrs(gains, _SNR_RANGE_DB if rng.random() < 0.8 else _EXTREME_SNR_RANGE_DB, rng)
    local = LocalBeams(
        str(rng.choice(["mr", "pzf", "pzf"])),
        cluster=_log_uniform(rng, 32) if rng.random() < 0.7 else None,
        pilot_length=pilots,
        pilot_power_w=10 ** rng.uniform(-5, 1),
        coherence_length=rng.choice([pilots + 1, 200]),
        strong_share=rng.choice([0.5, 0.9, 0.9, 0.999]),
    )
    weights = _weights(rng, ues)
    return LocalCase(gains, rng.random(aps) < rng.uniform(-0.05, 1.05), local, weights)


def _spread_mean_snrs(gains: Gains, range_db: tuple[float, float], rng: np.random.Generator) -> Gains:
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


def draw_radio_case(seed: int) -> Case | LocalCase:
    """The case of `draw_case` or, for a quarter of the seeds, `draw_local_case`, with real radios and sub-bands."""
    rng = np.random.default_rng([seed, 1])
    max_rate = (None, 0.1, 2.0, 7.4063, 20.0)[rng.integers(5)]
    radio = {"max_rate": max_rate, "rate_gap_db": rng.choice([0, 2.5, 15])}
    if rng.random() < 0.25:
        local = draw_local_case(seed)
        return local._replace(gains=local.gains.replace(**radio))
    case = draw_case(seed)
    streams = int(rng.integers(1, min(case.channels.shape[3], 4) + 1))
    channels = check_channels(case.channels.replace(streams=streams, **radio))
    if rng.random() < 0.7:
        return case._replace(channels=channels)
    fades = (white_noise(rng, channels.h_ue_ap.shape) for _ in range(rng.integers(1, 4)))
    others = [Channels.checked(channels.arrays() | {"h_ue_ap": channels.h_ue_ap * fade}) for fade in fades]
    return case._replace(channels=Wideband([channels, *others]))
