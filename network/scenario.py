"""The random network of the paper's Section II and Table 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.checks import check_choice, check_flag, check_integer, check_number, check_power
from ..support.fields import setting
from ..support.seeds import seed_sequence
from ..support.storage import PathLike
from .batch import remember_batch
from .channels import MAX_SNR_DB, Channels, adopt_channels
from .correlation import bessel_terms
from .draws import Draws, drift, fill_draws
from .fading import link_channels, reachable_ues
from .files.arrays import naming_file
from .files.text import read_sections
from .geometry import LinkSet, grid_positions
from .limits import ISOLATION_RANGE_DB, check_bits, check_size
from .links import Links, Statistics, count_links, split_links
from .propagation import LogDistance, Propagation
from .traffic.settings import Traffic

PLACEMENTS = ("grid", "random")
_LOG_DISTANCE = ("path_loss_at_1m_db", "path_loss_exponent", "shadowing_std_db")


class ChannelSource(Protocol):
    """Anything that gives the same network for the same seed."""

    def sample(self, seed: int) -> Channels: ...


@dataclass(frozen=True)
class Scenario:
    """A distribution of networks. The defaults are the paper's Table 1."""

    num_aps: int = setting(64, "L, the number of APs")
    num_ues: int = setting(16, "K, the number of UEs")
    ap_antennas: int = setting(1, "M, the antennas of an AP")
    ue_antennas: int = setting(1, "N, the antennas of a UE")
    uplink_fraction: float = setting(0.5, "q, the share of UEs that send")
    area_side: float = setting(500.0, "The square's side in metres")
    ap_placement: str = setting("grid", "Where the APs stand: grid or random")
    ap_height: float = setting(10.0, "Metres above the UEs")
    path_loss_at_1m_db: float = setting(35.3, "The mean loss of a link of 1 m, in dB")
    path_loss_exponent: float = setting(3.76, "The power of the distance by which a link's gain falls")
    shadowing_std_db: float = setting(10.0, "The standard deviation of the log-normal shadowing, in dB")
    blockage_probability: float = setting(0.0, "That a link is exactly zero; the paper has no blockage")
    angular_spread_deg: float = setting(20.0, "Of the local scattering around an array, in degrees")
    antenna_spacing: float = setting(0.5, "Within an array, in wavelengths")
    noise_dbm: float = setting(-96.0, "The noise power at each antenna, with the noise figure")
    ap_power_w: float = setting(1.0, "An AP's power in watts, also for channel files")
    ue_power_w: float = setting(0.1, "A UE's power in watts, also for channel files")
    bandwidth_hz: float = setting(20e6, "Turns bit/s/Hz into bit/s for traffic; the noise does not follow it")
    fronthaul_bits: float | None = setting(
        None, "Bits for each complex sample and AP antenna; by default the fronthaul is ideal", added=True
    )
    ue_power_control: bool = setting(
        False, "Single-antenna UEs may send below their limit, which the paper's problem lacks", added=True
    )
    ap_isolation_db: float = setting(
        0.0, "A further loss on AP-AP links, for cancellation; negative for line of sight", added=True
    )
    propagation: str | Propagation = setting("log-distance", "The law of the mean gains", added=True)  # noqa: RUF009

    def __post_init__(self) -> None:
        fields = vars(self)
        for name in ("num_aps", "num_ues", "ap_antennas", "ue_antennas"):
            fields[name] = check_integer(name, fields[name], 1)
        check_size(self.num_aps, self.num_ues, self.ap_antennas, self.ue_antennas)
        check_choice("ap_placement", self.ap_placement, PLACEMENTS)
        if not isinstance(self.propagation, Propagation):
            check_choice("propagation", self.propagation, ["log-distance"])
        elif unused := [name for name in _LOG_DISTANCE if fields[name] != getattr(Scenario, name)]:
            raise ValueError(f"`{unused[0]}=...` applies only to the propagation law log-distance")
        fields["fronthaul_bits"] = check_bits(self.fronthaul_bits)
        fields["ue_power_control"] = check_flag("ue_power_control", self.ue_power_control)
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
            ("ap_isolation_db", *ISOLATION_RANGE_DB),
        ):
            fields[name] = check_number(name, fields[name], lowest, highest)
        snr_db = (
            10 * math.log10(max(self.ap_power_w, self.ue_power_w) / self.noise_w) - self.path_loss_at_1m_db
        )
        if snr_db + 4 * self.shadowing_std_db - min(self.ap_isolation_db, 0) > MAX_SNR_DB:
            raise ValueError(
                f"the powers, noise_dbm, shadowing and ap_isolation_db give SNRs above {MAX_SNR_DB:g} dB at 1 m"
            )

    @property
    def noise_w(self) -> float:
        return 10 ** (self.noise_dbm / 10 - 3)

    @property
    def num_uplink_ues(self) -> int:
        """q·K, with halves rounded up."""
        return math.floor(self.uplink_fraction * self.num_ues + 0.5)

    @property
    def link_counts(self) -> Links[int]:
        return count_links(self.num_aps, self.num_ues)

    @property
    def law(self) -> Propagation:
        if isinstance(self.propagation, Propagation):
            return self.propagation
        return LogDistance(self.path_loss_at_1m_db, self.path_loss_exponent, self.shadowing_std_db)

    @staticmethod
    def load(path: PathLike) -> "Scenario":
        """The scenario of a TOML file."""
        return Scenario(**read_scenario_file(path)["scenario"])

    def sample(self, seed: int | None = None) -> Channels:
        """One network. Equal seeds give equal networks."""
        return self.sample_batch([seed])[0]

    def sample_batch(self, seeds: Sequence[int | None]) -> list[Channels]:
        """`sample` for each seed, with all drawn and built at once."""
        return self.channels(self.draw(seeds))

    @property
    def fading_counts(self) -> Links[int]:
        return count_links(self.num_aps, self.num_ues, self.ap_antennas, self.ue_antennas)

    def draw(self, seeds: Sequence[int | None]) -> Draws:
        """Positions, directions, shadowing and white fading."""
        count, links = len(seeds), sum(self.link_counts)
        draws = Draws(
            ap_positions=np.array([grid_positions(self.num_aps, self.area_side, self.ap_height)] * count),
            ue_positions=np.zeros((count, self.num_ues, 3)),
            uplink=np.empty((count, self.num_ues), np.bool_),
            shadowing=np.empty((count, links)),
            blocked=np.zeros((count, links), np.bool_),
            fading=np.empty((count, sum(self.fading_counts)), np.complex128),
        )
        fill_draws(
            tuple(draws),
            np.array([seed_sequence(seed).pool for seed in seeds]),
            self.ap_placement == "random",
            self.area_side,
            self.num_uplink_ues,
            self.blockage_probability,
        )
        return draws

    def fade(self, draws: Draws, correlation: float, rng: np.random.Generator) -> None:
        """Let time pass for the fading of one network's draws. The links between APs do not change."""
        drift(draws.fading[0], self.fading_counts, correlation, rng)

    def move(self, draws: Draws, ue_positions: Reals, correlation: float, rng: np.random.Generator) -> Draws:
        """The UEs in new places, where their shadowing has this correlation with the old."""
        drift(draws.shadowing[0], self.link_counts, correlation, rng)
        return draws._replace(ue_positions=ue_positions[None])

    def channels(self, draws: Draws, h_ap_ap: Complexes | None = None) -> list[Channels]:
        """The networks of these draws. An `h_ap_ap` that is known already saves time."""
        at_ap = bessel_terms(self.ap_antennas, self.angular_spread_deg, self.antenna_spacing)
        at_ue = bessel_terms(self.ue_antennas, self.angular_spread_deg, self.antenna_spacing)
        links = LinkSet(draws.ap_positions, draws.ue_positions, draws.shadowing)
        amplitudes = self.law.amplitudes(links, self.ap_isolation_db)
        if self.blockage_probability:
            amplitudes *= ~draws.blocked
        serving, between_aps, between_ues = link_channels(
            tuple(draws), amplitudes, at_ap, at_ue, h_ap_ap is None
        )
        gains = split_links(amplitudes, self.link_counts)
        stacked: dict[str, Any] = {
            "h_ue_ap": serving,
            "h_ap_ap": between_aps if h_ap_ap is None else h_ap_ap[None],
            "h_ue_ue": between_ues,
            "uplink": draws.uplink.view(),
            "ap_positions": draws.ap_positions.view(),
            "ue_positions": draws.ue_positions.view(),
            "reachable": reachable_ues(amplitudes, self.num_ues, self.num_aps),
        }
        for array in stacked.values():
            array.flags.writeable = False
        shared = {
            "noise_w": self.noise_w,
            "ap_power_w": self.ap_power_w,
            "ue_power_w": self.ue_power_w,
            "reciprocity": "hermitian",
            "fronthaul_bits": self.fronthaul_bits,
            "ue_power_control": self.ue_power_control,
        }
        networks = []
        for i in range(len(serving)):
            own_gains = Links(gains.ue_ap[i], gains.ap_ap[i], gains.ue_ue[i])
            arrays = {name: array[i] for name, array in stacked.items()}
            places = arrays["ap_positions"], arrays["ue_positions"]
            statistics = Statistics(own_gains, self.angular_spread_deg, self.antenna_spacing, *places)
            networks.append(adopt_channels({**shared, **arrays, "statistics": statistics}))
        remember_batch(networks, stacked)
        return networks


def read_scenario_file(path: PathLike) -> dict[str, dict[str, Any]]:
    """The checked fields of `Scenario` and of `Traffic` that a TOML file sets, by section."""
    with naming_file(path):
        settings = read_sections(path, {"scenario": Scenario, "traffic": Traffic})
        Scenario(**settings["scenario"])
        Traffic(**settings["traffic"])
    return settings
