"""`CellFreeDTDD-v1`: choose η for one network."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ..beamforming import OBJECTIVES, Frame
from ..beamforming.objectives import check_weights
from ..network import Channels, Network, Wideband
from ..network.batch import runs_of_one_kind
from ..network.channels import check_channels
from ..network.wideband import check_any_channels
from ..support.arrays import Bools
from ..support.checks import check_flag
from ..tasks import Instance, Score, Task
from ..tasks.keywords import make_task, refuse_bandwidth
from .base import CellFreeEnv, Reset, Step, task_field
from .link_features import feature_spaces, link_features
from .observation import (
    Observation,
    Observations,
    copy_observation,
    link_spaces,
    observe_links,
    over_bands,
    unstacked,
)

Reward = Callable[[Any, Any], float]  # of `Channels` and a `Solution`, or of `Gains` and a `Plan`


def objective_reward(channels: Network, solution: Frame) -> float:
    return solution.value


class CellFreeDTDDEnvV1(CellFreeEnv):
    """`CellFreeDTDD-v1`. One step for each episode: see a network, give each AP a direction, earn the objective.

    Action: MultiBinary(L), with 1 for uplink.

    Observation: a Dict of float32. `ue_ap` (K, L), `ap_ap` (L, L) and `ue_ue` (K, K) are SNRs in units of 50 dB,
    from -2 to 3. `uplink` (K,) is 1 where the UE sends, and `antennas` is (log2 M, log2 N). `noise_ue_ap`,
    `noise_ap_ap` and `noise_ue_ue` are the noise that each link's sender causes through estimation errors and
    quantisation. See docs/environments/one-step.md for those and the other keys. On a wide band each is the mean
    over the sub-bands.

    Reward: the objective under the engine's beams, by default the geometric mean of the rates, in bit/s/Hz. It is at
    least 0, and 0 for an η that breaks the quota.

    Args:
        task: A `Task` or a name from `TASKS`. By default it is the paper's network with the geometric mean.
        reward: A function of the true channels and the `Solution` that returns the reward. By default it gives the
            objective's value.
        complex_channels: Whether the observation also has the channels' real and imaginary parts.
        render_mode: None, "rgb_array" or "human".
        **options: The keywords of `make_task`, which change the task, such as `num_aps=16` or `objective="maxmin"`.

    Attributes:
        source: The task's source of networks, which must all have one size. Assigning to it changes the task.
        weights: (K,) the task's weights of the UEs, or None if all are 1. Assigning to it changes the task.
        quota: The task's `Quota`. Assigning to it changes the task.
        known_channels: The network as the agent and the engine know it. With pilots it holds the estimates.
    """

    source = task_field("source")
    weights = task_field("weights")
    quota = task_field("quota")
    default_task = Task()
    feature_spaces = staticmethod(feature_spaces)
    _features = staticmethod(link_features)

    def __init__(
        self,
        *,
        task: Task | str | None = None,
        reward: Reward = objective_reward,
        complex_channels: bool = False,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if not callable(reward):
            raise ValueError(
                f"reward must be a function of the channels and the solution, got {reward!r:.60}; "
                f"`objective=...` chooses among {', '.join(OBJECTIVES)}"
            )
        task = self._checked(make_task(task or self.default_task, **options))
        first = task.beamformer.sample(task.source, [0])[0]
        self._bands = len(first.bands)
        if self._bands == 1:
            refuse_bandwidth(options)
        super().__init__(task, first.shape, render_mode)
        check_weights(options.get("weights", task.weights), self.shape[0])
        self.reward = reward
        self.complex_channels = check_flag("complex_channels", complex_channels)
        self.observation_space = spaces.Dict(
            link_spaces(self.shape, complex_channels, self._bands) | self.feature_spaces(*self.shape[:2])
        )

    @classmethod
    def observe(
        cls, networks: Sequence[Network], task: Task, complex_channels: bool = False
    ) -> list[Observation]:
        """What the environment shows of given networks. Agents use it to decide outside an environment.

        A subclass that adds a key here also adds its space in the static method `feature_spaces(ues, aps)`. See
        docs/guides/extend.md.

        Args:
            networks: Networks of one size, as they are known. They are `Channels` or a `Wideband` each, or
                `Gains` for local beams.
            task: It gives the objective that is shown, or the settings of local beams.
            complex_channels: Whether the observations also have the real and imaginary parts of `Channels`.

        Returns:
            One observation for each network.
        """

        def seen(alike: Sequence[Channels]) -> Observations:
            return observe_links(alike, complex_channels) | cls._features(alike, task.objective)

        if any(isinstance(one, Wideband) for one in networks):
            return [over_bands(seen(check_any_channels(one).bands)) for one in networks]
        runs = runs_of_one_kind(list(map(check_channels, networks)))
        return [observation for alike in runs for observation in unstacked(seen(alike))]

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Reset:
        """Begin an episode on a new network.

        Args:
            seed: With it, the network is the source's network of that seed. Without it, a new training seed is
                drawn.
            options: `{"channels": network}` shows a network that you give. It must have the environment's numbers of
                APs, UEs and antennas.

        Returns:
            The observation and `info`, which holds no result yet.
        """
        observation, info = self.reset_together([self], [seed], [options])[0]
        return copy_observation(observation), info

    def step(self, action: np.ndarray) -> Step:
        """Score an η, which ends the episode. A further step before a reset scores another on the same network.

        Args:
            action: (L,) η, with 1 for an uplink AP and 0 for a downlink AP.

        Returns:
            The unchanged observation, the reward, `terminated`, which is always true, `truncated`, which is always
            false, and `info`. That has the `rates` (K,) in bit/s/Hz, whether η was `feasible` under the quota, and
            whether the engine `converged`.
        """
        eta = self._check_action(action)
        observation, reward, terminated, truncated, info = self._report(self.task.score(self.instance, eta))
        return copy_observation(observation), reward, terminated, truncated, info

    @staticmethod
    def reset_together(
        envs: Sequence["CellFreeDTDDEnvV1"],
        seeds: Sequence[int | None],
        options: Sequence[dict[str, Any] | None],
    ) -> list[Reset]:
        """Internal: `reset` for environments that share one task. Their networks are drawn and observed at once.

        Here and in `step_together` the observations are the environments' own arrays, not copies.
        """
        first, network_seeds = envs[0], []
        task = first.task
        for env, seed, given in zip(envs, seeds, options, strict=True):
            network_seeds.append(env._begin(seed, given, ("channels",)))
            env._running = False  # until it has a network that fits
        if any(options):
            instances = [
                task.estimate(first._fitting(task.beamformer.check(given["channels"])), seed)
                if given
                else task.draw(seed)
                for seed, given in zip(network_seeds, options, strict=True)
            ]
        else:
            instances = task.draw_batch(network_seeds)
        seen = first.observe([first._fitting(one.known) for one in instances], task, first.complex_channels)
        return [env._show(instances[i], seen[i]) for i, env in enumerate(envs)]

    @staticmethod
    def step_together(envs: Sequence["CellFreeDTDDEnvV1"], actions: Sequence[Any] | np.ndarray) -> list[Step]:
        """Internal: `step` for environments that share one task, with one call of the engine."""
        etas = [env._check_action(action) for env, action in zip(envs, actions, strict=True)]
        scores = envs[0].task.score_batch([env.instance for env in envs], etas, threads=1)
        return [env._report(score) for env, score in zip(envs, scores, strict=True)]

    def promised_rewards(self, etas: Sequence[Bools]) -> list[float]:
        """Internal: what each η would earn if the known channels were the true ones. The episode does not move on."""
        known = self.known_channels
        scores = self.task.score_batch([Instance(known, known)] * len(etas), etas, threads=1)
        return [self._reward_of(known, score) for score in scores]

    def shared_parts(self) -> list[Any]:
        return [*super().shared_parts(), self.instance, self.known_channels, self._observation]

    def _fitting(self, channels: Network) -> Network:
        if channels.shape != self.shape:
            raise ValueError(
                f"this environment's spaces are for networks with (K, L, M, N) = {self.shape}, got "
                f"{channels!r:.80}; for another size, make one with source=channels"
            )
        if self.complex_channels and len(channels.bands) != self._bands:
            raise ValueError(
                f"this environment shows the channels of {self._bands} sub-bands, got {channels!r}"
            )
        return channels

    def _show(self, instance: Instance, observation: Observation) -> Reset:
        self.instance, self._observation, self._running = instance, observation, True
        self.channels, self.known_channels = instance
        self._show_if_human()
        return observation, self._result_info()

    def _reward_of(self, channels: Network, score: Score) -> float:
        return float(self.reward(channels, score.solution)) if score.feasible else 0.0

    def _report(self, score: Score) -> Step:
        self.solution = score.solution
        info, reward = self._result_info(score.feasible), self._reward_of(self.channels, score)
        self._show_if_human()
        return self._observation, reward, True, False, info
