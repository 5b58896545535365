"""The frame of each scheme on one draw, and what it achieves."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...baselines.request import Request
from ...baselines.search import merit
from ...baselines.time_sharing import TDD_BUDGET, best_conventional, with_dddsu_shares
from ...beamforming import Frame, objective_value
from ...beamforming.frame import period_rates
from ...beamforming.objectives import check_weights, counted_weights
from ...network import Network
from ...support.arrays import Bools, Reals
from ...support.seeds import METHOD_DRAWS, make_rng
from ...tasks import Instance
from .directions import choose_eta
from .effort import AdviceTask
from .power import PowerModel
from .variations import only_aps

MET = 1 - 1e-9  # the least ratio of a rate to its demand that meets it
SHARE_OF_DRAWS = 0.95


def allowed_misses(draws: int) -> int:
    return math.floor(draws * (1 - SHARE_OF_DRAWS) + 1e-9)


class Setup(NamedTuple):
    """What stands for all draws."""

    awake: Bools  # (L,)
    eta: Bools | None  # (L,), and None for conventional TDD


class Result(NamedTuple):
    """Of one scheme on one draw."""

    rates: Reals  # (K,) in bit/s/Hz
    value: float  # the least ratio of a rate to its demand, or without demands the geometric mean
    watts: float
    sends: Bools  # (L,) at some time
    receives: Bools
    uplink_share: float  # of the time, in which no AP sends
    converged: bool
    is_at_ceiling: bool


@dataclass(frozen=True)
class Planner:
    """With demands, the task has max-min, and its weights are the inverses of the demands in bit/s/Hz."""

    task: AdviceTask
    power: PowerModel

    @cached_property
    def brief(self) -> "Planner":
        return replace(self, task=replace(self.task, engine=self.task.beamformer.quick, is_brief=True))

    def conventional(self, draw: Instance) -> tuple[Result, Result]:
        """`tdd-dddsu` and `tdd-best`, which begin with the same beams."""
        turns = self.task.in_turns(draw.known)
        frames = with_dddsu_shares(self._request(draw.known), turns), self._best(draw.known, turns)
        return self._judge(draw, frames[0]), self._judge(draw, frames[1])

    def dynamic(self, draw: Instance, standing: Bools) -> tuple[Result, Result]:
        """`dynamic` and `adaptive`. The second keeps the standing η unless another is better on the known channels."""
        frames = [self.task.design(draw.known, standing)]
        if not self.task.is_at_ceiling(draw.known, frames[0].slots) or not frames[0].value:
            eta = choose_eta(self.brief.task, draw.known, standing)
            frames += [self.task.design(draw.known, eta)] if (eta != standing).any() else []
        weights = counted_weights(self.task.weights, draw.known)
        best = max(frames, key=lambda frame: merit(frame, weights))
        return self._judge(draw, frames[0]), self._judge(draw, best)

    def run(self, draw: Instance, setup: Setup, groups: int = TDD_BUDGET, enough: float = math.inf) -> Result:
        """Conventional TDD tries at most so many `groups`. The work stops once the value is `enough`."""
        part = only_aps(draw, setup.awake)
        if setup.eta is None:
            frame = self._best(part.known, self.task.in_turns(part.known), groups, enough)
        else:
            frame = replace(self.task, enough=enough).design(part.known, setup.eta[setup.awake])
        return self._judge(draw, frame, part, setup.awake)

    def _request(self, known: Network) -> Request:
        weights = counted_weights(self.task.weights, known)
        return Request(known, self.task, weights, make_rng(0, METHOD_DRAWS), keep_own_beams=False)

    def _best(
        self, known: Network, turns: Frame, groups: int = TDD_BUDGET, enough: float = math.inf
    ) -> Frame:
        if not groups or all(self.task.is_at_ceiling(known, period) for period in turns.periods):
            enough = 0.0
        return best_conventional(self._request(known), turns, groups, enough)

    def _judge(
        self, draw: Instance, frame: Frame, part: Instance | None = None, awake: Bools | None = None
    ) -> Result:
        """A frame that was made on the `part` of the draw whose APs are `awake`, by default on the whole."""
        network, known = part or draw
        awake = np.ones(network.num_aps, bool) if awake is None else awake
        if known is not network:
            frame = frame.on(network, self.task.weights)
        # A UE that this draw, or sleep, leaves without any AP still counts.
        weights, demands = check_weights(self.task.weights, network.num_ues), None
        if self.task.objective == "maxmin":
            demands = np.divide(1, weights, out=np.zeros(len(weights)), where=weights > 0)
        else:
            weights = weights * network.reachable
        used = [one for one in frame.periods if one[0].share > 0 and period_rates(one).any()] or frame.periods
        sends, receives = np.zeros((2, len(awake)), bool)
        sends[awake] = np.any([period[0].sends for period in used], axis=0)
        receives[awake] = np.any([period[0].receives for period in used], axis=0)
        fixed_w = self.power.fixed_w(draw.channels, network.num_aps)
        return Result(
            frame.rates,
            objective_value(frame.rates, self.task.objective, weights),
            fixed_w + self.power.amplifiers_w(network, frame, demands),
            sends,
            receives,
            sum(slot.share for slot in frame.slots if not slot.sends.any()),
            frame.converged,
            all(self.task.is_at_ceiling(network, period) for period in used),
        )
