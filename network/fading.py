"""Path loss, shadowing and correlated Rayleigh fading of one link type, (1) and (10).

A link type joins two sets of nodes, `near` and `far`. If they are one set (`mutual`), only the pairs below
the diagonal are drawn and the others mirror them. Values for its links are flat, in row order.
"""

import math
from typing import Any

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.compiled import kernel
from .correlation import fill_root
from .draws import Draws

_NEPERS_PER_DB = np.float32(math.log(10) / 20)


def link_amplitudes(draws: Draws, loss_at_1m_db: float, exponent: float, ap_isolation_db: float) -> Reals:
    """(networks, links): √g for the mean power gains g = 10^((shadowing - loss) / 10) · d^-exponent.

    Single precision is good to 1e-5 dB, and NumPy's logarithm and exponential are five times as fast in it.
    """
    squared_m2, nepers = _lengths_and_offsets(tuple(draws), loss_at_1m_db, ap_isolation_db)
    nepers -= np.log(squared_m2, out=squared_m2) * (exponent / 4)
    return np.exp(nepers, out=nepers).astype(np.float64)


@kernel
def _lengths_and_offsets(
    arrays: tuple[Any, ...], loss_at_1m_db: float, ap_isolation_db: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each link's squared length in m², at least 1, and the rest of its amplitude in nepers."""
    draws = Draws(*arrays)
    aps, ues, shadowing_db = draws.ap_positions, draws.ue_positions, draws.shadowing_db
    squared_m2 = np.empty(shadowing_db.shape, np.float32)
    nepers = np.empty(shadowing_db.shape, np.float32)
    for i in range(len(aps)):
        first = _fill_squares(ues[i], aps[i], False, squared_m2[i])
        last = first + _fill_squares(aps[i], aps[i], True, squared_m2[i, first:])
        _fill_squares(ues[i], ues[i], True, squared_m2[i, last:])
        for link in range(shadowing_db.shape[1]):
            loss_db = loss_at_1m_db + (ap_isolation_db if first <= link < last else 0.0)
            nepers[i, link] = np.float32(shadowing_db[i, link] - loss_db) * _NEPERS_PER_DB
    return squared_m2, nepers


@kernel
def _fill_squares(near: Reals, far: Reals, mutual: bool, out: np.ndarray) -> int:
    link, far_x, far_y, far_z = 0, far[:, 0].copy(), far[:, 1].copy(), far[:, 2].copy()
    for i in range(len(near)):
        row = out[link : link + (i if mutual else len(far))]
        for j in range(len(row)):
            squared = (near[i, 0] - far_x[j]) ** 2 + (near[i, 1] - far_y[j]) ** 2
            row[j] = max(squared + (near[i, 2] - far_z[j]) ** 2, 1.0)
        link += len(row)
    return link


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


def white_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Complex Gaussian entries of mean power 2."""
    return rng.standard_normal(2 * math.prod(shape)).view(np.complex128).reshape(shape)
