"""The keys and options of the two kinds of network file. docs/files.md and docs/local.md describe them."""

from typing import NamedTuple

from ..links import ERRORS, GAIN_KEYS, LINK_KEYS
from ..radios import EXTRAS, LACKING, POWERS

_REQUIRED = ("uplink", *POWERS)
_POSITIONS = ("ap_positions", "ue_positions")
ADDED_KEYS = (*ERRORS, *EXTRAS, "data_share")  # by version 2 of channel files
LINK_OPTIONS = (
    "zero_interference",
    "ap_isolation_db",
    "axes",
    "cross_links",
    "carrier_ghz",
    "cross_links_seed",
)
_ADVICE = "If its axes are others, name them with `axes=...`, as in "


class Format(NamedTuple):
    holds: str
    version: int
    links: tuple[str, str, str]  # UE-AP, AP-AP and UE-UE
    axes: int  # of a link's array
    advice: str  # for an array of another shape
    endings: tuple[str, ...]  # with which a link's key may be stored
    required: tuple[str, ...]
    optional: tuple[str, ...]
    suppliable: tuple[str, ...]  # the keys that are options too

    def spellings(self, link: str) -> list[str]:
        return [link + ending for ending in self.endings]


CHANNELS = Format(
    holds="channels",
    version=2,
    links=LINK_KEYS,
    axes=4,
    advice=_ADVICE + "ap,ue,ap_antenna,subcarrier=0",
    endings=("",),
    required=_REQUIRED,
    optional=("reciprocity", "stand_ins", *_POSITIONS, *ADDED_KEYS),
    suppliable=(*_REQUIRED, "reciprocity", *EXTRAS),
)
GAINS = Format(
    holds="mean gains",
    version=1,
    links=GAIN_KEYS,
    axes=2,
    advice=_ADVICE + "ap,ue or ap,ue,setup=0",
    endings=("", "_db"),
    required=(*_REQUIRED, "ap_antennas"),
    optional=("stand_ins", *_POSITIONS, *(LACKING | EXTRAS)),  # some are read only to be refused
    suppliable=(*_REQUIRED, "ap_antennas", *EXTRAS),
)
