"""L-BFGS on the true objective, with the MMSE combiners substituted.

Each AP's beams, and each UE's if they are variables, are written z · sin‖z‖ / ‖z‖, which meets the power limit for
every z. The objective is the logarithm of a power mean of the rates.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Reals
from ...support.compiled import kernel
from .linalg import abs2, dot, product, scaled
from .noise import noise_prices
from .problem import Problem
from .radio import all_reach, ceiling_sinr, log_value
from .reception import Reception, receive_mmse, ue_gains

_MEMORY = 12
_WINDOW = 40  # steps over which progress is judged
# Max-min is approached through ever sharper means. The last is within ln(K) / 4096 of the minimum.
_ORDERS = (-16.0, -64.0, -512.0, -4096.0)
_SHARPNESSES = (10.0, 40.0, 200.0, 2000.0)  # so is the corner at the highest rate


class Point(NamedTuple):
    z: Reals
    value: float
    gradient: Reals
    heard: Reception


@kernel
def _radii(problem: Problem, z: Reals) -> tuple[np.ndarray, Reals]:
    """Where each AP's or UE's part of z starts, and each part's norm."""
    aps, (up_count, _, n) = len(problem.sending), problem.uplink.shape
    groups = aps + (up_count // problem.streams if problem.ue_side else 0)
    edges, radii = np.zeros(groups + 1, np.uintp), np.empty(groups)
    for group in range(groups):
        edges[group + 1] = edges[group] + 2 * (
            problem.ap_antennas * len(problem.downlink) if group < aps else n * problem.streams
        )
        total = 1e-300
        for i in range(edges[group], edges[group + 1]):
            total += z[i] * z[i]
        radii[group] = math.sqrt(total)
    return edges, radii


@kernel
def _evaluate(problem: Problem, z: Reals, order: float, sharpness: float) -> Point:
    (down_count, antennas, n), count = problem.downlink.shape, len(problem.ues)
    edges, radii = _radii(problem, z)
    flat, shrink = np.empty(len(z)), np.empty(len(radii))
    for group, radius in enumerate(radii):
        shrink[group] = math.sin(radius) / radius
        for i in range(edges[group], edges[group + 1]):
            flat[i] = z[i] * shrink[group]
    entries, split = flat.view(np.complex128), antennas * down_count
    shape = (count - down_count, n)
    ue_precoder = entries[split:].reshape(shape) if problem.ue_side else np.ones(shape, np.complex128)
    heard = receive_mmse(problem, entries[:split].reshape(antennas, down_count), ue_precoder)
    value, slopes = log_value(problem, heard.sinr, order, sharpness)

    # The combiners are optimal, so their change adds nothing to the gradient.
    pulls = np.empty((count, count), np.complex128)
    ap_pulls = np.empty((count, down_count), np.complex128)
    prices = np.empty(count)
    for k in range(count):
        gain = 2 * slopes[k] / (heard.interference[k] + abs2(heard.amplitudes[k, k]))
        prices[k] = gain * heard.sinr[k]
        for stream in range(count if problem.ue_side else down_count):
            pulls[k, stream] = scaled(heard.amplitudes[k, stream], gain if stream == k else -prices[k])
        for stream in range(down_count):
            ap_pulls[k, stream] = pulls[k, stream]
    gradient = np.zeros(len(z))
    by_entry = gradient.view(np.complex128)
    by_precoder = product(heard.ap_gains, ap_pulls).reshape(split)
    for i in range(split):
        by_entry[i] = by_precoder[i]
    for ue in range(count - down_count if problem.ue_side else 0):
        gains = ue_gains(problem, heard.beams, ue)
        for antenna in range(n):
            for k in range(count):
                by_entry[split + ue * n + antenna] += gains[antenna, k] * pulls[k, down_count + ue]
    if len(problem.noise_gains):
        noise_costs = noise_prices(problem, heard.beams, prices)
        for i in range(len(entries)):
            by_entry[i] -= scaled(
                entries[i], noise_costs[i // down_count if i < split else antennas + i - split]
            )
    for group, radius in enumerate(radii):
        radial = 0.0
        for i in range(edges[group], edges[group + 1]):
            radial += gradient[i] * z[i]
        radial *= (math.cos(radius) - shrink[group]) / (radius * radius)
        for i in range(edges[group], edges[group + 1]):
            gradient[i] = gradient[i] * shrink[group] + radial * z[i]
    return Point(z, value, gradient, heard)


@kernel
def _encode(problem: Problem, heard: Reception) -> Reals:
    precoder = heard.beams.precoder.ravel()
    ue_precoder = heard.beams.ue_precoder.ravel()
    entries = np.empty(len(precoder) + (len(ue_precoder) if problem.ue_side else 0), np.complex128)
    for i in range(len(entries)):
        # Just inside the limits, since exactly on one the gradient could never pull an AP back.
        entries[i] = scaled(precoder[i] if i < len(precoder) else ue_precoder[i - len(precoder)], 1 - 1e-5)
    z = entries.view(np.float64)
    edges, radii = _radii(problem, z)
    for group, radius in enumerate(radii):
        for i in range(edges[group], edges[group + 1]):
            z[i] *= math.asin(radius) / radius
    return z


@kernel
def _add_multiple(target: Reals, factor: float, vector: Reals) -> None:
    for i in range(len(target)):
        target[i] += factor * vector[i]


@kernel
def _climb(
    problem: Problem, z: Reals, order: float, sharpness: float, max_steps: int, tolerance: float
) -> tuple[Point, int, bool]:
    point = _evaluate(problem, z, order, sharpness)
    stored = 0
    history = np.empty(_WINDOW)
    moves, bends = np.empty((_MEMORY, len(z))), np.empty((_MEMORY, len(z)))
    inverse_curvature, loads = np.empty(_MEMORY), np.empty(_MEMORY)
    stride = 1e-2 / math.sqrt(dot(point.gradient, point.gradient) + 1e-30)
    enough = ceiling_sinr(problem.max_rate, problem.gap)
    for step in range(max_steps):
        if all_reach(point.heard.sinr, enough):
            return point, step, True
        if step >= _WINDOW and point.value - history[step % _WINDOW] < tolerance:
            return point, step, True
        history[step % _WINDOW] = point.value
        direction, oldest = point.gradient.copy(), max(stored - _MEMORY, 0)
        for age in range(stored - 1, oldest - 1, -1):
            slot = age % _MEMORY
            loads[slot] = inverse_curvature[slot] * dot(moves[slot], direction)
            _add_multiple(direction, -loads[slot], bends[slot])
        for i in range(len(z)):
            direction[i] *= stride
        for age in range(oldest, stored):
            slot = age % _MEMORY
            _add_multiple(
                direction, loads[slot] - inverse_curvature[slot] * dot(bends[slot], direction), moves[slot]
            )
        slope, length, moved = dot(direction, point.gradient), 1.0, point
        while length > 1e-14:
            trial = point.z.copy()
            _add_multiple(trial, length, direction)
            moved = _evaluate(problem, trial, order, sharpness)
            if moved.value > point.value + 1e-4 * length * max(slope, 0.0):
                break
            length *= 0.25
        else:
            if stored == 0:  # not even the gradient leads uphill: stationary to rounding
                return point, step, math.isfinite(point.value + slope)
            stored, stride = 0, 1e-2 / math.sqrt(dot(point.gradient, point.gradient) + 1e-30)
            continue
        curvature = length * (slope - dot(direction, moved.gradient))
        if curvature > 0:
            slot = stored % _MEMORY
            for i in range(len(z)):
                moves[slot, i] = length * direction[i]
                bends[slot, i] = point.gradient[i] - moved.gradient[i]
            inverse_curvature[slot] = 1 / curvature
            stride = curvature / dot(bends[slot], bends[slot])
            stored += 1
        else:  # the objective bends upwards here, so longer steps are in order
            stored = 0
            stride = 4 * length * math.sqrt(dot(direction, direction) / dot(moved.gradient, moved.gradient))
        point = moved
    return point, max_steps, False


@kernel
def ascend(
    problem: Problem, start: Reception, order: float, max_steps: int, tolerance: float
) -> tuple[Reception, int, bool]:
    """Climb until `_WINDOW` steps gain less than `tolerance`, relative. Returns the steps and whether it did."""
    z = _encode(problem, start)
    heard, steps, converged = start, 0, True
    stages = len(_ORDERS) if order < _ORDERS[0] or problem.max_rate < math.inf else 1
    for stage in range(stages if len(z) else 0):
        allowed = (max_steps - steps) // (stages - stage)
        point, taken, converged = _climb(
            problem, z, max(order, _ORDERS[stage]), _SHARPNESSES[stage], allowed, tolerance
        )
        z, heard, steps = point.z, point.heard, steps + taken
    return heard, steps, converged
