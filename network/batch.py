"""From `Channels` to the forms that kernels take."""

import functools
import itertools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..support.arrays import Ints, Reals
from ..support.batches import stack
from .channels import Channels
from .flat import FlatNetwork, NetworkBatch
from .links import ERRORS, Statistics, link_shapes
from .radios import EXTRAS, rate_limits

_radios_of = operator.attrgetter(*EXTRAS)
_ARRAYS = len(NetworkBatch._fields) - 1


def _zeros(*shape: int) -> Reals:
    zeros = np.zeros(shape)
    zeros.flags.writeable = False  # as the channels' own arrays are, so that numba sees one type
    return zeros


_NO_ERRORS = _zeros(0, 0)


def _errors(channels: Channels) -> list[Reals]:
    if not channels.has_errors:
        return [_NO_ERRORS] * 3
    given, shapes = [getattr(channels, name) for name in ERRORS], link_shapes(channels.shape[:2])
    return [_zeros(*shape) if error is None else error for error, shape in zip(given, shapes, strict=True)]


def flatten(channels: Channels) -> FlatNetwork:
    error_ue_ap, error_ap_ap, error_ue_ue = _errors(channels)
    return FlatNetwork(
        channels.h_ue_ap,
        channels.h_ap_ap,
        channels.h_ue_ue,
        channels.uplink,
        error_ue_ap,
        error_ap_ap,
        error_ue_ue,
        channels.noise_w,
        channels.ap_power_w,
        channels.ue_power_w,
        channels.reciprocity == "transpose",
        channels.quantisation,
        channels.ue_power_control,
        *rate_limits(channels),
        channels.siblings,
    )


def _stacked(networks: Sequence[Channels]) -> tuple[Any, ...]:
    flat: list[Any] = [flatten(channels) for channels in networks]
    arrays = [stack([one[place] for one in flat]) for place in range(_ARRAYS)]
    return (*arrays, np.array([one[_ARRAYS:] for one in flat]))


@functools.lru_cache(maxsize=64)
def _no_errors(count: int) -> dict[str, Reals]:
    return dict.fromkeys(ERRORS, _zeros(count, 0, 0))


def unstack(
    stacked: dict[str, np.ndarray], statistics: list[Statistics], shared: dict[str, Any]
) -> list[Channels]:
    """Exact networks whose arrays are the rows of `stacked`, and which remember their batch. They are not checked."""
    for array in stacked.values():
        array.flags.writeable = False
    names, rows = (*stacked, "statistics"), zip(*stacked.values(), statistics, strict=True)
    networks = [Channels.adopt(shared | dict(zip(names, row, strict=True))) for row in rows]
    scalars = np.array([flatten(networks[0])[_ARRAYS:]] * len(networks))
    with_errors = stacked | _no_errors(len(networks))
    arrays = (*(with_errors[name] for name in NetworkBatch._fields[:_ARRAYS]), scalars)
    for place, channels in enumerate(networks):
        vars(channels)["_batch"] = arrays, place
    return networks


def kind(channels: Channels) -> tuple[Any, ...]:
    """Networks of one kind stack, and get the same work from an engine."""
    return channels.h_ue_ap.shape, channels.has_errors, *_radios_of(channels)


def runs_of_one_kind(networks: Sequence[Channels]) -> list[list[Channels]]:
    return [list(run) for _, run in itertools.groupby(networks, kind)]


def make_batch(networks: Sequence[Channels]) -> tuple[tuple[Any, ...], Ints]:
    """A `NetworkBatch` that holds these networks of one `kind`, and each one's place in it.

    It comes as a plain tuple, which Python hands to a kernel several times faster. Networks that were built
    together are not copied.
    """
    distinct = list(dict.fromkeys(networks))
    if len(distinct) == 1 and "_batch" not in vars(distinct[0]):
        vars(distinct[0])["_batch"] = _stacked(distinct), 0
    homes = [vars(channels).get("_batch", (None, 0)) for channels in networks]
    arrays = homes[0][0]
    if arrays is not None and all(home is arrays for home, _ in homes):
        return arrays, np.array([place for _, place in homes])
    return _stacked(distinct), np.array([distinct.index(channels) for channels in networks])


def chunk_size(shape: tuple[int, ...]) -> int:
    """How many networks of this (K, L, M, N) to take at once: up to 64, and large ones alone."""
    ues, aps, m, n = shape
    return min(max(2**19 // (aps * m + ues * n) ** 2, 1), 64)
