"""A network over a wide band: one `Channels` for each sub-band."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..support.arrays import Reals
from ..support.storage import PathLike
from .base import Network
from .channels import Channels, check_channels
from .files.arrays import naming_file
from .files.channels import Contents, of_subcarrier
from .files.formats import CHANNELS, Format
from .limits import check_subbands
from .links import ERRORS, LINK_KEYS, Statistics
from .radios import RADIOS

_COMMON = ("shape", *RADIOS, "reciprocity", "data_share", "has_errors")
_OF_FIRST = ("uplink", "ap_positions", "ue_positions", "stand_ins", "statistics")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Wideband(Network):
    """The channels of one network in several equal sub-bands, over which each AP has one direction.

    Power and noise are spread evenly, so each sub-band has the whole band's values. The gains are means over the
    sub-bands, and the positions are those of the first. See docs/subbands.md.

    Args:
        bands: One `Channels` for each sub-band, with the same sizes, directions of the UEs, and radios.

    Attributes:
        has_errors: Whether the channels are estimates with error variances.
        statistics: As in `Channels`.
    """

    format: ClassVar[Format] = CHANNELS

    _bands: tuple[Channels, ...]
    has_errors: bool
    statistics: Statistics | None

    def __init__(self, bands: Iterable[Channels]) -> None:
        kept = tuple(bands) if isinstance(bands, Iterable) else ()
        if not kept or not all(isinstance(band, Channels) for band in kept):
            raise ValueError(f"bands must be a list with one Channels for each sub-band, got {bands!r:.60}")
        check_subbands(len(kept), kept[0].shape)
        vars(self).update({name: getattr(kept[0], name) for name in (*_COMMON, *_OF_FIRST)}, _bands=kept)
        for number, band in enumerate(kept):
            differing = [name for name in _COMMON if getattr(band, name) != getattr(self, name)]
            differing += ["uplink"] * (band.uplink.tobytes() != self.uplink.tobytes())
            if differing:
                raise ValueError(
                    f"all sub-bands must have the same {differing[0]}, and 0 and {number} differ"
                )

    @property
    def bands(self) -> tuple[Channels, ...]:
        """Its sub-bands."""
        return self._bands

    @property
    def shape(self) -> tuple[int, ...]:
        """(K, L, M, N) of each sub-band."""
        return self.bands[0].shape

    @functools.cached_property
    def gain_ue_ap(self) -> Reals:  # type: ignore[override]
        """(K, L) ‖H‖² of each link, as a mean over the sub-bands."""
        return np.mean([band.gain_ue_ap for band in self.bands], axis=0)

    @functools.cached_property
    def gain_ap_ap(self) -> Reals:  # type: ignore[override]
        """(L, L) the same for the links between APs."""
        return np.mean([band.gain_ap_ap for band in self.bands], axis=0)

    @functools.cached_property
    def gain_ue_ue(self) -> Reals:  # type: ignore[override]
        """(K, K) the same for the links between UEs."""
        return np.mean([band.gain_ue_ue for band in self.bands], axis=0)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Plain sentences on the cross-links that stand in for real ones, or do not vary over the band."""
        first, *others = self.bands
        flat = [
            name
            for key, name in (("h_ap_ap", "AP-AP"), ("h_ue_ue", "UE-UE"))
            if others and (link := getattr(first, key)).any()
            if all(np.array_equal(link, getattr(band, key)) for band in others)
        ]
        remark = f"The {' and '.join(flat)} links are the same in all sub-bands."
        return (*first.assumptions, remark) if flat else first.assumptions

    def describe(self) -> str:
        """The network's sizes, impairments and sub-bands in words."""
        return f"{self.bands[0].describe()}; {len(self.bands)} sub-band{'s' * (len(self.bands) > 1)}"

    def arrays(self) -> dict[str, Any]:
        """The entries of this network's file, by their keys. Links and errors have a last axis for the sub-bands."""
        entries = [band.arrays() for band in self.bands]
        varying = [key for key in (*LINK_KEYS, *ERRORS) if key in entries[0]]
        stacked = {key: np.stack([one[key] for one in entries], axis=-1) for key in varying}
        return entries[0] | stacked | {"subbands": len(entries)}

    def replace(self, **changes: Any) -> "Wideband":
        """A copy with some entries changed in every sub-band.

        Args:
            **changes: As for `Channels`. Links and errors may have the last axis that they have in `arrays`.
        """
        count = len(self.bands)
        return Wideband(
            [band.replace(**of_subcarrier(changes, i, count)) for i, band in enumerate(self.bands)]
        )

    def with_isolation(self, ap_isolation_db: float | None) -> "Wideband":
        """This network with a further loss on the AP-AP links of every sub-band.

        Args:
            ap_isolation_db: The loss in dB. A negative one strengthens the links, and None changes nothing.
        """
        return Wideband([band.with_isolation(ap_isolation_db) for band in self.bands])

    def _with(self, checked: dict[str, Any]) -> "Wideband":
        return Wideband([band._with(checked) for band in self.bands])

    @classmethod
    def from_file(cls, path: PathLike, contents: Contents, options: dict[str, Any]) -> "Wideband":
        """Internal: the second half of `load`. What the file has only once is the same in all sub-bands."""
        first = Channels.from_file(path, contents._replace(further=()), options | {"ap_isolation_db": None})
        with naming_file(path):
            others = [Channels.checked(first._fields() | varying) for varying in contents.further]
        return cls([first, *others]).with_isolation(options.get("ap_isolation_db"))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.bands,)

    def __repr__(self) -> str:
        return f"Wideband({len(self.bands)} × {self.bands[0]!r})"


AnyChannels = Channels | Wideband  # what central beams work on


def check_any_channels(value: object) -> AnyChannels:
    return value if isinstance(value, Wideband) else check_channels(value)
