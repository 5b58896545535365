"""Whether code still gives the answers that a run has stored. It is a sample of behaviour, and no proof."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

MOST_PROBES = 8
_ROUNDING = 1e-4  # another CPU may round otherwise


class UncheckedResultsWarning(UserWarning):
    """Stored results are reused, although they could not be checked."""


def _same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=_ROUNDING, atol=1e-12)


def still_answers(answer: Callable[[], Any], stored: Any, name: str) -> bool | None:
    """None, with a warning, if the answer differs and does not even agree with itself."""
    now = answer()
    if _same(now, stored):
        return True
    if all(_same(answer(), now) for _ in range(2)):
        return False
    message = f"{name} answers at random, so its stored results cannot be checked; they are kept"
    warnings.warn(message, UncheckedResultsWarning, stacklevel=2)
    return None
