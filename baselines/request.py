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

    def with_engine(self, engine: str) -> "Request":
        return replace(self, task=replace(self.task, engine=engine))

    def scorer(self, engine: str) -> Callable[[Bools], float]:
        """η to the log of its objective under this engine's beams."""
        scoring = self.with_engine(check_choice("scorer", engine, ENGINES))
        return lambda eta: merit(scoring.beams(eta), self.weights)
