"""A trained policy, and how it decides."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from ..baselines.search import merit
from ..beamforming import OBJECTIVES, beamform_batch
from ..envs.levels import LOWEST
from ..envs.observation import observe, task_of
from ..envs.refine import MOST_TRIES, TRIED_ETA, TRIES, CellFreeDTDDRefineEnv
from ..network import Channels, Quota
from ..network.channels import check_channels
from ..network.quota import round_within
from ..support.arrays import Ints, Reals
from ..support.checks import check_choice, check_integer
from ..support.seeds import METHOD_STREAM, make_rng
from ..support.storage import PathLike
from .batches import as_batch
from .decisions import decide, decide_anew, distinct_draws
from .files import find_card, read_card, read_tensors, write_agent
from .graph import GraphNetwork
from .informed import InformedNetwork
from .mlp import MlpActor
from .queued import QueuedNetwork
from .refining import RefiningNetwork

TASKS = ("one-step", "refine", "traffic", "traffic-v1")
POLICIES: dict[str, type[nn.Module]] = {
    "graph": GraphNetwork,
    "informed": InformedNetwork,
    "mlp": MlpActor,
    "refining": RefiningNetwork,
    "queued": QueuedNetwork,
}
SHIPPED = Path(__file__).with_name("shipped")
SHIPPED_NAMES = tuple(sorted(folder.name for folder in SHIPPED.iterdir() if folder.is_dir()))
_MOST_SAMPLES = 10**5
_CERTAIN = 1e3  # a logit that no sample overturns


class Agent:
    """`card` tells how it was trained and what it scored.

    `quota` is what its decisions meet unless a call says otherwise: at first the one that it was trained under.
    """

    def __init__(self, network: nn.Module, card: dict[str, Any]) -> None:
        self.network, self.card = network, card
        trained_with = card.get("quota", {})
        self.quota = Quota(trained_with.get("min_uplink_aps"), trained_with.get("min_downlink_aps"))
        self._rng = np.random.default_rng(0)

    @property
    def task(self) -> str:
        return self.card["task"]

    @property
    def reads_queues(self) -> bool:
        return self.task.startswith("traffic")

    def logits(self, observation: Mapping[str, np.ndarray], draw_mode: bool = False) -> Reals:
        """(batch, L) log odds of uplink, for a batch of observations."""
        return self._mode_logits(observation, draw_mode)[:, 0]

    def _mode_logits(self, observation: Mapping[str, np.ndarray], draw_mode: bool) -> Reals:
        """(batch, modes, L): the chosen mode's, and for a refining agent the others' to fall back on."""
        needs_tries = self.task == "refine" and "ap_found" not in observation
        if ("ue_state" in observation) != self.reads_queues or needs_tries:
            other = task_of(observation)
            raise ValueError(
                f"this agent is for the {self.task} task; for the other use load_agent({other!r})"
            )
        with torch.inference_mode():
            directions = self.network(
                {name: np.array(array, np.float32) for name, array in observation.items()}
            )
            noise = torch.from_numpy(self._rng.gumbel(size=directions.logits.shape[:2])) if draw_mode else 0.0
            if self.task == "refine":
                logits = directions.ranked_logits(noise).numpy().astype(np.float64)
            else:
                logits = directions.chosen_logits(noise).numpy().astype(np.float64)[:, None]
        if not np.isfinite(logits).all():
            raise ValueError("the agent's output is not finite: the observation is outside its space")
        if not self.reads_queues:  # a direction without UEs has no use for an AP
            has_uplink, has_downlink = _directions_in_use(observation)
            logits += _CERTAIN * (has_uplink.astype(float) - has_downlink)[:, None, None]
        return logits

    def _quota(self, min_uplink_aps: int | None, min_downlink_aps: int | None) -> Quota:
        return Quota(
            self.quota.min_uplink_aps if min_uplink_aps is None else min_uplink_aps,
            self.quota.min_downlink_aps if min_downlink_aps is None else min_downlink_aps,
        )

    def allocate(
        self,
        channels: Channels,
        samples: int = 1,
        *,
        engine: str = "fp",
        seed: int = 0,
        min_uplink_aps: int | None = None,
        min_downlink_aps: int | None = None,
        objective: str | None = None,
        evaluations: int | None = None,
    ) -> Ints:
        """η (L,), which always meets (16f) and (16g).

        With one sample it is a deterministic pass. With more, that η and `samples - 1` distinct draws from
        the policy are scored by `engine`, and the best wins. The `objective` is by default the card's.

        A refining agent makes `evaluations` tries, by default 16, each in view of the ones before. For the
        others that is another name for `samples`.
        """
        quota = self._quota(min_uplink_aps, min_downlink_aps)
        samples = check_integer("samples", samples, 1, _MOST_SAMPLES)
        if evaluations is not None:
            if samples > 1:
                raise ValueError("give either `samples=...` or `evaluations=...`")
            samples = check_integer("evaluations", evaluations, 1, _MOST_SAMPLES)
        objective = check_choice("objective", objective or self.card["objective"], OBJECTIVES)
        if self.task == "refine":
            tries = TRIES if evaluations is None and samples == 1 else samples
            check_integer("evaluations", tries, 1, MOST_TRIES)
            return self._refine(channels, tries, engine, objective, quota)
        reads = getattr(self.network, "inputs", ())
        observation = observe(channels, "h_ue_ap" in reads, int("objective" in reads), objective)
        logits = self.logits({name: array[None] for name, array in observation.items()})[0]
        bounds = quota.bounds(channels)
        if samples == 1:
            return decide(logits, channels.gain_ue_ap > 0, channels.uplink, bounds)
        etas = distinct_draws(logits, channels, bounds, samples, make_rng(seed, METHOD_STREAM))
        solutions = beamform_batch(
            [channels] * len(etas), etas, engine, objective, threads=torch.get_num_threads()
        )
        return max(solutions, key=lambda solution: merit(solution, solution.counted.astype(float))).eta

    def _refine(self, channels: Channels, tries: int, engine: str, objective: str, quota: Quota) -> Ints:
        bounds = asdict(quota)
        env = CellFreeDTDDRefineEnv(
            source=check_channels(channels), tries=tries, engine=engine, objective=objective, **bounds
        )
        observation, _ = env.reset(seed=0)
        for _ in range(tries):
            observation = env.step(self.predict(observation, deterministic=True, **bounds)[0])[0]
        assert env.best is not None  # every prediction meets the quota
        return env.best.eta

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
        """As in Stable-Baselines3: the action for one observation or for a batch, and `state` unchanged.

        An observation does not show the environment's quota, so give it here or as the attribute `quota`.
        """
        batch, single = as_batch(observation)
        quota = self._quota(min_uplink_aps, min_downlink_aps)
        logits = self._mode_logits(batch, draw_mode=not deterministic)
        aps = logits.shape[2]
        if not deterministic:
            logits += self._rng.logistic(size=logits.shape)
        actions = (logits[:, 0] > 0).astype(np.int8)
        if not self.reads_queues:
            for row, (has_uplink, has_downlink) in enumerate(zip(*_directions_in_use(batch), strict=True)):
                bounds = quota.bounds_for(aps, has_uplink, has_downlink)
                tried = batch["tried"][row, ..., TRIED_ETA] if self.task == "refine" else np.zeros((0, aps))
                paths, uplink = batch["ue_ap"][row] > LOWEST, batch["uplink"][row] > 0.5
                actions[row] = decide_anew(logits[row], tried, paths, uplink, bounds)
        elif quota != Quota():
            bounds = quota.bounds_for(aps, False, False)
            actions[:] = [round_within(row, *bounds) for row in logits[:, 0]]
        return (actions[0] if single else actions), state

    def policy(self, observation: Mapping[str, np.ndarray]) -> np.ndarray:
        """The likeliest action, as `play_episode` wants it."""
        return self.predict(observation, deterministic=True)[0]

    def save(self, folder: PathLike) -> None:
        write_agent(folder, self.card, {"weights": self.network.state_dict()})


def _directions_in_use(observation: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    reachable, uplink = (observation["ue_ap"] > LOWEST).any(axis=2), observation["uplink"] > 0.5
    return (reachable & uplink).sum(axis=1) > 0, (reachable & ~uplink).sum(axis=1) > 0


def locate_agent(path: PathLike) -> Path:
    return find_card(SHIPPED / path if isinstance(path, str) and path in SHIPPED_NAMES else path)


def load_agent(path: PathLike = "one-step") -> Agent:
    """A shipped agent, such as "one-step", "refine" or "traffic-v1", or the agent in a training run's folder."""
    card_path = locate_agent(path)
    card = read_card(card_path)
    weights = read_tensors(card_path, card, "weights")
    try:
        check_choice("task", card["task"], TASKS)
        check_choice("objective", card["objective"], OBJECTIVES)
        if card["architecture"].get("layers", 0) > len(weights):
            raise ValueError("it has more layers than tensors")
        with torch.device("meta"):  # allocates nothing, whatever sizes the card claims
            network = POLICIES[check_choice("policy", card["policy"], POLICIES)](**card["architecture"])
        network.load_state_dict({name: tensor.float() for name, tensor in weights.items()}, assign=True)
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise ValueError(f"{card_path} does not describe its weights: {error!r:.200}") from None
    return Agent(network.eval(), card)
