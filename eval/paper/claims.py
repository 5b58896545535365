"""The numbers that test each of the paper's claims. Differences are paired, with 95% intervals."""

import numpy as np

from ...baselines.paper.settings import PAPER_OBJECTIVES
from ...beamforming import OBJECTIVES
from ...network import Scenario
from ...support.comparison import markdown_table, paired_difference
from ..one_step import Scoring, values
from ..store import Row
from .experiments import ANTENNAS, NAMES, SHARES, Experiments, under_tdd, without_init, without_penalty

Table = tuple[list[str], list[list[str]]]
_FORMS = (
    "alg1",
    "alg1[final_mmse=true]",
    "alg1[opposite_only=true]",
    "alg1-best",
    "alg1[threshold=1]",
    "strongest[engine=fp-paper]",
    "search",
)
_BY_SHARE = [f"q = {share}" for share in SHARES]


def _change(new: np.ndarray, old: np.ndarray) -> str:
    return f"{paired_difference(new, old, relative=True):.1%}"


def _against(data: Experiments, method: str, other: str, measure: str) -> list[str]:
    return [_change(data.own(method, measure, share), data.own(other, measure, share)) for share in SHARES]


def _uplink_aps(rows: list[Row]) -> str:
    counts = np.array([row["eta"].count("1") for row in rows])
    return f"{counts.mean():.1f} ± {counts.std():.1f}"


def _jain(data: Experiments, objective: str, control: bool) -> str:
    scenario = Scenario(ue_power_control=control)
    name = f"jain-{objective}" + "-controlled" * control
    rows = data.run(name, ["share"], scenario, Scoring("converged", objective))["share"]
    return f"{values(rows, 'common', 'jain').mean():.3f}"


def _readings(data: Experiments) -> dict[str, Table]:
    """What other readings of the paper, and better beams, would change. All at q = 0.5."""
    # As printed, (1b) squares an AP-AP link's gain, and neighbours' is about -100 dB.
    as_printed = data.run("1b-as-printed", list(NAMES), Scenario(ap_isolation_db=100.0))
    forms = data.run("forms-of-alg1", list(_FORMS), Scenario(), Scoring("converged"))
    levelled = data.run("maxmin-beams", ["maxmin"], Scenario(), Scoring("converged", "maxmin"))["maxmin"]
    return {
        "Uplink APs of 64, mean and standard deviation": (
            ["method", "with pre-selection", "without", "with (1b) as printed"],
            [
                [
                    name,
                    *map(
                        _uplink_aps, (data.rows(method), data.rows(without_init(method)), as_printed[method])
                    ),
                ]
                for method, name in NAMES.items()
            ],
        ),
        "Forms of Algorithm 1, and two other methods: geometric mean": (
            ["method", "own beams", "over alg1's", "its η with converged", "uplink APs"],
            [
                [
                    method,
                    f"{values(rows, 'own', 'geomean').mean():.2f}",
                    _change(values(rows, "own", "geomean"), values(forms["alg1"], "own", "geomean")),
                    f"{values(rows, 'common', 'geomean').mean():.2f}",
                    _uplink_aps(rows),
                ]
                for method, rows in ((method, forms[method]) for method in _FORMS)
            ],
        ),
        "Jain's index with the η of share and converged beams": (
            ["objective", "UEs at full power", "with power control"],
            [
                [objective, *(_jain(data, objective, control) for control in (False, True))]
                for objective in OBJECTIVES
            ],
        ),
        "Min-Rate's η": (
            ["beams", "minimum rate", "Jain's index"],
            [
                [name, *(f"{values(levelled, beams, measure).mean():.3f}" for measure in ("maxmin", "jain"))]
                for beams, name in (("own", "its own"), ("common", "converged max-min"))
            ],
        ),
    }


def claims_report(data: Experiments) -> str:
    tables: dict[str, Table] = {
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
        "Mean minimum rate at q = 0.5": (
            ["method", "dynamic TDD", "conventional TDD", "dynamic over conventional"],
            [
                [
                    name,
                    *(f"{data.own(one, 'maxmin').mean():.2f}" for one in (method, under_tdd(method))),
                    _change(data.own(method, "maxmin"), data.own(under_tdd(method), "maxmin")),
                ]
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
    tables |= _readings(data)
    runs = [row for row in data.all_rows() if row["method"].partition("[")[0] in (*NAMES, "alg2")]
    report = f"{data.count} test networks for each number. "
    report += f"{sum(row['failed'] for row in runs)} of {len(runs)} runs of the paper's methods had a solver failure.\n"
    return report + "".join(f"\n{title}:\n\n{markdown_table(*table)}" for title, table in tables.items())
