"""Path loss, shadowing and correlated Rayleigh fading of one link type, (1) and (10).

A link type joins two sets of nodes, `near` and `far`. If they are one set (`mutual`), only the pairs below
the diagonal are drawn and the others mirror them. Values for its links are flat, in row order.
"""

import math

import numpy as np

from .arrays import Complexes, Reals
from .compiled import kernel
from .correlation import fill_root


@kernel
def squared_distances(near: Reals, far: Reals, mutual: bool, out: np.ndarray) -> None:
    """Write each link's squared length in m², at least 1."""
    link, far_x, far_y, far_z = 0, far[:, 0].copy(), far[:, 1].copy(), far[:, 2].copy()
    for i in range(len(near)):
        row = out[link : link + (i if mutual else len(far))]
        for j in range(len(row)):
            squared = (near[i, 0] - far_x[j]) ** 2 + (near[i, 1] - far_y[j]) ** 2
            row[j] = max(squared + (near[i, 2] - far_z[j]) ** 2, 1.0)
        link += len(row)


def link_amplitudes(squared_m2: np.ndarray, offset_db: Reals, exponent: float) -> Reals:
    """√g for the mean power gains g = 10^(offset / 10) · d^-exponent.

    Single precision is good to 1e-5 dB, and its logarithm and exponential are five times as fast.
    """
    nepers = offset_db.astype(np.float32) * (math.log(10) / 20) - np.log(squared_m2) * (exponent / 4)
    return np.exp(nepers).astype(np.float64)


@kernel
def link_channels(
    near: Reals,
    far: Reals,
    mutual: bool,
    amplitudes: Reals,
    white: Complexes,
    row_terms: Reals,
    column_terms: Reals,
) -> Complexes:
    """(near, far, rows, columns) channels √g · R_rows^½ · white · R_columns^½ᴴ.

    The rows are the far node's antennas in a UE-AP link, and the near node's in a mutual one. `white` has
    entries of mean power 2, and the terms come from `bessel_terms`.
    """
    rows, columns = len(row_terms), len(column_terms)
    channels = np.zeros((len(near), len(far), rows, columns), np.complex128)
    row_root, column_root = np.ones((rows, rows), np.complex128), np.ones((columns, columns), np.complex128)
    row_lags, column_lags = np.empty(rows, np.complex128), np.empty(columns, np.complex128)
    half = np.empty(columns, np.complex128)
    link = 0
    for i in range(len(near)):
        for j in range(i if mutual else len(far)):
            amplitude = amplitudes[link] * math.sqrt(0.5)
            if rows * columns == 1:
                channels[i, j, 0, 0] = amplitude * white[link, 0, 0]
            else:
                towards_far = complex(far[j, 0] - near[i, 0], far[j, 1] - near[i, 1])
                bearing = towards_far * (1 / abs(towards_far)) if towards_far != 0 else 1 + 0j
                bearing = bearing if mutual else -bearing
                fill_root(row_terms, bearing, row_lags, row_root)
                fill_root(column_terms, -bearing, column_lags, column_root)
                for r in range(rows):
                    for c in range(columns):
                        half[c] = 0
                        for inner in range(r + 1):
                            half[c] += row_root[r, inner] * white[link, inner, c]
                        for inner in range(c + 1):
                            channels[i, j, r, c] += (
                                amplitude * half[inner] * column_root[c, inner].conjugate()
                            )
            link += 1
    if mutual:
        _mirror(channels)
    return channels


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
