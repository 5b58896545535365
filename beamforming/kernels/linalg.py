"""Products and factorisations for the engines' small matrices.

At 16 × 40 a BLAS call costs about as much in set-up as in arithmetic, and BLAS threads would compete with
the batch's own. So the kernels use none.
"""

import math

import numpy as np

from ...support.arrays import Complexes, Reals
from ...support.compiled import kernel
from ...support.jit.simd import COMPLEXES, REALS, add_scaled, load, store, times_j, zeros

# A pivot this far below its diagonal entry has lost too many digits to cancellation.
_LOST_PIVOT = 1e-7


@kernel
def abs2(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def scaled(value: complex, factor: float) -> complex:
    """value · factor, without numba's promotion of the factor to a complex number."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def _multiply(
    out: Complexes,
    top: int,
    first: int,
    left: Complexes,
    conjugate: bool,
    right: Complexes,
    width: int,
    hermitian: bool,
) -> None:
    """Write left · right[:, :width] from out[top, first] on, in tiles of 3 × 4.

    Of a Hermitian result only the upper triangle is certain to be written.
    """
    rows, depth = left.shape
    sign = -1.0 if conjugate else 1.0
    if width < COMPLEXES:
        for i in range(rows):
            for j in range(width):
                total = 0j
                for k in range(depth):
                    total += complex(left[i, k].real, sign * left[i, k].imag) * right[k, j]
                out[np.uintp(top + i), np.uintp(first + j)] = total
        return
    for i in range(0, rows, 3):
        # Tiles at the edges overlap their neighbours, so that none needs a scalar tail.
        i1, i2 = min(i + 1, rows - 1), min(i + 2, rows - 1)
        for start in range(i - i % COMPLEXES if hermitian else 0, width, COMPLEXES):
            j = min(start, width - COMPLEXES)
            re0 = im0 = re1 = im1 = re2 = im2 = zeros()
            for k in range(depth):
                vector = load(right, k, j)
                a0 = left[np.uintp(i), k]
                a1 = left[np.uintp(i1), k]
                a2 = left[np.uintp(i2), k]
                re0 = add_scaled(re0, a0.real, vector)
                im0 = add_scaled(im0, a0.imag, vector)
                re1 = add_scaled(re1, a1.real, vector)
                im1 = add_scaled(im1, a1.imag, vector)
                re2 = add_scaled(re2, a2.real, vector)
                im2 = add_scaled(im2, a2.imag, vector)
            store(out, top + i, first + j, add_scaled(re0, sign, times_j(im0)))
            store(out, top + i1, first + j, add_scaled(re1, sign, times_j(im1)))
            store(out, top + i2, first + j, add_scaled(re2, sign, times_j(im2)))


@kernel
def put_product(out: Complexes, top: int, first: int, left: Complexes, right: Complexes) -> None:
    """Write left · right from out[top, first] on. `right` must be C-ordered, here and below."""
    _multiply(out, top, first, left, False, right, right.shape[1], False)


@kernel
def put_adjoint_product(
    out: Complexes, top: int, first: int, left: Complexes, right: Complexes, width: int
) -> None:
    """Write leftᴴ · right[:, :width] from out[top, first] on."""
    _multiply(out, top, first, left.T, True, right, width, False)


@kernel
def product(left: Complexes, right: Complexes) -> Complexes:
    out = np.empty((len(left), right.shape[1]), np.complex128)
    put_product(out, 0, 0, left, right)
    return out


@kernel
def adjoint_product(left: Complexes, right: Complexes) -> Complexes:
    """leftᴴ · right."""
    out = np.empty((left.shape[1], right.shape[1]), np.complex128)
    put_adjoint_product(out, 0, 0, left, right, right.shape[1])
    return out


@kernel
def upper_gram(matrix: Complexes) -> Complexes:
    """The upper triangle of matrixᴴ · matrix. The rest is not defined."""
    out = np.empty((matrix.shape[1], matrix.shape[1]), np.complex128)
    _multiply(out, 0, 0, matrix.T, True, matrix, matrix.shape[1], True)
    return out


@kernel
def adjoint(matrix: Complexes) -> Complexes:
    out = np.empty((matrix.shape[1], matrix.shape[0]), np.complex128)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            out[j, i] = matrix[i, j].conjugate()
    return out


@kernel
def columns(matrix: Complexes, start: int, stop: int) -> Complexes:
    """A C-ordered copy of matrix[:, start:stop]."""
    out = np.empty((len(matrix), stop - start), np.complex128)
    paste(out, 0, 0, matrix[:, start:stop])
    return out


@kernel
def paste(target: Complexes, row: int, column: int, part: Complexes) -> None:
    """Slice assignment from [row, column] on. numba's own is slow to compile and to run."""
    for i in range(part.shape[0]):
        for j in range(part.shape[1]):
            target[np.uintp(row + i), np.uintp(column + j)] = part[i, j]


@kernel
def scale_matrix(matrix: Complexes, row_factors: Reals, column_factors: Reals) -> Complexes:
    """diag(row_factors) · matrix · diag(column_factors), cut to as many columns as there are factors."""
    out = np.empty((len(matrix), len(column_factors)), np.complex128)
    for i in range(len(matrix)):
        for j in range(len(column_factors)):
            out[i, j] = scaled(matrix[i, j], row_factors[i] * column_factors[j])
    return out


@kernel
def scale_rows(matrix: Complexes, factors: Reals) -> Complexes:
    """In place, as far as there are factors. Returns the matrix."""
    for i in range(min(len(matrix), len(factors))):
        for j in range(matrix.shape[1]):
            matrix[i, j] = scaled(matrix[i, j], factors[i])
    return matrix


@kernel
def rescale(matrix: Complexes, factor: float) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = scaled(matrix[i, j], factor)


@kernel
def group_energies(matrix: Complexes, group_size: int) -> Reals:
    """The squared norm of each run of `group_size` rows: each AP's power, for a precoder."""
    energies = np.zeros(len(matrix) // group_size)
    for group in range(len(energies)):
        total = 0.0
        for row in range(group * group_size, (group + 1) * group_size):
            for column in range(matrix.shape[1]):
                total += abs2(matrix[np.uintp(row), column])
        energies[group] = total
    return energies


@kernel
def dot(left: Reals, right: Reals) -> float:
    sum0 = sum1 = sum2 = sum3 = 0.0  # apart, so that no addition waits for the last
    for quarter in range(len(left) // 4):
        sum0 += left[4 * quarter] * right[4 * quarter]
        sum1 += left[4 * quarter + 1] * right[4 * quarter + 1]
        sum2 += left[4 * quarter + 2] * right[4 * quarter + 2]
        sum3 += left[4 * quarter + 3] * right[4 * quarter + 3]
    for index in range(len(left) - len(left) % 4, len(left)):
        sum0 += left[index] * right[index]
    return (sum0 + sum1) + (sum2 + sum3)


@kernel
def whitener(tall: Complexes) -> tuple[Complexes, bool]:
    """The lower triangular R with Rᴴ R = (I + tallᴴ tall)⁻¹, and whether it is accurate."""
    size = tall.shape[1]
    width = -(-size // COMPLEXES) * COMPLEXES
    work = np.zeros((size, 2 * width), np.complex128)  # [I + Gram | I], reduced by row operations
    _multiply(work, 0, 0, tall.T, True, tall, size, True)
    root = np.zeros((size, size), np.complex128)
    for i in range(size):
        root[i, i] = work[i, i]  # kept here until its row is done, to judge the pivot by
        work[i, i] += 1
        work[i, width + i] = 1
    for k in range(size):
        pivot = work[k, k].real
        if not pivot > _LOST_PIVOT * root[k, k].real:
            return root, False
        for i in range(k + 1, size):
            factor = work[k, i].conjugate() * (-1 / pivot)
            for j in range(i - i % COMPLEXES, width + k + 1, COMPLEXES):
                vector = load(work, k, j)
                total = add_scaled(load(work, i, j), factor.real, vector)
                store(work, i, j, add_scaled(total, factor.imag, times_j(vector)))
        scale = 1 / math.sqrt(pivot)
        for j in range(k + 1):
            root[k, j] = scaled(work[k, width + j], scale)
    return root, True


@kernel
def _orthogonalise(tall: Complexes) -> tuple[Complexes, Complexes]:
    """`whiten` by Gram-Schmidt, twice over, on the rows of [tallᴴ | I]. It never squares the condition."""
    length, size = tall.shape
    rows = np.zeros((size, length + size), np.complex128)
    for i in range(size):
        for n in range(length):
            rows[i, n] = tall[n, i].conjugate()
        rows[i, length + i] = 1
        for step in range(2 * i):
            earlier, overlap = step % i, 0j
            for n in range(length + i):
                overlap += rows[i, n] * rows[earlier, n].conjugate()
            for n in range(length + i):
                rows[i, n] -= overlap * rows[earlier, n]
        energy = 0.0
        for n in range(length + size):
            energy += abs2(rows[i, n])
        for n in range(length + size):
            rows[i, n] *= 1 / math.sqrt(energy)
    return columns(rows, length, length + size), columns(rows, 0, length)


@kernel
def accurate_whitener(tall: Complexes) -> Complexes:
    root, accurate = whitener(tall)
    return root if accurate else _orthogonalise(tall)[0]


@kernel
def whiten(tall: Complexes) -> tuple[Complexes, Complexes]:
    """R as in `whitener`, and Q = R · tallᴴ. Both are accurate at any SNR."""
    root, accurate = whitener(tall)
    return (root, product(root, adjoint(tall))) if accurate else _orthogonalise(tall)


@kernel
def wiener(tall: Complexes, count: int) -> tuple[Complexes, Complexes]:
    """The first `count` columns of E = (I + tallᴴ tall)⁻¹ and of tall · E.

    If the columns of `tall` are the channels of unit-power streams in unit noise, these are the error
    covariances and the MMSE filters of the first `count` streams.
    """
    root, accurate = whitener(tall)
    if accurate:
        errors = np.empty((len(root), count), np.complex128)
        put_adjoint_product(errors, 0, 0, root, root, count)
        return errors, product(tall, errors)
    root, whitened = _orthogonalise(tall)
    first = columns(root, 0, count)
    return adjoint_product(root, first), adjoint_product(whitened, first)


@kernel
def whitened_match(channels: Complexes, own: int) -> tuple[Complexes, float]:
    """For a node with few antennas: C⁻¹ g and gᴴ C⁻¹ g, where g is column `own` and C = I + the others' Gram."""
    antennas, streams = channels.shape
    others = np.empty((streams, antennas), np.complex128)
    wanted = np.empty((antennas, 1), np.complex128)
    for antenna in range(antennas):
        for stream in range(streams):
            others[stream, antenna] = channels[antenna, stream].conjugate()
        others[own, antenna], wanted[antenna, 0] = 0, channels[antenna, own]
    if antennas == 1:
        factor = 1 / (1 + group_energies(others, streams)[0])
        gain = abs2(wanted[0, 0]) * factor
        rescale(wanted, factor)
        return wanted, gain
    root = accurate_whitener(others)
    whitened = product(root, wanted)
    return adjoint_product(root, whitened), group_energies(whitened, antennas)[0]


@kernel
def padded_zeros(size: int) -> Reals:
    """Room for a symmetric system and one right-hand side, padded to the tiles of `eliminate`."""
    return np.zeros((-(-size // 4) * 4, -(-(size + 1) // REALS) * REALS))


@kernel
def eliminate(system: Reals, last: int) -> None:
    """The first `last` Cholesky steps on the upper triangle of a `padded_zeros` system.

    Those rows become rows of the factor U, and the rows below become their Schur complement. An unknown
    whose pivot is negative, or lost to rounding, is frozen at zero.
    """
    rows, width = system.shape
    for top in range(0, rows, 4):
        left = top - top % REALS
        diagonal = (
            system[top, top],
            system[top + 1, top + 1],
            system[top + 2, top + 2],
            system[top + 3, top + 3],
        )
        for j in range(left, width, REALS):
            sum0 = sum1 = sum2 = sum3 = zeros()
            for k in range(min(top, last)):
                vector = load(system, k, j)
                sum0 = add_scaled(sum0, system[k, np.uintp(top)], vector)
                sum1 = add_scaled(sum1, system[k, np.uintp(top + 1)], vector)
                sum2 = add_scaled(sum2, system[k, np.uintp(top + 2)], vector)
                sum3 = add_scaled(sum3, system[k, np.uintp(top + 3)], vector)
            store(system, top, j, add_scaled(load(system, top, j), -1.0, sum0))
            store(system, top + 1, j, add_scaled(load(system, top + 1, j), -1.0, sum1))
            store(system, top + 2, j, add_scaled(load(system, top + 2, j), -1.0, sum2))
            store(system, top + 3, j, add_scaled(load(system, top + 3, j), -1.0, sum3))
        for k in range(top, min(top + 4, last)):
            scale = 1 / math.sqrt(system[k, k]) if system[k, k] > 1e-15 * abs(diagonal[k - top]) else 0.0
            for j in range(left, width, REALS):
                store(system, k, j, add_scaled(zeros(), scale, load(system, k, j)))
            for i in range(k + 1, top + 4):
                factor = -system[k, i]
                for j in range(left, width, REALS):
                    store(system, i, j, add_scaled(load(system, i, j), factor, load(system, k, j)))


@kernel
def back_substitute(system: Reals, unknowns: Reals, last: int) -> None:
    """Solve for `unknowns[:last]` after `eliminate`, given the rest. One right-hand side follows them."""
    size = len(unknowns)
    for i in range(last - 1, -1, -1):
        rest = system[i, size]
        for j in range(np.uintp(i + 1), np.uintp(size)):
            rest -= system[np.uintp(i), j] * unknowns[j]
        unknowns[i] = rest / system[i, i] if system[i, i] > 0 else 0.0
