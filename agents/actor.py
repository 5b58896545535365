"""The graph network as a plain PyTorch module, for an algorithm of one's own."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from ..envs.kinds import ONE_STEP, REFINE, TRAFFIC
from ..envs.queue_features import AP_FEATURES, UE_FEATURES
from ..support.checks import check_flag, check_integer
from .batches import check_shapes, keys_of, queue_shapes
from .informed import InformedNetwork, read_informed
from .layers import as_tensor, zero_linear


class NodeStates(NamedTuple):
    """What the graph network knows of each node after its last layer, for a critic or another head.

    The leading axes `...` are those of the observation: `(batch,)` for a batch, and none for a single one.

    Attributes:
        aps: (..., L, width), one row for each AP, without a unit.
        ues: (..., K, width), one row for each UE, without a unit.
        logits: (..., L), each AP's log odds of uplink.
    """

    aps: Tensor
    ues: Tensor
    logits: Tensor

    def pooled(self) -> Tensor:
        """Summarise the whole network, in a form that does not depend on the nodes' order or number.

        Returns:
            (..., 2 · width) the mean of the APs' states, and then the mean of the UEs' states.
        """
        return torch.cat([self.aps.mean(-2), self.ues.mean(-2)], -1)


def check_keys(observation: object, traffic: bool) -> None:
    """Refuse an observation, or an observation space, of an environment that `GraphActor` does not read."""
    keys = keys_of(observation)
    if "tried" in keys:
        raise ValueError(
            f"the graph network cannot read the tries of {REFINE.env_id}: use {ONE_STEP.env_id}, "
            "or load_agent('refine')"
        )
    if "ue_state" in keys and not traffic:
        raise ValueError("this observation has queues, which only GraphActor(traffic=True) reads")
    if "ue_state" not in keys and traffic:
        raise ValueError(f"with traffic=True the graph network needs the queues of {TRAFFIC.env_id}")


class GraphActor(nn.Module):
    """A `torch.nn.Module` from observations to one logit for each AP: its log odds of uplink.

    It is the graph network of the one-pass agent, untrained. No weight depends on the number of APs, L, or of
    UEs, K, and renumbering the APs renumbers the logits in the same way. All logits start at 0.

    It reads the Dict observations of `CellFreeDTDD-v1`, `CellFreeDTDD-v0`, `CellFreeDTDDRadio-v0`,
    `CellFreeDTDDLocal-v0` and the named tasks. With `traffic=True` it reads those of the two traffic
    environments instead. It refuses those of `CellFreeDTDDRefine-v0`, and ignores the complex channels.

    Args:
        width: The length of each node's state.
        layers: The number of rounds in which APs and UEs exchange messages.
        gates: The number of weighted sums over its links that a node forms, for each kind of message.
        traffic: Whether it also reads the queues, `ue_state`, and the APs' last directions, `ap_state`.

    Attributes:
        network: The layers. With `width=48, layers=4, gates=8` they take the one-pass agent's weights:
            `actor.network.load_state_dict(load_agent().network.state_dict())`.
    """

    def __init__(self, width: int = 32, layers: int = 2, gates: int = 4, traffic: bool = False) -> None:
        super().__init__()
        self.width, self.traffic = check_integer("width", width, 1), check_flag("traffic", traffic)
        network = InformedNetwork(width, check_integer("layers", layers, 1), check_integer("gates", gates, 1))
        if traffic:
            at_aps = network.more_ap.in_features + AP_FEATURES
            network.more_ap, network.more_shortcut = zero_linear(at_aps, width), zero_linear(at_aps, 1)
            network.more_ue = zero_linear(network.more_ue.in_features + UE_FEATURES, width)
        self.network = network

    def forward(self, observation: Mapping[str, Any]) -> Tensor:
        """Give each AP its logit. Call the module itself, as `actor(observation)`.

        Args:
            observation: The environment's Dict observation, not rescaled, as NumPy arrays or tensors. Its
                `ue_ap` has the shape (..., K, L), where `...` is `(batch,)`, nothing, or several axes.

        Returns:
            (..., L) log odds of uplink, with gradients. `logits > 0` is the likeliest η.

        Raises:
            ValueError: If the observation is flat, has a wrong shape, or is from an environment that this
                actor does not read.
        """
        return self.node_states(observation).logits

    def node_states(self, observation: Mapping[str, Any]) -> NodeStates:
        """Compute the nodes' states and the logits in one pass.

        Args:
            observation: As for `forward`.

        Returns:
            The APs' states (..., L, width), the UEs' states (..., K, width) and the logits (..., L).
        """
        batch, leading = self._as_batch(observation)
        reading = read_informed(batch)
        if self.traffic:
            reading = reading._replace(
                more_ap=torch.cat([reading.more_ap, batch["ap_state"]], 2),
                more_ue=torch.cat([reading.more_ue, batch["ue_state"]], 2),
            )
        aps, ues, logits = self.network.node_states(reading)
        return NodeStates(*(part.reshape(*leading, *part.shape[1:]) for part in (aps, ues, logits[:, 0])))

    def _as_batch(self, observation: Mapping[str, Any]) -> tuple[dict[str, Any], tuple[int, ...]]:
        """Tensors with one leading axis, and the axes that it stands for."""
        check_keys(observation, self.traffic)
        like = next(self.parameters())
        # Given NumPy arrays, the layers would compute without gradients.
        tensors = {name: as_tensor(array).to(like) for name, array in observation.items()}
        if tensors["ue_ap"].ndim < 2:
            raise ValueError(f"ue_ap must have shape (..., K, L), got {tuple(tensors['ue_ap'].shape)}")
        *axes, ues, aps = tensors["ue_ap"].shape
        leading, batch = tuple(axes), dict[str, Any]()
        is_checked = not torch.jit.is_tracing()  # a trace cannot hold a check
        for name, tensor in tensors.items():
            if is_checked and tensor.shape[: len(leading)] != leading:
                raise ValueError(f"{name} must begin with ue_ap's axes {leading}, got {tuple(tensor.shape)}")
            batch[name] = tensor.reshape(math.prod(leading), *tensor.shape[len(leading) :])
        if is_checked and self.traffic:
            check_shapes(batch, queue_shapes(ues, aps), TRAFFIC)
        elif is_checked:
            check_shapes(batch, {}, ONE_STEP)
        return batch, leading
