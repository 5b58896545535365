"""What a scheduler knows before a slot, and what an η would make of that slot."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...support.arrays import Bools, Ints, Reals
from ..channels import Channels
from .settings import DOWNLINK, UPLINK, Traffic


class Plan(NamedTuple):
    """All that η decides of a slot before there are beams."""

    uplink: Bools  # (K,) the directions that the UEs take
    weights: Reals  # (K,) their queues that way
    silence: Ints  # (L,) slots that each AP has to wait, this one included
    switches: int
    time_share: float  # of the slot, after the guard period


def along(by_direction: Reals, uplink: Bools) -> Reals:
    """(K,): each UE's entry of a (K, 2) or (2,) array."""
    return np.where(uplink, by_direction[..., UPLINK], by_direction[..., DOWNLINK])


@dataclass(frozen=True, eq=False)
class SlotView:
    """What a scheduler knows before a slot."""

    channels: Channels  # estimated if there are pilots; `uplink` is the direction that each UE asks for
    queues: Reals  # (K, 2) files, [downlink, uplink]
    weights: Reals  # (K,) the queue in the direction asked for; 0 for an idle UE
    eta: Bools | None  # the last slot's, or None before the first, when no choice costs anything
    silence: Ints  # (L,) slots that each AP still has to wait if it keeps its direction
    switch_slots: int
    slot: int
    engine: str = "fp"  # the fast engine in this environment's version
    objective: str = "geomean"
    traffic: Traffic = field(default_factory=Traffic)
    files_per_rate: Reals = field(default_factory=lambda: np.ones(2))  # that 1 bit/s/Hz carries in a slot
    ues_follow: bool = False  # as in -v1

    def plan(self, eta: Bools) -> Plan:
        switched = np.zeros_like(eta) if self.eta is None else eta != self.eta
        silence = np.where(switched, self.switch_slots, self.silence)
        switches = np.count_nonzero(switched)
        uplink = self._directions(~eta & (silence == 0), eta & (silence == 0))
        guard_share = (self.traffic.guard_s or 0.0) / self.traffic.slot_s if switches else 0.0
        return Plan(uplink, along(self.queues, uplink), silence, int(switches), 1 - guard_share)

    def offered(self, plan: Plan, rates: Reals) -> Reals:
        """(K,): the files that these rates carry in the slot."""
        return rates * along(self.files_per_rate, plan.uplink) * plan.time_share

    def _directions(self, sends: Bools, receives: Bools) -> Bools:
        asked = self.channels.uplink
        if self.traffic.full_buffer:
            return asked
        if self.ues_follow:
            appeal = np.minimum(self.queues, 1) * (self.channels.gain_ue_ap @ np.stack([sends, receives], 1))
            return np.where(appeal[:, UPLINK] == appeal[:, DOWNLINK], asked, appeal.argmax(axis=1) == UPLINK)
        return asked if sends.any() == receives.any() else np.full(len(asked), receives.any())
