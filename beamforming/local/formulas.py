"""The local model of docs/derivations.md in plain NumPy, for people to read and for tests of the compiled form.

Gains are divided by the noise power. UEs are k, i and j, where i sends and j receives; APs are l and m.
"""

from typing import NamedTuple

import numpy as np

from ...network.gains import Gains
from ...support.arrays import Bools, Ints, Reals
from .engine import LocalBeams


class Statistics(NamedTuple):
    """What the APs' estimates and beams are like, whatever η is."""

    pilots: Ints  # (K,)
    variance: Reals  # (K, L): γ, of an estimate
    error: Reals  # (K, L): ε, the variance of its error
    zero_forced: Bools  # (K, L): z
    array_gain: Reals  # (K, L): G


def assign_pilots(gain: Reals, length: int) -> Ints:
    """The first UEs take a pilot each. A later one takes the pilot that is quietest at its strongest AP."""
    pilots = np.arange(len(gain))
    for k in range(length, len(gain)):
        pilots[k] = np.bincount(pilots[:k], gain[:k, gain[k].argmax()]).argmin()
    return pilots


def nulled_pilots(gain: Reals, pilots: Ints, antennas: int, strong_share: float) -> Ints:
    """The fewest loudest pilots that make up `strong_share` of what one AP hears of these UEs."""
    loudness = np.bincount(pilots, gain)
    order = np.argsort(-loudness, kind="stable")
    louder = np.cumsum(loudness[order]) - loudness[order]
    return order[(louder < strong_share * loudness.sum()) & (loudness[order] > 0)][: antennas - 1]


def statistics(local: LocalBeams, gains: Gains) -> Statistics:
    gain, length = gains.gain_ue_ap / gains.noise_w, local.pilot_symbols(gains.num_ues)
    pilots = assign_pilots(gain, length)
    shares_pilot = (pilots[:, None] == pilots) & ~np.eye(gains.num_ues, dtype=bool)
    own = length * local.pilot_power_w * gain
    rest = 1 + shares_pilot @ own
    zero_forced, array_gain = np.zeros(gain.shape, bool), np.full(gain.shape, float(gains.ap_antennas))
    for ap in range(gains.num_aps if local.beams == "pzf" else 0):
        for ues in (gains.uplink, ~gains.uplink):
            nulled = nulled_pilots(gain[ues, ap], pilots[ues], gains.ap_antennas, local.strong_share)
            strong = ues & np.isin(pilots, nulled)
            zero_forced[strong, ap] = True
            array_gain[strong, ap] -= len(nulled)
    return Statistics(pilots, gain * own / (own + rest), gain * rest / (own + rest), zero_forced, array_gain)


def clusters(local: LocalBeams, gains: Gains, eta: Bools) -> Bools:
    """(K, L): each UE's strongest APs among those of its direction."""
    usable = gains.gain_ue_ap * (gains.uplink[:, None] == eta)
    ranks = np.argsort(-usable, axis=1, kind="stable").argsort(axis=1)
    return (usable > 0) & (ranks < (local.cluster or gains.num_aps))


def sinrs(local: LocalBeams, gains: Gains, eta: Bools, ap_powers_w: Reals, ue_powers_w: Reals) -> Reals:
    """(K,) use-and-then-forget SINRs, with the best decoding in the uplink."""
    known, serving = statistics(local, gains), clusters(local, gains, eta)
    gain, uplink = gains.gain_ue_ap / gains.noise_w, gains.uplink
    # Both are [beam's UE, channel's UE, AP]: the mean amplitude of a channel through a beam, and its variance.
    means = np.sqrt(known.array_gain[:, None] * known.variance)
    spreads = np.where(known.zero_forced[:, None] & known.zero_forced, known.error, gain)
    from_ues = gains.gain_ue_ue / gains.noise_w @ ue_powers_w
    from_aps = gains.gain_ap_ap / gains.noise_w @ ap_powers_w.sum(axis=0)

    found = np.zeros(gains.num_ues)
    for k in range(gains.num_ues):
        mates = (known.pilots == known.pilots[k]) & (uplink == uplink[k]) & (np.arange(gains.num_ues) != k)
        if uplink[k]:
            mean = means[k][:, serving[k]]
            noise = (ue_powers_w @ spreads[k] + from_aps + 1)[serving[k]]
            covariance = np.diag(noise) + (mean[mates].T * ue_powers_w[mates]) @ mean[mates]
            decoder = np.linalg.solve(covariance, mean[k])
            found[k] = ue_powers_w[k] * decoder @ mean[k]
        else:
            arrivals = (np.sqrt(ap_powers_w) * means[:, k]).sum(axis=1)
            noise = (ap_powers_w * spreads[:, k]).sum() + from_ues[k] + 1
            found[k] = arrivals[k] ** 2 / ((arrivals[mates] ** 2).sum() + noise)
    return found


def rates(local: LocalBeams, gains: Gains, eta: Bools, ap_powers_w: Reals, ue_powers_w: Reals) -> Reals:
    """(K,) in bit/s/Hz."""
    data_share = 1 - local.pilot_symbols(gains.num_ues) / local.coherence_length
    useful = sinrs(local, gains, eta, ap_powers_w, ue_powers_w) / 10 ** (gains.rate_gap_db / 10)
    return data_share * np.minimum(np.log1p(useful) / np.log(2), gains.max_rate or np.inf)
