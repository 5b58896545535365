"""What the shipped agents train on: each named task's kind of network, and the ground between them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..beamforming import LocalBeams
from ..network import Channels, ChannelSource, Mixture, Scenario
from ..network.channels import check_channels
from ..network.wideband import AnyChannels
from ..support.checks import check_kind
from ..support.seeds import CURRICULUM_DRAWS, make_rng
from .named import named_task
from .sources import Cities

# Each kind's share of the lessons: for one pass; for refining, which has most to gain where η is hard; in the
# first curriculum, on which runs that began with it go on; and in rehearsal, where max-min is forgotten first.
_SHARES = {
    "table": (0.09, 0.14, 0.17, 0.1),
    "crowded": (0.11, 0.45, 0.24, 0.13),
    "overloaded": (0.06, 0.22, 0.1, 0.14),
    "arrays": (0.04, 0.04, 0.04, 0.05),
    "mixture": (0.03, 0.01, 0.06, 0.03),
    "blocked": (0.03, 0.02, 0.06, 0.04),
    "city": (0.03, 0.01, 0.05, 0.05),
    "districts": (0.08, 0.04, 0.15, 0.1),
    "impaired": (0.04, 0.02, 0.06, 0.05),
    "maxmin": (0.15, 0.04, 0.06, 0.3),
    "sumrate": (0.01, 0.01, 0.01, 0.01),
    "busy": (0.14, 0, 0, 0),
    "office": (0.12, 0, 0, 0),
    "street": (0.06, 0, 0, 0),
    "free-space": (0.01, 0, 0, 0),
}


@dataclass(frozen=True)
class Varied:
    """A scenario with any q, in whose networks one or two UEs may be up to 100 dB weaker."""

    scenario: Scenario
    weak_chance: float = 0.0

    def sample(self, seed: int) -> AnyChannels:
        rng = make_rng(seed + 1, CURRICULUM_DRAWS)
        scenario = self.scenario if rng.random() < 0.5 else Mixture.variation(self.scenario, seed)
        if rng.random() >= self.weak_chance:
            return scenario.sample(seed)
        channels = check_channels(scenario.sample(seed))
        amplitudes = np.ones(channels.num_ues)
        amplitudes[rng.integers(channels.num_ues, size=rng.integers(1, 3))] = 10 ** rng.uniform(-5, -1.5)
        return Channels.checked(
            channels.arrays() | {"h_ue_ap": channels.h_ue_ap * amplitudes[:, None, None, None]}
        )


@dataclass(frozen=True)
class _Districts:
    """A scenario cut into a few districts, between most of which there is no path.

    So UEs compete for the same few APs, as in a ray-traced city. Links that are blocked one by one never do that.
    """

    scenario: Scenario

    def sample(self, seed: int) -> Channels:
        channels = check_channels(Varied(self.scenario, 0.2).sample(seed))
        rng = make_rng(seed + 2, CURRICULUM_DRAWS)
        assert channels.ap_positions is not None and channels.ue_positions is not None
        count = int(rng.integers(2, 9))
        centres = rng.uniform(0, self.scenario.area_side, (count, 2))
        aps, ues = (
            np.linalg.norm(places[:, None, :2] - centres, axis=2).argmin(axis=1)
            for places in (channels.ap_positions, channels.ue_positions)
        )
        openings = np.triu((rng.random((count, count)) < 0.2) * 10 ** rng.uniform(-2, 0, (count, count)), 1)
        amplitudes = openings + openings.T + np.eye(count)
        ends = {"h_ue_ap": (ues, aps), "h_ap_ap": (aps, aps), "h_ue_ue": (ues, ues)}
        cut = {
            name: getattr(channels, name) * amplitudes[np.ix_(*ends[name])][..., None, None] for name in ends
        }
        return Channels.checked(channels.arrays() | cut)


@dataclass(frozen=True)
class Curriculum:
    """A lesson is a source of networks of one size, and the environment's keywords for them."""

    shares: tuple[float, ...]  # of the kinds in `_SHARES`
    blind_share: float = 0.0  # of the lessons hide the phases, so that the agent also serves -v0
    # The networks on which the policy keeps the decisions of the agent that it began as.
    rehearsed: "Curriculum | None" = None
    rehearsals: int = 2  # minibatches of those for each update
    entropy_range: tuple[float, float] | None = None  # of PPO's bonus, in place of the kind's

    def sample(self, seed: int) -> AnyChannels:
        return self.draw_lesson(make_rng(seed, CURRICULUM_DRAWS))[0].sample(seed)

    def describe(self) -> str:
        return "The curriculum, which mixes the named tasks' kinds of network with the ground between them."

    def draw_lesson(self, rng: np.random.Generator) -> tuple[ChannelSource, dict[str, Any]]:
        kind = str(rng.choice(list(_SHARES), p=self.shares))
        if kind == "city":
            return Cities(), {}
        if kind == "districts":
            return _Districts(_scenario(kind, rng)), {}
        if kind in ("maxmin", "sumrate"):
            return Varied(Scenario()), {"objective": kind}
        if kind == "impaired":
            bits = rng.choice([0, 4, 6, 8, 8, 8, 10]) or None
            scenario = Scenario(fronthaul_bits=bits, ue_power_control=rng.random() < 0.7)
            return Varied(scenario), {
                "pilot_length": 16,
                "pilot_power_w": float(rng.choice([1e-3, 0.01, 0.1, 0.1])),
            }
        return Varied(_scenario(kind, rng), {"blocked": 0.8, "mixture": 0.3}.get(kind, 0.03)), {}


FOR_ONE_PASS, FOR_REFINING, FIRST, FOR_REHEARSAL = map(
    Curriculum, zip(*_SHARES.values(), strict=True), (0.12, 0, 0.12, 0.08)
)


def scenario_of(task: str) -> Scenario:
    return check_kind("its source", named_task(task).source, Scenario)


def _around(task: str, stretch: float, rng: np.random.Generator) -> Scenario:
    """A named task's scenario, or if it is stretched, one of another load, size and hardware."""
    scenario = scenario_of(task)
    if stretch == 1:
        return scenario
    scale = 2 ** rng.uniform(-1, 0.3)
    return replace(
        scenario,
        num_ues=round(scenario.num_ues * stretch**2),
        area_side=scale * scenario.area.width,
        area_depth=scale * scenario.area.depth,
        ap_placement=str(rng.choice(["grid", "random"])),
        ue_power_control=rng.random() < 0.6,
        fronthaul_bits=scenario.fronthaul_bits if rng.random() < 0.5 else None,
    )


def _scenario(kind: str, rng: np.random.Generator) -> Scenario:
    stretch = 1.0 if rng.random() < 0.6 else math.exp(rng.uniform(-0.3, 0.2))
    if kind == "crowded":
        return Scenario(num_aps=32, num_ues=round(24 * stretch))
    if kind in ("busy", "office", "street"):
        return _around(kind, stretch, rng)
    if kind == "free-space":
        office = _around("office", stretch, rng)
        return replace(office, propagation=kind, ap_isolation_db=rng.uniform(0, 40))
    if kind == "overloaded":
        return Scenario(num_aps=16, num_ues=round(32 * stretch**2))
    if kind == "arrays":
        return Scenario(num_aps=16, ap_antennas=4, num_ues=round(16 * stretch))
    if kind == "blocked":
        sizes: dict[str, Any] = {"num_aps": rng.integers(20, 50), "num_ues": rng.integers(4, 11)}
        return Scenario(**sizes, area_side=rng.uniform(150, 400), blockage_probability=rng.uniform(0.4, 0.85))
    if kind == "districts":
        return Scenario(
            num_aps=int(rng.integers(20, 41)),
            num_ues=int(rng.integers(6, 11)),
            area_side=rng.uniform(60, 250),
            blockage_probability=rng.uniform(0, 0.4),
            ap_isolation_db=rng.uniform(-20, 5),
        )
    if kind == "mixture":
        drawn = Mixture(table_share=0).draw_scenario(rng)
        is_slow = drawn.num_aps * drawn.num_ues >= 600
        return replace(drawn, ue_antennas=1) if is_slow else drawn
    return Scenario()


@dataclass(frozen=True)
class GainsOf:
    scenario: Scenario

    def sample(self, seed: int) -> Any:
        is_varied = make_rng(seed + 1, CURRICULUM_DRAWS).random() < 0.3
        return (Mixture.variation(self.scenario, seed) if is_varied else self.scenario).sample_gains(seed)


class _LocalCurriculum(Curriculum):
    """The task `local`, and small networks of other loads, arrays, laws and beams."""

    def describe(self) -> str:
        return "The curriculum for local beams, which mixes the task local with other loads, laws and beams."

    def draw_lesson(self, rng: np.random.Generator) -> tuple[ChannelSource, dict[str, Any]]:
        if rng.random() < self.shares[0]:
            return GainsOf(scenario_of("local")), {"engine": named_task("local").engine}
        law = str(rng.choice(["local", "office", "street"], p=[0.7, 0.15, 0.15]))
        scenario = scenario_of(law)
        ues = max(round(scenario.num_aps * rng.uniform(0.15, 0.6)), 2)
        scenario = replace(
            scenario, num_ues=ues, ap_antennas=rng.choice([1, 2, 4, 4, 4, 8]), fronthaul_bits=None
        )
        beams, cluster = rng.choice(["mr", "pzf", "pzf"]), rng.choice([4, 8, 8, 16])
        return GainsOf(scenario), {
            "engine": LocalBeams(str(beams), cluster, -(-ues // rng.choice([1, 2, 2, 4])))
        }


FOR_LOCAL_BEAMS = _LocalCurriculum((0.65,))
