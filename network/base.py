"""What `Channels` and `Gains` have in common: checks, changes and files."""

import functools
import warnings
from dataclasses import fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Reals
from ..support.checks import check_binary, check_keywords, check_number
from ..support.storage import PathLike
from .coercion import positions, scalar, unmasked, vector
from .cross_links import model_missing_links
from .files.arrays import naming_file
from .files.channels import Contents, parse_stand_ins, read_entries, write_entries
from .files.formats import Format
from .limits import ISOLATION_RANGE_DB, MAX_SNR_DB
from .links import TAKEN_AS_ZERO
from .plausibility import doubts_about_network, doubts_about_values
from .propagation import Propagation
from .radios import EXTRAS, POWERS, RADIOS, RATE_WORDS, named_radio
from .units import ChannelFileWarning

_NOT_IN_FILES = ("statistics", "stand_ins")
_DERIVED = ("_batch", "_by_stream")  # other forms of a network, which it keeps once they are made
_IN_FILES_IF_CHANGED = (*EXTRAS, "data_share")


class Network:
    """The base class of `Channels`, `Wideband` and `Gains`: one network, checked once and then read-only.

    A subclass is a frozen dataclass with three link arrays, or with those of each sub-band.

    Attributes:
        gain_ue_ap: (K, L) the linear power gain between UE k and AP ℓ.
        gain_ap_ap: (L, L) the linear power gains between APs, as [receiver, sender].
        gain_ue_ue: (K, K) the linear power gains between UEs, as [receiver, sender].
        uplink: (K,) true where the UE sends, and false where it receives.
        noise_w: The noise power at each antenna, in watts.
        ap_power_w: The most power that an AP may send, in watts.
        ue_power_w: The most power that a UE may send, in watts.
        ap_positions: (L, 3) the APs' x, y and z in metres, or None if they are not known.
        ue_positions: (K, 3) the UEs' x, y and z in metres, or None if they are not known.
        stand_ins: For each cross-link that the file lacked, its key and what stands in for it.
        max_rate: The highest rate of a stream in bit/s/Hz, or None if there is none.
        rate_gap_db: The gap to Shannon's rate, by which each SINR is divided, in dB.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    format: ClassVar[Format]
    gain_ue_ap: Reals
    gain_ap_ap: Reals
    gain_ue_ue: Reals
    uplink: Bools
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    ap_positions: Reals | None
    ue_positions: Reals | None
    stand_ins: tuple[tuple[str, str], ...]
    max_rate: float | None
    rate_gap_db: float
    streams: int

    def __post_init__(self, format_version: object) -> None:
        self._check()
        self._warn_of_units()

    @classmethod
    def checked(cls, entries: dict[str, Any]) -> Self:
        """Internal: `cls(**entries)` without the warning about units, for callers that give their own or need none."""
        network = cls.adopt({one.name: entries[one.name] for one in fields(cls) if one.name in entries})
        network._check()
        return network

    @classmethod
    def adopt(cls, entries: dict[str, Any]) -> Self:
        """Internal: a network from fields that are known to be valid and read-only. Others keep their defaults."""
        network = object.__new__(cls)
        vars(network).update(entries)
        return network

    def _check(self) -> None:
        """Put checked copies in place of the values given. A subclass does so for its links first."""
        values = vars(self)
        for name, check in RADIOS.items():
            if name in values:
                values[name] = check(name, scalar(name, values[name]))
        values.update(
            uplink=check_binary("uplink", vector("uplink", self.uplink), self.num_ues),
            ap_positions=positions("ap_positions", self.ap_positions, self.num_aps),
            ue_positions=positions("ue_positions", self.ue_positions, self.num_ues),
            stand_ins=parse_stand_ins(self.stand_ins, self.format),
        )
        self.uplink.flags.writeable = False

    def _isolated(self, gain: float) -> dict[str, Any]:
        """The changes that multiply the AP-AP links' power by `gain`."""
        raise NotImplementedError

    def _warn_of_units(self) -> None:
        for doubt in doubts_about_network(self):
            warnings.warn(doubt, ChannelFileWarning, stacklevel=4)

    @property
    def shape(self) -> tuple[int, ...]:
        """(K, L, M, N)."""
        raise NotImplementedError

    @property
    def bands(self) -> tuple["Network", ...]:
        """Its sub-bands. Any network but a `Wideband` is its own only one."""
        return (self,)

    def describe(self) -> str:
        """Its sizes and radios in words."""
        raise NotImplementedError

    def _describe_rates(self) -> str:
        changed = (name for name in RATE_WORDS if getattr(self, name) != getattr(type(self), name))
        return "".join(f"; {RATE_WORDS[name].format(getattr(self, name))}" for name in changed)

    @property
    def _largest_gain(self) -> float:
        return 10 ** (MAX_SNR_DB / 10) * self.noise_w / max(self.ap_power_w, self.ue_power_w)

    @property
    def num_ues(self) -> int:
        """K, the number of UEs."""
        return getattr(self.bands[0], self.format.links[0]).shape[0]

    @property
    def num_aps(self) -> int:
        """L, the number of APs."""
        return getattr(self.bands[0], self.format.links[0]).shape[1]

    @functools.cached_property
    def reachable(self) -> Bools:
        """(K,): true for the UEs that have a path to some AP. Only they count in an objective."""
        return self.gain_ue_ap.sum(axis=1) > 0

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Plain sentences, for the opening of a report, on the cross-links that stand in for real ones."""
        names = dict(zip(self.format.links[1:], ("AP-AP", "UE-UE"), strict=True))
        origins = dict(self.stand_ins)
        if not any(getattr(self, key).any() for key in names):
            origins = {key: TAKEN_AS_ZERO for key in names if key in origins or len(getattr(self, key)) > 1}
        return tuple(
            f"The {' and '.join(names[key] for key in origins if origins[key] == origin)} links are {origin}."
            for origin in dict.fromkeys(origins.values())
        )

    def arrays(self) -> dict[str, Any]:
        """The entries of this network's file, by their keys. Given to its class as keywords, they rebuild it."""
        return {
            name: value
            for name, value in self._fields().items()
            if value is not None
            and name not in _NOT_IN_FILES
            and not (name in _IN_FILES_IF_CHANGED and value == getattr(type(self), name))
        }

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: Any) -> Self:
        """A copy with some entries changed. Links that stay as they are keep their origin and their mean gains.

        Args:
            **changes: New values for parameters of the class, such as `noise_w=1e-12`, or `radio="nr"`.
        """
        changes = named_radio(changes.pop("radio", None)) | changes
        check_keywords(changes, [*self._fields(), "format_version"])
        changed = self.checked(vars(self) | changes)
        if changes.keys() & set(self.format.links):
            vars(changed)["stand_ins"] = tuple(
                (key, origin)
                for key, origin in self.stand_ins
                if np.array_equal(getattr(self, key), getattr(changed, key))
            )
        if changes.keys() & {*self.format.links, *POWERS, "ap_positions", "ue_positions"}:
            changed._warn_of_units()
        return changed

    def with_directions(self, uplink: ArrayLike) -> Self:
        """The same links, not copied, with other UEs sending.

        Args:
            uplink: (K,) true or 1 where the UE sends.
        """
        directions = check_binary("uplink", unmasked("uplink", uplink), self.num_ues)
        directions.flags.writeable = False
        return self._with({"uplink": directions})

    def with_isolation(self, ap_isolation_db: float | None) -> Self:
        """This network with a further loss on the AP-AP links, and so on their errors and mean gains.

        Args:
            ap_isolation_db: The loss in dB. A negative one strengthens the links, and None changes nothing.
        """
        if not ap_isolation_db:
            return self
        gain = 10 ** (-check_number("ap_isolation_db", ap_isolation_db, *ISOLATION_RANGE_DB) / 10)
        return self.checked(vars(self) | self._isolated(gain))

    def _with(self, checked: dict[str, Any]) -> Self:
        return self.adopt(
            {name: value for name, value in vars(self).items() if name not in _DERIVED} | checked
        )

    def save(self, path: PathLike) -> None:
        """Write this network to a file, in the format of docs/files.md.

        Args:
            path: The file's name, which ends in `.npz` or `.mat`.
        """
        write_entries(path, self.format, self.arrays(), self.stand_ins)

    @classmethod
    def load(cls, path: PathLike, **options: Any) -> Self:
        """Read a network from a file, in the format of docs/files.md.

        Args:
            path: A `.npz`, `.mat` or HDF5 file, or one array as `.npy`. Gains may also be a CSV file.
            **options: `variable` is the file's own name for the UE-AP links, or a dict from keys to such names, and
                `gain_unit` is the unit of such gains, such as "db". `axes` names the axes of arrays with another
                layout. A missing AP-AP or UE-UE link is drawn from the positions by `cross_links`, which is a law or
                a dict of your own constants, at the carrier `carrier_ghz`, or with
                `zero_interference=True` taken as zero. Each `cross_links_seed`, which is 0 by default, gives another
                draw. `ap_isolation_db` weakens the AP-AP links by so many dB.
                `uplink`, `noise_w`, `ap_power_w`, `ue_power_w` and `ue_power_control` supply what the file lacks,
                or with a warning replace what it has. So do `max_rate`, `rate_gap_db` and `radio`, as in `Scenario`,
                `reciprocity`, `fronthaul_bits` and `streams` for `Channels`, and `ap_antennas` for `Gains`.
                `uplink` may be text such as "0110", and `uplink_fraction` instead lets that fraction of the UEs
                send, from the first on. `subbands` takes so many of a file's subcarriers, evenly spaced.
        """
        return cls.from_file(path, read_entries(path, options, cls.format), options)

    @classmethod
    def from_file(cls, path: PathLike, contents: Contents, options: dict[str, Any]) -> Self:
        """Internal: the second half of `load`."""
        notes, laws = list(contents.notes), list[Propagation | None]()
        with naming_file(path):
            if contents.further:
                raise ValueError(
                    f"it has {len(contents.further) + 1} sub-bands: read it with load_network, or take one with "
                    "`subbands=...` or with subcarrier=0 in `axes=...`"
                )
            network = cls.checked(contents.entries)
            if options.get("cross_links") is not None:
                used, drawn = model_missing_links(network, contents.missing, options)
                network, laws = cls.checked(vars(network) | drawn), [*used]
        if options.get("carrier_ghz"):
            notes += doubts_about_values(carrier_ghz=options["carrier_ghz"])
        notes += [doubt for law in laws or [None] for doubt in doubts_about_network(network, law)]
        for note in dict.fromkeys(notes):
            warnings.warn(f"{path}: {note}", ChannelFileWarning, stacklevel=3)
        return network.with_isolation(options.get("ap_isolation_db"))

    def __reduce__(self) -> tuple[Any, ...]:
        # Not the default way, so that the copy's arrays are read-only too.
        return self.checked, (self._fields(),)

    def __deepcopy__(self, _memo: object) -> Self:
        return self
