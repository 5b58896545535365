"""The numbers that test each of the paper's claims. Differences are paired, with 95% intervals."""

import numpy as np

from ..baselines.comparison import markdown_table, paired_difference
from ..baselines.methods import PAPER_OBJECTIVES
from .experiments import ANTENNAS, NAMES, SHARES, Experiments, under_tdd, without_init, without_penalty

_BY_SHARE = [f"q = {share}" for share in SHARES]


def _change(new: np.ndarray, old: np.ndarray) -> str:
    return f"{paired_difference(new, old, relative=True):.1%}"


def _against(data: Experiments, method: str, other: str, measure: str) -> list[str]:
    return [_change(data.own(method, measure, share), data.own(other, measure, share)) for share in SHARES]


def _uplink_aps(data: Experiments, method: str) -> str:
    counts = np.array([row["eta"].count("1") for row in data.rows(method)])
    return f"{counts.mean():.1f} ± {counts.std():.1f}"


def claims_report(data: Experiments) -> str:
    tables = {
        "Sum rate of dynamic TDD over conventional TDD": (
            ["method", *_BY_SHARE],
            [[name, *_against(data, method, under_tdd(method), "sumrate")] for method, name in NAMES.items()],
        ),
        "With the penalty over without, q = 0.5": (
            ["method", "sum rate"],
            [
                [name, _change(data.own(method, "sumrate"), data.own(without_penalty(method), "sumrate"))]
                for method, name in NAMES.items()
            ],
        ),
        "Sum rate with pre-selection over without": (
            ["method", *_BY_SHARE],
            [
                [name, *_against(data, method, without_init(method), "sumrate")]
                for method, name in NAMES.items()
            ],
        ),
        "Own objective with pre-selection over without": (
            ["method", *_BY_SHARE],
            [
                [name, *_against(data, method, without_init(method), PAPER_OBJECTIVES[method])]
                for method, name in NAMES.items()
            ],
        ),
        "Geo-Mean over the method made for that measure": (
            ["measure", *_BY_SHARE],
            [
                ["sum rate", *_against(data, "alg1", "sumrate", "sumrate")],
                ["minimum rate", *_against(data, "alg1", "maxmin", "maxmin")],
            ],
        ),
        "Uplink APs of 64 at q = 0.5, mean and standard deviation": (
            ["method", "with pre-selection", "without"],
            [
                [name, _uplink_aps(data, method), _uplink_aps(data, without_init(method))]
                for method, name in NAMES.items()
            ],
        ),
        "Mean Jain's index at q = 0.5": (
            ["method", "dynamic TDD", "conventional TDD"],
            [
                [name, *(f"{data.own(one, 'jain').mean():.3f}" for one in (method, under_tdd(method)))]
                for method, name in NAMES.items()
            ],
        ),
        "Algorithm 2 with N antennas": (
            ["N", "sum rate", "minimum rate", "sum rate over Sum-Rate's", "minimum rate over Sum-Rate's"],
            [
                [
                    str(n),
                    *(
                        f"{data.with_antennas('alg2', measure, n).mean():.2f}"
                        for measure in ("sumrate", "maxmin")
                    ),
                    *(
                        _change(
                            data.with_antennas("alg2", measure, n), data.with_antennas("sumrate", measure, n)
                        )
                        for measure in ("sumrate", "maxmin")
                    ),
                ]
                for n in ANTENNAS
            ],
        ),
        "Algorithm 2 at N = 1 over Algorithm 1": (
            ["geometric mean", "sum rate", "minimum rate"],
            [
                [
                    _change(data.with_antennas("alg2", measure, 1), data.own("alg1", measure))
                    for measure in ("geomean", "sumrate", "maxmin")
                ]
            ],
        ),
    }
    runs = [row for row in data.all_rows() if row["method"].partition("[")[0] in (*NAMES, "alg2")]
    report = f"{data.count} test networks for each number. "
    report += f"{sum(row['failed'] for row in runs)} of {len(runs)} runs of the paper's methods had a solver failure.\n"
    return report + "".join(f"\n{title}:\n\n{markdown_table(*table)}" for title, table in tables.items())
