"""What every method is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import ENGINES, Frame
from ..network import Network
from ..support.arrays import Bools, Ints, Reals
from ..support.checks import check_choice
from ..tasks import Task
from .search import merit


@dataclass(frozen=True)
class Request:
    """What `allocate` gives to the function of a `Method`.

    Attributes:
        channels: The network as it is known: `Channels`, a `Wideband`, or `Gains` for local beams.
        task: The objective, the quota and the engine.
        weights: (K,) the task's weights, with 0 for a UE that has no path to any AP.
        rng: The generator for whatever the method draws at random.
        keep_own_beams: True if no engine was named, so that a method that makes beams returns its own.
    """

    channels: Network
    task: Task
    weights: Reals
    rng: np.random.Generator
    keep_own_beams: bool

    @property
    def bounds(self) -> tuple[int, int]:
        """The fewest and the most uplink APs."""
        return self.task.quota.bounds(self.channels)

    def round(self, preference: Reals) -> Ints:
        """Round preferences to an η that meets the quota, as `Quota.round` does.

        Args:
            preference: (L,) any real numbers, positive for uplink and negative for downlink.
        """
        return self.task.quota.round(self.channels, preference)

    def beams(self, eta: ArrayLike) -> Frame:
        """The engine's beams and rates for an η.

        Args:
            eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
        """
        return self.task.design(self.channels, eta)

    def for_search(self, engine: str | None = None) -> "Request":
        """This request with the engine that scores the many η of a search.

        Args:
            engine: One of `ENGINES`, by default the task's quick one.
        """
        if engine is None:
            return replace(self, task=self.task.for_search())
        return replace(self, task=replace(self.task, engine=check_choice("scorer", engine, ENGINES)))

    def scorer(self, engine: str | None = None) -> Callable[[Bools], float]:
        """A function from an η of shape (L,) to the logarithm of its objective, for a search.

        Args:
            engine: As in `for_search`.
        """
        scoring = self.for_search(engine)
        return lambda eta: merit(scoring.beams(eta), self.weights)
