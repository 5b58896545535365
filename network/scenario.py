"""Random networks: that of the paper's Section II and Table 1, and others with a law or a layout of their own."""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, fields
from typing import Any, Protocol

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.checks import check_integer
from ..support.fields import setting
from ..support.seeds import BAND_DRAWS, make_rng, seed_sequence
from ..support.storage import PathLike, user_path
from .batch import unstack
from .channels import Channels
from .description import DEPARTURES, describe_scenario
from .draws import Draws, fill_draws
from .fading import reachable_ues
from .files.arrays import naming_file
from .files.text import read_sections, warn_of_keys
from .frequency import band_draws, band_offsets
from .gains import Gains
from .geometry import check_inside, grid_positions, layout_origin, layout_positions
from .laws import PAPERS_LAW, find_law
from .limits import MAX_AP_ANTENNAS, MAX_APS, check_size, check_subbands
from .links import GAIN_KEYS, Area, Fading, Links, count_links
from .model import ChannelModel
from .placement import LAYOUTS, UP, read_layouts, take_counts
from .plausibility import Site, check_site, doubts_about_site, doubts_about_values, warn_of
from .propagation import CARRIER_GHZ, UE_HEIGHT_M, LogDistance, Propagation
from .radios import LACKING, RADIOS, refuse_lacking
from .scenario_checks import NO_GAP, check_fields, counts_from_ground, unused_fields
from .traffic.settings import Traffic
from .wideband import AnyChannels, Wideband


class _Default(int):
    """The number of APs or UEs when none is given, which gives way to that of a layout."""


class ChannelSource(Protocol):
    """The protocol of a source of networks: anything that gives the same network for the same seed."""

    def sample(self, seed: int) -> AnyChannels:
        """One network.

        Args:
            seed: A whole number from 0 up, which decides the network.
        """
        ...


@dataclass(frozen=True)
class Scenario:
    """A distribution of random networks. The defaults give the paper's network, which docs/model.md describes.

    From Python, `propagation` may also be an instance of `Propagation`, and `ap_positions` and `ue_positions` may be
    `Stations`, or arrays with rows of x, y and perhaps z. `ue_directions` may be a list, in which True stands for up.
    """

    __slots__ = ("__dict__", "__weakref__", "_kept_model")  # so that `vars` has only the fields

    num_aps: int = setting(_Default(64), "L, the number of APs")
    num_ues: int = setting(_Default(16), "K, the number of UEs")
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
    bandwidth_hz: float = setting(
        20e6, "The band that sub-bands divide and that carries traffic; the noise does not follow it"
    )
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
        "The law of the mean gains: the paper's log-distance, office, street, factory or free-space",
        added=True,
    )
    carrier_ghz: float = setting(CARRIER_GHZ, "The carrier in GHz, for any law but log-distance", added=True)
    area_depth: float | None = setting(
        None, "The area's metres along y; by default it is a square", added=True
    )
    ue_height: float = setting(UE_HEIGHT_M, "The UEs' height above the ground, in metres", added=True)
    ap_positions: str | Any = setting(  # noqa: RUF009
        None, "Your own layout of APs: a CSV or .xlsx file of x, y and perhaps z, in metres", added=True
    )
    wrap_around: bool = setting(False, "Distances are those on a torus, so the area has no edge", added=True)
    max_rate: float | None = setting(
        None, "The highest rate of a stream, in bit/s/Hz; by default there is none", added=True
    )
    rate_gap_db: float = setting(NO_GAP, "The gap to Shannon's rate, in dB", added=True)
    streams: int = setting(1, "The most streams of a UE, up to its number of antennas", added=True)
    radio: str | None = setting(
        None, "A radio by name: nr, which is 5G with a highest rate of 7.4063 and a gap of 2.5 dB", added=True
    )
    subbands: int = setting(
        1,
        "A scenario's number of sub-bands; it also takes so many of a file's subcarriers",
        added=True,
    )
    delay_spread_ns: float | None = setting(
        None, "For sub-bands, the delay spread of all links in ns; by default that of the law", added=True
    )
    ue_positions: str | Any = setting(  # noqa: RUF009
        None, "UEs at known places: a file like that of the APs, perhaps with directions", added=True
    )
    ue_directions: str | Any = setting(  # noqa: RUF009
        None, "Each UE's direction in all networks, such as up,up,down; by default they are drawn", added=True
    )
    _: KW_ONLY
    # No fields, but `replace` reads and passes them. So a value that was only copied gives way to a layout.
    _copied_aps: InitVar[object] = property(lambda self: self.num_aps)  # noqa: RUF009
    _copied_ues: InitVar[object] = property(lambda self: self.num_ues)  # noqa: RUF009
    _copied_directions: InitVar[object] = property(lambda self: self.ue_directions)  # noqa: RUF009

    def __post_init__(self, _copied_aps: object, _copied_ues: object, _copied_directions: object) -> None:
        values, copied = vars(self), {"num_aps": _copied_aps, "num_ues": _copied_ues}
        counts = [name for name in copied if not isinstance(values[name], _Default)]
        check_fields(values)
        labels = read_layouts(values, keep_directions=self.ue_directions is not _copied_directions)
        take_counts(values, given=[name for name in counts if values[name] != copied[name]])
        check_integer("num_aps", self.num_aps, 1, MAX_APS)
        check_size(self.num_aps, self.num_ues)  # antennas cost memory only once the fading is drawn
        check_subbands(self.subbands, (self.num_ues, self.num_aps, self.ap_antennas, self.ue_antennas))
        if unused := self._changed(unused_fields(vars(self))):
            self.refuse_unused(unused)
        has_layout = self.ap_positions is not None
        aps = self._first_aps() if has_layout else self._first_aps()[:1]  # a grid has only its height to show
        for name, kind in LAYOUTS.items():
            if values[name] is not None:
                check_inside(name, kind, values[name], labels.get(name, ()), self._origin, self.area)
        site = Site(aps, self._first_ues(), self.law, self.area, scatters_ues=self.ue_positions is None)
        check_site(site, ["ap_positions"] * has_layout)
        warn_of(self._doubts(site))

    def _changed(self, names: Iterable[str]) -> dict[str, Any]:
        """The fields among these names that differ from their defaults."""
        own, defaults = vars(self), vars(Scenario)
        return {name: own[name] for name in names if name in own and own[name] != defaults[name]}

    def _doubts(self, site: Site) -> Iterator[str]:
        yield from doubts_about_values(**vars(self))
        doubts = list(doubts_about_site(site))
        is_spread_by_default = site.scatters_ues and self.area[:2] == (Scenario.area_side,) * 2
        if self.ap_positions is not None and is_spread_by_default and not doubts:
            reach = (np.ptp if any(self._origin) else np.max)(self._first_aps()[:, :2], axis=0)
            if reach.max() < Scenario.area_side / 3:
                yield (
                    f"the APs cover only {reach[0]:g} × {reach[1]:g} m, and the UEs are spread over the default "
                    f"{self.area_side:g} × {self.area_side:g} m: set `area_side=...` and `area_depth=...`"
                )
        yield from doubts

    def refuse_unused(self, given: Collection[str]) -> None:
        """Internal: refuse a field that a user has named and that has no effect. A copy of all fields names none."""
        if all(field.name in given for field in fields(Scenario) if not field.metadata["added"]):
            return
        for name, reason in unused_fields(vars(self)).items():
            if name in given:
                raise ValueError(f"`{name}=...` does not apply to {reason}")

    @property
    def _ue_z(self) -> float:
        return self.ue_height if counts_from_ground(vars(self)) else 0.0

    @property
    def _origin(self) -> tuple[float, float]:
        """The area's corner, in the coordinates of the layout."""
        aps, ues = (vars(self)[name] for name in LAYOUTS)
        return (0, 0) if aps is None else layout_origin(aps, ues, self.area)

    def _first_aps(self) -> Reals:
        """(L, 3), before any are scattered."""
        height = self.ap_height + self._ue_z
        if self.ap_positions is not None:
            return layout_positions(self.ap_positions, height, self._origin)
        return grid_positions(self.num_aps, self.area_side, height, self.area_depth)

    def _first_ues(self) -> Reals:
        """(K, 3), or one row for all that are yet to be scattered."""
        if self.ue_positions is None:
            return np.array([[0, 0, self._ue_z]])
        return layout_positions(self.ue_positions, self._ue_z, self._origin)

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
        """The number of UEs that send: those of `ue_directions`, or else q·K with halves rounded up."""
        if self.ue_directions is not None:
            return self.ue_directions.count(UP)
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

    def _radios(self) -> dict[str, Any]:
        """As a network holds them. There the gap is a plain number."""
        return {name: getattr(self, name) for name in RADIOS} | {"rate_gap_db": float(self.rate_gap_db)}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def describe(self) -> str:
        """Plain sentences for the opening of a report."""
        heights = self._first_aps()[:, 2], self._first_ues()[:, 2]
        return describe_scenario(self, self._changed(DEPARTURES), *heights, self._origin)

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

    def sample(self, seed: int | None = None) -> AnyChannels:
        """Draw one network, as `Channels` or, with several `subbands`, as a `Wideband`.

        Args:
            seed: Equal seeds give equal networks. None gives a new network at each call.
        """
        return self.sample_batch([seed])[0]

    def sample_batch(self, seeds: Sequence[int | None]) -> Sequence[AnyChannels]:
        """Draw many networks at once, which is faster than calling `sample` for each.

        Args:
            seeds: One seed for each network.
        """
        return self.channels(self.draw(seeds)) if self.subbands == 1 else list(map(self._wideband, seeds))

    def _wideband(self, seed: int | None) -> Wideband:
        band, rng = (self.subbands, self.bandwidth_hz), make_rng(seed, BAND_DRAWS)
        draws = band_draws(self.draw([seed]), self._model, *band, self.delay_spread_ns, rng)
        return Wideband(self.channels(draws, offsets_hz=band_offsets(*band)))

    def sample_gains(self, seed: int | None = None) -> Gains:
        """The mean gains of the network `sample(seed)`, without drawing its fading.

        Args:
            seed: As in `sample`.
        """
        refuse_lacking(self._changed(LACKING))
        for name in self._changed(("angular_spread_deg", "antenna_spacing")):
            raise ValueError(
                f"`{name}=...` does not apply to mean gains and local beams: their antennas fade independently"
            )
        antennas = check_integer("ap_antennas", self.ap_antennas, 1, MAX_AP_ANTENNAS)
        draws = self.draw([seed], fading=False)
        arrays = dict(zip(GAIN_KEYS, self._model.mean_gains(draws), strict=True))
        arrays |= {name: getattr(draws, name)[0] for name in ("uplink", "ap_positions", "ue_positions")}
        for array in arrays.values():
            array.flags.writeable = False
        radios = {name: value for name, value in self._radios().items() if name not in LACKING}
        return Gains.adopt({**arrays, **radios, "ap_antennas": antennas})

    @property
    def fading_counts(self) -> Links[int]:
        """Internal: how many pairs of antennas each type of link has."""
        return count_links(self.num_aps, self.num_ues, self.ap_antennas, self.ue_antennas)

    def draw(self, seeds: Sequence[int | None], fading: bool = True) -> Draws:
        """Internal: all that is random. Without `fading`, the draws give mean gains for any number of antennas."""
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
        if ue_z := self._ue_z:
            draws.ue_positions[..., 2] = ue_z
        fill_draws(
            tuple(draws),
            np.array([seed_sequence(seed).pool for seed in seeds]),
            self.ap_placement == "random",
            (self.area_side, self.area_depth or self.area_side),
            self.num_uplink_ues,
            self.blockage_probability,
        )
        # What is given replaces what was drawn, so a seed's links have the same luck either way.
        if self.ue_positions is not None:
            draws.ue_positions[:] = self._first_ues()
        if self.ue_directions is not None:
            draws.uplink[:] = [direction == UP for direction in self.ue_directions]
        return draws

    def channels(
        self, draws: Draws, h_ap_ap: Complexes | None = None, offsets_hz: Reals | None = None
    ) -> list[Channels]:
        """Internal: the networks of these draws. An `h_ap_ap` that is known already saves time."""
        model = self._model
        links, amplitudes, statistics = model.realise(draws, h_ap_ap is None, offsets_hz)
        stacked = {
            "h_ue_ap": links.ue_ap,
            "h_ap_ap": links.ap_ap if h_ap_ap is None else h_ap_ap[None],
            "h_ue_ue": links.ue_ue,
            "uplink": draws.uplink.view(),
            "ap_positions": draws.ap_positions.view(),
            "ue_positions": draws.ue_positions.view(),
            "reachable": reachable_ues(amplitudes, self.num_ues, self.num_aps),
        }
        shared = self._radios()
        shared["reciprocity"] = "transpose" if model.fading.transposed else "hermitian"
        return unstack(stacked, statistics, shared)


def read_scenario_file(path: PathLike) -> dict[str, dict[str, Any]]:
    """The checked fields of `Scenario` and of `Traffic` that a TOML file sets, by section.

    A layout in another file stays a path, which now starts from the working folder.
    """
    with naming_file(path):
        settings = read_sections(path, {"scenario": Scenario, "traffic": Traffic})
        given = settings["scenario"]
        for name in LAYOUTS:
            if isinstance(given.get(name), str):
                given[name] = str(user_path(path).parent / user_path(given[name]))
        with warnings.catch_warnings(action="ignore"):  # doubts wait for the flags that change it
            scenario = Scenario(**given)
            scenario.refuse_unused(given)
            Traffic(**settings["traffic"]).at_carrier(scenario.carrier_hz)
        given |= {name: getattr(scenario, name) for name in ("propagation", "ap_placement") if name in given}
    return settings
