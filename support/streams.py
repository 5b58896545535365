"""The draws of `make_rng`'s generator inside kernels, number for number.

NumPy's own methods hand over the GIL at every call, and numba's take longer to enter than a network takes
to draw. A stream is SFC64's four words, and then a flag and the unused half of the last word.
"""

import math

import numpy as np
from numba.np.random._constants import fi_double, ki_double, wi_double, ziggurat_nor_inv_r, ziggurat_nor_r

from .arrays import Reals
from .compiled import kernel

_WARM_UP_WORDS = 12
_FIRST_FACTOR, _FACTOR_STEP, _LOW_HALF = 0x8B51F9DD, 0x58F38DED, 0xFFFFFFFF
_UNIT = 2.0**-53


@kernel
def open_stream(pool: np.ndarray) -> np.ndarray:
    """From the pool of a `SeedSequence`, which its `generate_state` would hash into three words."""
    stream, factor = np.zeros(6, np.uint64), _FIRST_FACTOR
    for half in range(6):
        value = np.int64(pool[half % len(pool)]) ^ factor
        factor = factor * _FACTOR_STEP & _LOW_HALF
        value = value * factor & _LOW_HALF
        stream[half // 2] |= np.uint64(value ^ (value >> 16)) << np.uint64(32 * (half % 2))
    stream[3] = 1
    for _ in range(_WARM_UP_WORDS):
        _word(stream)
    return stream


@kernel
def _word(stream: np.ndarray) -> np.uint64:
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    word = a + b + counter
    stream[0], stream[1] = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    stream[3] = counter + np.uint64(1)
    return word


@kernel
def uniform(stream: np.ndarray) -> float:
    return np.int64(_word(stream) >> np.uint64(11)) * _UNIT


@kernel
def integer_up_to(stream: np.ndarray, highest: int) -> int:
    """As a shuffle draws it: the low bits of half a word, until they are in range."""
    mask = 0
    while mask < highest:
        mask = 2 * mask + 1
    while True:
        if stream[4]:
            stream[4], half = 0, stream[5]
        else:
            half = _word(stream)
            stream[4], stream[5] = 1, half >> np.uint64(32)
        value = np.int64(half & np.uint64(mask))
        if value <= highest:
            return int(value)


@kernel
def fill_normals(stream: np.ndarray, out: Reals) -> None:
    """Marsaglia and Tsang's ziggurat, with NumPy's tables."""
    filled = 0
    while filled < len(out):
        word = _word(stream)
        layer = word & np.uint64(255)
        size = (word >> np.uint64(9)) & np.uint64(2**52 - 1)
        value = np.int64(size) * wi_double[layer] * (1 - np.int64((word >> np.uint64(7)) & np.uint64(2)))
        out[np.uintp(filled)] = value
        if size < ki_double[layer]:
            filled += 1
        elif layer == 0:
            out[filled] = -_tail(stream) if (size >> np.uint64(8)) & np.uint64(1) else _tail(stream)
            filled += 1
        else:
            low, high = fi_double[layer], fi_double[np.int64(layer) - 1]
            filled += (high - low) * uniform(stream) + low < math.exp(-0.5 * value * value)


@kernel
def _tail(stream: np.ndarray) -> float:
    while True:
        beyond = -ziggurat_nor_inv_r * math.log1p(-uniform(stream))
        if -2 * math.log1p(-uniform(stream)) > beyond * beyond:
            return ziggurat_nor_r + beyond
