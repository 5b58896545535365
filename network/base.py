"""What `Channels` and `Gains` have in common: checks, changes and files."""

import functools
import warnings
from dataclasses import fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Reals
from ..support.checks import check_binary, check_integer, check_keywords, check_number, check_power, spelt_as
from ..support.storage import PathLike
from .coercion import positions, scalar, unmasked, vector
from .cross_links import Missing
from .files.arrays import naming_file
from .files.channels import Contents, parse_stand_ins, read_entries, write_entries
from .files.formats import Format
from .laws import LAWS, find_law
from .limits import ISOLATION_RANGE_DB, MAX_SNR_DB
from .links import TAKEN_AS_ZERO
from .plausibility import doubts_about_network, doubts_about_values
from .propagation import Propagation
from .units import ChannelFileWarning

_POWERS = ("noise_w", "ap_power_w", "ue_power_w")
_NOT_IN_FILES = ("statistics", "stand_ins")


class Network:
    """The base class of `Channels` and `Gains`: one network, checked once and then read-only.

    A subclass is a frozen dataclass with three link arrays.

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

    @classmethod
    def checked(cls, entries: dict[str, Any]) -> Self:
        """Internal: `cls(**entries)` without the warning about units, for callers that give their own or need none."""
        network = object.__new__(cls)
        network._take(entries)
        return network

    @classmethod
    def adopt(cls, entries: dict[str, Any]) -> Self:
        """Internal: a network from all its fields, which are known to be valid and read-only."""
        network = object.__new__(cls)
        vars(network).update(entries)
        return network

    def _take(self, given: dict[str, Any]) -> None:
        """Check and copy the fields. The optional ones may be missing. A subclass sets its links first."""
        vars(self).update(
            uplink=check_binary("uplink", vector("uplink", given["uplink"]), self.num_ues),
            **{name: check_power(name, scalar(name, given[name])) for name in _POWERS},
            ap_positions=positions("ap_positions", given.get("ap_positions"), self.num_aps),
            ue_positions=positions("ue_positions", given.get("ue_positions"), self.num_ues),
            stand_ins=parse_stand_ins(given.get("stand_ins", ()), self.format),
        )
        for name in (*self.format.links, "uplink"):
            getattr(self, name).flags.writeable = False

    def _doubt_about_units(self) -> str | None:
        raise NotImplementedError

    def _isolated(self, gain: float) -> dict[str, Any]:
        """The changes that multiply the AP-AP links' power by `gain`."""
        raise NotImplementedError

    def _modelled(self, missing: Missing) -> dict[str, Any]:
        """The changes that put a law's links in place of the missing ones."""
        raise NotImplementedError

    def _doubts(self, law: Propagation | None = None) -> list[str]:
        about_units = self._doubt_about_units()
        return [*doubts_about_network(self, about_units is None, law), *filter(None, [about_units])]

    def _warn_of_units(self, stacklevel: int = 3) -> None:
        for doubt in self._doubts():
            warnings.warn(doubt, ChannelFileWarning, stacklevel=stacklevel)

    @property
    def shape(self) -> tuple[int, ...]:
        """(K, L, M, N)."""
        raise NotImplementedError

    def describe(self) -> str:
        """Its sizes and radios in words."""
        raise NotImplementedError

    @property
    def _largest_gain(self) -> float:
        return 10 ** (MAX_SNR_DB / 10) * self.noise_w / max(self.ap_power_w, self.ue_power_w)

    @property
    def num_ues(self) -> int:
        """K, the number of UEs."""
        return getattr(self, self.format.links[0]).shape[0]

    @property
    def num_aps(self) -> int:
        """L, the number of APs."""
        return getattr(self, self.format.links[0]).shape[1]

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
        entries = {name: value for name, value in self._fields().items() if name not in _NOT_IN_FILES}
        return {name: value for name, value in entries.items() if value is not None}

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: Any) -> Self:
        """A copy with some entries changed. Links that stay as they are keep their origin.

        Args:
            **changes: New values for parameters of the class, such as `noise_w=1e-12`.
        """
        check_keywords(changes, [*self._fields(), "format_version"])
        changed = self.checked(vars(self) | changes)
        if changes.keys() & set(self.format.links):
            vars(changed)["stand_ins"] = tuple(
                (key, origin)
                for key, origin in self.stand_ins
                if np.array_equal(getattr(self, key), getattr(changed, key))
            )
        if changes.keys() & {*self.format.links, *_POWERS, "ap_positions", "ue_positions"}:
            changed._warn_of_units(stacklevel=4)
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
        return self.adopt({name: value for name, value in vars(self).items() if name != "_batch"} | checked)

    def save(self, path: PathLike) -> None:
        """Write this network to a file, in the format of docs/files.md.

        Args:
            path: The file's name, which ends in `.npz` or `.mat`.
        """
        write_entries(path, self.arrays(), self.stand_ins)

    @classmethod
    def load(cls, path: PathLike, **options: Any) -> Self:
        """Read a network from a file, in the format of docs/files.md.

        Args:
            path: A `.npz`, `.mat` or HDF5 file.
            **options: `axes` names the axes of arrays with another layout. A missing AP-AP or UE-UE link is drawn
                from the positions by the law `cross_links` at the carrier `carrier_ghz`, or with
                `zero_interference=True` taken as zero. Each `cross_links_seed`, which is 0 by default, gives another
                draw. `ap_isolation_db` weakens the AP-AP links by so many dB.
                `uplink`, `noise_w`, `ap_power_w`, `ue_power_w` and `ue_power_control` supply what the file lacks,
                or with a warning replace what it has. So do `reciprocity` and `fronthaul_bits` for `Channels`, and
                `ap_antennas` for `Gains`. `uplink` may be text such as "0110".
        """
        return cls.from_file(path, read_entries(path, options, cls.format), options)

    @classmethod
    def from_file(cls, path: PathLike, contents: Contents, options: dict[str, Any]) -> Self:
        """Internal: the second half of `load`."""
        notes, law = list(contents.notes), None
        with naming_file(path):
            network = cls.checked(contents.entries)
            if (name := spelt_as(options.get("cross_links"), LAWS)) is not None:
                law, carrier_ghz = find_law("cross_links", name), options.get("carrier_ghz")
                seed = check_integer("cross_links_seed", options.get("cross_links_seed") or 0)
                drawn = network._modelled(Missing(contents.missing, name, carrier_ghz, seed))
                network = cls.checked(vars(network) | drawn)
                notes += doubts_about_values(carrier_ghz=carrier_ghz) if carrier_ghz else []
        for note in notes + network._doubts(law):
            warnings.warn(f"{path}: {note}", ChannelFileWarning, stacklevel=3)
        return network.with_isolation(options.get("ap_isolation_db"))

    def __reduce__(self) -> tuple[Any, ...]:
        # Not the default way, so that the copy's arrays are read-only too.
        return self.checked, (self._fields(),)

    def __deepcopy__(self, _memo: object) -> Self:
        return self
