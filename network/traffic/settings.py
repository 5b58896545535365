"""The settings of a network that runs over many slots."""

from dataclasses import dataclass

from ...support.arrays import Bools, Ints, Reals
from ...support.checks import check_flag, check_integer, check_number
from ...support.fields import setting
from ..channels import Channels

DOWNLINK, UPLINK = range(2)  # the columns of a queue array


@dataclass(frozen=True)
class Traffic:
    load: float = setting(10.0, "Offered bit/s/Hz for each UE; 10 is the most that adaptive TDD keeps stable")
    uplink_share: float = setting(0.5, "The uplink's share of the load, as Table 1's q")
    file_bits: float = setting(4e6, "The size of every file; 0.5 MB takes about two slots")
    buffer_files: int = setting(
        64, "Files that a queue holds, more than an episode brings; others are dropped"
    )
    slot_s: float = setting(0.01, "Seconds between decisions: one radio frame")
    episode_slots: int = setting(200, "Slots in an episode, which bring about 100 files for each UE")
    switch_slots: int = setting(1, "Slots for which an AP is silent after it changes direction")
    speed_mps: float = setting(3 / 3.6, "The UEs' speed in m/s: walking")
    carrier_hz: float = setting(3.5e9, "The carrier, which with the speed sets how fast channels fade")
    moving: bool = setting(True, "Whether UEs change place; if not, the speed drives only the fading")
    shadowing_distance_m: float = setting(10.0, "Metres over which the shadowing's correlation falls to 1/e")
    full_buffer: bool = setting(False, "No arrivals: each UE always has data, in the scenario's direction")

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, highest in (("load", 1000), ("uplink_share", 1), ("speed_mps", 1000)):
            fields[name] = check_number(name, fields[name], 0, highest)
        for name in ("file_bits", "slot_s", "carrier_hz", "shadowing_distance_m"):
            fields[name] = check_number(name, fields[name], positive=True)
        for name, lowest, highest in (
            ("buffer_files", 1, 10**5),
            ("episode_slots", 1, 10**9),
            ("switch_slots", 0, 10**9),
        ):
            fields[name] = check_integer(name, fields[name], lowest, highest)
        for name in ("moving", "full_buffer"):
            fields[name] = check_flag(name, fields[name])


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
