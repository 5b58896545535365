"""Experience on `CellFreeDTDDRefine-v0`.

A try is judged by its own reward, against other tries from the same state. A state comes from an episode that
follows the policy, after a first try that is not learned here.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from ..agents.decisions import decide
from ..agents.policy import GraphPolicy
from ..envs.batch import in_chunks
from ..envs.refine import TRIED_ALONE
from ..support.arrays import Reals
from ..tasks import Instance
from .environments import Opened, branch, check_rewards
from .grouped import Groups, sample_groups, stack_observations
from .imitation import Lessons, make_lessons
from .one_step import OneStepCollector

Result = TypeVar("Result")
_LIKELY_FLIPS, _OTHER_FLIPS, _JOINED_FLIPS = 9, 1, 4  # that the teacher tries from a state
_GAIN_UNIT = 0.005
_SKIPPED_TRIES = 2  # between two states of an episode, which would otherwise be nearly the same


@dataclass
class RefineCollector(OneStepCollector):
    """It keeps a few minibatches of episodes running, each of one size."""

    _running: list[list[Opened]] = field(default_factory=list, init=False)

    def demonstrate(self, policy: GraphPolicy) -> tuple[list[Lessons], int]:
        lessons, steps = [], self._advance(policy)
        for episodes in self._running:
            observations = stack_observations([one.observation for one in episodes])
            with torch.no_grad():
                leads = policy.network(observations).mode_logits.numpy()
            noise = self.rng.random(leads.shape)
            taught = self._each(episodes, _teach, leads, noise)
            lessons.append(make_lessons(observations, taught))
            steps += sum(len(etas) for etas, _ in taught)
        return lessons, steps

    def collect(self, policy: GraphPolicy) -> tuple[list[Groups], int]:
        rollout, steps = [], self._advance(policy)
        for episodes in self._running:
            observations = stack_observations([one.observation for one in episodes])
            actions, log_probs = sample_groups(policy, observations, self.group)
            gains = check_rewards(self._each(episodes, _gains, actions.numpy().astype(np.int8)))
            rollout.append(Groups(observations, actions, log_probs, gains))
            steps += gains.size
        return rollout, steps

    def _each(self, episodes: list[Opened], work: Callable[..., Result], *arguments: Any) -> list[Result]:
        def run(chunk: range) -> list[Result]:
            return [work(episodes[i], *(argument[i] for argument in arguments)) for i in chunk]

        return in_chunks(run, [one.env for one in episodes], self.envs.threads)

    def _advance(self, policy: GraphPolicy) -> int:
        """Move the episodes on, and replace those that end. Returns the steps that it took."""
        steps, going = 0, []
        for episodes in self._running:
            for _ in range(_SKIPPED_TRIES):
                steps += len(episodes)
                episodes = self._try(policy, episodes)
            going += [episodes] if episodes and self.rng.random() > 0.15 else []  # early states matter most
        while len(going) < self.minibatches:
            for opened in self._open_by_size():
                steps += len(opened)
                if not (begun := self._try(policy, [one._replace(env=branch(one.env)) for one in opened])):
                    raise ValueError("there is nothing to refine in an episode of one try")
                going.append(begun)
        self._running = going
        return steps

    @torch.no_grad()
    def _try(self, policy: GraphPolicy, episodes: list[Opened]) -> list[Opened]:
        """The episodes that go on after the policy's likeliest try."""
        if not episodes:
            return []
        logits: Tensor = policy.network(
            stack_observations([one.observation for one in episodes])
        ).chosen_logits()
        steps = self._each(episodes, _step, logits.numpy())
        return [
            one._replace(observation=observation)
            for one, (observation, _, terminated, truncated, _) in zip(episodes, steps, strict=True)
            if not (terminated or truncated)
        ]


def _step(episode: Opened, logits: Reals) -> Any:
    known, quota = episode.env.unwrapped.known_channels, episode.env.unwrapped.quota
    eta = decide(logits, known.gain_ue_ap > 0, known.uplink, quota.bounds(known))
    return episode.env.step(eta.astype(np.int8))


def _gains(episode: Opened, actions: np.ndarray) -> list[float]:
    """Each action's reward, relative to the best value so far."""
    distinct = {action.tobytes(): action for action in actions}
    rewards = {key: float(branch(episode.env).step(action)[1]) for key, action in distinct.items()}
    scale = max(episode.env.unwrapped.best.value, *map(abs, rewards.values()), 1e-300)
    return [rewards[action.tobytes()] / scale for action in actions]


def _teach(episode: Opened, leads: Reals, noise: Reals) -> tuple[np.ndarray, Reals]:
    """Single flips, mostly those that the policy favours, and then the best of them together."""
    core = episode.env.unwrapped
    best, known = core.best.eta == 1, Instance(core.known_channels, core.known_channels)
    before = max(float(np.expm1(episode.observation["progress"][1])), 1e-300)

    def gains_of(turns: np.ndarray) -> Reals:
        scores = core.task.score_batch([known] * len(turns), turns ^ best, 1)
        values = [core.reward(known.known, solution) if feasible else 0.0 for solution, feasible in scores]
        return np.clip(np.array(values) / before - 1, -1, 1)

    order = np.argsort(-leads)
    rest = order[_LIKELY_FLIPS:]
    chosen = np.concatenate([order[:_LIKELY_FLIPS], rest[np.argsort(noise[rest])[:_OTHER_FLIPS]]])
    turns = np.eye(len(best), dtype=bool)[chosen]
    gains = gains_of(turns)
    first, *others = turns[np.argsort(-gains)][:_JOINED_FLIPS]
    joined = [first | other for other in others] + [first | np.any(others[:2], axis=0)] * (len(others) > 1)
    if joined:
        turns = np.vstack([turns, joined])
        gains = np.concatenate([gains, gains_of(np.array(joined))])
    # Nearly in proportion to a gain, and small but still ordered for a loss.
    weights = np.exp(np.arcsinh(gains / _GAIN_UNIT))
    weights *= ~(turns @ episode.observation["ap_found"][:, TRIED_ALONE] > 0)
    return turns ^ best, weights / (weights.sum() + 5)
