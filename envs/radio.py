"""`CellFreeDTDDRadio-v0`, and what its observation shows of the radio and the sub-bands."""

import math
from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from ..network import Network
from ..network.wideband import AnyChannels, check_any_channels
from ..tasks import Task
from .link_features import feature_spaces
from .observation import Observation
from .one_step import CellFreeDTDDEnvV1

# Not `CellFreeDTDD-v2`, for then Gymnasium would tell every user of `-v1` that it is out of date.
RADIO_ID = "CellFreeDTDDRadio-v0"
RADIO_ENTRIES = {"radio": 3, "subbands": 2}
_LARGEST = 12.0
_DB_PER_GAP_UNIT = 10.0


def _feature_spaces(ues: int, aps: int) -> dict[str, spaces.Space]:
    own = {name: spaces.Box(0.0, _LARGEST, (count,)) for name, count in RADIO_ENTRIES.items()}
    return feature_spaces(ues, aps) | own


class CellFreeDTDDRadioEnv(CellFreeDTDDEnvV1):
    """`CellFreeDTDDRadio-v0`: `CellFreeDTDD-v1` with the same arguments and rewards, and two more keys to observe.

    `radio` (3,) has 1 over the highest rate, the gap in units of 10 dB, and log2 of the number of streams. `subbands`
    (2,) has log2 of their number, and how much the links' gains vary between them. All are 0 for an ideal radio on one
    band.
    """

    feature_spaces = staticmethod(_feature_spaces)

    @classmethod
    def observe(
        cls, networks: Sequence[Network], task: Task, complex_channels: bool = False
    ) -> list[Observation]:
        pairs = zip(super().observe(networks, task, complex_channels), networks, strict=True)
        return [seen | radio_features(check_any_channels(network)) for seen, network in pairs]


def radio_features(network: AnyChannels) -> Observation:
    """All entries are 0 for an ideal radio on one band."""
    first = network.bands[0]
    found = {
        "radio": [
            1 / (first.max_rate or math.inf),
            first.rate_gap_db / _DB_PER_GAP_UNIT,
            math.log2(first.streams),
        ],
        "subbands": [math.log2(len(network.bands)), _selectivity(network)],
    }
    return {name: np.clip(entries, 0, _LARGEST).astype(np.float32) for name, entries in found.items()}


def _selectivity(network: AnyChannels) -> float:
    """The standard deviation of a UE-AP link's gain over the sub-bands, over its mean, for the average link."""
    has_path = network.gain_ue_ap > 0
    if len(network.bands) == 1 or not has_path.any():
        return 0.0
    gains = np.array([band.gain_ue_ap[has_path] for band in network.bands])
    return float((gains / network.gain_ue_ap[has_path]).std(axis=0).mean())
