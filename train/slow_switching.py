"""What training on `CellFreeDTDDTraffic-v0` does otherwise."""

from dataclasses import replace

from ..network import Traffic
from .scores import TDD_SCHEDULER
from .traffic import TrafficCollector
from .traffic_assessment import TrafficAssessment

_LOAD_RANGE = (0.55, 1.05)  # of the traffic's own, at which half of the episodes run


class SlowSwitchingCollector(TrafficCollector):
    def _vary(self, traffic: Traffic) -> Traffic:
        factor = 1 if self.rng.random() < 0.5 else self.rng.uniform(*_LOAD_RANGE)
        return replace(traffic, load=traffic.load * factor)


class SlowSwitchingAssessment(TrafficAssessment):
    schedulers = ("staggered", TDD_SCHEDULER, "hysteresis", "fixed")
