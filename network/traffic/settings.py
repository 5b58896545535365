"""The settings of a network that runs over many slots."""

import math
from dataclasses import dataclass, replace

from ...support.checks import check_flag, check_integer, check_number
from ...support.fields import setting
from ..plausibility import doubts_about_values, warn_of

DOWNLINK = 0
"""The column of a (K, 2) array of queues that holds the downlink's."""
UPLINK = 1
"""The column of a (K, 2) array of queues that holds the uplink's."""
NR_GUARD_S = 71e-6  # two symbols at 30 kHz


class _Unset(int):
    """A default that each version of the environment reads in its own way."""


class _UnsetCarrier(float):
    """A default that gives way to the carrier of the scenario's law."""


@dataclass(frozen=True)
class Traffic:
    """The settings of the traffic environment: its files, slots and movement. See docs/traffic.md for the model."""

    load: float = setting(10.0, "Offered bit/s/Hz for each UE; 10 is the most that adaptive TDD keeps stable")
    uplink_share: float = setting(0.5, "The uplink's fraction of the load")
    file_bits: float = setting(4e6, "The size of a file in bits; 0.5 MB takes about two slots")
    buffer_files: int = setting(
        64, "Files that a queue holds, more than an episode brings; others are dropped"
    )
    slot_s: float = setting(0.01, "Seconds between decisions: one radio frame")
    episode_slots: int = setting(200, "Slots in an episode, which bring about 100 files for each UE")
    switch_slots: int = setting(_Unset(1), "Slots for which an AP is silent after it turns; in -v1, 0")
    speed_mps: float = setting(3 / 3.6, "The UEs' speed in m/s: walking")
    carrier_hz: float = setting(
        _UnsetCarrier(3.5e9),
        "The carrier in Hz, which with the speed sets how fast channels fade; a law with a carrier brings its own",
    )
    moving: bool = setting(True, "Whether UEs change place; if not, the speed drives only the fading")
    shadowing_distance_m: float = setting(10.0, "Metres over which the shadowing's correlation falls to 1/e")
    full_buffer: bool = setting(False, "No arrivals: each UE always has data, in the scenario's direction")
    guard_s: float | None = setting(
        None,
        "Seconds that all lose of a slot in which an AP turns; by default 71e-6, in -v0 none",
        added=True,
    )
    uplink_file_bits: float | None = setting(
        None, "The size of an uplink file in bits, if it differs", added=True
    )

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, highest in (("load", 1000), ("uplink_share", 1), ("speed_mps", 1000)):
            fields[name] = check_number(name, fields[name], 0, highest)
        for name in ("file_bits", "slot_s", "shadowing_distance_m"):
            fields[name] = check_number(name, fields[name], positive=True)
        for name, lowest, highest in (
            ("buffer_files", 1, 10**5),
            ("episode_slots", 1, 10**9),
        ):
            fields[name] = check_integer(name, fields[name], lowest, highest)
        for name in ("moving", "full_buffer"):
            fields[name] = check_flag(name, fields[name])
        if not isinstance(self.switch_slots, _Unset):
            fields["switch_slots"] = check_integer("switch_slots", self.switch_slots, 0, 10**9)
        if not isinstance(self.carrier_hz, _UnsetCarrier):
            fields["carrier_hz"] = check_number("carrier_hz", self.carrier_hz, positive=True)
            warn_of(doubts_about_values(carrier_hz=self.carrier_hz))
        if self.uplink_file_bits is not None:
            fields["uplink_file_bits"] = check_number(
                "uplink_file_bits", self.uplink_file_bits, positive=True
            )
        if self.guard_s is not None:
            fields["guard_s"] = check_number("guard_s", self.guard_s, 0)
            if self.guard_s >= self.slot_s:
                raise ValueError(
                    f"guard_s must be shorter than slot_s, {self.slot_s:g} s, got {self.guard_s:g}"
                )

    @property
    def bits_by_direction(self) -> tuple[float, float]:
        """The size of a file in downlink and in uplink, in bits."""
        return self.file_bits, self.uplink_file_bits or self.file_bits

    def at_carrier(self, carrier_hz: float | None) -> "Traffic":
        """Internal: with `Scenario.carrier_hz`, if its law has one. A carrier that was given here must be the same."""
        if carrier_hz is None or math.isclose(carrier_hz, self.carrier_hz):
            return self
        if not isinstance(self.carrier_hz, _UnsetCarrier):
            raise ValueError(
                f"`carrier_hz=...` is {self.carrier_hz / 1e9:g} GHz, and the propagation law's `carrier_ghz=...` is "
                f"{carrier_hz / 1e9:g}: give only the second, which then holds for the traffic too"
            )
        return replace(self, carrier_hz=carrier_hz)

    def with_guard_period(self) -> "Traffic":
        """Internal: with the defaults of `CellFreeDTDDTraffic-v1` for what is not set."""
        return replace(
            self,
            switch_slots=0 if isinstance(self.switch_slots, _Unset) else self.switch_slots,
            guard_s=NR_GUARD_S if self.guard_s is None else self.guard_s,
        )
