"""What the advice rests on, in plain sentences."""

from scipy.special import betaincinv

from ...support.comparison import amount
from .directions import STANDING_DRAWS
from .findings import listed, percent
from .planner import allowed_misses
from .site import Site
from .study import Study


def assumptions(site: Site, studies: dict[str, Study], beams: str) -> dict[str, list[str]]:
    """By their headings."""
    return {
        "The site": [*site.source.describe(), *_defaults(site), *_demands(site)],
        "The draws": _draws(site, studies, beams),
        "The beams": _beams(site, studies),
        "The power": _power(site),
    }


def _defaults(site: Site) -> list[str]:
    text = [f"Where the site says nothing, it was given {'; '.join(site.defaults)}."] if site.defaults else []
    return [
        *text,
        f"Rates are those of the radio link in {site.mhz:g} MHz, before control signals and protocols.",
    ]


def _demands(site: Site) -> list[str]:
    if site.demands_mbps is None:
        return [
            "Without demands, each scheme maximises the geometric mean of the rates, here called a typical UE's."
        ]
    text = ["Each scheme maximises the least ratio of a UE's rate to its demand."]
    if site.lacks_demand.any():
        names = listed([name for name, lacks in zip(site.ue_names, site.lacks_demand, strict=True) if lacks])
        token = site.demands_mbps[site.lacks_demand][0]
        text.append(
            f"No demand was given for {names}, so {token:g} Mbit/s stands in. The key demand_mbps changes it."
        )
    return text


def _draws(site: Site, studies: dict[str, Study], beams: str) -> list[str]:
    study = studies[beams]
    judged, chosen = len(study.judging_seeds), len(study.choosing_seeds)
    text = [study.draws_differ]
    text += [
        f"For {name} beams: {one.draws_differ}"
        for name, one in studies.items()
        if one.draws_differ != text[0]
    ]
    if study.choosing_seeds == study.judging_seeds:
        return [
            *text,
            "So the directions and the sleeping APs were chosen on the very network that judges them. The figures hold "
            "for it alone, and say nothing about how often the demands are met. For that, give several networks.",
        ]
    sleeping = f", and the sleeping APs on {chosen}" * ("least-power" in study.outcomes)
    text.append(
        f"Each scheme is judged on {amount(judged, 'draw')}. The standing directions were chosen on "
        f"{amount(min(chosen, STANDING_DRAWS), 'other draw')}{sleeping}."
    )
    if site.demands_mbps is not None:
        least = judged - allowed_misses(judged)
        sure = [percent(betaincinv(met, judged - met + 1, 0.05)) for met in (judged, least)]
        text.append(
            f"A scheme counts as meeting the demands if it does in {least} of these draws. So few draws show little "
            f"about rare events: with 95% confidence, {judged} of {judged} shows only that at least {sure[0]} of all "
            "draws are met" + (f", and {least} of {judged} that {sure[1]} are." if least < judged else ".")
        )
    return text


def _beams(site: Site, studies: dict[str, Study]) -> list[str]:
    text = [
        "In every scheme the beams and powers follow each draw. In the best conventional TDD the split of the time "
        "does too, as do any groups in which the UEs take turns. No time is charged for switching, except for the "
        "guard of today's 5G pattern."
    ]
    for name, study in studies.items():
        known, beams = study.task.beamformer.describe(study.network)
        if name == "central":
            text.append(
                f"Central beams come from the engine {study.task.engine}. The channels they know are {known}."
            )
        else:
            one_antenna = ", and each UE has one antenna" * (site.source.shape[3] > 1)
            text.append(f"With local beams, the rates are means over the fading{one_antenna}. {beams}")
    return [
        *text,
        "The beams, the directions and the sleeping APs come from searches, so better ones may exist.",
    ]


def _power(site: Site) -> list[str]:
    power = site.power
    time = "all the time" if site.demands_mbps is None else "only as long as the demands need"
    return [
        f"An awake AP uses {power.ap_fronthaul_w:g} W for its fronthaul and {power.ap_antenna_w:g} W for each "
        f"antenna, a sleeping AP {power.ap_asleep_w:g} W, and a UE {power.ue_circuit_w:g} W. The amplifiers of APs "
        f"radiate {power.ap_efficiency:.0%} of what they use, and those of UEs {power.ue_efficiency:.0%}. They send "
        f"{time}. The central processor is not counted. Real equipment may use many times as much."
    ]
