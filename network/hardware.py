"""The options of a scenario that apply to any network: the radios and the isolation between APs."""

from dataclasses import dataclass
from typing import Any

from .radios import EXTRAS, with_named_radio
from .scenario import ChannelSource
from .wideband import AnyChannels

HARDWARE = (*EXTRAS, "radio", "ap_isolation_db")


def with_hardware(channels: AnyChannels, ap_isolation_db: float | None = None, **others: Any) -> AnyChannels:
    """The isolation is added to what the network has. An option that is None changes nothing."""
    changes = with_named_radio(others)
    return (channels.replace(**changes) if changes else channels).with_isolation(ap_isolation_db)


@dataclass(frozen=True)
class WithHardware:
    """Another source's networks, with these options."""

    source: ChannelSource
    options: dict[str, Any]

    def sample(self, seed: int) -> AnyChannels:
        return with_hardware(self.source.sample(seed), **self.options)
