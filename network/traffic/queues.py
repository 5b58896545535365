"""Each UE's two first-in, first-out queues. Amounts are in files, and times in slots."""

import copy
from typing import NamedTuple

import numpy as np

from ...support.arrays import Bools, Ints, Reals
from ...support.compiled import brief_kernel
from .settings import DOWNLINK, UPLINK


@brief_kernel
def _admit(times: Reals, first: Ints, count: Ints, arrivals: Ints, arrival_times: Reals) -> Ints:
    capacity, start, dropped = times.shape[2], 0, np.zeros(2, np.int64)
    for ue in range(len(count)):
        for way in range(2):
            new = arrival_times[start : start + arrivals[ue, way]].copy()
            start += len(new)
            for _ in range(len(new)):
                earliest = np.argmin(new)
                if count[ue, way] < capacity:
                    times[ue, way, (first[ue, way] + count[ue, way]) % capacity] = new[earliest]
                    count[ue, way] += 1
                else:
                    dropped[way] += 1
                new[earliest] = np.inf
    return dropped


@brief_kernel
def _serve(
    times: Reals,
    first: Ints,
    count: Ints,
    sent: Reals,
    uplink: Bools,
    offered: Reals,
    slot: int,
    duration: float,
) -> tuple[Reals, Reals, Bools]:
    delays = np.empty(count.sum())
    ways = np.empty(count.sum(), np.bool_)
    finished = 0
    totals = np.zeros(2)
    for ue in range(len(count)):
        way, left = int(uplink[ue]), offered[ue]
        while count[ue, way] and left >= 1 - sent[ue, way] and left > 0:
            left -= 1 - sent[ue, way]
            delays[finished] = slot + 1 - duration * left / offered[ue] - times[ue, way, first[ue, way]]
            ways[finished] = uplink[ue]
            finished += 1
            first[ue, way], sent[ue, way] = (first[ue, way] + 1) % times.shape[2], 0.0
            count[ue, way] -= 1
        if count[ue, way]:
            sent[ue, way], left = sent[ue, way] + left, 0.0
        totals[way] += offered[ue] - left
    return totals, delays[:finished], ways[:finished]


@brief_kernel
def _runs(times: Reals, first: Ints, count: Ints, sent: Reals) -> tuple[Bools, Reals]:
    uplink = np.empty(len(count), np.bool_)
    runs = np.zeros(len(count))
    oldest = np.empty(2)
    for ue in range(len(count)):
        for way in range(2):
            oldest[way] = times[ue, way, first[ue, way]] if count[ue, way] else np.inf
        uplink[ue] = oldest[UPLINK] < oldest[DOWNLINK]
        way = int(uplink[ue])
        for place in range(count[ue, way]):
            runs[ue] += times[ue, way, (first[ue, way] + place) % times.shape[2]] <= oldest[1 - way]
        runs[ue] -= sent[ue, way]
    return uplink, runs


@brief_kernel
def _total(count: Ints, sent: Reals) -> float:
    total = 0.0
    for ue in range(len(count)):
        total += (count[ue, 0] - sent[ue, 0]) + (count[ue, 1] - sent[ue, 1])
    return total


class Service(NamedTuple):
    sent: Reals  # (2,) files in each direction
    delays: Reals  # of each file that was finished
    uplink: Bools  # likewise


class Queues:
    def __init__(self, num_ues: int, capacity: int) -> None:
        self._times = np.zeros((num_ues, 2, capacity))  # a ring of arrival times for each queue
        self._first, self._count = np.zeros((2, num_ues, 2), np.int64)
        self._sent = np.zeros((num_ues, 2))  # of the oldest file

    @property
    def total(self) -> float:
        """The whole backlog."""
        return _total(self._count, self._sent)

    @property
    def backlog(self) -> Reals:
        """(K, 2)."""
        return self._count - self._sent

    def admit(self, arrivals: Ints, arrival_times: Reals) -> Ints:
        """Returns how many files found their queue full, in each direction."""
        return _admit(self._times, self._first, self._count, arrivals, arrival_times)

    def serve(self, uplink: Bools, offered: Reals, slot: int, duration: float = 1.0) -> Service:
        """Send up to `offered` at an even pace over the last `duration` of the slot."""
        arrays = (self._times, self._first, self._count, self._sent)
        return Service(*_serve(*arrays, np.array(uplink), offered, slot, duration))

    def oldest_first(self) -> tuple[Bools, Reals]:
        """The direction of each UE's oldest file, and how much it must send before the other queue has the oldest."""
        return _runs(self._times, self._first, self._count, self._sent)

    def waiting_since(self) -> Reals:
        """The arrival time of every unfinished file, queue by queue."""
        places = (np.arange(self._times.shape[2]) - self._first[..., None]) % self._times.shape[2]
        return self._times[places < self._count[..., None]]

    def __deepcopy__(self, _memo: object) -> "Queues":
        """Quicker than Python's own, since training copies an environment at every step."""
        twin = copy.copy(self)
        vars(twin).update({name: array.copy() for name, array in vars(self).items()})
        return twin
