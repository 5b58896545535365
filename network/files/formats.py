"""The keys and options of the two kinds of network file. docs/files.md and docs/local.md describe them."""

from collections.abc import Collection
from typing import NamedTuple

from ..links import ERRORS, GAIN_KEYS, LINK_KEYS
from ..radios import EXTRAS, LACKING, POWERS, RATE_WORDS

_REQUIRED = ("uplink", *POWERS)
_POSITIONS = ("ap_positions", "ue_positions")
_IMPAIRMENTS = (*ERRORS, "fronthaul_bits", "ue_power_control", "data_share")
LINK_OPTIONS = (
    "zero_interference",
    "ap_isolation_db",
    "axes",
    "cross_links",
    "carrier_ghz",
    "cross_links_seed",
    "subbands",
    "variable",
    "gain_unit",
    "uplink_fraction",
)
_ADVICE = "If its axes are others, name them with `axes=...`, as in "


class Format(NamedTuple):
    holds: str
    added: tuple[tuple[str, ...], ...]  # the keys that version 2 and each later one brought
    links: tuple[str, str, str]  # UE-AP, AP-AP and UE-UE
    axes: int  # of a link's array
    advice: str  # for an array of another shape
    endings: tuple[str, ...]  # with which a link's key may be stored
    required: tuple[str, ...]
    optional: tuple[str, ...]
    suppliable: tuple[str, ...]  # the keys that are options too

    def version_for(self, keys: Collection[str]) -> int:
        """The lowest that can hold them. So an earlier release opens all that it would read rightly."""
        return max((new for new, added in enumerate(self.added, 2) if set(added) & set(keys)), default=1)

    @property
    def keys(self) -> tuple[str, ...]:
        return (
            *(name for link in self.links for name in self.spellings(link)),
            *self.required,
            *self.optional,
        )

    def spellings(self, link: str) -> list[str]:
        return [link + ending for ending in self.endings]


CHANNELS = Format(
    holds="channels",
    added=(_IMPAIRMENTS, (*RATE_WORDS, "subbands")),
    links=LINK_KEYS,
    axes=4,
    advice=_ADVICE + "ap,ue,ap_antenna,subcarrier=0",
    endings=("",),
    required=_REQUIRED,
    optional=("reciprocity", "stand_ins", *_POSITIONS, *_IMPAIRMENTS, *RATE_WORDS),
    suppliable=(*_REQUIRED, "reciprocity", *EXTRAS),
)
GAINS = Format(
    holds="mean gains",
    added=(tuple(RATE_WORDS),),
    links=GAIN_KEYS,
    axes=2,
    advice=_ADVICE + "ap,ue, or ap,ue,setup for all setups, or ap,ue,setup=0 for one",
    endings=("", "_db"),
    required=(*_REQUIRED, "ap_antennas"),
    optional=("stand_ins", *_POSITIONS, *(LACKING | EXTRAS)),  # some are read only to be refused
    suppliable=(*_REQUIRED, "ap_antennas", *EXTRAS),
)
NETWORK_OPTIONS = (*dict.fromkeys(CHANNELS.suppliable + GAINS.suppliable), "radio", *LINK_OPTIONS)
