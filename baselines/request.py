"""What every method is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import ENGINES, Solution
from ..network import Channels
from ..support.arrays import Bools, Ints, Reals
from ..support.checks import check_choice
from ..tasks import Task
from .search import merit


@dataclass(frozen=True)
class Request:
    channels: Channels  # as they are known
    task: Task
    weights: Reals  # (K,) the task's, and 0 for a UE without a path
    rng: np.random.Generator
    keep_own_beams: bool  # no engine was named, so a method that makes beams returns its own

    @property
    def bounds(self) -> tuple[int, int]:
        """The fewest and the most uplink APs."""
        return self.task.quota.bounds(self.channels)

    def round(self, preference: Reals) -> Ints:
        """The η that meets the quota, with uplink where `preference` is positive as far as it can."""
        return self.task.quota.round(self.channels, preference)

    def beams(self, eta: ArrayLike) -> Solution:
        return self.task.design(self.channels, eta)

    def for_search(self, engine: str | None = None) -> "Request":
        """With the engine that scores the many η of a search: this one, or else the task's quick one."""
        if engine is None:
            return replace(self, task=self.task.for_search())
        return replace(self, task=replace(self.task, engine=check_choice("scorer", engine, ENGINES)))

    def scorer(self, engine: str | None = None) -> Callable[[Bools], float]:
        """η to the log of its objective, under the beams of `for_search`."""
        scoring = self.for_search(engine)
        return lambda eta: merit(scoring.beams(eta), self.weights)
