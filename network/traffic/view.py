"""What a scheduler knows before a slot, and what an η would make of that slot."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...support.arrays import Bools, Ints, Reals
from ..channels import Channels
from .settings import DOWNLINK, UPLINK, Traffic


class SlotOutlook(NamedTuple):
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
    """What a scheduler knows before a slot. A traffic environment has it as `env.unwrapped.view`.

    Attributes:
        channels: The network, as estimated if there are pilots. Its `uplink` is the direction that each UE asks
            for.
        queues: (K, 2) each UE's backlog in files, as [downlink, uplink].
        weights: (K,) the queue in the direction that the UE asks for, in files. It is 0 for an idle UE.
        eta: (L,) the last slot's η, or None before the first slot, when no choice costs anything.
        silence: (L,) the slots that each AP still has to wait if it keeps its direction.
        switch_slots: The slots for which an AP is silent after it turns.
        slot: The number of the coming slot, from 0.
        engine: The name of the fast engine in this version of the environment.
        objective: The name of what the engine maximises.
        traffic: The environment's settings.
        files_per_rate: (2,) the files that 1 bit/s/Hz carries in a slot, as [downlink, uplink].
        ues_follow: Whether each UE takes the direction that η serves better, as in `CellFreeDTDDTraffic-v1`.
    """

    channels: Channels
    queues: Reals
    weights: Reals
    eta: Bools | None
    silence: Ints
    switch_slots: int
    slot: int
    engine: str = "fp"
    objective: str = "geomean"
    traffic: Traffic = field(default_factory=Traffic)
    files_per_rate: Reals = field(default_factory=lambda: np.ones(2))
    ues_follow: bool = False

    def plan(self, eta: Bools) -> SlotOutlook:
        """Work out all that an η decides of the slot before there are beams.

        Args:
            eta: (L,) a Boolean array, true for an uplink AP.

        Returns:
            A named tuple. `uplink` (K,) is the directions that the UEs take, and `weights` (K,) their queues that
            way, in files. `silence` (L,) is the slots that each AP has to wait, this one included. `switches`
            counts the APs that turn, and `time_share` is the fraction of the slot that the guard period leaves.
        """
        switched = np.zeros_like(eta) if self.eta is None else eta != self.eta
        silence = np.where(switched, self.switch_slots, self.silence)
        switches = np.count_nonzero(switched)
        uplink = self._directions(~eta & (silence == 0), eta & (silence == 0))
        guard_share = (self.traffic.guard_s or 0.0) / self.traffic.slot_s if switches else 0.0
        return SlotOutlook(uplink, along(self.queues, uplink), silence, int(switches), 1 - guard_share)

    def offered(self, plan: SlotOutlook, rates: Reals) -> Reals:
        """How much data given rates would carry in the slot.

        Args:
            plan: What `plan` returned.
            rates: (K,) in bit/s/Hz.

        Returns:
            (K,) the files that each UE could send or receive, whatever its queue holds.
        """
        return rates * along(self.files_per_rate, plan.uplink) * plan.time_share

    def _directions(self, sends: Bools, receives: Bools) -> Bools:
        asked = self.channels.uplink
        if self.traffic.full_buffer:
            return asked
        if self.ues_follow:
            appeal = np.minimum(self.queues, 1) * (self.channels.gain_ue_ap @ np.stack([sends, receives], 1))
            return np.where(appeal[:, UPLINK] == appeal[:, DOWNLINK], asked, appeal.argmax(axis=1) == UPLINK)
        return asked if sends.any() == receives.any() else np.full(len(asked), receives.any())
