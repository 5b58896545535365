"""Sums of squares, compiled."""

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.compiled import brief_kernel


@brief_kernel
def sum_of_squares(values: Reals) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index] * values[index]
    return total


@brief_kernel
def block_squares(channel: Complexes) -> Reals:
    first, second, rows, columns = channel.shape
    entries = channel.reshape(first * second, rows * columns)
    squares = np.zeros(first * second)
    for entry in range(rows * columns):
        for link in range(first * second):
            squares[link] += entries[link, entry].real ** 2 + entries[link, entry].imag ** 2
    return squares.reshape(first, second)
