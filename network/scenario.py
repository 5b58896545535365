"""The random network of the paper's Section II and Table 1."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .arrays import Bools, Complexes, Reals
from .channels import MAX_SNR_DB, Channels, adopt_channels
from .checks import check_choice, check_integer, check_number, check_power, check_size
from .correlation import bessel_terms
from .fading import link_amplitudes, link_channels, squared_distances, white_noise
from .geometry import grid_positions, random_positions
from .links import Links, Statistics, split_links
from .seeds import make_rng
from .storage import PathLike

PLACEMENTS = ("grid", "random")


class ChannelSource(Protocol):
    """Anything that gives the same network for the same seed."""

    def sample(self, seed: int) -> Channels: ...


@dataclass(frozen=True, eq=False)
class Layout:
    """The large-scale state of a network: all but its fading."""

    ap_positions: Reals  # (L, 3) metres
    ue_positions: Reals  # (K, 3) metres
    uplink: Bools  # (K,)
    shadowing_db: Reals  # of every link, in the order of `Links`; -inf where it is blocked


@dataclass(frozen=True)
class Scenario:
    """A distribution of networks. The defaults are the paper's Table 1."""

    num_aps: int = 64
    num_ues: int = 16
    ap_antennas: int = 1
    ue_antennas: int = 1
    uplink_fraction: float = 0.5
    area_side: float = 500.0  # metres
    ap_placement: str = "grid"
    ap_height: float = 10.0  # metres above the UEs
    path_loss_at_1m_db: float = 35.3
    path_loss_exponent: float = 3.76
    shadowing_std_db: float = 10.0
    blockage_probability: float = 0.0  # that a link is exactly zero; the paper has none
    angular_spread_deg: float = 20.0
    antenna_spacing: float = 0.5  # wavelengths
    noise_dbm: float = -96.0  # includes the noise figure
    ap_power_w: float = 1.0
    ue_power_w: float = 0.1
    bandwidth_hz: float = 20e6  # turns bit/s/Hz into bit/s; the noise does not follow it

    def __post_init__(self) -> None:
        fields = vars(self)
        for name in ("num_aps", "num_ues", "ap_antennas", "ue_antennas"):
            fields[name] = check_integer(name, fields[name], 1)
        check_size(self.num_aps, self.num_ues, self.ap_antennas, self.ue_antennas)
        check_choice("ap_placement", self.ap_placement, PLACEMENTS)
        for name in ("ap_power_w", "ue_power_w"):
            fields[name] = check_power(name, fields[name])
        for name, highest in (("area_side", 1e6), ("antenna_spacing", 100), ("bandwidth_hz", 1e12)):
            fields[name] = check_number(name, fields[name], 0, highest, positive=True)
        for name, lowest, highest in (
            ("uplink_fraction", 0, 1),
            ("blockage_probability", 0, 1),
            ("ap_height", 0, 1e6),
            ("path_loss_at_1m_db", 0, 200),
            ("path_loss_exponent", 0, 10),
            ("shadowing_std_db", 0, 30),
            ("angular_spread_deg", 0, 180),
            ("noise_dbm", -200, 30),
        ):
            fields[name] = check_number(name, fields[name], lowest, highest)
        snr_db = (
            10 * math.log10(max(self.ap_power_w, self.ue_power_w) / self.noise_w) - self.path_loss_at_1m_db
        )
        if snr_db + 4 * self.shadowing_std_db > MAX_SNR_DB:
            raise ValueError(f"the powers, noise_dbm and shadowing give SNRs above {MAX_SNR_DB:g} dB at 1 m")

    @property
    def noise_w(self) -> float:
        return 10 ** (self.noise_dbm / 10 - 3)

    @property
    def num_uplink_ues(self) -> int:
        """q·K, with halves rounded up."""
        return math.floor(self.uplink_fraction * self.num_ues + 0.5)

    @property
    def link_counts(self) -> Links[int]:
        """How many links of each type there are. Both ways of a pair count as one."""
        aps, ues = self.num_aps, self.num_ues
        return Links(ues * aps, aps * (aps - 1) // 2, ues * (ues - 1) // 2)

    @staticmethod
    def load(path: PathLike) -> "Scenario":
        """The scenario of a TOML file."""
        from .scenario_files import read_scenario_file

        return Scenario(**read_scenario_file(path)["scenario"])

    def sample(self, seed: int | None = None) -> Channels:
        """One network. Equal seeds give equal networks."""
        rng = make_rng(seed)
        return self.channels(self.draw_layout(rng), self.draw_fading(rng))

    def draw_layout(self, rng: np.random.Generator) -> Layout:
        if self.ap_placement == "grid":
            aps = grid_positions(self.num_aps, self.area_side, self.ap_height)
        else:
            aps = random_positions(rng, self.num_aps, self.area_side, self.ap_height)
        ues = random_positions(rng, self.num_ues, self.area_side, 0.0)
        uplink = rng.permutation(self.num_ues) < self.num_uplink_ues
        shadowing_db = self.shadowing_std_db * rng.standard_normal(sum(self.link_counts))
        if self.blockage_probability:
            shadowing_db[rng.random(len(shadowing_db)) < self.blockage_probability] = -np.inf
        return Layout(aps, ues, uplink, shadowing_db)

    def amplitudes(self, layout: Layout) -> Links[Reals]:
        """√g for each link, flat: path loss and shadowing."""
        aps, ues = layout.ap_positions, layout.ue_positions
        squared_m2 = np.empty(len(layout.shadowing_db), np.float32)
        parts = split_links(squared_m2, self.link_counts)
        squared_distances(ues, aps, False, parts.ue_ap)
        squared_distances(aps, aps, True, parts.ap_ap)
        squared_distances(ues, ues, True, parts.ue_ue)
        offset_db = layout.shadowing_db - self.path_loss_at_1m_db
        return split_links(link_amplitudes(squared_m2, offset_db, self.path_loss_exponent), self.link_counts)

    def draw_fading(self, rng: np.random.Generator) -> Links[Complexes]:
        """(links, rows, columns) white fading, with real and imaginary parts of variance 1."""
        m, n = self.ap_antennas, self.ue_antennas
        counts = self.link_counts
        return Links(
            white_noise(rng, (counts.ue_ap, m, n)),
            white_noise(rng, (counts.ap_ap, m, m)),
            white_noise(rng, (counts.ue_ue, n, n)),
        )

    def channels(
        self, layout: Layout, fading: Links[Complexes], h_ap_ap: Complexes | None = None
    ) -> Channels:
        """The network that has this layout and this white fading. An `h_ap_ap` already known saves time."""
        at_ap = bessel_terms(self.ap_antennas, self.angular_spread_deg, self.antenna_spacing)
        at_ue = bessel_terms(self.ue_antennas, self.angular_spread_deg, self.antenna_spacing)
        aps, ues, amplitudes = layout.ap_positions, layout.ue_positions, self.amplitudes(layout)
        if h_ap_ap is None:
            h_ap_ap = link_channels(aps, aps, True, amplitudes.ap_ap, fading.ap_ap, at_ap, at_ap)
        return adopt_channels(
            {
                "h_ue_ap": link_channels(ues, aps, False, amplitudes.ue_ap, fading.ue_ap, at_ap, at_ue),
                "h_ap_ap": h_ap_ap,
                "h_ue_ue": link_channels(ues, ues, True, amplitudes.ue_ue, fading.ue_ue, at_ue, at_ue),
                "uplink": layout.uplink,
                "noise_w": self.noise_w,
                "ap_power_w": self.ap_power_w,
                "ue_power_w": self.ue_power_w,
                "reciprocity": "hermitian",
                "ap_positions": aps,
                "ue_positions": ues,
                "statistics": Statistics(amplitudes, self.angular_spread_deg, self.antenna_spacing),
            }
        )
