"""A network over many slots: its settings, queues and movement."""

from .settings import DOWNLINK, UPLINK, Traffic
from .view import SlotView

__all__ = ["DOWNLINK", "UPLINK", "SlotView", "Traffic"]
