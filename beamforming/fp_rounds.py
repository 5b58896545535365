"""How much work `fp` spends on a network. The numbers were chosen on validation networks, and their optima are flat."""

import numpy as np

from ..network import Channels, Network
from ..network.channels import check_channels
from .kernels.start_settings import StartSettings

_LEAST_ROUNDS = 7
# Against the UEs for each AP antenna. The need is greatest where each direction has about as many UEs as
# antennas, since there the slightest move of a beam breaks a null.
_LOADS, _ROUNDS = (0.25, 0.5, 0.75, 1.5), (_LEAST_ROUNDS, 24, 48, 32)
_WITH_UE_ARRAYS = StartSettings(
    52, first_ceiling=0.1, last_ceiling=250.0, price_exponent=0.8, first_noise=40.0
)
# No FP step follows, so the rounds must harden the cross-links fully.
_WITH_STREAMS = _WITH_UE_ARRAYS._replace(rounds=54, first_ceiling=0.05, last_ceiling=4e4)


def is_noisy(channels: Channels) -> bool:
    """Whether the power that is sent adds noise, through estimation errors or quantisation."""
    return channels.has_errors or channels.fronthaul_bits is not None


def fp_start(channels: Channels, ues: int, aps: int) -> StartSettings:
    """For this many active UEs and APs. It does not depend on η, so that rewards on one network compare fairly."""
    if channels.siblings > 1:
        return _WITH_STREAMS
    settings = _one_stream_start(channels, ues, aps)
    if channels.max_rate is None:
        return settings
    # A UE at the highest rate has no reserve against cross-links that the last round still softens.
    return settings._replace(rounds=round(1.2 * settings.rounds), last_ceiling=20 * settings.last_ceiling)


def _one_stream_start(channels: Channels, ues: int, aps: int) -> StartSettings:
    if channels.ue_antennas > 1:
        return _WITH_UE_ARRAYS
    load = ues / (max(aps, 1) * channels.ap_antennas)
    rounds = (_LEAST_ROUNDS, 9, 12)[is_noisy(channels) + channels.ue_power_control]
    if load > _LOADS[0]:
        rounds = max(rounds, round(np.interp(load, _LOADS, _ROUNDS)))
    if rounds == _LEAST_ROUNDS:
        return StartSettings(rounds)
    return StartSettings(
        rounds,
        first_ceiling=0.05 if load > 1 else 0.4,  # a softer start avoids an overloaded network's worst optima
        last_ceiling=150.0 * (rounds / _LEAST_ROUNDS) ** 2.5,  # more rounds can follow the hardening further
        price_exponent=0.8,
        first_relief=0.03 if load > 1 else 0.0,
    )


def v0_start(channels: Channels, ues: int, aps: int) -> StartSettings:
    """The fixed effort behind the rewards of the -v0 environments."""
    return StartSettings(_LEAST_ROUNDS if channels.ue_antennas == 1 else 12)


def beams_differ_from_v0(network: Network) -> bool:
    """Whether `fp` treats this network otherwise than the first release did."""
    channels = check_channels(network)
    sizes = channels.num_ues, channels.num_aps
    return fp_start(channels, *sizes) != v0_start(channels, *sizes)
