"""All that training asks of an environment beyond Gymnasium's interface."""

import copy
from collections.abc import Sequence
from typing import Any, Protocol

import gymnasium
import numpy as np

from ..beamforming import Frame
from ..network import Network, Traffic
from ..network.traffic import SlotView
from ..support.arrays import Bools
from ..support.storage import PathLike
from ..tasks import Instance, Task


class Trainable(Protocol):
    task: Task
    channels: Network  # the true network of the last reset or step

    def shared_parts(self) -> list[Any]:
        """What no step changes in place, so that copies can share it."""

    def save_picture(self, path: PathLike) -> None:
        """The map of the episode that has just ended."""


class OnOneNetwork(Trainable, Protocol):
    """An episode stays on one network."""

    instance: Instance

    @property
    def outcome(self) -> Frame | None:
        """The solution that the episode has earned its return with."""

    def promised_rewards(self, etas: Sequence[Bools]) -> list[float]:
        """What each η would earn if the known channels were the true ones. The episode does not move on."""


class WithQueues(Trainable, Protocol):
    traffic: Traffic  # a new value holds from the next reset

    @property
    def view(self) -> SlotView: ...

    def state_features(self) -> np.ndarray:
        """(K, features) of the coming slot, for a critic. The first two columns are the queues in units of 4 files."""


def core_of(env: gymnasium.Env) -> Any:
    """The `Trainable` inside any wrappers, or None for an environment that is not built on a `Task`."""
    return env.unwrapped if isinstance(getattr(env.unwrapped, "task", None), Task) else None


def branch(env: gymnasium.Env) -> Any:
    """A copy that goes its own way. It shares what a step does not change, which is slow to copy."""
    shared = core.shared_parts() if (core := core_of(env)) else []
    return copy.deepcopy(env, {id(part): part for part in shared})
