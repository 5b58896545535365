"""aps.csv and ues.csv."""

import csv
import io
from collections.abc import Iterator

from ...support.comparison import as_cell
from .site import Site
from .study import Study

Row = dict[str, str | float]


def direction(uplink_share: float) -> str:
    return {1.0: "uplink", 0.0: "downlink"}.get(uplink_share, "either")


def ue_rows(site: Site, study: Study) -> Iterator[Row]:
    for scheme, outcome in study.outcomes.items():
        medians, fifths = outcome.median_mbps, outcome.p5_mbps
        for ue, name in enumerate(site.ue_names):
            yield {
                "scheme": scheme,
                "name": name,
                "direction": direction(study.uplink_share[ue]),
                "demand_mbps": ""
                if site.demands_mbps is None or site.lacks_demand[ue]
                else site.demands_mbps[ue],
                "median_mbps": medians[ue],
                "p5_mbps": fifths[ue],
            }


def ap_rows(site: Site, study: Study) -> Iterator[Row]:
    for scheme, outcome in study.outcomes.items():
        shared: Row = {"site_watts": outcome.watts.mean()}
        shared["share_of_draws_met"] = (
            "" if site.demands_mbps is None else outcome.draws_met / len(outcome.values)
        )
        for name, state in zip(site.ap_names, outcome.states, strict=True):
            yield {"scheme": scheme, "name": name, "state": state} | shared


def as_csv(beams: str, rows: Iterator[Row]) -> str:
    cells = [{"beams": beams} | {title: _cell(value) for title, value in row.items()} for row in rows]
    writer = csv.DictWriter(text := io.StringIO(), list(cells[0]))
    writer.writeheader()
    writer.writerows(cells)
    # Excel takes a file for UTF-8 only if it has this mark.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def _cell(value: str | float) -> str:
    return as_cell(value) if isinstance(value, str) else f"{value:.7g}"
