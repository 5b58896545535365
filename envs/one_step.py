"""`CellFreeDTDD-v1` and `-v0`: choose η for one network."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import OBJECTIVES, Solution
from ..beamforming.objectives import check_weights
from ..network import Channels, ChannelSource, Quota
from ..network.channels import check_channels
from ..network.estimation import make_pilots, pilot_keywords
from ..network.files.sources import open_source
from ..support.checks import check_flag
from ..support.storage import PathLike
from ..tasks import Instance, Score, Task, named_task
from .base import CellFreeEnv, Reset, Step, task_field
from .observation import Observation, copy_observation, observation_space, observe_batch

Reward = Callable[[Channels, Solution], float]


def objective_reward(channels: Channels, solution: Solution) -> float:
    return solution.value


class CellFreeDTDDEnv(CellFreeEnv):
    """`CellFreeDTDD-v0`. One step for each episode: see a network, give each AP a direction, earn the objective.

    Action: MultiBinary(L), with 1 for uplink.

    Observation: a Dict of float32. `ue_ap` (K, L), `ap_ap` (L, L) and `ue_ue` (K, K) are SNRs in units of
    50 dB, within [-2, 3]. `uplink` (K,) is 1 where the UE sends, and `antennas` is (log2 M, log2 N).

    Reward: the objective under the engine's beams, by default (Π_k rate_k)^(1/K) in bit/s/Hz. It is at
    least 0, and 0 for an η that breaks (16f) or (16g).

    `source` is anything with `sample(seed) -> Channels`, one `Channels`, or the path of a scenario file, a
    channel file or a folder of them. `reward` maps the true channels and the solution to a number. The other
    keywords are the fields of `Scenario`, or for channel files the options of `Channels.load`.
    """

    version = 0
    source = task_field("source")
    weights = task_field("weights")
    quota = task_field("quota")

    def __init__(
        self,
        *,
        source: ChannelSource | Channels | PathLike | None = None,
        engine: str = "fp",
        objective: str = "geomean",
        weights: ArrayLike | None = None,
        reward: Reward = objective_reward,
        min_uplink_aps: int | None = None,
        min_downlink_aps: int | None = None,
        complex_channels: bool = False,
        pilot_length: int | None = None,
        pilot_power_w: float | None = None,
        render_mode: str | None = None,
        coherence_length: int | None = None,
        **source_options: Any,
    ) -> None:
        if not callable(reward):
            raise ValueError(
                f"reward must be a function of the channels and the solution, got {reward!r:.60}; "
                f"`objective=...` chooses among {', '.join(OBJECTIVES)}"
            )
        if source is None:  # the traffic environment's name for it
            source = source_options.pop("scenario", None)
        opened = open_source(source, **source_options)
        self.shape = check_channels(opened.sample(0)).h_ue_ap.shape
        task = Task(
            source=opened,
            pilots=make_pilots(pilot_length, pilot_power_w, coherence_length),
            objective=objective,
            weights=None if weights is None else check_weights(weights, self.shape[0]),
            quota=Quota(min_uplink_aps, min_downlink_aps),
            engine=engine,
            as_v0=self.version == 0,
        )
        super().__init__(task, self.shape[1], render_mode)
        self.reward = reward
        self.complex_channels = check_flag("complex_channels", complex_channels)
        self.observation_space = observation_space(self.shape, complex_channels, self.version)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Reset:
        """With a seed the network is `source.sample(seed)`; `options={"channels": ...}` gives one directly."""
        observation, info = self.reset_together([self], [seed], [options])[0]
        return copy_observation(observation), info

    def step(self, action: np.ndarray) -> Step:
        """`info` has `rates` (K,) in bit/s/Hz, `feasible`, and whether the engine `converged`.

        A further step before the next reset scores another η on the same network.
        """
        eta = self._check_action(action)
        observation, reward, terminated, truncated, info = self._report(self.task.score(self._instance, eta))
        return copy_observation(observation), reward, terminated, truncated, info

    @staticmethod
    def reset_together(
        envs: Sequence["CellFreeDTDDEnv"],
        seeds: Sequence[int | None],
        options: Sequence[dict[str, Any] | None],
    ) -> list[Reset]:
        """`reset` for environments that share one task. Their networks are drawn and observed at once.

        Here and in `step_together` the observations are the environments' own arrays, not copies.
        """
        first, network_seeds = envs[0], []
        for env, seed, given in zip(envs, seeds, options, strict=True):
            network_seeds.append(env._begin(seed, given, ("channels",)))
            env._running = False  # until it has a network that fits
        if any(options):
            instances = [
                first.task.sound(first._fitting(given["channels"]), seed) if given else first.task.draw(seed)
                for seed, given in zip(network_seeds, options, strict=True)
            ]
        else:
            instances = first.task.draw_batch(network_seeds)
        seen = observe_batch(
            [first._fitting(instance.known) for instance in instances],
            first.complex_channels,
            first.version,
            first.objective,
        )
        return [env._show(instances[i], seen[i]) for i, env in enumerate(envs)]

    @staticmethod
    def step_together(envs: Sequence["CellFreeDTDDEnv"], actions: Sequence[Any] | np.ndarray) -> list[Step]:
        """`step` for environments that share one task, with one call of the engine."""
        etas = [env._check_action(action) for env, action in zip(envs, actions, strict=True)]
        scores = envs[0].task.score_batch([env._instance for env in envs], etas, threads=1)
        return [env._report(score) for env, score in zip(envs, scores, strict=True)]

    def _fitting(self, channels: object) -> Channels:
        if not isinstance(channels, Channels) or channels.h_ue_ap.shape != self.shape:
            raise ValueError(
                f"this environment's spaces are for Channels with (K, L, M, N) = {self.shape}, got "
                f"{channels!r:.80}; for another size, make one with source=channels"
            )
        return channels

    def _show(self, instance: Instance, observation: Observation) -> Reset:
        self._instance, self._observation, self._running = instance, observation, True
        self.channels, self.known_channels = instance
        self._show_if_human()
        if self.version == 0:
            return observation, {}
        return observation, {"rates": np.zeros(self.shape[0]), "feasible": True, "converged": True}

    def _report(self, score: Score) -> Step:
        self.solution = solution = score.solution
        reward = float(self.reward(self.channels, solution)) if score.feasible else 0.0
        info = {"rates": solution.rates.copy(), "feasible": score.feasible, "converged": solution.converged}
        self._show_if_human()
        return self._observation, reward, True, False, info


class CellFreeDTDDEnvV1(CellFreeDTDDEnv):
    """`CellFreeDTDD-v1`: as `CellFreeDTDDEnv`, with beams that know the errors of their estimates, and an `fp`
    that works harder on crowded networks.

    The observation adds `noise_ue_ap`, `noise_ap_ap` and `noise_ue_ue`, the noise that each link's sender
    causes through estimation errors and quantisation, in the units of the SNRs; `impairments`; `beam_share`,
    `beam_snr` and `correlation`, which depend on the phases; and `objective`. docs/environment.md defines
    them. The `info` of a reset has the keys of a step's.
    """

    version = 1

    def __init__(self, *, task: str | None = None, **options: Any) -> None:
        """`task` is a named task, whose settings the other keywords may change."""
        if task is not None:
            named = named_task(task)
            preset = {"source": named.source, "objective": named.objective, **pilot_keywords(named.pilots)}
            options = preset | options
        super().__init__(**options)
