"""What callers hand to `predict`, as a checked batch of observations."""

from collections.abc import Mapping

import numpy as np

from ..envs.observation import Observation
from ..envs.refine import TRIES, found_shapes
from ..envs.slots import AP_FEATURES, UE_FEATURES


def as_batch(observation: object) -> tuple[Observation, bool]:
    """The observations along a first axis, and whether there was a single one without it."""
    if isinstance(observation, tuple):
        raise ValueError(
            "reset() returns (observation, info), and step() five things: pass only the observation"
        )
    if not isinstance(observation, Mapping):
        raise ValueError(
            f"an agent reads the environment's Dict observation, not a flat or other one ({observation!r:.40}): "
            "leave out FlattenObservation, or undo it with gymnasium.spaces.unflatten"
        )
    arrays = {name: np.asarray(array) for name, array in observation.items()}
    if "ue_ap" not in arrays or arrays["ue_ap"].ndim not in (2, 3):
        raise ValueError(
            f"the observation needs ue_ap of shape (K, L) or (batch, K, L); it has {list(arrays)}"
        )
    *batch, ues, aps = arrays["ue_ap"].shape
    shapes: dict[str, tuple[int, ...]] = {
        "ap_ap": (aps, aps),
        "ue_ue": (ues, ues),
        "uplink": (ues,),
        "antennas": (2,),
    }
    if "ue_state" in arrays:
        shapes |= {"ue_state": (ues, UE_FEATURES), "ap_state": (aps, AP_FEATURES)}
    if "ap_found" in arrays:
        tries = np.atleast_1d(arrays["tried_gain"]).shape[-1] if "tried_gain" in arrays else TRIES
        shapes |= found_shapes(ues, aps, tries)
    for name, shape in shapes.items():
        found = arrays[name].shape if name in arrays else "none"
        if found != (*batch, *shape):
            raise ValueError(f"the observation's {name} must have shape {(*batch, *shape)}, got {found}")
    return (arrays, False) if batch else ({name: array[None] for name, array in arrays.items()}, True)
