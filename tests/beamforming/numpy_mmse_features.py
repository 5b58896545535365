"""`mmse_features` in plain NumPy, for one network. The tests hold the kernel to it."""

import numpy as np

from cellfree_gym.beamforming.mmse_features import SNR_RANGE, MmseFeatures
from cellfree_gym.network import Channels


def mmse_features(channels: Channels) -> MmseFeatures:
    ues, aps, m, n = channels.shape
    links, uplink, identity = channels.h_ue_ap.reshape(ues, aps * m, n), channels.uplink, np.eye(ues)
    vectors = (links @ np.linalg.eigh(links.conj().mT @ links)[1][..., -1:])[..., 0]
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    directions = vectors / np.maximum(norms, 1e-150)
    power_w = np.where(uplink, channels.ue_power_w, channels.ap_power_w)[:, None]
    heard = directions * np.sqrt(np.clip(norms**2 * power_w / channels.noise_w, *SNR_RANGE))
    same_way = uplink[:, None] == uplink
    errors = np.linalg.inv(identity + same_way * (heard @ heard.conj().T))
    powers = (np.abs(errors @ heard) ** 2).reshape(ues, aps, m).sum(axis=2)
    return MmseFeatures(
        shares=powers / np.maximum(powers.sum(axis=1, keepdims=True), 1e-300),
        sinr=1 / errors.diagonal().real - 1,
        correlation=np.abs(directions @ directions.conj().T) ** 2 * (1 - identity),
    )
