"""A trained policy, and what all ways of deciding with one share."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from ..beamforming import OBJECTIVES
from ..envs.observation import Observation
from ..envs.registry import KINDS, Kind
from ..network import Network, Quota
from ..support.arrays import Ints, Reals
from ..support.checks import check_choice, check_integer
from ..support.fields import Default, given
from ..support.storage import PathLike, user_path
from ..tasks import Task
from ..tasks.beamformers import Engine
from ..tasks.keywords import make_task
from .batches import Shapes, as_batch, check_finite, check_shapes
from .distribution import Directions
from .files import Card, find_card, read_card, read_tensors, write_agent
from .graph import GraphNetwork
from .informed import InformedNetwork
from .mlp import MlpActor
from .queue_network import QueuedNetwork
from .refining import RefiningNetwork

POLICIES: dict[str, type[nn.Module]] = {
    "graph": GraphNetwork,
    "informed": InformedNetwork,
    "mlp": MlpActor,
    "refining": RefiningNetwork,
    "queued": QueuedNetwork,
}
"""The neural networks, by the name that an agent's card gives. Each maps a batch of observations to `Directions`."""
SHIPPED = Path(__file__).with_name("shipped")
SHIPPED_NAMES = tuple(sorted(folder.name for folder in SHIPPED.iterdir() if folder.is_dir()))
_MOST_SAMPLES = 10**5
_TASKS_OWN = Default("fp")


def _kind_of(card: Card) -> Kind:
    return KINDS[check_choice("kind of environment", card["task"], KINDS)]


class Agent:
    """A trained policy that chooses η. `load_agent` and `train` return one. See docs/agents.md.

    Attributes:
        network: The policy's neural network.
        card: How it was trained and what it scored, as a dict with the entries of its file `agent.json`. The entry
            "task" names its `kind`, which picks the subclass of `Agent`.
        quota: The `Quota` that its decisions meet unless a call says otherwise. At first it is the one that the
            agent was trained under, and you may assign another.
    """

    def __new__(cls, network: nn.Module | None = None, card: Card | None = None) -> "Agent":
        return super().__new__(_kind_of(card).load("agent") if cls is Agent and card else cls)

    def __init__(self, network: nn.Module, card: Card) -> None:
        self.network, self.card = network, card
        trained_with = card.get("quota", {})
        self.quota = Quota(trained_with.get("min_uplink_aps"), trained_with.get("min_downlink_aps"))
        self._rng = np.random.default_rng(0)

    @property
    def kind(self) -> Kind:
        """The `Kind` of environment that it was trained in."""
        return _kind_of(self.card)

    @property
    def task(self) -> str:
        """The name of its `kind`."""
        return self.kind.name

    def logits(self, observation: Mapping[str, np.ndarray], draw_mode: bool = False) -> Reals:
        """The policy's log odds that each AP is an uplink AP, before the quota is applied.

        Args:
            observation: One observation of its environment, or a batch of them along a first axis.
            draw_mode: For a policy that mixes several proposals, as the refining agent's does, whether to draw one
                of them. Otherwise the likeliest is taken.

        Returns:
            (batch, L) log odds. One observation counts as a batch of one.
        """
        return self._ranked_logits(as_batch(observation)[0], draw_mode)[:, 0]

    def allocate(
        self,
        channels: Network,
        samples: int = 1,
        *,
        engine: Engine = _TASKS_OWN,
        seed: int = 0,
        min_uplink_aps: int | None = None,
        min_downlink_aps: int | None = None,
        objective: str | None = None,
        evaluations: int | None = None,
        task: Task | str | None = None,
    ) -> Ints:
        """Choose η for one network of any size. A traffic agent decides only with `predict`.

        Args:
            channels: The network as it is known, as `Channels`, as a `Wideband` or, for the local agent, as
                `Gains`.
            samples: With 1, η comes from one deterministic pass. With more, that η and `samples - 1` distinct draws
                from the policy are scored by the engine, and the best wins.
            engine: The engine that scores them: one of `ENGINES`, or a `LocalBeams`. If it is not given, it is the
                task's.
            seed: It decides the draws.
            min_uplink_aps: The least number of uplink APs, by default the task's.
            min_downlink_aps: The least number of downlink APs, by default the task's.
            objective: One of `OBJECTIVES`, by default the task's.
            evaluations: Another name for `samples`, so give only one of the two. A refining agent instead makes
                that many tries, each in view of the ones before, and by default 16.
            task: A `Task` or a name from `TASKS`, which gives the objective, the weights, the quota and the engine.
                By default it is `own_task()`.

        Returns:
            (L,) η, with 1 for an uplink AP and 0 for a downlink AP. It always meets the quota.
        """
        count = None if check_integer("samples", samples, 1, _MOST_SAMPLES) == 1 else samples
        if evaluations is not None:
            if count:
                raise ValueError("give either `samples=...` or `evaluations=...`")
            count = check_integer("evaluations", evaluations, 1, _MOST_SAMPLES)
        changes = given(
            engine=engine,
            objective=objective,
            min_uplink_aps=min_uplink_aps,
            min_downlink_aps=min_downlink_aps,
        )
        task = make_task(task or self.own_task(), **changes)
        if not isinstance(task.beamformer, self.kind.env.beamformer):
            raise ValueError(
                f"this agent is for {self.kind.env_id}, which lacks the engine {task.beamformer.name}"
            )
        return self._allocate(task.beamformer.check(channels), task, count, seed)

    def own_task(self) -> Task:
        """The task that `allocate` assumes by default, with the agent's own objective, quota and any local beams."""
        trained_with = given(objective=self.card["objective"], engine=self.card.get("engine"))
        return make_task(getattr(self.kind.env, "default_task", None), **trained_with, **vars(self.quota))

    def predict(
        self,
        observation: Mapping[str, np.ndarray],
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        *,
        min_uplink_aps: int | None = None,
        min_downlink_aps: int | None = None,
    ) -> tuple[np.ndarray, Any]:
        """Choose the action for an environment's observation, as a model of Stable-Baselines3 does.

        An observation does not show the environment's quota, so give it here or as the attribute `quota`.

        Args:
            observation: One observation as the environment gave it, or a batch of them along a first axis.
            state: It is returned unchanged, since the agent has no memory.
            episode_start: It is ignored.
            deterministic: Whether to take the likeliest action. Otherwise one is drawn from the policy.
            min_uplink_aps: The least number of uplink APs, by default that of `quota`.
            min_downlink_aps: The least number of downlink APs, by default that of `quota`.

        Returns:
            The action and `state`. The action is η as `int8`, of shape (L,), or (batch, L) for a batch.
        """
        batch, single = as_batch(observation)
        quota = replace(self.quota, **given(min_uplink_aps=min_uplink_aps, min_downlink_aps=min_downlink_aps))
        ranked = self._ranked_logits(batch, draw_mode=not deterministic)
        if not deterministic:
            ranked += self._rng.logistic(size=ranked.shape)
        rows = ({name: array[row] for name, array in batch.items()} for row in range(len(ranked)))
        actions = np.array([self.decide(*one, quota) for one in zip(ranked, rows, strict=True)], np.int8)
        return (actions[0] if single else actions), state

    def policy(self, observation: Mapping[str, np.ndarray]) -> np.ndarray:
        """The likeliest action, in the form that `play_episode` needs.

        Args:
            observation: One observation as the environment gave it.

        Returns:
            (L,) η.
        """
        return self.predict(observation, deterministic=True)[0]

    def save(self, folder: PathLike) -> None:
        """Write the card and the weights, for `load_agent` to read.

        Args:
            folder: Where to write them. An agent that is already there is replaced, and its optimiser's state is
                removed.
        """
        write_agent(folder, self.card, {"weights": self.network.state_dict()})

    def _ranked_logits(self, batch: Observation, draw_mode: bool) -> Reals:
        """(batch, modes, L): the chosen mode's, and any others to fall back on."""
        check_shapes(batch, self._shapes(batch), self.kind)
        with torch.inference_mode():
            directions = self.network({name: np.array(array, np.float32) for name, array in batch.items()})
            noise = torch.from_numpy(self._rng.gumbel(size=directions.logits.shape[:2])) if draw_mode else 0.0
            return check_finite(self._modes(directions, noise).numpy().astype(np.float64))

    def _modes(self, directions: Directions, noise: torch.Tensor | float) -> torch.Tensor:
        return directions.chosen_logits(noise)[:, None]

    def _shapes(self, batch: Observation) -> Shapes:
        """What it needs of one observation beside the links."""
        raise NotImplementedError

    @staticmethod
    def decide(ranked: Reals, observation: Observation, quota: Quota) -> Ints:
        """Internal: the action for one observation, from its (modes, L) logits."""
        raise NotImplementedError

    def _allocate(self, channels: Network, task: Task, evaluations: int | None, seed: int) -> Ints:
        raise ValueError(f"the {self.kind.name} agent decides from an observation, with `predict`")


def locate_agent(path: PathLike) -> Path:
    if isinstance(path, str) and path not in SHIPPED_NAMES and not user_path(path).exists():
        raise ValueError(
            f"{path}: no such agent file or folder; the shipped agents are {', '.join(SHIPPED_NAMES)}"
        )
    return find_card(SHIPPED / path if isinstance(path, str) and path in SHIPPED_NAMES else path)


def load_agent(path: PathLike = "one-step") -> Agent:
    """Load a shipped agent, or one that you trained.

    Args:
        path: A shipped agent's name, the folder of a training run, or the `agent.json` in it. The current agents are
            "one-step" (the one-pass agent), "refine", "local" and "traffic-v1". The older ones are "one-step-v2",
            "one-step-v1", "one-step-v0", "local-v0" and "traffic". See docs/agents.md for what each does.
    """
    card_path = locate_agent(path)
    card = read_card(card_path)
    weights = read_tensors(card_path, card, "weights")
    try:
        _kind_of(card)
        check_choice("objective", card["objective"], OBJECTIVES)
        if card["architecture"].get("layers", 0) > len(weights):
            raise ValueError("it has more layers than tensors")
        with torch.device("meta"):  # allocates nothing, whatever sizes the card claims
            network = POLICIES[check_choice("policy", card["policy"], POLICIES)](**card["architecture"])
        network.load_state_dict({name: tensor.float() for name, tensor in weights.items()}, assign=True)
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise ValueError(f"{card_path} does not describe its weights: {error!r:.200}") from None
    return Agent(network.eval(), card)
