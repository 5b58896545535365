"""A warning, early in a job, that it will take hours."""

import math
import time
import warnings

_HOUR = 3600


class LongJobWarning(UserWarning):
    """At its pace so far, a job needs more than another hour."""


class Pace:
    """It warns once, when two stretches of `seconds` in a row are slow. A single one may have gone to compiling."""

    def __init__(self, total: int, unit: str, seconds: float = 10) -> None:
        self._total, self._unit, self._seconds = total, unit, seconds
        self._start: tuple[float, int] | None = None
        self._hours = 0.0

    def report(self, done: int) -> None:
        now = time.monotonic()
        began, done_then = self._start = self._start or (now, done)
        if now - began <= self._seconds or done == done_then:
            return
        hours = (now - began) / (done - done_then) * (self._total - done) / _HOUR
        if min(hours, self._hours) > 1:
            self._seconds = math.inf
            message = f"at this pace, the {self._total:,} {self._unit} need about {hours:,.1f} more hours"
            warnings.warn(message, LongJobWarning, stacklevel=2)
        self._start, self._hours = (now, done), hours
