"""The calls of the kernels, on arguments that are checked already."""

import weakref
from typing import Any, NamedTuple

import numpy as np

from ...network.gains import Gains
from ...network.plausibility import check_pilots
from ...network.radios import rate_limits
from ...support.arrays import Bools, Reals
from ..objectives import Objective
from ..slot import BREAKDOWN, Report
from .kernels.ascent import TOLERANCE, step_limit
from .kernels.estimates import estimate
from .kernels.problem import GainArrays
from .kernels.solve import solve

_KEPT_SETTINGS = 4  # for each network, so that a sweep over the pilots' power does not fill the memory


class Prepared(NamedTuple):
    """The fields of `GainArrays` and of `Estimates`."""

    network: tuple[Any, ...]
    estimates: tuple[Any, ...]


# A network's entry holds only its arrays, and so goes when the network does.
_kept: weakref.WeakKeyDictionary[Gains, dict[tuple[float, ...], Prepared]] = weakref.WeakKeyDictionary()


class Optimum(NamedTuple):
    ap_powers_w: Reals
    ue_powers_w: Reals
    sinrs: Reals
    report: Report


def prepare(gains: Gains, pilot_length: int, pilot_power_w: float, strong_share: float) -> Prepared:
    """All that does not depend on η. Threads that ask at the same moment may each compute it."""
    kept, settings = _kept.setdefault(gains, {}), (pilot_length, pilot_power_w, strong_share)
    if (prepared := kept.get(settings)) is None:
        check_pilots(pilot_power_w, gains.ue_power_w)
        pilots = min(pilot_length, gains.num_ues), pilot_length * pilot_power_w / gains.noise_w
        estimates = estimate(gains.gain_ue_ap, gains.uplink, gains.ap_antennas, *pilots, strong_share)
        if len(kept) >= _KEPT_SETTINGS:
            kept.clear()
        network = *(getattr(gains, name) for name in GainArrays._fields[:-2]), *rate_limits(gains)
        kept[settings] = prepared = Prepared(network, estimates)
    return prepared


def sinrs_at(prepared: Prepared, clusters: Bools, ap_powers_w: Reals, ue_powers_w: Reals) -> Reals:
    active = clusters.any(axis=1) | (ue_powers_w > 0)  # a UE that no AP hears still disturbs others
    sinrs = solve(*prepared, clusters, active.astype(np.float64), 0.0, ap_powers_w, ue_powers_w, 0, False)[0]
    if not np.isfinite(sinrs).all():
        raise ValueError(
            "the SINRs overflow: check the units of the gains, the noise and `pilot_power_w=...`"
        )
    return sinrs


def optimum(
    prepared: Prepared, clusters: Bools, weights: Reals, objective: Objective, steps: int | None
) -> Optimum:
    """A UE that no AP serves gets no power, and the others are optimised without it."""
    powers = np.zeros(clusters.shape), np.zeros(len(clusters))
    served = weights * clusters.any(axis=1)
    most_steps = steps or step_limit(objective.order, GainArrays(*prepared.network).max_rate)
    sinrs, taken, promise = solve(
        *prepared, clusters, served, objective.order, *powers, most_steps, steps is None
    )
    if not np.isfinite(sinrs.sum() + promise):
        report = Report(taken, False, message=BREAKDOWN)
        return Optimum(np.zeros(clusters.shape), np.zeros(len(sinrs)), np.zeros(len(sinrs)), report)
    if promise < TOLERANCE:
        return Optimum(*powers, sinrs, Report(taken, True))
    message = f"the powers have not settled after {taken} steps: the next promises {promise:.1e} of the value"
    return Optimum(*powers, sinrs, Report(taken, False, message=message))
