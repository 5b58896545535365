"""A network with several streams for each UE, as one in which each stream is a UE of its own.

Stream s of UE k has the number k · streams + s. Only the power limit and the objective know that it has siblings.
"""

from dataclasses import fields

import numpy as np

from .channels import Channels

_OF_UES = ("h_ue_ap", "uplink", "error_ue_ap", "ue_positions")
_BETWEEN_UES = ("h_ue_ue", "error_ue_ue")


def stream_network(channels: Channels) -> Channels:
    if channels.streams == 1:
        return channels
    if "_by_stream" not in vars(channels):
        entries = {one.name: getattr(channels, one.name) for one in fields(channels)}
        for name in (name for name in (*_OF_UES, *_BETWEEN_UES) if entries[name] is not None):
            for axis in range(2 if name in _BETWEEN_UES else 1):
                entries[name] = entries[name].repeat(channels.streams, axis)
            entries[name].flags.writeable = False
        entries |= {"statistics": None, "streams": 1, "siblings": channels.streams}
        vars(channels)["_by_stream"] = Channels.adopt(entries)
    return vars(channels)["_by_stream"]


def streams_first(beam: np.ndarray) -> np.ndarray:
    """From (K, ..., streams) to (K · streams, ...)."""
    return np.ascontiguousarray(np.moveaxis(beam, -1, 1)).reshape(-1, *beam.shape[1:-1])


def streams_last(beam: np.ndarray, streams: int) -> np.ndarray:
    """The way back."""
    return np.ascontiguousarray(np.moveaxis(beam.reshape(-1, streams, *beam.shape[1:]), 1, -1))


def first_of_streams(beam: np.ndarray, streams: int) -> np.ndarray:
    """One stream's beams, with the others switched off."""
    return beam[..., None] * (np.arange(streams) == 0)
