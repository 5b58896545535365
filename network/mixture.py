"""A channel source over many sizes and kinds of network, for agents that are to work on any."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..support.checks import check_number
from ..support.seeds import MIXTURE_STREAM, make_rng
from .channels import Channels
from .hardware import HARDWARE
from .scenario import Scenario

_TABLE_1_SPACING = 62.5  # metres between APs


@dataclass(frozen=True)
class Mixture:
    """L from 16 to 100, K from 4 to 32, any q, M and N of 1, 2 and 4, both placements, and blocked links.

    `table_share` of the draws have Table 1's sizes and density, at any q. The other fields are those of
    `Scenario`, and hold for all.
    """

    table_share: float = 0.4
    fronthaul_bits: float | None = None
    ue_power_control: bool = False
    ap_isolation_db: float = 0.0

    def __post_init__(self) -> None:
        check_number("table_share", self.table_share, 0, 1)

    def sample(self, seed: int) -> Channels:
        return self.variation(self.draw_scenario(make_rng(seed, MIXTURE_STREAM)), seed).sample(seed)

    def draw_scenario(self, rng: np.random.Generator) -> Scenario:
        """Everything but q."""
        return replace(self._draw_network(rng), **{name: getattr(self, name) for name in HARDWARE})

    def _draw_network(self, rng: np.random.Generator) -> Scenario:
        if rng.random() < self.table_share:
            return Scenario()
        aps = int(rng.integers(16, 101))
        # One antenna is the common case, and a reward with four at each end costs thirty times as much.
        m = rng.choice([1, 2, 4], p=[0.8, 0.14, 0.06])
        n = rng.choice([1, 2, 4], p=[0.88, 0.08, 0.04])
        return Scenario(
            num_aps=aps,
            num_ues=int(rng.integers(4, min(32, aps * m * 3 // 4) + 1)),
            ap_antennas=m,
            ue_antennas=n,
            area_side=math.sqrt(aps) * _TABLE_1_SPACING * rng.choice([0.25, 0.5, 1, 1, 2, 4]),
            ap_placement=str(rng.choice(["grid", "random"])),
            path_loss_exponent=rng.choice([3, 3.76, 3.76]),
            shadowing_std_db=rng.choice([4, 10, 10, 16]),
            blockage_probability=rng.choice([0, 0, 0, 0.4, 0.7, 0.85]),
        )

    @staticmethod
    def variation(scenario: Scenario, seed: int) -> Scenario:
        """The scenario with this seed's q. Each direction keeps a UE, since η is obvious otherwise."""
        share = make_rng(seed + 1, MIXTURE_STREAM).beta(2, 2)
        return replace(scenario, uplink_fraction=(1 + int(share * (scenario.num_ues - 1))) / scenario.num_ues)
