"""The unit in which observations show ratios of powers."""

import math

import numpy as np

DB_PER_UNIT = 50.0
LOWEST, HIGHEST = -2.0, 3.0  # -100 dB, which also stands for no path, and +150 dB
UNITS_PER_NEPER = np.float32(10 / math.log(10) / DB_PER_UNIT)


def level(ratio: np.ndarray | float) -> np.ndarray:
    nepers = np.log(np.clip(ratio, 1e-30, 1e30).astype(np.float32))
    return np.clip(nepers * UNITS_PER_NEPER, LOWEST, HIGHEST)
