"""Products of a matrix and a vector. Four rows at a time keep the processor busy without reordering a sum."""

from ....support.arrays import Reals
from ....support.compiled import kernel


@kernel
def add_product(matrix: Reals, vector: Reals, out: Reals) -> None:
    """out += matrix @ vector"""
    whole = len(matrix) // 4 * 4
    for row in range(0, whole, 4):
        first = second = third = fourth = 0.0
        for column in range(matrix.shape[1]):
            first += matrix[row, column] * vector[column]
            second += matrix[row + 1, column] * vector[column]
            third += matrix[row + 2, column] * vector[column]
            fourth += matrix[row + 3, column] * vector[column]
        out[row] += first
        out[row + 1] += second
        out[row + 2] += third
        out[row + 3] += fourth
    for row in range(whole, len(matrix)):
        first = 0.0
        for column in range(matrix.shape[1]):
            first += matrix[row, column] * vector[column]
        out[row] += first


@kernel
def add_transposed_product(matrix: Reals, vector: Reals, out: Reals) -> None:
    """out += vector @ matrix"""
    whole = len(matrix) // 4 * 4
    for row in range(0, whole, 4):
        first, second, third, fourth = vector[row], vector[row + 1], vector[row + 2], vector[row + 3]
        for column in range(matrix.shape[1]):
            upper = first * matrix[row, column] + second * matrix[row + 1, column]
            lower = third * matrix[row + 2, column] + fourth * matrix[row + 3, column]
            out[column] += upper + lower
    for row in range(whole, len(matrix)):
        first = vector[row]
        for column in range(matrix.shape[1]):
            out[column] += first * matrix[row, column]
