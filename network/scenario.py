"""Random networks: that of the paper's Section II and Table 1, and others with a law or a layout of their own."""

import math
import os
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, fields
from typing import Any, Protocol

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.checks import check_choice, check_flag, check_integer, check_number, check_power, spelt_as
from ..support.fields import setting
from ..support.seeds import seed_sequence
from ..support.storage import PathLike, user_path
from .batch import remember_batch
from .channels import Channels
from .description import describe_scenario
from .draws import Draws, drift, fill_draws, redraw
from .fading import reachable_ues
from .files.arrays import naming_file
from .files.gains import refuse_lacking
from .files.layouts import read_layout
from .files.text import read_sections, warn_of_keys
from .gains import Gains
from .geometry import check_layout, grid_positions, layout_positions
from .laws import LAWS, PAPERS_LAW, check_carrier, find_law, law_name
from .limits import (
    ISOLATION_RANGE_DB,
    MAX_AP_ANTENNAS,
    MAX_APS,
    MAX_SNR_DB,
    check_bits,
    check_nodes,
    check_size,
)
from .links import GAIN_KEYS, Area, Fading, Links, count_links
from .model import ChannelModel
from .plausibility import Site, check_site, doubts_about_site, doubts_about_values, layout_origin, warn_of
from .propagation import CARRIER_GHZ, UE_HEIGHT_M, LogDistance, Propagation
from .traffic.settings import Traffic

PLACEMENTS = ("grid", "random")


class _Default(int):
    """The number of APs when none is given, which gives way to that of a layout."""


class ChannelSource(Protocol):
    """The protocol of a source of networks: anything that gives the same network for the same seed."""

    def sample(self, seed: int) -> Channels:
        """One network.

        Args:
            seed: A whole number from 0 up, which decides the network.
        """
        ...


@dataclass(frozen=True)
class Scenario:
    """A distribution of random networks. The defaults give the paper's network, which docs/model.md describes.

    From Python, `propagation` may also be an instance of `Propagation`, and `ap_positions` an array of shape (L, 2)
    or (L, 3).
    """

    __slots__ = (
        "__dict__",
        "__weakref__",
        "_kept_model",
        "_kept_origin",
    )  # so that `vars` has only the fields

    num_aps: int = setting(_Default(64), "L, the number of APs")
    num_ues: int = setting(16, "K, the number of UEs")
    ap_antennas: int = setting(1, "M, the antennas of an AP")
    ue_antennas: int = setting(1, "N, the antennas of a UE")
    uplink_fraction: float = setting(0.5, "q, the fraction of the UEs that send")
    area_side: float = setting(500.0, "The area's side in metres, along x")
    ap_placement: str = setting("grid", "Where the APs stand: grid or random")
    ap_height: float = setting(10.0, "The APs' height above the UEs, in metres")
    path_loss_at_1m_db: float = setting(LogDistance.loss_at_1m_db, "The mean loss of a link of 1 m, in dB")
    path_loss_exponent: float = setting(
        LogDistance.exponent, "The power of the distance by which a link's gain falls"
    )
    shadowing_std_db: float = setting(
        LogDistance.shadowing_std_db, "The standard deviation of the log-normal shadowing, in dB"
    )
    blockage_probability: float = setting(
        0.0, "The chance that a link is exactly zero; the paper has no blockage"
    )
    angular_spread_deg: float = setting(
        Fading().angular_spread_deg, "The spread of the local scattering around an array, in degrees"
    )
    antenna_spacing: float = setting(
        Fading().antenna_spacing, "The distance between an array's antennas, in wavelengths"
    )
    noise_dbm: float = setting(-96.0, "The noise power at each antenna in dBm, with the noise figure")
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
        0.0, "A further loss in dB on AP-AP links, for cancellation; negative for line of sight", added=True
    )
    propagation: str | Propagation = setting(  # noqa: RUF009
        PAPERS_LAW,
        "The law of the mean gains: the paper's log-distance, office, street or free-space",
        added=True,
    )
    carrier_ghz: float = setting(CARRIER_GHZ, "The carrier in GHz, for any law but log-distance", added=True)
    area_depth: float | None = setting(
        None, "The area's metres along y; by default it is a square", added=True
    )
    ue_height: float = setting(UE_HEIGHT_M, "The UEs' height above the ground, in metres", added=True)
    ap_positions: str | Any = setting(  # noqa: RUF009
        None, "Your own layout of APs: a CSV file with the columns x, y and perhaps z, in metres", added=True
    )
    wrap_around: bool = setting(False, "Distances are those on a torus, so the area has no edge", added=True)
    _: KW_ONLY
    # No field, but `replace` reads and passes it. So a number of APs that was only copied gives way to a layout.
    _copied_aps: InitVar[object] = property(lambda self: self.num_aps)  # noqa: RUF009

    def __post_init__(self, _copied_aps: object) -> None:
        is_count_given = not isinstance(self.num_aps, _Default) and self.num_aps != _copied_aps
        self._check_numbers()
        if self.ap_positions is not None:
            self._take_layout(is_count_given)
        check_integer("num_aps", self.num_aps, 1, MAX_APS)
        check_nodes(self.num_aps, self.num_ues)  # antennas cost memory only once the fading is drawn
        self.refuse_unused(
            [name for name in self._unused() if getattr(self, name) != getattr(Scenario, name)]
        )
        check_site(site := self._site(), ["ap_positions"] * (self.ap_positions is not None))
        warn_of(self._doubts(site))

    def _site(self) -> Site:
        aps = self._first_aps()[
            : 1 if self.ap_positions is None else None
        ]  # a grid has only its height to show
        return Site(aps, np.array([[0, 0, self.ue_height * self.counts_from_ground]]), self.law, self.area)

    def _doubts(self, site: Site) -> Iterator[str]:
        names = ("ap_power_w", "ue_power_w", "noise_dbm", "carrier_ghz", "bandwidth_hz")
        yield from doubts_about_values(**{name: getattr(self, name) for name in names})
        doubts = list(doubts_about_site(site))
        if self.ap_positions is not None and self.area[:2] == (Scenario.area_side,) * 2 and not doubts:
            reach = (np.ptp if any(self._origin) else np.max)(self._first_aps()[:, :2], axis=0)
            if reach.max() < Scenario.area_side / 3:
                yield (
                    f"the APs cover only {reach[0]:g} × {reach[1]:g} m, and the UEs are spread over the default "
                    f"{self.area_side:g} × {self.area_side:g} m: set `area_side=...` and `area_depth=...`"
                )
        yield from doubts

    def _check_numbers(self) -> None:
        values = vars(self)
        for name in ("num_aps", "num_ues", "ap_antennas", "ue_antennas"):
            values[name] = check_integer(name, values[name], 1)
        values["ap_placement"] = check_choice(
            "ap_placement", spelt_as(self.ap_placement, PLACEMENTS), PLACEMENTS
        )
        values["propagation"] = spelt_as(self.propagation, LAWS)
        values["carrier_ghz"] = check_carrier(self.carrier_ghz, find_law("propagation", self.propagation))
        if self.area_depth is not None:
            values["area_depth"] = check_number("area_depth", self.area_depth, 0, 1e6, positive=True)
        values["fronthaul_bits"] = check_bits(self.fronthaul_bits)
        for name in ("ue_power_control", "wrap_around"):
            values[name] = check_flag(name, values[name])
        for name in ("ap_power_w", "ue_power_w"):
            values[name] = check_power(name, values[name])
        for name, highest in (("area_side", 1e6), ("antenna_spacing", 100), ("bandwidth_hz", 1e12)):
            values[name] = check_number(name, values[name], 0, highest, positive=True)
        for name, lowest, highest in (
            ("uplink_fraction", 0, 1),
            ("blockage_probability", 0, 1),
            ("ap_height", 0, 1e6),
            ("ue_height", 0, 1e6),
            ("path_loss_at_1m_db", 0, 200),
            ("path_loss_exponent", 0, 10),
            ("shadowing_std_db", 0, 30),
            ("angular_spread_deg", 0, 180),
            ("noise_dbm", -200, 30),
            ("ap_isolation_db", *ISOLATION_RANGE_DB),
        ):
            values[name] = check_number(name, values[name], lowest, highest)
        snr_db = (
            10 * math.log10(max(self.ap_power_w, self.ue_power_w) / self.noise_w) - self.path_loss_at_1m_db
        )
        if snr_db + 4 * self.shadowing_std_db - min(self.ap_isolation_db, 0) > MAX_SNR_DB:
            raise ValueError(
                f"the powers, noise_dbm, shadowing and ap_isolation_db give SNRs above {MAX_SNR_DB:g} dB at 1 m"
            )

    def _take_layout(self, is_count_given: bool) -> None:
        is_file = isinstance(self.ap_positions, str | os.PathLike)
        layout = check_layout(read_layout(self.ap_positions) if is_file else self.ap_positions)
        if is_count_given and len(layout) != self.num_aps:
            raise ValueError(
                f"`ap_positions=...` has {len(layout)} APs, and `num_aps=...` is {self.num_aps}: leave out the second"
            )
        vars(self).update(ap_positions=layout, num_aps=len(layout))

    def _unused(self) -> dict[str, str]:
        """The fields that have no effect beside the others, and why."""
        by_law = f"the law {law_name(self.propagation)}"
        unused: dict[str, str] = {}
        if self.propagation != PAPERS_LAW:
            unused |= dict.fromkeys(("path_loss_at_1m_db", "path_loss_exponent", "shadowing_std_db"), by_law)
        else:
            unused["carrier_ghz"] = f"{by_law}: choose another with `propagation=...`"
        if self.propagation == "free-space":
            unused["angular_spread_deg"] = f"{by_law}, which has no scattering"
        if not self.counts_from_ground:
            unused["ue_height"] = f"{by_law}, in which only `ap_height=...` counts"
        if self.ap_positions is not None:
            unused["ap_placement"] = "a layout in `ap_positions=...`"
            if len(self.ap_positions[0]) == 3:
                unused["ap_height"] = "a layout that has heights of its own"
        return unused

    def refuse_unused(self, given: Collection[str]) -> None:
        """Internal: raise a ValueError if a field that a user has named has no effect. A copy of all fields names
        none.
        """
        if all(field.name in given for field in fields(Scenario) if not field.metadata["added"]):
            return
        for name, reason in self._unused().items():
            if name in given:
                raise ValueError(f"`{name}=...` does not apply to {reason}")

    @property
    def counts_from_ground(self) -> bool:
        """Internal: whether z does. The paper knows only the APs' height above the UEs, so there the UEs have z =
        0.
        """
        return self.propagation != PAPERS_LAW or (
            self.ap_positions is not None and len(self.ap_positions[0]) == 3
        )

    @property
    def _origin(self) -> tuple[float, float]:
        """The area's corner, in the coordinates of the layout."""
        if self.ap_positions is None:
            return 0.0, 0.0
        if not hasattr(self, "_kept_origin"):
            object.__setattr__(self, "_kept_origin", layout_origin(np.array(self.ap_positions), self.area))
        return object.__getattribute__(self, "_kept_origin")

    def _first_aps(self) -> Reals:
        """(L, 3), before any are scattered."""
        height = self.ap_height + self.ue_height * self.counts_from_ground
        if self.ap_positions is not None:
            return layout_positions(self.ap_positions, height, self._origin)
        return grid_positions(self.num_aps, self.area_side, height, self.area_depth)

    @property
    def area(self) -> Area:
        """Internal: the area's sides, and whether it wraps around."""
        return Area(self.area_side, self.area_depth or self.area_side, self.wrap_around)

    @property
    def carrier_hz(self) -> float | None:
        """The carrier in Hz, or None for the paper's law, which has no carrier."""
        return None if self.propagation == PAPERS_LAW else self.carrier_ghz * 1e9

    @property
    def noise_w(self) -> float:
        """The noise power at each antenna, in watts."""
        return 10 ** (self.noise_dbm / 10 - 3)

    @property
    def num_uplink_ues(self) -> int:
        """The number of UEs that send: q·K, with halves rounded up."""
        return math.floor(self.uplink_fraction * self.num_ues + 0.5)

    @property
    def link_counts(self) -> Links[int]:
        """The numbers of links of the types `ue_ap`, `ap_ap` and `ue_ue`. Both ways of a pair count as one."""
        return count_links(self.num_aps, self.num_ues)

    @property
    def law(self) -> Propagation:
        """The propagation law as an object."""
        if self.propagation != PAPERS_LAW:
            return find_law("propagation", self.propagation)
        return LogDistance(self.path_loss_at_1m_db, self.path_loss_exponent, self.shadowing_std_db)

    @property
    def _model(self) -> ChannelModel:
        if not hasattr(self, "_kept_model"):
            # A direct path has the same phase both ways, which the paper's conjugate transpose would undo.
            transposed = self.propagation != PAPERS_LAW
            fading = Fading(self.angular_spread_deg, self.antenna_spacing, self.area, transposed)
            antennas = self.ap_antennas, self.ue_antennas
            model = ChannelModel(self.law, self.carrier_ghz, fading, *antennas, self.ap_isolation_db)
            object.__setattr__(self, "_kept_model", model)
        return object.__getattribute__(self, "_kept_model")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def describe(self) -> str:
        """Plain sentences for the opening of a report."""
        return describe_scenario(self, self._first_aps()[:, 2], self._origin)

    @staticmethod
    def load(path: PathLike) -> "Scenario":
        """Read a scenario from a file.

        Args:
            path: A TOML file that sets fields of `Scenario`.
        """
        settings = read_scenario_file(path)
        warn_of_keys(
            path, settings["traffic"], "in a Scenario: give the file itself to the traffic environment"
        )
        return Scenario(**settings["scenario"])

    def sample(self, seed: int | None = None) -> Channels:
        """Draw one network.

        Args:
            seed: Equal seeds give equal networks. None gives a new network at each call.
        """
        return self.sample_batch([seed])[0]

    def sample_batch(self, seeds: Sequence[int | None]) -> list[Channels]:
        """Draw many networks at once, which is faster than calling `sample` for each.

        Args:
            seeds: One seed for each network.
        """
        return self.channels(self.draw(seeds))

    def sample_gains(self, seed: int | None = None) -> Gains:
        """The mean gains of the network `sample(seed)`, without drawing its fading.

        Args:
            seed: As in `sample`.
        """
        refuse_lacking({"ue_antennas": self.ue_antennas, "fronthaul_bits": self.fronthaul_bits})
        for name in ("angular_spread_deg", "antenna_spacing"):
            if getattr(self, name) != getattr(Scenario, name):
                raise ValueError(
                    f"`{name}=...` does not apply to mean gains and local beams: their antennas fade independently"
                )
        antennas = check_integer("ap_antennas", self.ap_antennas, 1, MAX_AP_ANTENNAS)
        draws = self.draw([seed], fading=False)
        arrays = dict(zip(GAIN_KEYS, self.mean_gains(draws)[0], strict=True))
        arrays |= {name: getattr(draws, name)[0] for name in ("uplink", "ap_positions", "ue_positions")}
        for array in arrays.values():
            array.flags.writeable = False
        powers = {"noise_w": self.noise_w, "ap_power_w": self.ap_power_w, "ue_power_w": self.ue_power_w}
        return Gains.adopt({**arrays, **powers, "ap_antennas": antennas})

    @property
    def fading_counts(self) -> Links[int]:
        """Internal: how many pairs of antennas each type of link has."""
        return count_links(self.num_aps, self.num_ues, self.ap_antennas, self.ue_antennas)

    def draw(self, seeds: Sequence[int | None], fading: bool = True) -> Draws:
        """Internal: all that is random. Without `fading`, the draws serve `mean_gains` for any number of antennas."""
        if fading:
            check_size(self.num_aps, self.num_ues, self.ap_antennas, self.ue_antennas)
        count, links = len(seeds), sum(self.link_counts)
        with_sight = (count, 0 if self.propagation == PAPERS_LAW else links)
        draws = Draws(
            ap_positions=self._first_aps()[None].repeat(count, axis=0),
            ue_positions=np.zeros((count, self.num_ues, 3)),
            uplink=np.empty((count, self.num_ues), np.bool_),
            shadowing=np.empty((count, links)),
            blocked=np.empty((count, links if self.blockage_probability else 0), np.bool_),
            sight=np.empty(with_sight),
            rician=np.empty(with_sight),
            fading=np.empty((count, sum(self.fading_counts) if fading else 0), np.complex128),
        )
        if self.counts_from_ground:
            draws.ue_positions[..., 2] = self.ue_height
        fill_draws(
            tuple(draws),
            np.array([seed_sequence(seed).pool for seed in seeds]),
            self.ap_placement == "random",
            (self.area_side, self.area_depth or self.area_side),
            self.num_uplink_ues,
            self.blockage_probability,
        )
        return draws

    def mean_gains(self, draws: Draws) -> list[Links[Reals]]:
        """Internal: for each network, the mean |h|² of a pair of antennas, as (K, L), (L, L) and (K, K) matrices."""
        return self._model.mean_gains(draws)

    def fade(self, draws: Draws, correlation: float, rng: np.random.Generator) -> None:
        """Internal: let time pass for the fading of one network's draws. The links between APs do not change."""
        drift(draws.fading[0], self.fading_counts, correlation, rng)

    def move(self, draws: Draws, ue_positions: Reals, correlation: float, rng: np.random.Generator) -> Draws:
        """Internal: the UEs in new places, where their shadowing and line of sight have this correlation with the
        old.
        """
        drift(draws.shadowing[0], self.link_counts, correlation, rng)
        if draws.sight.size:
            redraw(draws.sight[0], self.link_counts, correlation, rng)
            drift(draws.rician[0], self.link_counts, correlation, rng)
        return draws._replace(ue_positions=ue_positions[None])

    def channels(self, draws: Draws, h_ap_ap: Complexes | None = None) -> list[Channels]:
        """Internal: the networks of these draws. An `h_ap_ap` that is known already saves time."""
        model = self._model
        (serving, between_aps, between_ues), amplitudes, statistics = model.realise(draws, h_ap_ap is None)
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
            "reciprocity": "transpose" if model.fading.transposed else "hermitian",
            "fronthaul_bits": self.fronthaul_bits,
            "ue_power_control": self.ue_power_control,
        }
        names, rows = (*stacked, "statistics"), zip(*stacked.values(), statistics, strict=True)
        networks = [Channels.adopt(shared | dict(zip(names, row, strict=True))) for row in rows]
        remember_batch(networks, stacked)
        return networks


def read_scenario_file(path: PathLike) -> dict[str, dict[str, Any]]:
    """The checked fields of `Scenario` and of `Traffic` that a TOML file sets, by section."""
    with naming_file(path):
        settings = read_sections(path, {"scenario": Scenario, "traffic": Traffic})
        given = settings["scenario"]
        if isinstance(given.get("ap_positions"), str):
            given["ap_positions"] = read_layout(user_path(path).parent / user_path(given["ap_positions"]))
        with warnings.catch_warnings(
            action="ignore"
        ):  # doubts wait for the flags and keywords that change it
            scenario = Scenario(**given)
            scenario.refuse_unused(given)
            Traffic(**settings["traffic"]).at_carrier(scenario.carrier_hz)
        given |= {name: getattr(scenario, name) for name in ("propagation", "ap_placement") if name in given}
    return settings
