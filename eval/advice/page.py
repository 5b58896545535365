"""report.html, and the summary for the console."""

import base64
import io
import warnings
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import jinja2
import numpy as np

from ...support.comparison import markdown_table
from . import findings
from .assumptions import assumptions
from .findings import TITLES, figure, percent
from .outcomes import Outcome
from .planner import MET
from .site import Site
from .study import Study
from .tables import direction

_LONGEST_LABEL = 28
_MEANINGS = {
    "tdd-dddsu": "All APs send for 77% of the time, and receive for 20%.",
    "tdd-best": "All APs switch together. The split follows each draw, with {:.0%} for the uplink on average.",
    "dynamic": "Each AP always sends or always receives.",
    "adaptive": "Each AP's direction is chosen anew for each draw.",
}


class Map(NamedTuple):
    title: str
    caption: str
    svg: str  # in base64
    width: int  # in CSS pixels, below which its names are too small to read


def other_verdicts(site: Site, studies: dict[str, Study], beams: str) -> list[str]:
    if len(studies) == 1:
        return [
            "This site is too large for central beams in reasonable time, so it was judged only with local beams, "
            "which each AP forms by itself. Central beams may give other answers, and --beams central waits for them."
        ]
    other = "local" if beams == "central" else "central"
    text = findings.verdict_sentences(site, studies[other])[0]
    return [f"That holds for {beams} beams. With {other} beams, {text[0].lower()}{text[1:]}"]


def summary(site: Site, studies: dict[str, Study], beams: str) -> str:
    study = studies[beams]
    paragraphs = [findings.verdict(site, study), *other_verdicts(site, studies, beams)]
    paragraphs += findings.cautions(site, study)
    rows = [[name, *_figures(site, outcome)] for name, outcome in study.outcomes.items()]
    table = markdown_table(["scheme", *_columns(site)], rows)
    return "\n\n".join(map(_printable, paragraphs)) + f"\n\n{table}"


def html(site: Site, studies: dict[str, Study], beams: str) -> str:
    study, advised = studies[beams], findings.advised(site, studies[beams])
    template = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"figure": figure, "direction": direction}
    least, demands = study.outcomes.get("least-power"), site.demands_mbps
    mapped = ["least-power"] * (least is not None and least.awake < len(site.ap_names))
    if advised in ("dynamic", "adaptive"):
        mapped.insert(0, "dynamic")
    is_met = any(outcome.meets for outcome in study.outcomes.values())
    return environment.from_string(template).render(
        site=site,
        studies=studies,
        study=study,
        beams=beams,
        advised=advised,
        titles=TITLES,
        is_met=None if demands is None else is_met and bool(study.reached.all()),
        verdict=findings.verdict(site, study),
        other_verdicts=other_verdicts(site, studies, beams),
        cautions=findings.cautions(site, study),
        unconverged=findings.unconverged,
        comparison=findings.comparison(studies),
        columns=_columns(site),
        figures=lambda outcome: _figures(site, outcome),
        meaning=_meaning,
        maps=[_map(site, study, name) for name in mapped or [advised]],
        directions_tie="dynamic" in mapped and study.outcomes["dynamic"].at_ceiling.mean() > 0.5,
        places_differ=site.source.places_differ and study.network.ue_positions is not None,
        needed=np.zeros(len(site.ue_names)) if demands is None else MET * demands,
        scale=max(study.outcomes[advised].median_mbps.max(), 1e-9 if demands is None else demands.max()),
        assumptions=assumptions(site, studies, beams),
    )


def _columns(site: Site) -> list[str]:
    if site.demands_mbps is None:
        return ["typical Mbit/s", "in a bad draw", "APs awake", "watts"]
    return ["draws met", "worst rate as % of demand", "APs awake", "watts"]


def _figures(site: Site, outcome: Outcome) -> list[str]:
    first = [figure(outcome.values.mean()), figure(outcome.p5_value)]
    if site.demands_mbps is not None:
        first = [f"{outcome.draws_met} of {len(outcome.values)}", percent(outcome.p5_value)]
    return [*first, str(outcome.awake), figure(outcome.watts.mean())]


def _meaning(name: str, outcome: Outcome) -> str:
    if name != "least-power":
        return _MEANINGS[name].format(outcome.uplink_shares.mean())
    way = (
        "the best conventional TDD"
        if findings.is_conventional(outcome)
        else "dynamic TDD with standing directions"
    )
    return f"The same APs sleep in all draws, and the others run {way}."


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _shortened(names: Sequence[str]) -> list[str]:
    """A long name loses its middle, since its end often has the number."""
    half = _LONGEST_LABEL // 2
    return [
        _printable(name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}")
        for name in names
    ]


def _caption(site: Site, outcome: Outcome) -> str:
    states, sentences = outcome.states, []
    for state, words in (
        ("receive", "receive"),
        ("send", "send"),
        ("both", "take turns to send and to receive"),
    ):
        names = [name for name, own in zip(site.ap_names, states, strict=True) if own == state]
        if len(names) == len(states):
            return f"All APs {words}."
        if names:
            sentences.append(f"These APs {words}: {', '.join(names)}.")
    return " ".join(sentences + ["The others sleep."] * ("asleep" in states))


def _map(site: Site, study: Study, scheme: str) -> Map:
    import matplotlib  # it takes a while to import

    from ...envs.viewer import named_map
    from ...support.pictures import paper_style

    outcome, file = study.outcomes[scheme], io.BytesIO()
    states = outcome.sends.any(axis=0), outcome.receives.any(axis=0)
    picture = named_map(study.network, states, study.reached, _shortened([*site.ue_names, *site.ap_names]))
    # The browser sets the names, so it does not matter which letters matplotlib's font lacks.
    as_text = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "map"})
    with paper_style(), as_text, warnings.catch_warnings(action="ignore"):
        picture.savefig(file, format="svg", metadata={"Date": None}, bbox_inches="tight")
    return Map(
        TITLES[scheme],
        _caption(site, outcome),
        base64.b64encode(file.getvalue()).decode(),
        round(100 * picture.get_figwidth()),
    )
