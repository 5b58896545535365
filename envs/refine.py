"""`CellFreeDTDDRefine-v0`: several tries at η on one network."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ..beamforming import CentralSlot, Frame
from ..beamforming.flips import flip_table
from ..network.rates import sent_powers
from ..network.wideband import AnyChannels, check_any_channels
from ..support.checks import check_integer, check_kind
from ..tasks import Instance
from .base import Reset, Step
from .observation import Observation, copy_observation
from .one_step import CellFreeDTDDEnvV1

TRIES = 16
AP_COLUMNS, UE_COLUMNS, TRIED_COLUMNS, PROGRESS_ENTRIES = 3, 3, 5, 3
TRIED_ETA, ESTIMATES = 0, slice(1, 5)  # the columns of `tried`
BEST, LAST, POWER = 0, 1, 2  # those of `ap_found`
GAIN_UNIT = 0.01
MOST_TRIES = 1000  # the observation holds them all
_LARGEST = 10.0


def found_shapes(ues: int, aps: int, tries: int) -> dict[str, tuple[int, ...]]:
    """The entries that this environment adds to the observation."""
    return {
        "tried": (tries, aps, TRIED_COLUMNS),
        "tried_gain": (tries,),
        "ap_found": (aps, AP_COLUMNS),
        "ue_found": (ues, UE_COLUMNS),
        "progress": (PROGRESS_ENTRIES,),
    }


class CellFreeDTDDRefineEnv(CellFreeDTDDEnvV1):
    """`CellFreeDTDDRefine-v0`. An episode is several tries on one network, and its return is the best one's value.

    Action: MultiBinary(L), with 1 for uplink.

    Observation: that of `CellFreeDTDD-v1`, and what the engine has found, which is all 0 before the first try.
    `tried` (tries, L, 5) has each try's η, and estimates of what turning each AP from there would gain. `tried_gain`
    (tries,) compares each try with the best. `ap_found` (L, 3) and `ue_found` (K, 3) describe the best and the last
    solution, and `progress` (3,) has the fraction of the tries that is used and the values of those two. See
    docs/environments/refine.md for their columns and units.

    Reward: the gain in the best value, in bit/s/Hz. With pilots the best is chosen, and shown, on the estimates, and
    paid on the true channels. So a reward can then be negative.

    Args:
        tries: The steps of an episode, from 1 to 1,000.
        **options: The keywords of `CellFreeDTDDEnvV1`, `task` included.
    """

    is_central = True  # no AP could choose its part of a try from what it sees alone

    def __init__(self, *, tries: int = TRIES, **options: Any) -> None:
        super().__init__(**options)
        self.tries = check_integer("tries", tries, 1, MOST_TRIES)
        ues, aps = self.shape[:2]
        self._found_shapes = found_shapes(ues, aps, self.tries)
        found = {name: spaces.Box(-_LARGEST, _LARGEST, shape) for name, shape in self._found_shapes.items()}
        assert isinstance(self.observation_space, spaces.Dict)
        self.observation_space = spaces.Dict({**self.observation_space.spaces, **found})

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Reset:
        observation, info = super().reset(seed=seed, options=options)
        self.best: Frame | None = None  # with its true rates
        self._promises: list[float] = []  # of each try, and -inf if it broke the quota
        self._best_promise, self._best_value = 0.0, 0.0
        self._found = {name: np.zeros(shape, np.float32) for name, shape in self._found_shapes.items()}
        return observation | self._shown(), info | {"value": 0.0, "best_value": 0.0}

    def step(self, action: np.ndarray) -> Step:
        """Make one try.

        Args:
            action: (L,) η, with 1 for an uplink AP and 0 for a downlink AP.

        Returns:
            The observation, the reward, `terminated`, which is true after the last try, `truncated`, which is always
            false, and `info`. That has the entries of `CellFreeDTDD-v1` for this try, its `value`, and the
            `best_value` so far, both in bit/s/Hz.
        """
        eta, known = self._check_action(action), check_any_channels(self.known_channels)
        if len(self._promises) == self.tries:
            raise gymnasium.error.ResetNeeded("the episode's tries are used up: call reset()")
        design = self.task.design(known, eta)
        promise = self.task.judge(Instance(known, known), design)
        observation, value, _, _, info = self._report(self.task.judge(self.instance, design))
        promised = value if known is self.channels else self._reward_of(known, promise)
        before = self._best_value
        if promise.feasible and (self.best is None or promised > self._best_promise):
            self.best, self._best_promise, self._best_value = self.solution, promised, value
            self._show_best(known, design)
        self._promises.append(promised if promise.feasible else -np.inf)
        self._show_try(known, design, promise.feasible)
        self._found["ue_found"][:, 1] = np.log1p(promise.solution.rates)
        levels = np.log1p(np.maximum([self._best_promise, promised], 0))
        self._found["progress"][:] = len(self._promises) / self.tries, *levels
        observation = copy_observation(observation) | self._shown()
        info |= {"value": value, "best_value": self._best_value}
        return observation, self._best_value - before, len(self._promises) == self.tries, False, info

    @property
    def outcome(self) -> Frame | None:
        """The solution of the best try so far, with its true rates. It is None until a try meets the quota."""
        return self.best

    def shared_parts(self) -> list[Any]:
        return [*super().shared_parts(), self.best]

    def _show_try(self, known: AnyChannels, design: Frame, feasible: bool) -> None:
        promises, best = np.array(self._promises), self._best_promise
        row = self._found["tried"][len(promises) - 1]
        row[:, TRIED_ETA] = self._found["ap_found"][:, LAST] = 2 * design.eta - 1
        if feasible:
            gains = flip_table(known, design, self.weights, (True, False)).reshape(4, -1)
            row[:, ESTIMATES] = np.arcsinh(gains.T / GAIN_UNIT)
        sizes = np.maximum(np.abs(np.nan_to_num(promises, neginf=0)), max(abs(best), 1e-300))
        self._found["tried_gain"][: len(promises)] = np.arcsinh((promises - best) / sizes / GAIN_UNIT)

    def _show_best(self, known: AnyChannels, design: Frame) -> None:
        at_aps, at_ues = self._found["ap_found"], self._found["ue_found"]
        at_aps[:, BEST] = 2 * design.eta - 1
        slots = [check_kind("a slot", slot, CentralSlot) for slot in design.slots]
        by_band = map(sent_powers, known.bands, slots)
        ap_powers_w, ue_powers_w = (sum(powers) / len(slots) for powers in zip(*by_band, strict=True))
        at_aps[:, POWER] = ap_powers_w / known.ap_power_w
        at_ues[:, 0] = np.log1p(design.rates)
        at_ues[:, 2] = ue_powers_w / known.ue_power_w

    def _shown(self) -> Observation:
        return {name: array.clip(-_LARGEST, _LARGEST) for name, array in self._found.items()}
