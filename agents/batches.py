"""What callers hand to an agent or to `GraphActor`, as a checked batch of observations."""

import warnings
from collections.abc import Mapping

import numpy as np

from ..envs.observation import Observation
from ..envs.queue_features import AP_FEATURES, UE_FEATURES
from ..envs.registry import KINDS, Kind
from ..envs.snr_units import HIGHEST, LOWEST
from ..network.links import Links

Shapes = dict[str, tuple[int, ...] | None]  # of one observation. None marks a key that must not be there.


def keys_of(observation: object) -> list[str]:
    """Of an observation or an observation space. It refuses any but the environments' Dict."""
    if isinstance(observation, tuple):
        raise ValueError("reset() and step() return several things: pass only the observation")
    keys = list(observation) if isinstance(observation, Mapping) else []
    if "ue_ap" not in keys:
        raise ValueError(
            "the policies read the environment's Dict observation, with its ue_ap, and got "
            f"{observation!r:.40}: leave out FlattenObservation, or undo it with gymnasium.spaces.unflatten"
        )
    return keys


def as_batch(observation: Mapping[str, np.ndarray]) -> tuple[Observation, bool]:
    """The observations along a first axis, and whether there was a single one without it."""
    arrays = {name: np.asarray(observation[name]) for name in keys_of(observation)}
    if arrays["ue_ap"].ndim not in (2, 3):
        raise ValueError(f"ue_ap must have shape (K, L) or (batch, K, L), got {arrays['ue_ap'].shape}")
    is_single = arrays["ue_ap"].ndim == 2
    return {name: array[None] for name, array in arrays.items()} if is_single else arrays, is_single


def queue_shapes(ues: int, aps: int) -> Shapes:
    return {"ue_state": (ues, UE_FEATURES), "ap_state": (aps, AP_FEATURES)}


def check_shapes(batch: Observation, own: Shapes, kind: Kind) -> None:
    """`own` has what the policy needs beside the links."""
    count, ues, aps = batch["ue_ap"].shape
    for name, shape in own.items():
        if (name in batch) == (shape is None):
            others = ", ".join(f"load_agent({other!r})" for other in KINDS if other != kind.name)
            raise ValueError(
                f"this agent is for the {kind.name} task, and the observation of {kind.env_id} has "
                f"{'no ' * (shape is None)}{name}; the other environments have {others}"
            )
    shapes = {"ap_ap": (aps, aps), "ue_ue": (ues, ues), "uplink": (ues,), "antennas": (2,)}
    for name, shape in (shapes | own).items():
        if shape is not None and (name not in batch or batch[name].shape != (count, *shape)):
            found = batch[name].shape[1:] if name in batch else "none"
            raise ValueError(
                f"the observation's {name} must have shape {shape} for each network, got {found}"
            )
    _warn_if_rescaled(batch)


def check_finite(logits: np.ndarray) -> np.ndarray:
    if not np.isfinite(logits).all():
        raise ValueError(
            "the agent's output is not finite: the observation is outside its space, as after VecNormalize"
        )
    return logits


def _warn_if_rescaled(batch: Observation) -> None:
    outside = [name for name in Links._fields if batch[name].min() < LOWEST or batch[name].max() > HIGHEST]
    # A node has no link to itself, which shows even a rescaling that stays within the bounds.
    outside += [name for name in ("ap_ap", "ue_ue") if (batch[name][:, 0, 0] != LOWEST).any()]
    if (batch["uplink"] * (1 - batch["uplink"])).any():
        outside.append("uplink")
    if outside:
        warnings.warn(
            f"the observation's {outside[0]} is outside its space, so the agent will decide badly. A wrapper "
            "such as VecNormalize or NormalizeObservation has probably rescaled it: pass the environment's own "
            "observation, as from get_original_obs()",
            stacklevel=5,
        )
