"""The numbers that test each of the paper's claims. Differences are paired, with 95% intervals."""

from collections.abc import Callable, Iterator

import numpy as np

from ...baselines.paper.settings import PAPER_OBJECTIVES
from ...beamforming import OBJECTIVES
from ...network import Scenario
from ...support.comparison import amount, markdown_table, paired_difference
from ..one_step import Scoring
from ..results import values
from ..store import Row
from .experiments import (
    ANTENNAS,
    NAMES,
    SHARES,
    Experiments,
    under_best_tdd,
    under_tdd,
    without_init,
    without_penalty,
)

# A title, and the table's rows. Each row is a dict from the columns' heads to its cells.
Tables = Iterator[tuple[str, list[dict[str, str]]]]
_FORMS = [
    "alg1",
    "alg1[final_mmse=true]",
    "alg1[opposite_only=true]",
    "alg1-best",
    "alg1[threshold=1]",
    "strongest[engine=fp-paper]",
    "search",
]
_RIVALS = {"the paper's TDD": under_tdd, "conventional TDD": under_best_tdd}
_MEASURES = {"geomean": "geometric mean", "sumrate": "sum rate", "maxmin": "minimum rate"}


def _change(new: np.ndarray, old: np.ndarray) -> str:
    return f"{paired_difference(new, old, relative=True):.1%}"


def _by_share(data: Experiments, method: str, other: str, measure: str) -> dict[str, str]:
    return {f"q = {q}": _change(data.own(method, measure, q), data.own(other, measure, q)) for q in SHARES}


def _each_method(cells: Callable[[str], dict[str, str]]) -> list[dict[str, str]]:
    return [{"method": name, **cells(method)} for method, name in NAMES.items()]


def _leads(data: Experiments, title: str, rival: Callable[[str], str]) -> Tables:
    """Of each method over its rival."""
    yield f"Sum rate {title}", _each_method(lambda one: _by_share(data, one, rival(one), "sumrate"))
    own = _each_method(lambda one: _by_share(data, one, rival(one), PAPER_OBJECTIVES[one]))
    yield f"Own objective {title}", own


def _on_table_1(data: Experiments) -> Tables:
    def penalty(method: str) -> dict[str, str]:
        return {"sum rate": _change(*(data.own(one, "sumrate") for one in (method, without_penalty(method))))}

    def fairness(method: str, measure: str) -> dict[str, str]:
        dynamic = data.own(method, measure)
        cells = {"dynamic TDD": f"{dynamic.mean():.3f}"}
        for name, rival in _RIVALS.items():
            other = data.own(rival(method), measure)
            cells |= {name: f"{other.mean():.3f}", f"dynamic over {name}": _change(dynamic, other)}
        return cells

    for name, rival in _RIVALS.items():
        yield from _leads(data, f"of dynamic TDD over {name}", rival)
    yield "With the penalty over without, q = 0.5", _each_method(penalty)
    yield from _leads(data, "with pre-selection over without", without_init)
    rows = [{"measure": _MEASURES[one], **_by_share(data, "alg1", one, one)} for one in ("sumrate", "maxmin")]
    yield "Geo-Mean over the method made for that measure", rows
    yield "Mean minimum rate at q = 0.5", _each_method(lambda method: fairness(method, "maxmin"))
    yield "Mean Jain's index at q = 0.5", _each_method(lambda method: fairness(method, "jain"))


def _with_antennas(data: Experiments) -> Tables:
    rows = [{"N": str(antennas)} for antennas in ANTENNAS]
    for row, antennas in zip(rows, ANTENNAS, strict=True):
        for measure in "sumrate", "maxmin":
            ours, theirs = (data.with_antennas(method, measure, antennas) for method in ("alg2", "sumrate"))
            row[_MEASURES[measure]] = f"{ours.mean():.2f}"
            row[f"{_MEASURES[measure]} over Sum-Rate's"] = _change(ours, theirs)
    yield "Algorithm 2 with N antennas", rows
    changes = {
        name: _change(data.with_antennas("alg2", measure, 1), data.own("alg1", measure))
        for measure, name in _MEASURES.items()
    }
    yield "Algorithm 2 at N = 1 over Algorithm 1", [changes]


def _uplink_aps(rows: list[Row]) -> str:
    counts = np.array([row["eta"].count("1") for row in rows])
    return f"{counts.mean():.1f} ± {counts.std():.1f}"


def _other_readings(data: Experiments) -> Tables:
    """What other readings of the paper would change, at q = 0.5."""
    # As printed, (1b) squares an AP-AP link's gain, and neighbours' is about -100 dB.
    as_printed = data.run("1b-as-printed", list(NAMES), Scenario(ap_isolation_db=100.0))
    counts = _each_method(
        lambda method: {
            "with pre-selection": _uplink_aps(data.rows(method)),
            "without": _uplink_aps(data.rows(without_init(method))),
            "with (1b) as printed": _uplink_aps(as_printed[method]),
        }
    )
    yield "Uplink APs of 64, mean and standard deviation", counts
    forms = data.run("forms-of-alg1", _FORMS, Scenario(), Scoring("converged"))
    own = {method: values(forms[method], "own", "geomean") for method in _FORMS}
    rows = [
        {
            "method": method,
            "own beams": f"{own[method].mean():.2f}",
            "over alg1's": _change(own[method], own["alg1"]),
            "its η with converged": f"{values(forms[method], 'common', 'geomean').mean():.2f}",
            "uplink APs": _uplink_aps(forms[method]),
        }
        for method in _FORMS
    ]
    yield "Forms of Algorithm 1, and two other methods: geometric mean", rows


def _better_beams(data: Experiments) -> Tables:
    def mean(rows: list[Row], beams: str, measure: str) -> str:
        return f"{values(rows, beams, measure).mean():.3f}"

    def jain(objective: str, control: bool) -> str:
        name, scenario = f"jain-{objective}" + "-controlled" * control, Scenario(ue_power_control=control)
        rows = data.run(name, ["share"], scenario, Scoring("converged", objective))["share"]
        return mean(rows, "common", "jain")

    rows = [
        {"objective": one, "UEs at full power": jain(one, False), "with power control": jain(one, True)}
        for one in OBJECTIVES
    ]
    yield "Jain's index with the η of share and converged beams", rows
    found = data.run("maxmin-beams", ["maxmin"], Scenario(), Scoring("converged", "maxmin"))["maxmin"]
    rows = [
        {"beams": name, "minimum rate": mean(found, key, "maxmin"), "Jain's index": mean(found, key, "jain")}
        for key, name in (("own", "its own"), ("common", "converged max-min"))
    ]
    yield "Min-Rate's η", rows


def claims_report(data: Experiments) -> str:
    tables = [
        f"\n{title}:\n\n{markdown_table(list(rows[0]), [list(row.values()) for row in rows])}"
        for part in (_on_table_1, _with_antennas, _other_readings, _better_beams)
        for title, rows in part(data)
    ]
    runs = [row for row in data.all_rows() if row["method"].partition("[")[0] in (*NAMES, "alg2")]
    return (
        f"{amount(data.count, 'test network')} for each number. "
        f"{sum(row['failed'] for row in runs)} of {len(runs)} runs of the paper's methods had a solver failure.\n"
        "The paper's TDD splits the time by the numbers of UEs. Conventional TDD is tdd-best, with the same "
        "objective and engine.\n" + "".join(tables)
    )
