"""A network over many slots: its settings, queues and movement."""

from .settings import DOWNLINK, UPLINK, SlotView, Traffic

__all__ = ["DOWNLINK", "UPLINK", "SlotView", "Traffic"]
