"""`CellFreeDTDDLocal-v0`: choose η for one network of which only the mean gains are known."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..beamforming import LocalBeams
from ..network import Gains, Network
from ..network.gains import check_gains
from ..support.checks import check_kind
from ..tasks import Task
from ..tasks.beamformers import LocalPowers
from .link_features import beam_spaces
from .observation import Observation, snr_per_gain
from .one_step import CellFreeDTDDEnvV1
from .snr_units import level


class CellFreeDTDDLocalEnv(CellFreeDTDDEnvV1):
    """`CellFreeDTDDLocal-v0`: as `CellFreeDTDDEnvV1`, with local beams and powers from the mean gains.

    Action: MultiBinary(L), with 1 for uplink.

    Observation: `ue_ap`, `ap_ap`, `ue_ue`, `uplink` and `antennas` as there, from the mean gains. `beam_share` (K,
    L) is each AP's part of what all APs' beams can deliver to a UE, and `beam_snr` (K,) the SNR of that sum.
    `correlation` (K, K) is the overlap of two UEs' parts if they have the same pilot, and else 0. See
    docs/local.md for more.

    Reward: the objective under optimised powers, in bit/s/Hz. By default it is the geometric mean of the rates.

    Args:
        complex_channels: It must be false, since mean gains have no phases.
        **options: The keywords of `CellFreeDTDDEnvV1`. `local_beams` is the `beams` of `LocalBeams`, and `cluster`,
            `strong_share`, `pilot_length`, `pilot_power_w` and `coherence_length` are its other settings.
    """

    beamformer = LocalPowers
    default_task = Task(engine=LocalBeams())
    feature_spaces = staticmethod(beam_spaces)

    def __init__(self, *, complex_channels: bool = False, **options: Any) -> None:
        if complex_channels:
            raise ValueError("mean gains have no phases, so `complex_channels=True` has nothing to show")
        super().__init__(**options)

    @classmethod
    def observe(
        cls, networks: Sequence[Network], task: Task, complex_channels: bool = False
    ) -> list[Observation]:
        local = check_kind("the task's engine", task.engine, LocalBeams)
        return [_observe(check_gains(gains), local) for gains in networks]


def _observe(gains: Gains, local: LocalBeams) -> Observation:
    snrs, (delivered, pilots) = snr_per_gain(gains), local.beam_gains(gains)
    totals = delivered.sum(axis=1)
    shares = (delivered / np.maximum(totals, 1e-300)[:, None]).astype(np.float32)
    share_pilot = (pilots[:, None] == pilots) & ~np.eye(gains.num_ues, dtype=bool)
    return {
        "antennas": np.array([math.log2(gains.ap_antennas), 0], np.float32),
        "ap_ap": level(gains.gain_ap_ap * snrs["ap_ap"]),
        "ue_ap": level(gains.gain_ue_ap * snrs["ue_ap"]),
        "ue_ue": level(gains.gain_ue_ue * snrs["ue_ue"]),
        "uplink": gains.uplink.astype(np.float32),
        "beam_share": shares,
        "beam_snr": level(totals * np.ravel(snrs["ue_ap"])),
        "correlation": np.minimum(np.sqrt(shares) @ np.sqrt(shares).T, 1) * share_pilot,
    }
