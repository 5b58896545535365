"""A channel source over many sizes and kinds of network, for agents that are to work on any."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..support.checks import check_number
from ..support.fields import setting
from ..support.seeds import MIXTURE_DRAWS, make_rng
from .channels import Channels, check_channels
from .hardware import HARDWARE
from .scenario import Scenario

_TABLE_1_SPACING = 62.5  # metres between APs


@dataclass(frozen=True)
class Mixture:
    """A source of networks of many sizes and kinds, for training an agent that is to work on any.

    They have 16 to 100 APs on a grid or at random, 4 to 32 UEs with any fraction of them in uplink, and 1, 2 or 4
    antennas at each end. Some have blocked links.

    Attributes:
        table_share: The fraction of the draws that are the paper's network, but for the number of uplink UEs.
        fronthaul_bits: As in `Scenario`, for every network.
        ue_power_control: As in `Scenario`, for every network.
        ap_isolation_db: As in `Scenario`, in dB, for every network.
        max_rate: As in `Scenario`, for every network.
        rate_gap_db: As in `Scenario`, for every network.
        streams: The most streams of a UE. One with fewer antennas has as many streams as antennas.
        radio: As in `Scenario`, for every network.
    """

    table_share: float = 0.4
    fronthaul_bits: float | None = None
    ue_power_control: bool = False
    ap_isolation_db: float = 0.0
    max_rate: float | None = setting(None, "The highest rate of a stream", added=True)
    rate_gap_db: float | None = setting(None, "The gap to Shannon's rate", added=True)
    streams: int = setting(1, "The most streams of a UE", added=True)
    radio: str | None = setting(None, "A radio by name", added=True)

    def __post_init__(self) -> None:
        check_number("table_share", self.table_share, 0, 1)

    def sample(self, seed: int) -> Channels:
        """Draw a size and a kind of network, and then one such network.

        Args:
            seed: Equal seeds give equal networks.
        """
        scenario = self.variation(self.draw_scenario(make_rng(seed, MIXTURE_DRAWS)), seed)
        return check_channels(scenario.sample(seed))

    def draw_scenario(self, rng: np.random.Generator) -> Scenario:
        """Draw a size and a kind of network: everything but the fraction of the UEs that send.

        Args:
            rng: The generator to draw from.
        """
        scenario, radios = self._draw_network(rng), {name: getattr(self, name) for name in HARDWARE}
        radios["streams"] = min(self.streams, scenario.ue_antennas)
        return replace(scenario, **radios)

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
        """A scenario with a random fraction of the UEs sending. Each direction keeps a UE, since η is obvious
        otherwise. Directions that the scenario gives stay as they are.

        Args:
            scenario: The scenario to change.
            seed: It decides the fraction.
        """
        if scenario.ue_directions is not None:
            return scenario
        share = make_rng(seed + 1, MIXTURE_DRAWS).beta(2, 2)
        return replace(scenario, uplink_fraction=(1 + int(share * (scenario.num_ues - 1))) / scenario.num_ues)
