"""Other action spaces, for libraries and algorithms that cannot use `MultiBinary`."""

from collections.abc import Callable
from typing import NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorActionWrapper, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from ..support.arrays import Bools
from ..support.checks import check_binary


class _ActionForm(NamedTuple):
    space: Callable[[int], spaces.Space]  # for so many APs
    read: Callable[[np.ndarray], Bools]  # true for each entry that means uplink

    def in_place_of(self, space: spaces.Space) -> spaces.Space:
        if not isinstance(space, spaces.MultiBinary) or len(space.shape) != 1:
            raise ValueError(
                f"this wrapper needs an environment whose action is MultiBinary(L), got {space!r:.60}"
            )
        return self.space(space.shape[0])

    def as_eta(self, action: ArrayLike, shape: tuple[int, ...] | None) -> np.ndarray:
        if np.ma.is_masked(action):
            raise ValueError("the action has masked entries: fill them")
        try:
            array = np.asarray(action)
        except ValueError:
            raise ValueError(f"the action must have shape {shape}, but its rows differ in length") from None
        if array.shape != shape:
            raise ValueError(f"the action must have shape {shape}, got {array.shape}")
        return self.read(array.ravel()).reshape(array.shape).astype(np.int8)


def _is_positive(entries: np.ndarray) -> Bools:
    if entries.dtype.kind not in "biuf":
        raise ValueError(f"the action must hold real numbers, got values of type {entries.dtype}")
    if not np.isfinite(entries).all():  # a diverged policy's NaN would otherwise pass for downlink
        raise ValueError(f"the action must hold finite numbers, got {entries[~np.isfinite(entries)][0]}")
    return entries > 0


_CHOICES = _ActionForm(
    lambda aps: spaces.MultiDiscrete([2] * aps),
    lambda entries: check_binary("the action η", entries, entries.size),
)
_SIGNS = _ActionForm(lambda aps: spaces.Box(-1.0, 1.0, (aps,)), _is_positive)


class OtherActions(gymnasium.ActionWrapper, RecordConstructorArgs):
    """The base class of the wrappers for one environment.

    Args:
        env: Any of the project's environments, with L APs.
    """

    _form: _ActionForm

    def __init__(self, env: gymnasium.Env) -> None:
        if isinstance(env, VectorEnv):
            name = type(self).__name__
            raise ValueError(f"{name} wraps one environment: for a vector environment use Vector{name}")
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.action_space = self._form.in_place_of(env.action_space)

    def action(self, action: ArrayLike) -> np.ndarray:
        """Check and convert what `step` was given.

        Args:
            action: (L,) an action of this wrapper's space.

        Returns:
            (L,) η, with 1 for uplink.
        """
        return self._form.as_eta(action, self.action_space.shape)


class VectorOtherActions(VectorActionWrapper):
    """The base class of the wrappers for a vector environment.

    Args:
        env: A Gymnasium vector environment, as from `gymnasium.make_vec`, with L APs in each network.
    """

    _form: _ActionForm

    def __init__(self, env: VectorEnv) -> None:
        if not isinstance(env, VectorEnv):
            name = type(self).__name__.removeprefix("Vector")
            raise ValueError(
                f"Vector{name} wraps a Gymnasium vector environment: for one environment use {name}"
            )
        super().__init__(env)
        self.single_action_space = self._form.in_place_of(env.single_action_space)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def actions(self, actions: ArrayLike) -> np.ndarray:
        """Check and convert what `step` was given.

        Args:
            actions: (num_envs, L) an action of this wrapper's space for each environment.

        Returns:
            (num_envs, L) each environment's η, with 1 for uplink.
        """
        return self._form.as_eta(actions, self.action_space.shape)


class MultiDiscreteActions(OtherActions):
    """Show η as `MultiDiscrete([2] * L)`, for libraries that fail on `MultiBinary`, such as RLlib.

    An action has the shape (L,), with 1 for uplink and 0 for downlink. Any other shape or value
    raises `ValueError`. Observations and rewards do not change.
    """

    _form = _CHOICES


class ContinuousActions(OtherActions):
    """Take a `Box(-1, 1, (L,))` action, for algorithms such as SAC, TD3 and DDPG.

    A positive entry puts its AP in uplink, and any other in downlink. Only the sign counts, so entries beyond
    ±1 need no clipping. Another shape, a NaN or an infinity raises `ValueError`. Observations and rewards do
    not change.
    """

    _form = _SIGNS


class VectorMultiDiscreteActions(VectorOtherActions):
    """`MultiDiscreteActions` for a whole vector environment, which keeps solving its networks in batches."""

    _form = _CHOICES


class VectorContinuousActions(VectorOtherActions):
    """`ContinuousActions` for a whole vector environment, which keeps solving its networks in batches."""

    _form = _SIGNS
