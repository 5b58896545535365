"""The options of a scenario that apply to any network: fronthaul, UE power control and AP isolation."""

from dataclasses import dataclass
from typing import Any

from ..support.checks import check_number
from .channels import Channels, checked_channels
from .limits import ISOLATION_RANGE_DB
from .scenario import ChannelSource

HARDWARE = ("fronthaul_bits", "ue_power_control", "ap_isolation_db")


def with_hardware(channels: Channels, ap_isolation_db: float | None = None, **others: Any) -> Channels:
    """The isolation is added to what the network has. An option that is None changes nothing."""
    changes = {name: value for name, value in others.items() if value is not None}
    statistics = channels.statistics
    if ap_isolation_db:
        gain = 10 ** (-check_number("ap_isolation_db", ap_isolation_db, *ISOLATION_RANGE_DB) / 10)
        changes["h_ap_ap"] = channels.h_ap_ap * gain**0.5
        if channels.error_ap_ap is not None:
            changes["error_ap_ap"] = channels.error_ap_ap * gain
        if statistics is not None:
            amplitudes = statistics.amplitudes._replace(ap_ap=statistics.amplitudes.ap_ap * gain**0.5)
            statistics = statistics._replace(amplitudes=amplitudes)
    kept = {"statistics": statistics, "stand_ins": channels.stand_ins}
    return checked_channels(channels.arrays() | changes | kept) if changes else channels


@dataclass(frozen=True)
class WithHardware:
    """Another source's networks, with these options."""

    source: ChannelSource
    options: dict[str, Any]

    def sample(self, seed: int) -> Channels:
        return with_hardware(self.source.sample(seed), **self.options)
