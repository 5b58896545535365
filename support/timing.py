"""What calls cost. Times are CPU seconds unless named otherwise, since other work disturbs them least."""

import time
import tracemalloc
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


def wall_seconds(call: Callable[..., object], *args: object, **options: object) -> float:
    began = time.perf_counter()
    call(*args, **options)
    return time.perf_counter() - began


def peak_mib(call: Callable[[], object]) -> float:
    """Of what Python and NumPy allocate. Torch's memory is not traced."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"
