"""`CellFreeDTDDRefine-v0`: several tries at η on one network."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ..beamforming import Solution
from ..beamforming.flips import flip_gains
from ..support.arrays import Bools
from ..support.checks import check_integer
from ..tasks import Instance
from .base import Reset, Step
from .observation import Observation, copy_observation
from .one_step import CellFreeDTDDEnvV1

TRIES = 16
AP_COLUMNS, UE_COLUMNS, PROGRESS_ENTRIES = 10, 3, 3
# The columns of `ap_found`.
BEST, LAST, POWER, ESTIMATES, MEASURED, TRIED_ALONE, TRIED_TOGETHER = 0, 1, 2, slice(3, 7), 7, 8, 9
_GAIN_UNIT, _LARGEST = 0.01, 10.0


class CellFreeDTDDRefineEnv(CellFreeDTDDEnvV1):
    """An episode is `tries` steps on one network, and its return is the value of the best η tried.

    Action: MultiBinary(L), with 1 for uplink. The keywords are those of `CellFreeDTDD-v1`, `task` included.

    Observation: that of `CellFreeDTDD-v1`, and what the engine has found, which is all 0 before the first try:
    `ap_found` (L, 10), the best η and the last as ±1; the best solution's share of the AP's power; the estimated
    gain of turning the AP, in uplink and in downlink, with softened and with full cross-links; its share of the
    change in the last try that turned it; and how often it was turned from this best, alone and with others.
    Gains are asinh of the change in percent;
    `ue_found` (K, 3), ln(1 + rate) in the best and the last solution, and the best one's share of the UE's power;
    `progress` (3,), the share of the tries that is used, and ln(1 + value) of the best and the last.

    Reward: the gain in the best value. With pilots the best is chosen, and shown, on the estimates, and paid
    on the true channels. So a reward can then be negative.
    """

    def __init__(self, *, tries: int = TRIES, **options: Any) -> None:
        super().__init__(**options)
        self.tries = check_integer("tries", tries, 1, 10**6)
        ues, aps = self.shape[:2]
        self._found_shapes = {
            "ap_found": (aps, AP_COLUMNS),
            "ue_found": (ues, UE_COLUMNS),
            "progress": (PROGRESS_ENTRIES,),
        }
        found = {name: spaces.Box(-_LARGEST, _LARGEST, shape) for name, shape in self._found_shapes.items()}
        assert isinstance(self.observation_space, spaces.Dict)
        self.observation_space = spaces.Dict({**self.observation_space.spaces, **found})

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Reset:
        observation, info = super().reset(seed=seed, options=options)
        self.best: Solution | None = None  # with its true rates
        self._used, self._best_promise, self._best_value = 0, 0.0, 0.0
        self._found = {name: np.zeros(shape, np.float32) for name, shape in self._found_shapes.items()}
        return observation | self._shown(), info | {"value": 0.0, "best_value": 0.0}

    def step(self, action: np.ndarray) -> Step:
        """`info` has the entries of `CellFreeDTDD-v1` for this try, its `value`, and the `best_value`."""
        eta, known = self._check_action(action), self.known_channels
        if self._used == self.tries:
            raise gymnasium.error.ResetNeeded("the episode's tries are used up: call reset()")
        design = self.task.design(known, eta)
        promise = self.task.judge(Instance(known, known), design)
        observation, value, _, _, info = self._report(self.task.judge(self._instance, design))
        promised = value
        if known is not self.channels and promise.feasible:
            promised = float(self.reward(known, promise.solution))
        before, self._used = self._best_value, self._used + 1
        is_better = promise.feasible and (self.best is None or promised > self._best_promise)
        if self.best is not None:
            self._show_turns(eta != self.best.eta, promised, is_better)
        if is_better:
            self.best, self._best_promise, self._best_value = self.solution, promised, value
            self._show_best(design)
        self._found["ap_found"][:, LAST] = 2 * design.eta - 1
        self._found["ue_found"][:, 1] = np.log1p(promise.solution.rates)
        levels = np.log1p(np.maximum([self._best_promise, promised], 0))
        self._found["progress"][:] = self._used / self.tries, *levels
        observation = copy_observation(observation) | self._shown()
        info |= {"value": value, "best_value": self._best_value}
        return observation, self._best_value - before, self._used == self.tries, False, info

    def _show_turns(self, turned: Bools, promised: float, is_better: bool) -> None:
        at_aps, count = self._found["ap_found"], max(int(turned.sum()), 1)
        change = (promised - self._best_promise) / max(abs(promised), abs(self._best_promise), 1e-300)
        if is_better:  # from the new best, the same turn leads back
            at_aps[:, TRIED_ALONE] = at_aps[:, TRIED_TOGETHER] = 0
            change = -change
        at_aps[turned, MEASURED] = np.arcsinh(change / count / _GAIN_UNIT)
        at_aps[turned, TRIED_ALONE if count == 1 else TRIED_TOGETHER] += 1

    def _show_best(self, design: Solution) -> None:
        known, at_aps, at_ues = self.known_channels, self._found["ap_found"], self._found["ue_found"]
        at_aps[:, BEST] = 2 * design.eta - 1
        at_aps[:, POWER] = (
            (1 + known.quantisation) * (np.abs(design.w_ap) ** 2).sum(axis=(0, 2)) / known.ap_power_w
        )
        gains = np.vstack([flip_gains(known, design, self.weights, softened) for softened in (True, False)])
        at_aps[:, ESTIMATES] = np.arcsinh(gains.T / _GAIN_UNIT)
        at_ues[:, 0] = np.log1p(design.rates)
        at_ues[:, 2] = (np.abs(design.w_ue) ** 2).sum(axis=1) / known.ue_power_w

    def _shown(self) -> Observation:
        return {name: array.clip(-_LARGEST, _LARGEST) for name, array in self._found.items()}
