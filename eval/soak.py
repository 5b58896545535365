"""The engines on many seeded random networks and actions, over the supported sizes, SNRs and impairments."""

from collections import Counter
from typing import Any

import numpy as np

from ..beamforming.slot import BREAKDOWN
from ..beamforming.validity import violations
from ..support.storage import PathLike
from .jobs import Job, Workers, run_jobs
from .performance.random_cases import (
    ENGINE_SHARES,
    Case,
    LocalCase,
    draw_case,
    draw_local_case,
    draw_radio_case,
)
from .store import MEANING, Row

FAULTS = ("nan", "exception", "broken constraint")
OUTCOMES = ("solves", *FAULTS, "unconverged")
_CHUNK = 250
_LOCAL, _LOCAL_EVERY = "local", 4  # every fourth seed also gives a case of local beams
_RADIOS, _RADIOS_EVERY = "real radios", 2


def judge(case: Case | LocalCase) -> str:
    """The case's outcome from `OUTCOMES`, or "" if it is solved without fault."""
    try:
        solution = case.solve()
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
        if seed % _RADIOS_EVERY == 1:
            cases[_RADIOS] = draw_radio_case(seed)
        for engine, case in cases.items():
            counts[f"{engine}/solves"] += 1
            if outcome := judge(case):
                counts[f"{engine}/{outcome}"] += 1
                flagged.setdefault(outcome, []).append(seed)
    return {"counts": dict(counts), "seeds": flagged}


def run_soak(
    count: int, first_seed: int, folder: PathLike, workers: Workers, overwrite: bool = False
) -> dict[str, Any]:
    """`counts[engine][outcome]`, and the `seeds` of each outcome, whose cases the functions `draw_*` rebuild."""
    end = first_seed + count
    jobs = [
        Job(str(start), _soak_chunk, (range(start, min(start + _CHUNK, end)),))
        for start in range(first_seed, end, _CHUNK)
    ]
    rows = run_jobs(
        jobs,
        folder,
        {"kind": "soak", "count": count, "first_seed": first_seed, MEANING: 4},
        workers,
        overwrite,
    )
    total: Counter[str] = sum((Counter(row["counts"]) for row in rows), Counter())
    return {
        "counts": {
            engine: {name: total[f"{engine}/{name}"] for name in OUTCOMES}
            for engine in (*ENGINE_SHARES, _LOCAL, _RADIOS)
        },
        "seeds": {
            name: sorted({seed for row in rows for seed in row["seeds"].get(name, [])})
            for name in OUTCOMES[1:]
        },
    }
