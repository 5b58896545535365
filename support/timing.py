"""How calls are timed: in CPU seconds, which other work on the machine disturbs least."""

import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def timed(call: Callable[..., Result], *args: object, **options: object) -> tuple[float, Result]:
    began = time.process_time()
    result = call(*args, **options)
    return time.process_time() - began, result


def mean_seconds(call: Callable[..., object], *args: object, at_least: float = 0.1) -> float:
    """The mean over as many calls as fill `at_least` seconds, after one that is not timed."""
    call(*args)
    began, calls = time.process_time(), 0
    while (elapsed := time.process_time() - began) < at_least or not calls:
        call(*args)
        calls += 1
    return elapsed / calls


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
