"""Correlated Rayleigh fading, (1) and (10), which turns mean gains into channels.

A link type joins two sets of nodes, `near` and `far`. If they are one set (`mutual`), only the pairs below
the diagonal are drawn and the others mirror them. Values for its links are flat, in row order.
"""

import math
from typing import Any

import numpy as np

from ..support.arrays import Bools, Complexes, Reals
from ..support.compiled import brief_kernel, kernel
from .correlation import fill_root
from .draws import Draws


@kernel
def link_channels(
    arrays: tuple[Any, ...], amplitudes: Reals, ap_terms: Reals, ue_terms: Reals, between_aps: bool
) -> tuple[Complexes, Complexes, Complexes]:
    """Each network's `h_ue_ap`, `h_ap_ap` and `h_ue_ue`: √g · R_rows^½ · white · R_columns^½ᴴ.

    `arrays` are those of `Draws`, and the terms come from `bessel_terms`. Without `between_aps`, `h_ap_ap`
    is left empty.
    """
    draws = Draws(*arrays)
    count, aps, _ = draws.ap_positions.shape
    ues = draws.ue_positions.shape[1]
    m = len(ap_terms)
    n = len(ue_terms)
    h_ue_ap = np.empty((count, ues, aps, m, n), np.complex128)
    h_ap_ap = np.empty((count if between_aps else 0, aps, aps, m, m), np.complex128)
    h_ue_ue = np.empty((count, ues, ues, n, n), np.complex128)
    for i in range(count):
        at_aps = draws.ap_positions[i]
        at_ues = draws.ue_positions[i]
        gains = amplitudes[i]
        white = draws.fading[i]
        _fill_links(at_ues, at_aps, False, gains, white, ap_terms, ue_terms, h_ue_ap[i])
        gains = gains[ues * aps :]
        white = white[ues * aps * m * n :]
        pairs = aps * (aps - 1) // 2
        if between_aps:
            _fill_links(at_aps, at_aps, True, gains, white, ap_terms, ap_terms, h_ap_ap[i])
        _fill_links(
            at_ues, at_ues, True, gains[pairs:], white[pairs * m * m :], ue_terms, ue_terms, h_ue_ue[i]
        )
    return h_ue_ap, h_ap_ap, h_ue_ue


@kernel
def _fill_single(mutual: bool, amplitudes: Reals, white: Complexes, channels: Complexes) -> None:
    link = 0
    for i in range(len(channels)):
        if mutual:
            channels[i, i, 0, 0] = 0
        for j in range(i if mutual else channels.shape[1]):
            amplitude = amplitudes[np.uintp(link)] * math.sqrt(0.5)
            fading = white[np.uintp(link)]
            channels[i, j, 0, 0] = complex(amplitude * fading.real, amplitude * fading.imag)
            if mutual:
                channels[j, i, 0, 0] = complex(amplitude * fading.real, -amplitude * fading.imag)
            link += 1


@kernel
def _fill_links(
    near: Reals,
    far: Reals,
    mutual: bool,
    amplitudes: Reals,
    white: Complexes,
    row_terms: Reals,
    column_terms: Reals,
    channels: Complexes,
) -> None:
    """The rows are the far node's antennas in a UE-AP link, and the near node's in a mutual one."""
    rows, columns = len(row_terms), len(column_terms)
    if rows * columns == 1:
        _fill_single(mutual, amplitudes, white, channels)
        return
    channels.fill(0)
    row_root = np.zeros((rows, rows), np.complex128)
    column_root = np.zeros((columns, columns), np.complex128)
    row_lags = np.empty(rows, np.complex128)
    column_lags = np.empty(columns, np.complex128)
    half = np.empty(columns, np.complex128)
    link = 0
    for i in range(len(near)):
        for j in range(i if mutual else len(far)):
            amplitude = amplitudes[link] * math.sqrt(0.5)
            towards_far = complex(far[j, 0] - near[i, 0], far[j, 1] - near[i, 1])
            bearing = towards_far * (1 / abs(towards_far)) if towards_far != 0 else 1 + 0j
            bearing = bearing if mutual else -bearing
            fill_root(row_terms, bearing, row_lags, row_root)
            fill_root(column_terms, -bearing, column_lags, column_root)
            for r in range(rows):
                for c in range(columns):
                    half[c] = 0
                    for inner in range(r + 1):
                        half[c] += row_root[r, inner] * white[(link * rows + inner) * columns + c]
                    for inner in range(c + 1):
                        channels[i, j, r, c] += amplitude * half[inner] * column_root[c, inner].conjugate()
            link += 1
    if mutual:
        _mirror(channels)


@kernel
def _mirror(channels: Complexes) -> None:
    for r in range(channels.shape[2]):
        for c in range(channels.shape[3]):
            for i in range(len(channels)):
                for j in range(i):
                    channels[j, i, c, r] = channels[i, j, r, c].conjugate()


@brief_kernel
def reachable_ues(amplitudes: Reals, ues: int, aps: int) -> Bools:
    """(networks, K). Unlike NumPy's `any`, this stops at a UE's first link."""
    reachable = np.empty((len(amplitudes), ues), np.bool_)
    for i, ue in np.ndindex(reachable.shape):
        reachable[i, ue] = amplitudes[i, ue * aps : (ue + 1) * aps].any()
    return reachable


def white_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Complex Gaussian entries of mean power 2."""
    return rng.standard_normal(2 * math.prod(shape)).view(np.complex128).reshape(shape)
