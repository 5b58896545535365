"""The options of a scenario that apply to any network: fronthaul, UE power control and AP isolation."""

from dataclasses import dataclass
from typing import Any

from .channels import Channels
from .radios import EXTRAS
from .scenario import ChannelSource

HARDWARE = (*EXTRAS, "ap_isolation_db")


def with_hardware(channels: Channels, ap_isolation_db: float | None = None, **others: Any) -> Channels:
    """The isolation is added to what the network has. An option that is None changes nothing."""
    changes = {name: value for name, value in others.items() if value is not None}
    return (channels.replace(**changes) if changes else channels).with_isolation(ap_isolation_db)


@dataclass(frozen=True)
class WithHardware:
    """Another source's networks, with these options."""

    source: ChannelSource
    options: dict[str, Any]

    def sample(self, seed: int) -> Channels:
        return with_hardware(self.source.sample(seed), **self.options)
