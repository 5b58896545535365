"""What the traffic environment shows of its queues and of the APs' last directions."""

import numpy as np
from gymnasium import spaces

from ..network import Channels
from ..network.traffic import SlotView
from ..network.traffic.queues import Queues
from ..support.arrays import Reals

UE_FEATURES, AP_FEATURES, CRITIC_FEATURES = 6, 3, 12
_LARGEST_FEATURE = 12.0


def state_spaces(ues: int, aps: int) -> dict[str, spaces.Space]:
    return {
        "ue_state": spaces.Box(0.0, _LARGEST_FEATURE, (ues, UE_FEATURES)),
        "ap_state": spaces.Box(0.0, 1.0, (aps, AP_FEATURES)),
    }


def ue_state(view: SlotView, older: Reals, last_offered: Reals) -> np.ndarray:
    """`older` is the part of the queue that a UE asks for which is older than all of its other queue."""
    state = np.empty((len(view.weights), UE_FEATURES), np.float32)
    state[:, :2], state[:, 2], state[:, 3] = view.queues, view.weights, older
    state[:, 4], state[:, 5] = last_offered, view.weights > 0
    return np.minimum(np.log1p(state), _LARGEST_FEATURE)


def ap_state(view: SlotView) -> np.ndarray:
    state = np.zeros((len(view.silence), AP_FEATURES), np.float32)
    if view.eta is not None:
        state[:, 0], state[:, 1], state[:, 2] = ~view.eta, view.eta, view.silence / max(view.switch_slots, 1)
    return state


def critic_features(view: SlotView, channels: Channels, queues: Queues) -> np.ndarray:
    """(K, features): a UE's queues, its link quality and share of uplink APs on the true `channels`, and the load."""
    backlog, gains = queues.backlog, channels.gain_ue_ap
    total = gains.sum(axis=1) + 1e-30
    eta = np.full(gains.shape[1], 0.5) if view.eta is None else view.eta
    features = np.empty((len(backlog), CRITIC_FEATURES), np.float32)
    features[:, 0:2] = backlog / 4
    features[:, 2:4] = np.log1p(backlog)
    features[:, 4:6] = np.minimum(backlog, 1)
    features[:, 6] = np.clip(np.log10(total * channels.ue_power_w / channels.noise_w) - 3, -4, 4)
    features[:, 7], features[:, 8] = 2 * (gains @ eta) / total - 1, 2 * eta.mean() - 1
    features[:, 9] = view.silence.mean()
    features[:, 10] = queues.oldest_first()[0]
    features[:, 11] = 10 * view.traffic.load * view.files_per_rate.mean() - 4
    return features
