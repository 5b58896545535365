"""All that does not depend on η: the pilots, and what each AP estimates and nulls."""

from typing import Any, NamedTuple

import numpy as np

from ....support.arrays import Bools, Ints, Reals
from ....support.compiled import kernel


class Estimates(NamedTuple):
    """The first axis of length 2 is the UEs' direction, with 1 for uplink."""

    pilots: Ints  # (K,)
    quality: Reals  # (pilots, L): an estimate's variance is this times the square of its link's gain
    nulled: Bools  # (2, pilots, L)
    spare_antennas: Reals  # (2, L): the array gain that is left to a zero-forcing beam
    residual: Reals  # (K, L): the gain that a zero-forcing beam sees of each UE


@kernel
def estimate(
    gains: Reals,
    uplink: Bools,
    antennas: int,
    pilot_count: int,
    pilot_snr_per_gain: float,
    strong_share: float,
) -> tuple[Any, ...]:
    """The fields of `Estimates`. A `strong_share` of 0 nulls nothing, which is maximum ratio."""
    ues, aps = gains.shape
    pilots = _assign_pilots(gains, pilot_count)
    loudness = np.zeros((2, pilot_count, aps))
    residual = np.zeros((ues, aps))
    # The others on a UE's pilot are summed as those before it and those after it: a difference would cancel.
    for k in range(ues):
        pilot, direction = pilots[k], int(uplink[k])
        for ap in range(aps):
            residual[k, ap] = loudness[0, pilot, ap] + loudness[1, pilot, ap]
            loudness[direction, pilot, ap] += gains[k, ap]
    quality = np.zeros((pilot_count, aps))
    for pilot in range(pilot_count):
        for ap in range(aps):
            quality[pilot, ap] = 1 / (
                1 / pilot_snr_per_gain + loudness[0, pilot, ap] + loudness[1, pilot, ap]
            )
    nulled, spare_antennas = _null_loudest(loudness, antennas, strong_share)
    later = np.zeros((pilot_count, aps))
    for k in range(ues - 1, -1, -1):
        pilot, direction = pilots[k], int(uplink[k])
        for ap in range(aps):
            error_share = (1 / pilot_snr_per_gain + residual[k, ap] + later[pilot, ap]) * quality[pilot, ap]
            residual[k, ap] = gains[k, ap] * (error_share if nulled[direction, pilot, ap] else 1.0)
            later[pilot, ap] += gains[k, ap]
    return pilots, quality, nulled, spare_antennas, residual


@kernel
def _assign_pilots(gains: Reals, count: int) -> Ints:
    pilots = np.zeros(len(gains), np.int64)
    for k in range(count):
        pilots[k] = k
    for k in range(count, len(gains)):
        strongest, largest = 0, 0.0
        for ap in range(gains.shape[1]):
            if gains[k, ap] > largest:
                strongest, largest = ap, gains[k, ap]
        loads = np.zeros(count)
        for earlier in range(k):
            loads[pilots[earlier]] += gains[earlier, strongest]
        for pilot in range(count):
            if loads[pilot] < loads[pilots[k]]:
                pilots[k] = pilot
    return pilots


@kernel
def _null_loudest(loudness: Reals, antennas: int, strong_share: float) -> tuple[Bools, Reals]:
    _, pilot_count, aps = loudness.shape
    nulled = np.zeros((2, pilot_count, aps), np.bool_)
    spare_antennas = np.zeros((2, aps))
    left = np.zeros(pilot_count)
    for direction in range(2):
        for ap in range(aps):
            total, reached, spare = 0.0, 0.0, antennas
            for pilot in range(pilot_count):
                left[pilot] = loudness[direction, pilot, ap]
                total += left[pilot]
            while spare > 1 and reached < strong_share * total:
                loudest, largest = 0, 0.0
                for pilot in range(pilot_count):
                    if left[pilot] > largest:
                        loudest, largest = pilot, left[pilot]
                if largest == 0:
                    break
                nulled[direction, loudest, ap], left[loudest] = True, 0.0
                reached += largest
                spare -= 1
            spare_antennas[direction, ap] = spare
    return nulled, spare_antennas
