"""The studies of a site in plain sentences."""

import math
from collections.abc import Sequence

import numpy as np

from ...network import Network
from ...support.arrays import Bools
from ...support.comparison import amount, paired_difference
from .outcomes import Outcome
from .planner import MET
from .site import Site
from .study import Study

TITLES = {
    "tdd-dddsu": "Today's 5G pattern",
    "tdd-best": "The best conventional TDD",
    "dynamic": "Dynamic TDD, standing directions",
    "adaptive": "Dynamic TDD, changing directions",
    "least-power": "The least power",
}
_HOW = {
    "dynamic": "dynamic TDD with one standing direction for each AP",
    "adaptive": "dynamic TDD whose directions change with the channels",
    "tdd-best": "the best conventional TDD",
    "tdd-dddsu": "today's 5G pattern",
}
_MOST_NAMED = 12
_NOTABLE = 0.02  # a smaller gain counts as none
_SAME_PLACE_M = 0.1
_NEAR = 0.9  # of the demands, from which the engine `converged` may well reach them


def figure(value: float) -> str:
    """Three significant digits, or all of a whole number."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}" if value >= 1e-3 else "0"


def percent(ratio: float) -> str:
    """Rounded down, so that a miss never reads as 100%."""
    return f"{math.floor(100 * ratio + 1e-6):,}%"


def listed(names: Sequence[str]) -> str:
    names = (
        [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED + 1 else names
    )
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def advised(site: Site, study: Study) -> str:
    """The simplest scheme that meets the demands, or else the one that comes nearest. All its APs are awake."""
    outcomes = {name: one for name, one in study.outcomes.items() if name != "least-power"}
    if site.demands_mbps is None:
        means = {name: one.values.mean() for name, one in outcomes.items()}
        return next(name for name, mean in means.items() if mean * (1 + _NOTABLE) >= max(means.values()))
    if not (enough := min(max(one.p5_value for one in outcomes.values()), 1) * MET):
        return max(outcomes, key=lambda name: np.minimum(outcomes[name].values, 1).mean())
    return next(name for name, one in outcomes.items() if one.p5_value >= enough)


def verdict(site: Site, study: Study) -> str:
    return " ".join(verdict_sentences(site, study))


def verdict_sentences(site: Site, study: Study) -> list[str]:
    """The answer, and perhaps its watts or the UEs that are short."""
    if site.demands_mbps is None:
        return [_without_demands(site, study), "No demands were given, so no AP was put to sleep."]
    name, outcomes = advised(site, study), study.outcomes
    if not outcomes[name].meets:
        if (least := outcomes.get("least-power")) is not None and least.meets:
            return [
                f"Only the scheme of least power, with {least.awake} of {study.network.num_aps} APs awake, meets all "
                f"demands{_in_draws(least)}, and {_HOW[name]} {_rival(outcomes[name])}.",
                f"It uses {figure(least.watts.mean())} W.",
            ]
        return _shortfall(site, study, name)
    met = ("all demands" if study.reached.all() else "the demands of all UEs that an AP reaches") + _in_draws(
        outcomes[name]
    )
    if name == "tdd-dddsu":
        first = f"Today's 5G pattern meets {met}, so this site does not need dynamic TDD."
    elif name == "tdd-best":
        first = f"Conventional TDD meets {met} once its time is fitted to them, and today's 5G pattern "
        first += f"{_rival(outcomes['tdd-dddsu'])}."
    else:
        first = f"This site needs {_HOW[name]}: that meets {met}, and the best conventional TDD "
        first += f"{_rival(outcomes['tdd-best'])}."
    return [first, _power(study, name)]


def _in_draws(outcome: Outcome) -> str:
    count = len(outcome.values)
    return f" in {outcome.draws_met} of {count} draws" if count > 1 else " on the one network that was judged"


def _rival(outcome: Outcome) -> str:
    return (
        f"does in {outcome.draws_met}"
        if outcome.draws_met
        else f"gives only {percent(outcome.p5_value)} of the demanded rates"
    )


def _power(study: Study, name: str) -> str:
    watts, aps = study.outcomes[name].watts.mean(), study.network.num_aps
    least = study.outcomes.get("least-power")
    if least is None or least.awake == aps or least.watts.mean() >= watts:
        return f"The site then uses {figure(watts)} W, with all APs awake."
    scheme = "tdd-best" if is_conventional(least) else "dynamic"
    saving = f"{least.awake} of {aps} APs awake, it uses {figure(least.watts.mean())} W instead of {figure(watts)} W"
    text = f"To save power, the site can put APs to sleep: with {saving}"
    if scheme != name:
        text = f"To save power, the site can change to another scheme, {_HOW[scheme]}: with that and {saving}"
    if not least.meets:
        return f"{text}, but then meets the demands in only {least.draws_met} of {len(least.values)} draws."
    return f"{text}, and still meets the demands" + (
        f" in {least.draws_met} draws." if len(least.values) > 1 else "."
    )


def is_conventional(outcome: Outcome) -> bool:
    return bool(
        (outcome.sends == outcome.receives).all() or not (outcome.sends.any() and outcome.receives.any())
    )


def _shortfall(site: Site, study: Study, name: str) -> list[str]:
    outcome = study.outcomes[name]
    short = study.reached & (outcome.p5_mbps < MET * np.asarray(site.demands_mbps))
    if not short.any():  # each misses rarely, but in draws of its own
        short = study.reached & (outcome.mbps < MET * np.asarray(site.demands_mbps)).any(axis=0)
    names = listed([site.ue_names[ue] for ue in np.flatnonzero(short)])
    if short.sum() == len(short) > _MOST_NAMED:
        names = f"all {len(short)} UEs"
    where = " in 95% of the draws" if len(outcome.values) > 1 else ""
    fall = f"they must fall by {100 - math.floor(100 * outcome.p5_value)}%"
    if outcome.p5_value < 0.01:
        fall = "they must fall by over 99%" if outcome.p5_value else "some UE gets nothing at all"
    return [
        f"No scheme meets all demands{where}: {fall} even under {_HOW[name]}, which comes nearest.",
        f"As they stand, {names} {'is' if short.sum() == 1 else 'are'} short.",
    ]


def _without_demands(site: Site, study: Study) -> str:
    outcomes, name = study.outcomes, advised(site, study)
    text = f"The best choice is {_HOW[name]}, under which a typical UE gets "
    text += f"{figure(outcomes[name].values.mean())} Mbit/s"
    rival = "tdd-best" if name in ("dynamic", "adaptive") else "dynamic"
    if rival not in outcomes or not study.without_links:
        return f"{text}."
    gain = paired_difference(outcomes[name].values, outcomes[rival].values, relative=True)
    text += f", against {figure(outcomes[rival].values.mean())} under {_HOW[rival]}"
    return text + (
        "." if gain.low is None or gain.excludes_zero else ", though these draws cannot tell them apart."
    )


def cautions(site: Site, study: Study) -> list[str]:
    """What a reader must know beside the verdict."""
    outcomes, notes = study.outcomes, []

    def names(marks: np.ndarray) -> str:
        return listed([site.ue_names[ue] for ue in np.flatnonzero(marks)])

    if _advises_dynamic(site, study) and (paired := _two_way(study.network)).any():
        notes.append(
            f"An uplink and a downlink UE stand at the same place: {names(paired)}. Dynamic TDD serves them at once, "
            "as separate radios. If they are one device that cannot send while it receives, the figures of dynamic "
            "TDD do not hold for it."
        )
    if not study.reached.all():
        notes.append(f"No AP reaches {names(~study.reached)}, so no scheme gives them anything.")
    if (
        study.alone_mbps is not None
        and (weak := study.reached & (study.alone_mbps < site.demands_mbps)).any()
    ):
        notes.append(
            f"Even if no other UE were served, {names(weak)} would be short in a typical draw. Each scheme favours "
            "its weakest UE, so the others may fare better once that demand is lowered."
        )
    if (
        site.demands_mbps is not None
        and study.task.engine == "fp"
        and (narrow := _narrow_misses(site, study))
    ):
        notes.append(f"The miss of {listed(narrow)} is narrow, and the slower engine converged may close it.")
    if (varying := (study.uplink_share > 0) & (study.uplink_share < 1)).any():
        notes.append(
            f"The direction of {names(varying)} differs between the draws. If each UE always sends or always "
            "receives, say which in a column direction of the table of UEs."
        )
    if study.standing_eta is None:
        notes.append("Dynamic TDD needs an AP for each direction, and this site has only one.")
    elif not all(study.task.quota.minimums(study.network)):
        notes.append(
            "All UEs have the same direction, so dynamic TDD has nothing to add to conventional TDD."
        )
    if site.demands_mbps is not None and "least-power" not in outcomes and study.alone_mbps is None:
        notes.append(
            "No AP was put to sleep, since neither conventional TDD nor standing directions met the demands in 95% "
            "of the draws that choose."
        )
    return notes + unconverged(study)


def _advises_dynamic(site: Site, study: Study) -> bool:
    least = study.outcomes.get("least-power")
    return advised(site, study) in ("dynamic", "adaptive") or not (least is None or is_conventional(least))


def _two_way(network: Network) -> Bools:
    """(K,) true where a UE of the other direction stands at the same place."""
    if (places := network.ue_positions) is None:
        return np.zeros(network.num_ues, bool)
    is_near = np.linalg.norm(places[:, None] - places, axis=-1) < _SAME_PLACE_M
    return np.any(is_near & (network.uplink[:, None] != network.uplink), axis=1)


def _narrow_misses(site: Site, study: Study) -> list[str]:
    """The schemes, up to the one that is advised, whose verdict better beams could change."""
    names = list(study.outcomes)
    outcomes = ((name, study.outcomes[name]) for name in names[: names.index(advised(site, study)) + 1])
    return [
        name
        for name, one in outcomes
        if _NEAR <= one.p5_value < MET and not one.at_ceiling[one.values < MET].all()
    ]


def unconverged(study: Study) -> list[str]:
    failed = {name: int((~one.converged).sum()) for name, one in study.outcomes.items()}
    if not (counts := [f"{amount(count, 'draw')} of {name}" for name, count in failed.items() if count]):
        return []
    return [
        f"The solver did not converge in {listed(counts)}. Those rates are achieved, but better ones may exist."
    ]


def comparison(studies: dict[str, Study]) -> list[str]:
    """Why central and local beams differ, from what was measured on this site."""
    if len(studies) < 2:
        return []
    central, local = studies["central"], studies["local"]
    best = [study.outcomes["tdd-best"] for study in (central, local)]
    if not best[0].values.mean() > 0:
        return []
    text = [
        f"Here conventional TDD has {percent(best[1].values.mean() / best[0].values.mean())} of its central rates "
        f"with local beams. It is held back by the radios' highest rate in {percent(best[0].at_ceiling.mean())} of "
        f"the draws with central beams, and in {percent(best[1].at_ceiling.mean())} with local ones.",
    ]
    if central.without_links and local.without_links:
        ratios = central.without_links, local.without_links
        text.append(
            f"On the first few draws, dynamic TDD has {percent(ratios[0]['none'])} of conventional TDD's rates "
            f"with central beams, and {percent(ratios[1]['none'])} with local ones. Without the interference between "
            f"APs it would have {percent(ratios[0]['AP-AP'])} and {percent(ratios[1]['AP-AP'])}, without that between "
            f"UEs {percent(ratios[0]['UE-UE'])} and {percent(ratios[1]['UE-UE'])}, and without either "
            f"{percent(ratios[0]['both'])} and {percent(ratios[1]['both'])}. {_main_cause(*ratios)}"
        )
    return text


def _main_cause(central: dict[str, float], local: dict[str, float]) -> str:
    """It compares ratios, since removing the interference raises the figures of both kinds of beams."""
    lower, higher = sorted((central, local), key=lambda ratios: ratios["none"])
    if lower["none"] >= (1 - 5 * _NOTABLE) * higher["none"] or not higher["both"]:
        return "So the kind of beams hardly changes what dynamic TDD gains."
    before, after = (lower[name] / higher[name] for name in ("none", "both"))
    kinds = ("local", "central") if lower is local else ("central", "local")
    text = (
        f"So the figure of {kinds[0]} beams is {percent(before)} of that of {kinds[1]} ones, and {percent(after)} "
        "without either: the interference between the two directions explains"
    )
    if after <= before:
        return f"{text} none of the difference."
    return f"{text} {'most' if 1 - after < (1 - before) / 2 else 'at most half'} of the difference."
