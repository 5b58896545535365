"""The training networks of `--sites`: irregular layouts under several laws, with any arrays, loads and radios.

The families in examples/sites/unseen are kept from the one-pass agent on purpose. So no site of `SITES` is long and
narrow, has its APs along the walls or in groups, or has more than 4 antennas at an AP.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..beamforming import LocalBeams
from ..network import ChannelSource, Scenario
from .curriculum import FOR_LOCAL_BEAMS, FOR_REHEARSAL, Curriculum, GainsOf, Varied, scenario_of

# The tasks that lend a site their law, powers and heights. Each has its share of the sites, and the range of square
# metres for each AP.
_LENDERS = {
    "office": (0.6, (90, 450)),
    "hall": (0.18, (120, 700)),
    "street": (0.11, (1500, 9000)),
    "busy": (0.11, (500, 6000)),
}
# A reward costs most with sub-bands and with arrays at the UEs, so these are rare.
_NAMED_SHARES = {"office": 0.14, "busy": 0.11, "street": 0.02, "hall": 0.02}
_WIDEBAND_SHARE, _UE_ARRAY_SHARE = 0.06, 0.03
_LONGEST = 2.6  # the area's length over its depth
_MOST_ANTENNAS = 88
_ENTROPY_RANGE = (0.12, 0.07)  # with the usual bonus, most draws are soon the same η, and teach nothing


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def draw_site(rng: np.random.Generator, antennas: int, most_aps: int) -> Scenario:
    """A law, a layout and a load, with ideal radios."""
    task = str(rng.choice(list(_LENDERS), p=[share for share, _ in _LENDERS.values()]))
    _, density = _LENDERS[task]
    like, aps = scenario_of(task), int(rng.integers(most_aps // 3, most_aps + 1))
    area, length = aps * _between(rng, *density), rng.uniform(1, _LONGEST)
    load = rng.uniform(0.3, 0.68) / antennas**0.4  # UEs for each antenna, of which arrays have more to spare
    return Scenario(
        aps,
        max(round(load * aps * antennas), 3),
        antennas,
        propagation=like.propagation,
        area_side=math.sqrt(area * length),
        area_depth=math.sqrt(area / length),
        ap_placement="random" if rng.random() < 0.85 else "grid",
        ap_height=like.ap_height * (1 if rng.random() < 0.7 else _between(rng, 0.7, 1.5)),
        ap_power_w=like.ap_power_w,
        ue_power_w=like.ue_power_w,
        noise_dbm=float(rng.choice([-96, -96, -89])),
    )


def _with_radios(site: Scenario, rng: np.random.Generator) -> Scenario:
    site = replace(
        site,
        ue_power_control=rng.random() < 0.88,
        fronthaul_bits=rng.choice([0, 8, 10, 12], p=[0.12, 0.08, 0.72, 0.08]) or None,
    )
    rare = rng.random()
    if rare < _WIDEBAND_SHARE:
        return replace(site, radio="nr", subbands=int(rng.choice([2, 4])), bandwidth_hz=100e6)
    if rare < _WIDEBAND_SHARE + _UE_ARRAY_SHARE:
        ues = max(round(0.6 * site.num_ues), 3)
        return replace(site, radio="nr", num_ues=ues, ue_antennas=2, streams=int(rng.choice([1, 2, 2])))
    return replace(site, radio="nr") if rng.random() < 0.2 else site


@dataclass(frozen=True)
class _Sites(Curriculum):
    def describe(self) -> str:
        return "Sites with irregular layouts, under four laws and with any arrays, loads and radios."

    def draw_lesson(self, rng: np.random.Generator) -> tuple[ChannelSource, dict[str, Any]]:
        name = rng.choice([*_NAMED_SHARES, ""], p=[*self.shares, 1 - sum(self.shares)])
        if name:
            return Varied(scenario_of(str(name))), {}
        antennas = int(rng.choice([1, 2, 4], p=[0.58, 0.28, 0.14]))
        site = draw_site(rng, antennas, min(_MOST_ANTENNAS // antennas, 34 if antennas == 1 else 24))
        return Varied(_with_radios(site, rng)), {}


@dataclass(frozen=True)
class _LocalSites(Curriculum):
    def describe(self) -> str:
        return "Sites with irregular layouts and local beams, under four laws and with any arrays and loads."

    def draw_lesson(self, rng: np.random.Generator) -> tuple[ChannelSource, dict[str, Any]]:
        if rng.random() < self.shares[0]:
            return FOR_LOCAL_BEAMS.draw_lesson(rng)
        site = draw_site(rng, int(rng.choice([1, 2, 4, 4])), 40)
        ues = max(round(site.num_aps * rng.uniform(0.2, 0.8)), 3)
        site = replace(site, num_ues=ues, radio="nr" if rng.random() < 0.2 else None)
        beams, cluster = str(rng.choice(["mr", "pzf", "pzf", "pzf"])), [4, 8, 8, None][rng.integers(4)]
        return GainsOf(site), {"engine": LocalBeams(beams, cluster, -(-ues // rng.choice([1, 1, 2])))}


SITES = _Sites(
    tuple(_NAMED_SHARES.values()),
    rehearsed=FOR_REHEARSAL,
    rehearsals=3,
    entropy_range=_ENTROPY_RANGE,
)
LOCAL_SITES = _LocalSites((0.2,), rehearsed=FOR_LOCAL_BEAMS, entropy_range=_ENTROPY_RANGE)
