"""Fading, which turns mean gains into channels: correlated Rayleigh fading, (1) and (10), and a direct path.

A link type joins two sets of nodes, `near` and `far`. If they are one set (`mutual`), only the pairs below
the diagonal are drawn and the others mirror them. Values for its links are flat, in row order.
"""

import math

import numpy as np

from ..support.arrays import Bools, Complexes, Reals
from ..support.compiled import brief_kernel, kernel
from .correlation import fill_root
from .geometry import shortest

# The torus's periods in x and y, the antennas' spacing, and whether the way back is the plain transpose.
Arrays = tuple[float, float, float, bool]
Paths = tuple[
    Reals, np.ndarray, Complexes
]  # of one network: scattered amplitudes, direct paths, white fading


def split_paths(
    amplitudes: Reals, shares: Reals, squared_m2: Reals, wavelength_m: float
) -> tuple[Reals, np.ndarray]:
    """The amplitudes of the scattered parts, which overwrite `squared_m2`, and the direct paths.

    Those are between the first antennas, and in single precision, in which NumPy's sine is far faster.
    """
    phases = _phases(squared_m2, wavelength_m)
    return squared_m2, _split(amplitudes, shares, np.cos(phases), np.sin(phases, out=phases), squared_m2)


@kernel
def _phases(squared_m2: Reals, wavelength_m: float) -> np.ndarray:
    phases = np.empty(squared_m2.shape, np.float32)
    for i in range(len(phases)):
        for link in range(len(phases[i])):
            turns = math.sqrt(squared_m2[i, link]) * (1 / wavelength_m)
            phases[i, link] = -2 * math.pi * (turns - np.rint(turns))
    return phases


@kernel
def _split(
    amplitudes: Reals, shares: Reals, cos: np.ndarray, sin: np.ndarray, scattered: Reals
) -> np.ndarray:
    direct = np.empty(amplitudes.shape, np.complex64)
    for i in range(len(amplitudes)):
        for link in range(len(amplitudes[i])):
            scattered[i, link] = amplitudes[i, link] * np.sqrt(np.float32(1) - shares[i, link])
            size = amplitudes[i, link] * np.sqrt(shares[i, link])
            direct[i, link] = complex(size * cos[i, link], size * sin[i, link])
    return direct


@kernel
def link_channels(
    drawn: tuple[Reals, Reals, Complexes],
    scattered: Reals,
    direct: np.ndarray,
    ap_terms: Reals,
    ue_terms: Reals,
    arrays: Arrays,
    between_aps: bool,
) -> tuple[Complexes, Complexes, Complexes]:
    """Each network's `h_ue_ap`, `h_ap_ap` and `h_ue_ue`: √g · R_rows^½ · white · R_columns^½ᴴ, and the direct path.

    `drawn` has the APs' and UEs' positions and the white fading, and the terms come from `bessel_terms`.
    Without `between_aps`, `h_ap_ap` is left empty.
    """
    ap_positions, ue_positions, fading = drawn
    count, aps, ues, m, n = (
        len(fading),
        len(ap_positions[0]),
        len(ue_positions[0]),
        len(ap_terms),
        len(ue_terms),
    )
    h_ue_ap = np.empty((count, ues, aps, m, n), np.complex128)
    h_ap_ap = np.empty((count if between_aps else 0, aps, aps, m, m), np.complex128)
    h_ue_ue = np.empty((count, ues, ues, n, n), np.complex128)
    for i in range(count):
        at_aps, at_ues = ap_positions[i], ue_positions[i]
        paths = scattered[i], direct[i], fading[i]
        paths = _fill_links(at_ues, at_aps, False, paths, ap_terms, ue_terms, arrays, h_ue_ap[i])
        if between_aps:
            paths = _fill_links(at_aps, at_aps, True, paths, ap_terms, ap_terms, arrays, h_ap_ap[i])
        else:
            paths = _after(paths, aps * (aps - 1) // 2, m * m)
        _fill_links(at_ues, at_ues, True, paths, ue_terms, ue_terms, arrays, h_ue_ue[i])
    return h_ue_ap, h_ap_ap, h_ue_ue


@kernel
def _after(paths: Paths, links: int, entries: int) -> Paths:
    return paths[0][links:], paths[1][links:], paths[2][links * entries :]


@kernel
def _fill_single(mutual: bool, paths: Paths, transposed: bool, channels: Complexes) -> int:
    (scattered, direct, white), link, sign = paths, 0, 1.0 if transposed else -1.0
    for i in range(len(channels)):
        if mutual:
            channels[i, i, 0, 0] = 0
        for j in range(i if mutual else channels.shape[1]):
            amplitude = scattered[np.uintp(link)] * math.sqrt(0.5)
            fading = white[np.uintp(link)]
            channel = complex(amplitude * fading.real, amplitude * fading.imag)
            if len(direct):
                channel += direct[np.uintp(link)]
            channels[i, j, 0, 0] = channel
            if mutual:
                channels[j, i, 0, 0] = complex(channel.real, sign * channel.imag)
            link += 1
    return link


@kernel
def _fill_links(
    near: Reals,
    far: Reals,
    mutual: bool,
    paths: Paths,
    row_terms: Reals,
    column_terms: Reals,
    arrays: Arrays,
    channels: Complexes,
) -> Paths:
    """The rows are the far node's antennas in a UE-AP link, and the near node's in a mutual one.

    Returns the paths of the links that follow.
    """
    (scattered, direct, white), (period_x, period_y, spacing, transposed) = paths, arrays
    rows, columns = len(row_terms), len(column_terms)
    if rows * columns == 1:
        return _after(paths, _fill_single(mutual, paths, transposed, channels), 1)
    channels.fill(0)
    row_root = np.zeros((rows, rows), np.complex128)
    column_root = np.zeros((columns, columns), np.complex128)
    row_lags = np.empty(rows, np.complex128)
    column_lags = np.empty(columns, np.complex128)
    half = np.empty(columns, np.complex128)
    link = 0
    for i in range(len(near)):
        for j in range(i if mutual else len(far)):
            amplitude = scattered[link] * math.sqrt(0.5)
            offset = complex(
                shortest(far[j, 0] - near[i, 0], period_x), shortest(far[j, 1] - near[i, 1], period_y)
            )
            bearing = offset * (1 / abs(offset)) if offset != 0 else 1 + 0j
            bearing = bearing if mutual else -bearing
            fill_root(row_terms, bearing, row_lags, row_root)
            # The mirrored bearing undoes the conjugate below.
            fill_root(
                column_terms, -bearing.conjugate() if transposed else -bearing, column_lags, column_root
            )
            for r in range(rows):
                for c in range(columns):
                    half[c] = 0
                    for inner in range(r + 1):
                        half[c] += row_root[r, inner] * white[(link * rows + inner) * columns + c]
                    for inner in range(c + 1):
                        channels[i, j, r, c] += amplitude * half[inner] * column_root[c, inner].conjugate()
            if len(direct) and direct[link] != 0:
                length = math.sqrt(offset.real**2 + offset.imag**2 + (far[j, 2] - near[i, 2]) ** 2)
                along_array = (offset.imag if mutual else -offset.imag) / max(length, 1e-9)
                _add_plane_wave(complex(direct[link]), 2 * math.pi * spacing * along_array, channels[i, j])
            link += 1
    if mutual:
        _mirror(channels, transposed)
    return _after(paths, link, rows * columns)


@kernel
def _add_plane_wave(path: complex, step_rad: float, block: Complexes) -> None:
    """The phase gains a step with each row, and loses one with each column."""
    step = complex(math.cos(step_rad), math.sin(step_rad))
    for r in range(len(block)):
        entry = path
        for c in range(len(block[r])):
            block[r, c] += entry
            entry *= step.conjugate()
        path *= step


@kernel
def _mirror(channels: Complexes, transposed: bool) -> None:
    for r in range(channels.shape[2]):
        for c in range(channels.shape[3]):
            for i in range(len(channels)):
                for j in range(i):
                    entry = channels[i, j, r, c]
                    channels[j, i, c, r] = entry if transposed else entry.conjugate()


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
