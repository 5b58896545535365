"""One network's channels, checked once and then read-only."""

import functools
import warnings
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Complexes, Reals
from ..support.checks import check_binary, check_choice, check_flag, check_keywords, check_number, check_power
from ..support.storage import PathLike
from .coercion import cross_link, four_axes, positions, scalar, unmasked, variances, vector
from .cross_links import model_cross_links
from .energies import block_energies, energy_of
from .files.arrays import naming_file
from .files.channels import FILE_OPTIONS, read_entries, write_entries
from .limits import ISOLATION_RANGE_DB, check_bits, check_size
from .links import ERRORS, LINK_KEYS, TAKEN_AS_ZERO, Links, Statistics
from .units import ChannelFileWarning, doubt_about_units

_CROSS_LINKS = {"h_ap_ap": "AP-AP", "h_ue_ue": "UE-UE"}
_NOT_IN_FILES = ("statistics", "stand_ins")
_POWERS = ("noise_w", "ap_power_w", "ue_power_w")
RECIPROCITIES = ("hermitian", "transpose")
# Beyond this a link's noise is lost in the rounding of its signal, and rates would mean nothing.
MAX_SNR_DB = 250.0


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Channels:
    """L APs with M antennas and K UEs with N. Gains are linear amplitudes, not divided by noise.

    Trailing axes of length 1 may be left out, and the diagonal blocks of `h_ap_ap` and `h_ue_ue` are ignored.
    The channel from AP to UE is the conjugate transpose of `h_ue_ap`, or with `reciprocity="transpose"` its
    plain transpose.

    With an `error_*` the channels are estimates, and each entry of a link has that error variance, in the
    units of |h|². docs/impairments.md has the model of the errors and of the fronthaul.
    """

    h_ue_ap: Complexes  # (K, L, M, N), from UE k to AP ℓ
    h_ap_ap: Complexes  # (L, L, M, M), [receiver, sender]
    h_ue_ue: Complexes  # (K, K, N, N), [receiver, sender]
    uplink: Bools  # (K,), true where the UE sends
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    reciprocity: str
    ap_positions: Reals | None  # (L, 3) metres
    ue_positions: Reals | None  # (K, 3) metres
    statistics: Statistics | None  # known for a scenario's networks, and not stored in files
    error_ue_ap: Reals | None = None  # (K, L)
    error_ap_ap: Reals | None = None  # (L, L)
    error_ue_ue: Reals | None = None  # (K, K)
    fronthaul_bits: float | None = None  # for each complex sample and AP antenna; None is ideal
    ue_power_control: bool = False  # single-antenna UEs may send below their limit
    data_share: float = 1.0  # of the time, which the pilots leave
    stand_ins: tuple[
        tuple[str, str], ...
    ] = ()  # the key of each cross-link that was missing, and what it is now

    def __init__(
        self,
        h_ue_ap: ArrayLike,
        h_ap_ap: ArrayLike,
        h_ue_ue: ArrayLike,
        uplink: ArrayLike,
        noise_w: ArrayLike,
        ap_power_w: ArrayLike,
        ue_power_w: ArrayLike,
        reciprocity: ArrayLike = "hermitian",
        ap_positions: ArrayLike | None = None,
        ue_positions: ArrayLike | None = None,
        statistics: Statistics | None = None,
        format_version: object = None,
        error_ue_ap: ArrayLike | None = None,
        error_ap_ap: ArrayLike | None = None,
        error_ue_ue: ArrayLike | None = None,
        fronthaul_bits: ArrayLike | None = None,
        ue_power_control: ArrayLike = False,
        data_share: ArrayLike = 1.0,
    ) -> None:
        """`format_version` is not used. It lets `Channels(**np.load(path))` take the project's own files."""
        self._take(locals())
        self._warn_of_units()

    def _take(self, given: dict[str, Any]) -> None:
        """Check and copy the fields. The optional ones may be missing."""
        serving = four_axes("h_ue_ap", given["h_ue_ap"])
        ues, aps, m, n = serving.shape
        if not serving.size:
            raise ValueError(f"h_ue_ap is empty: its shape (K, L, M, N) is {serving.shape}")
        check_size(aps, ues, m, n)
        reciprocity = scalar("reciprocity", given.get("reciprocity", "hermitian"))
        vars(self).update(
            h_ue_ap=np.array(serving, np.complex128, order="C"),
            h_ap_ap=cross_link("h_ap_ap", given["h_ap_ap"], "(L, L, M, M)", aps, m, serving.shape),
            h_ue_ue=cross_link("h_ue_ue", given["h_ue_ue"], "(K, K, N, N)", ues, n, serving.shape),
            uplink=check_binary("uplink", vector("uplink", given["uplink"]), ues),
            **{name: check_power(name, scalar(name, given[name])) for name in _POWERS},
            reciprocity=check_choice("reciprocity", reciprocity, RECIPROCITIES),
            ap_positions=positions("ap_positions", given.get("ap_positions"), aps),
            ue_positions=positions("ue_positions", given.get("ue_positions"), ues),
            statistics=given.get("statistics"),
            stand_ins=given.get("stand_ins", ()),
            error_ue_ap=variances("error_ue_ap", given.get("error_ue_ap"), (ues, aps)),
            error_ap_ap=variances("error_ap_ap", given.get("error_ap_ap"), (aps, aps)),
            error_ue_ue=variances("error_ue_ue", given.get("error_ue_ue"), (ues, ues)),
            fronthaul_bits=check_bits(scalar("fronthaul_bits", given.get("fronthaul_bits"))),
            ue_power_control=check_flag(
                "ue_power_control", scalar("ue_power_control", given.get("ue_power_control", False))
            ),
            data_share=check_number(
                "data_share", scalar("data_share", given.get("data_share", 1.0)), 0, 1, positive=True
            ),
        )
        for array in (self.h_ue_ap, self.h_ap_ap, self.h_ue_ue, self.uplink):
            array.flags.writeable = False
        for name in LINK_KEYS:
            self._check_values(name)
        for name in ERRORS:
            if getattr(self, name) is not None and getattr(self, name).max() > self._largest_gain:
                raise ValueError(
                    f"{name} is over {MAX_SNR_DB:g} dB above the noise: it must be in the units of |h|²"
                )

    @property
    def _largest_gain(self) -> float:
        return 10 ** (MAX_SNR_DB / 10) * self.noise_w / max(self.ap_power_w, self.ue_power_w)

    def _warn_of_units(self) -> None:
        if doubt := doubt_about_units(self):
            warnings.warn(doubt, ChannelFileWarning, stacklevel=3)

    def _check_values(self, name: str) -> None:
        channel = getattr(self, name)
        energy = energy_of(channel.reshape(-1).view(np.float64))
        if energy < self._largest_gain:
            return
        bad = np.argwhere(~np.isfinite(channel))
        if len(bad):
            raise ValueError(f"{name} has NaN or infinity, first at index {tuple(bad[0].tolist())}")
        raise ValueError(
            f"{name} gives an SNR above {MAX_SNR_DB:g} dB: gains must be linear amplitudes, not divided by noise"
        )

    @property
    def num_ues(self) -> int:
        return self.h_ue_ap.shape[0]

    @property
    def num_aps(self) -> int:
        return self.h_ue_ap.shape[1]

    @property
    def ap_antennas(self) -> int:
        return self.h_ue_ap.shape[2]

    @property
    def ue_antennas(self) -> int:
        return self.h_ue_ap.shape[3]

    @functools.cached_property
    def gain_ue_ap(self) -> Reals:
        """(K, L): ‖H‖², the power gain of each link summed over its antenna pairs."""
        return block_energies(self.h_ue_ap)

    @functools.cached_property
    def gain_ap_ap(self) -> Reals:
        """(L, L): as `gain_ue_ap`."""
        return block_energies(self.h_ap_ap)

    @functools.cached_property
    def gain_ue_ue(self) -> Reals:
        """(K, K): as `gain_ue_ap`."""
        return block_energies(self.h_ue_ue)

    @functools.cached_property
    def reachable(self) -> Bools:
        """(K,): true for the UEs that have a path to some AP. Only they count in an objective."""
        return self.gain_ue_ap.sum(axis=1) > 0

    @property
    def has_errors(self) -> bool:
        return not (self.error_ue_ap is None and self.error_ap_ap is None and self.error_ue_ue is None)

    @property
    def quantisation(self) -> float:
        """κ, the fronthaul's noise as a multiple of the power that passes through it."""
        return 0.0 if self.fronthaul_bits is None else 1 / (2.0**self.fronthaul_bits - 1)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Plain sentences, for the opening of a report, on the cross-links that stand in for real ones."""
        origins = dict(self.stand_ins)
        if not (origins or self.h_ap_ap.any() or self.h_ue_ue.any()):
            origins = {key: TAKEN_AS_ZERO for key in _CROSS_LINKS if len(getattr(self, key)) > 1}
        return tuple(
            f"The {' and '.join(_CROSS_LINKS[key] for key in origins if origins[key] == origin)} links are {origin}."
            for origin in dict.fromkeys(origins.values())
        )

    def arrays(self) -> dict[str, Any]:
        """The entries of this network's file. `Channels(**arrays)` rebuilds it."""
        entries = {
            field.name: getattr(self, field.name) for field in fields(self) if field.name not in _NOT_IN_FILES
        }
        unused = [
            name for name in ("ue_power_control", "data_share") if entries[name] == getattr(Channels, name)
        ]
        return {name: value for name, value in entries.items() if value is not None and name not in unused}

    def replace(self, **changes: Any) -> "Channels":
        """A copy with some entries changed. Links that stay as they are keep their mean gains and origin."""
        check_keywords(changes, [*(field.name for field in fields(self)), "format_version"])
        changed = checked_channels(vars(self) | changes)
        if changes.keys() & set(LINK_KEYS):
            before, after = (Links(one.h_ue_ap, one.h_ap_ap, one.h_ue_ue) for one in (self, changed))
            same = [key for key in LINK_KEYS if np.array_equal(getattr(self, key), getattr(changed, key))]
            vars(changed)["stand_ins"] = tuple((key, origin) for key, origin in self.stand_ins if key in same)
            if self.statistics is not None and "statistics" not in changes:
                vars(changed)["statistics"] = self.statistics.after_change(before, after)
        if changes.keys() & {*LINK_KEYS, *_POWERS}:
            changed._warn_of_units()
        return changed

    def describe(self) -> str:
        return (
            f"L = {self.num_aps} APs of M = {self.ap_antennas} antennas, K = {self.num_ues} UEs of "
            f"N = {self.ue_antennas} antennas, {int(self.uplink.sum())} of them in uplink"
            + ("; estimates with errors" if self.has_errors else "")
            + (f"; {self.fronthaul_bits:g} bits of fronthaul" if self.fronthaul_bits else "")
            + ("; UE power control" if self.ue_power_control else "")
        )

    def with_directions(self, uplink: ArrayLike) -> "Channels":
        """The same channels, not copied, with other UEs sending."""
        directions = check_binary("uplink", unmasked("uplink", uplink), self.num_ues)
        directions.flags.writeable = False
        return self._with({"uplink": directions})

    def with_isolation(self, ap_isolation_db: float | None) -> "Channels":
        """With a further loss on the AP-AP links, and so on their errors and mean gains."""
        if not ap_isolation_db:
            return self
        gain = 10 ** (-check_number("ap_isolation_db", ap_isolation_db, *ISOLATION_RANGE_DB) / 10)
        changes: dict[str, Any] = {"h_ap_ap": self.h_ap_ap * gain**0.5}
        if self.error_ap_ap is not None:
            changes["error_ap_ap"] = self.error_ap_ap * gain
        if (known := self.statistics) is not None:
            amplitudes = known.amplitudes._replace(ap_ap=known.amplitudes.ap_ap * gain**0.5)
            changes["statistics"] = known._replace(amplitudes=amplitudes)
        return checked_channels(vars(self) | changes)

    def without_errors(self) -> "Channels":
        """The same estimates, not copied, taken for the truth."""
        return self._with(dict.fromkeys(ERRORS)) if self.has_errors else self

    def _with(self, checked: dict[str, Any]) -> "Channels":
        return adopt_channels(
            {name: value for name, value in vars(self).items() if name != "_batch"} | checked
        )

    def save(self, path: PathLike) -> None:
        """Write a channel file, .npz or .mat."""
        write_entries(path, self.arrays())

    @staticmethod
    def load(path: PathLike, **options: Any) -> "Channels":
        """Read a channel file: .npz, .mat or HDF5.

        `axes` names the axes of arrays with another layout. A missing `h_ap_ap` or `h_ue_ue` is drawn from
        the positions by the law `cross_links` at `carrier_ghz`, or with `zero_interference` taken as zero.
        `ap_isolation_db` weakens `h_ap_ap`. The other options supply what the file lacks, or with a warning
        replace what it has. `uplink` may be text such as "0110".
        """
        check_keywords(options, FILE_OPTIONS)
        entries, notes = read_entries(path, options)
        with naming_file(path):
            channels = checked_channels(entries)
            if options.get("cross_links") is not None:
                drawn = model_cross_links(vars(channels), options["cross_links"], options.get("carrier_ghz"))
                channels = checked_channels(vars(channels) | drawn)
        for note in filter(None, [*notes, doubt_about_units(channels)]):
            warnings.warn(f"{path}: {note}", ChannelFileWarning, stacklevel=2)
        return channels.with_isolation(options.get("ap_isolation_db"))

    def __reduce__(self) -> tuple[Any, ...]:
        # Not the default way, so that the copy's arrays are read-only too.
        return checked_channels, ({field.name: getattr(self, field.name) for field in fields(self)},)

    def __deepcopy__(self, _memo: object) -> "Channels":
        return self

    def __repr__(self) -> str:
        return (
            f"Channels(L={self.num_aps}, K={self.num_ues}, M={self.ap_antennas}, N={self.ue_antennas}, "
            f"uplink UEs={int(self.uplink.sum())})"
        )


def checked_channels(entries: dict[str, Any]) -> Channels:
    """`Channels(**entries)` without the warning about units, for callers that give their own or need none."""
    channels = object.__new__(Channels)
    channels._take(entries)
    return channels


def adopt_channels(entries: dict[str, Any]) -> Channels:
    """Channels from all their fields, which are known to be valid and read-only."""
    channels = object.__new__(Channels)
    vars(channels).update(entries)
    return channels


def check_channels(value: object) -> Channels:
    if not isinstance(value, Channels):
        raise ValueError(
            f"a network must be Channels, got {value!r:.60}: use Scenario().sample(seed), "
            "Channels.load(path) or env.unwrapped.channels"
        )
    return value
