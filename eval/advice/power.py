"""The power that a site draws."""

from dataclasses import dataclass

import numpy as np

from ...beamforming import Frame, Slot
from ...beamforming.frame import period_rates
from ...beamforming.local.engine import LocalSlot
from ...beamforming.slot import CentralSlot
from ...network import Network
from ...network.channels import check_channels
from ...network.rates import sent_powers
from ...support.arrays import Reals
from ...support.checks import check_kind, check_number
from ...support.fields import setting


@dataclass(frozen=True)
class PowerModel:
    """What the APs and the UEs draw. docs/advise.md has the sources of the defaults."""

    ap_fronthaul_w: float = setting(0.825, "The watts of an awake AP's fronthaul")
    ap_antenna_w: float = setting(0.2, "The watts of each antenna of an awake AP")
    ap_asleep_w: float = setting(0.0, "The watts of a sleeping AP")
    ue_circuit_w: float = setting(0.1, "The watts of a UE, without its amplifier")
    ap_efficiency: float = setting(0.4, "The part of its power that an AP's amplifier radiates")
    ue_efficiency: float = setting(0.4, "The part of its power that a UE's amplifier radiates")

    def __post_init__(self) -> None:
        for name, value in dict(vars(self)).items():
            lowest, highest = (0.0, 1e6) if name.endswith("_w") else (1e-3, 1.0)
            vars(self)[name] = check_number(name, value, lowest, highest)

    def fixed_w(self, site: Network, awake: int) -> float:
        """Internal: what all APs and UEs draw without their amplifiers, if so many APs are awake."""
        awake_w = self.ap_fronthaul_w + self.ap_antenna_w * site.shape[2]
        return awake * awake_w + (site.num_aps - awake) * self.ap_asleep_w + site.num_ues * self.ue_circuit_w

    def amplifiers_w(self, network: Network, frame: Frame, demands: Reals | None) -> float:
        """Internal: their mean over the time. Each period ends once all its UEs have their `demands` in bit/s/Hz."""
        needed = np.ones(network.num_ues)
        if demands is not None:
            np.divide(demands, frame.rates, out=needed, where=frame.rates > demands)
        watts = 0.0
        for period in frame.periods:
            used = needed[period_rates(period) > 0].max(initial=0)
            for slot in period:
                of_aps, of_ues = _radiated_w(network, slot)
                watts += used * slot.share * (of_aps / self.ap_efficiency + of_ues / self.ue_efficiency)
        return float(watts)


def _radiated_w(network: Network, slot: Slot) -> tuple[float, float]:
    """By all APs and by all UEs, while the slot lasts."""
    if isinstance(slot, LocalSlot):
        return slot.ap_powers_w.sum(), slot.ue_powers_w.sum()
    band = check_channels(network.bands[slot.band])
    of_aps, of_ues = sent_powers(band, check_kind("a slot", slot, CentralSlot))
    return of_aps.sum(), of_ues.sum()
