"""The engines on many seeded random networks and actions, over the supported sizes, SNRs and impairments."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ..beamforming import OBJECTIVES, Solution, beamform
from ..beamforming.slot import BREAKDOWN
from ..beamforming.validity import violations
from ..network import Channels, Pilots, Scenario
from ..network.channels import ERRORS, checked_channels
from ..network.hardware import with_hardware
from ..support.arrays import Bools, Reals
from ..support.seeds import MIXTURE_DRAWS, make_rng
from ..support.storage import PathLike
from .jobs import Job, Workers, run_jobs
from .performance.local_cases import LocalCase, draw_local_case
from .store import MEANING, Row

FAULTS = ("nan", "exception", "broken constraint")
OUTCOMES = ("solves", *FAULTS, "unconverged")
SNR_RANGE_DB = (-50.0, 90.0)
_CHUNK = 250
_LOCAL, _LOCAL_EVERY = "local", 4  # every fourth seed also gives a case of local beams
# Roughly in inverse proportion to their cost.
_ENGINE_SHARES = {"fp": 0.87, "fp-paper": 0.1, "converged": 0.0295, "cvxpy": 0.0005}


class Case(NamedTuple):
    channels: Channels
    eta: Bools
    engine: str
    objective: str
    weights: Reals | None

    def solve(self) -> Solution:
        return beamform(*self)


def _log_uniform(rng: np.random.Generator, highest: int) -> int:
    return int(math.exp(rng.uniform(0, math.log(highest + 1))))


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
    engine = str(rng.choice(list(_ENGINE_SHARES), p=list(_ENGINE_SHARES.values())))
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
    channels = scenario.sample(seed)
    if rng.random() < 0.5:
        channels = _spread_snrs(channels, rng)
    weights = 10 ** rng.uniform(-2, 2, ues) * (rng.random(ues) > 0.1) if rng.random() < 0.3 else None
    eta = rng.random(aps) < rng.uniform(-0.05, 1.05)
    objective = str(rng.choice(OBJECTIVES))
    return Case(_impaired(channels, rng) if rng.random() < 0.6 else channels, eta, engine, objective, weights)


def _impaired(channels: Channels, rng: np.random.Generator) -> Channels:
    """Each of fronthaul, power control, isolation and estimation errors in half of the cases."""
    bits, isolation_db = rng.choice([0.5, 1, 2, 4, 8, 16, 32]), rng.uniform(-20, 80)
    channels = with_hardware(
        channels,
        isolation_db if rng.random() < 0.5 else None,
        fronthaul_bits=bits if rng.random() < 0.5 else None,
        ue_power_control=rng.random() < 0.5,
    )
    if rng.random() < 0.5:
        return channels
    if rng.random() < 0.5 and channels.h_ap_ap.size * channels.ap_antennas**2 < 10**6:
        length = channels.ue_antennas * _log_uniform(rng, 32)
        return Pilots(length, 10 ** rng.uniform(-5, 0), rng.choice([length + 1, 10 * length])).estimate(
            channels, rng
        )
    # A user's own errors: from none to ten times a link's gain.
    gains = {name: getattr(channels, name.replace("error", "gain")) for name in ERRORS if rng.random() < 0.8}
    return channels.replace(
        **{name: gain * 10 ** rng.uniform(-8, 1, gain.shape) for name, gain in gains.items()}
    )


def _spread_snrs(channels: Channels, rng: np.random.Generator) -> Channels:
    """Put each UE's best link, and the strongest cross-link of each kind, anywhere in the SNR range."""

    def moved(channel: np.ndarray, gains: np.ndarray) -> np.ndarray:
        snr = 10 ** (rng.uniform(*SNR_RANGE_DB, np.shape(gains)) / 10)
        factor = np.sqrt(snr * channels.noise_w / channels.ap_power_w / np.maximum(gains, 1e-100))
        return channel * factor.reshape(-1, 1, 1, 1)

    changes = {
        "h_ue_ap": moved(channels.h_ue_ap, channels.gain_ue_ap.max(axis=1)),
        "h_ap_ap": moved(channels.h_ap_ap, channels.gain_ap_ap.max()),
        "h_ue_ue": moved(channels.h_ue_ue, channels.gain_ue_ue.max()),
        "reciprocity": str(rng.choice(["hermitian", "transpose"])),
    }
    return checked_channels(channels.arrays() | changes)


def judge(case: Case | LocalCase) -> str:
    """The case's outcome from `OUTCOMES`, or "" if it is solved without fault."""
    try:
        solution: Any = case.solve()
    except Exception:  # counting them is the purpose
        return "exception"
    if solution.message == BREAKDOWN or not np.isfinite([*solution.rates, solution.duality_gap or 0]).all():
        return "nan"
    if violations(case[0], solution):
        return "broken constraint"
    return "" if solution.converged else "unconverged"


def _soak_chunk(seeds: range) -> Row:
    counts: Counter[str] = Counter()
    flagged: dict[str, list[int]] = {}
    for seed in seeds:
        central = draw_case(seed)
        cases: dict[str, Case | LocalCase] = {central.engine: central}
        if seed % _LOCAL_EVERY == 0:
            cases[_LOCAL] = draw_local_case(seed)
        for engine, case in cases.items():
            counts[f"{engine}/solves"] += 1
            if outcome := judge(case):
                counts[f"{engine}/{outcome}"] += 1
                flagged.setdefault(outcome, []).append(seed)
    return {"counts": dict(counts), "seeds": flagged}


def run_soak(
    count: int, first_seed: int, folder: PathLike, workers: Workers, overwrite: bool = False
) -> dict[str, Any]:
    """`counts[engine][outcome]`, and the `seeds` of each outcome, which `draw_case` or `draw_local_case` rebuilds."""
    end = first_seed + count
    jobs = [
        Job(str(start), _soak_chunk, (range(start, min(start + _CHUNK, end)),))
        for start in range(first_seed, end, _CHUNK)
    ]
    rows = run_jobs(
        jobs,
        folder,
        {"kind": "soak", "count": count, "first_seed": first_seed, MEANING: 3},
        workers,
        overwrite,
    )
    total: Counter[str] = sum((Counter(row["counts"]) for row in rows), Counter())
    return {
        "counts": {
            engine: {name: total[f"{engine}/{name}"] for name in OUTCOMES}
            for engine in (*_ENGINE_SHARES, _LOCAL)
        },
        "seeds": {
            name: [seed for row in rows for seed in row["seeds"].get(name, [])] for name in OUTCOMES[1:]
        },
    }
