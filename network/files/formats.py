"""The keys and options of the two kinds of network file. docs/files.md and docs/local.md describe them."""

from typing import NamedTuple

from ..links import ERRORS, GAIN_KEYS, LINK_KEYS
from .gains import LACKING

_REQUIRED = ("uplink", "noise_w", "ap_power_w", "ue_power_w")
_POSITIONS = ("ap_positions", "ue_positions")
ADDED_KEYS = (*ERRORS, "fronthaul_bits", "ue_power_control", "data_share")  # by version 2 of channel files


class Format(NamedTuple):
    holds: str
    version: int
    links: tuple[str, str, str]  # UE-AP, AP-AP and UE-UE
    endings: tuple[str, ...]  # with which a link's key may be stored
    required: tuple[str, ...]
    optional: tuple[str, ...]
    suppliable: tuple[str, ...]  # the keys that are options too

    @property
    def options(self) -> tuple[str, ...]:
        return (
            "zero_interference",
            *self.suppliable,
            "ap_isolation_db",
            "axes",
            "cross_links",
            "carrier_ghz",
        )

    def spellings(self, link: str) -> list[str]:
        return [link + ending for ending in self.endings]


CHANNELS = Format(
    holds="channels",
    version=2,
    links=LINK_KEYS,
    endings=("",),
    required=_REQUIRED,
    optional=("reciprocity", "stand_ins", *_POSITIONS, *ADDED_KEYS),
    suppliable=(*_REQUIRED, "reciprocity", "fronthaul_bits", "ue_power_control"),
)
GAINS = Format(
    holds="mean gains",
    version=1,
    links=GAIN_KEYS,
    endings=("", "_db"),
    required=(*_REQUIRED, "ap_antennas"),
    optional=("stand_ins", *_POSITIONS, *LACKING),  # the latter are read so that they can be refused
    suppliable=(*_REQUIRED, "ap_antennas", "ue_power_control"),
)
