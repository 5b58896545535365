"""The settings of a network that runs over many slots. docs/traffic.md gives the reason for each default."""

from dataclasses import dataclass

from .arrays import Bools, Ints, Reals
from .channels import Channels
from .checks import check_integer, check_number

DOWNLINK, UPLINK = range(2)  # the columns of a queue array


@dataclass(frozen=True)
class Traffic:
    load: float = 10.0  # offered bit/s/Hz for each UE, both directions together
    uplink_share: float = 0.5  # of the load
    file_bits: float = 4e6
    buffer_files: int = 64  # in each queue; further files are dropped
    slot_s: float = 0.01
    episode_slots: int = 200
    switch_slots: int = 1  # that an AP is silent after it changes direction
    speed_mps: float = 3 / 3.6
    carrier_hz: float = 3.5e9
    moving: bool = True  # if false, the speed drives only the fading
    shadowing_distance_m: float = 10.0  # over which the shadowing's correlation falls to 1/e
    full_buffer: bool = False  # no arrivals: each UE always has data, in the scenario's direction

    def __post_init__(self) -> None:
        check_number("load", self.load, 0, 1000)
        check_number("uplink_share", self.uplink_share, 0, 1)
        check_number("speed_mps", self.speed_mps, 0, 1000)
        for name in ("file_bits", "slot_s", "carrier_hz", "shadowing_distance_m"):
            check_number(name, getattr(self, name), positive=True)
        for name, lowest in (("buffer_files", 1), ("episode_slots", 1), ("switch_slots", 0)):
            check_integer(name, getattr(self, name), lowest)
        check_number("buffer_files", self.buffer_files, 1, 100_000)
        for name in ("moving", "full_buffer"):
            if getattr(self, name) not in (True, False):
                raise ValueError(f"{name} must be true or false, got {getattr(self, name)!r}")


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
