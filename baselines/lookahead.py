"""The scheduler `lookahead`: five η, each scored by the queues that it would leave."""

from dataclasses import dataclass, replace

import numpy as np

from ..beamforming import beamform_batch
from ..network.traffic import DOWNLINK, UPLINK, SlotView
from ..support.arrays import Bools, Reals
from ..support.checks import check_number
from .rules import gain_shares


@dataclass
class Lookahead:
    """It takes the candidate that lowers Σ queue^`exponent` most.

    The candidates are all downlink, all uplink, and `share` for three sets of UE directions: downlink if a UE
    has any such data, uplink if it has any, and its longer queue. There a UE weighs as queue^`weight_exponent`.
    A candidate is judged as it will be after any silence, since during one no turn would ever pay.
    """

    exponent: float = 1.3
    weight_exponent: float = 1.0

    def __call__(self, view: SlotView) -> Bools:
        etas = self.candidates(view)
        return etas[0] if len(etas) == 1 else etas[self.costs(view, etas).argmin()]

    def candidates(self, view: SlotView) -> Bools:
        """(up to 5, L), all distinct. With nothing to send, or while an AP is silent, only the last η."""
        down, up = view.queues.T
        if view.eta is not None and (view.silence.any() or not view.queues.any()):
            return view.eta[None]
        weights = view.queues ** check_number("weight_exponent", self.weight_exponent, positive=True)
        shares, aps = gain_shares(view.channels), view.channels.num_aps
        etas = [np.zeros(aps, bool), np.ones(aps, bool)]
        for uplink in (down == 0, up > 0, up > down):
            etas.append(np.where(uplink, weights[:, UPLINK], -weights[:, DOWNLINK]) @ shares > 0)
        return np.array(list({eta.tobytes(): eta for eta in etas}.values()))

    def costs(self, view: SlotView, etas: Bools) -> Reals:
        """Σ queue^`exponent` after a slot with each η."""
        settled = replace(view, switch_slots=0, silence=0 * view.silence)
        plans = [settled.plan(eta) for eta in etas]
        solutions = beamform_batch(
            [view.channels.with_directions(plan.uplink) for plan in plans],
            etas,
            view.engine,
            view.objective,
            [plan.weights for plan in plans],
            threads=1,
        )
        left, ues = np.tile(view.queues, (len(etas), 1, 1)), np.arange(len(view.queues))
        for queues, plan, solution in zip(left, plans, solutions, strict=True):
            queues[ues, plan.uplink.astype(int)] -= view.offered(plan, solution.rates)
        exponent = check_number("exponent", self.exponent, positive=True)
        return (np.maximum(left, 0) ** exponent).sum(axis=(1, 2))
