"""The draws of `make_rng`'s generator inside kernels, number for number.

NumPy's own methods hand over the GIL at every call, and numba's take longer to enter than a network takes
to draw. These are ordinary kernels, and save about a sixth of a vector step.
A state is SFC64's four words, and then a flag and the unused half of the last word.
"""

import json
import math
from pathlib import Path

import numpy as np

from ..arrays import Reals
from ..compiled import kernel

_WARM_UP_WORDS = 12
_FIRST_FACTOR, _FACTOR_STEP, _LOW_HALF = 0x8B51F9DD, 0x58F38DED, 0xFFFFFFFF
_UNIT = 2.0**-53
_TABLES = json.loads(Path(__file__).with_name("ziggurat.json").read_bytes())
_INSIDE, _WIDTH, _HEIGHT = (
    np.array(_TABLES["ki"], np.uint64),
    np.array(_TABLES["wi"]),
    np.array(_TABLES["fi"]),
)
_TAIL_START, _TAIL_SCALE = _TABLES["r"], _TABLES["inv_r"]


@kernel
def seeded_state(pool: np.ndarray) -> np.ndarray:
    """From the pool of a `SeedSequence`, which its `generate_state` would hash into three words."""
    state, factor = np.zeros(6, np.uint64), _FIRST_FACTOR
    for half in range(6):
        value = np.int64(pool[half % len(pool)]) ^ factor
        factor = factor * _FACTOR_STEP & _LOW_HALF
        value = value * factor & _LOW_HALF
        state[half // 2] |= np.uint64(value ^ (value >> 16)) << np.uint64(32 * (half % 2))
    state[3] = 1
    for _ in range(_WARM_UP_WORDS):
        _word(state)
    return state


@kernel
def _word(state: np.ndarray) -> np.uint64:
    a, b, c, counter = state[0], state[1], state[2], state[3]
    word = a + b + counter
    state[0], state[1] = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
    state[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    state[3] = counter + np.uint64(1)
    return word


@kernel
def uniform(state: np.ndarray) -> float:
    return np.int64(_word(state) >> np.uint64(11)) * _UNIT


@kernel
def integer_up_to(state: np.ndarray, highest: int) -> int:
    """As a shuffle draws it: the low bits of half a word, until they are in range."""
    mask = 0
    while mask < highest:
        mask = 2 * mask + 1
    while True:
        if state[4]:
            state[4], half = 0, state[5]
        else:
            half = _word(state)
            state[4], state[5] = 1, half >> np.uint64(32)
        value = np.int64(half & np.uint64(mask))
        if value <= highest:
            return int(value)


@kernel
def fill_normals(state: np.ndarray, out: Reals) -> None:
    """Marsaglia and Tsang's ziggurat, with NumPy's tables."""
    filled = 0
    while filled < len(out):
        word = _word(state)
        layer = word & np.uint64(255)
        size = (word >> np.uint64(9)) & np.uint64(2**52 - 1)
        value = np.int64(size) * _WIDTH[layer] * (1 - np.int64((word >> np.uint64(7)) & np.uint64(2)))
        out[np.uintp(filled)] = value
        if size < _INSIDE[layer]:
            filled += 1
        elif layer == 0:
            out[filled] = -_tail(state) if (size >> np.uint64(8)) & np.uint64(1) else _tail(state)
            filled += 1
        else:
            low, high = _HEIGHT[layer], _HEIGHT[np.int64(layer) - 1]
            filled += (high - low) * uniform(state) + low < math.exp(-0.5 * value * value)


@kernel
def _tail(state: np.ndarray) -> float:
    while True:
        beyond = -_TAIL_SCALE * math.log1p(-uniform(state))
        if -2 * math.log1p(-uniform(state)) > beyond * beyond:
            return _TAIL_START + beyond
