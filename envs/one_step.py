"""`CellFreeDTDD-v0`: choose η for one network."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import Solution, beamform
from ..beamforming.objectives import check_weights
from ..network import Channels, ChannelSource, Quota, Scenario
from ..network.seeds import PILOT_STREAM, make_rng
from ..network.sources import open_source
from ..network.storage import PathLike
from .base import CellFreeEnv, make_scenario
from .observation import Observation, observation_space, observe

Reward = Callable[[Channels, Solution], float]


def objective_reward(channels: Channels, solution: Solution) -> float:
    return solution.value


class CellFreeDTDDEnv(CellFreeEnv):
    """One step for each episode: see a network, give each AP a direction, earn the objective.

    Action: MultiBinary(L), with 1 for uplink.

    Observation: a Dict of float32. `ue_ap` (K, L), `ap_ap` (L, L) and `ue_ue` (K, K) are SNRs in units of
    50 dB, within [-2, 3]. `uplink` (K,) is 1 where the UE sends, and `antennas` is (log2 M, log2 N).

    Reward: the objective under the engine's beams, by default (Π_k rate_k)^(1/K) in bit/s/Hz. It is at
    least 0, and 0 for an η that breaks (16f) or (16g).

    `source` is anything with `sample(seed) -> Channels`, one `Channels`, or the path of a channel file or
    of a folder of them. `reward` maps the true channels and the solution to a number. The other keywords
    are the fields of `Scenario`.
    """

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
        **scenario_fields: Any,
    ) -> None:
        if source is None or isinstance(source, Scenario):
            source = make_scenario(source, scenario_fields)
        elif scenario_fields:
            raise ValueError(f"{', '.join(scenario_fields)} cannot apply to a source that is no Scenario")
        self.source = open_source(source) if isinstance(source, Channels | str | os.PathLike) else source
        self._shape = self.source.sample(0).h_ue_ap.shape
        super().__init__(self._shape[1], engine, objective, pilot_length, pilot_power_w, render_mode)
        self.weights = None if weights is None else check_weights(weights, self._shape[0])
        self.reward = reward
        self.quota = Quota(min_uplink_aps, min_downlink_aps)
        self.complex_channels = complex_channels
        self.observation_space = observation_space(self._shape, complex_channels)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """With a seed the network is `source.sample(seed)`; `options={"channels": ...}` gives one directly."""
        network_seed = self._begin(seed, options, ("channels",))
        channels = options["channels"] if options else self.source.sample(network_seed)
        self._running = isinstance(channels, Channels) and channels.h_ue_ap.shape == self._shape
        if not self._running:
            raise ValueError(
                f"this environment's spaces are for Channels with (K, L, M, N) = {self._shape}, got "
                f"{channels!r:.80}; for another size, make one with source=channels"
            )
        self.channels = self.known_channels = channels
        if self.pilots is not None:
            self.known_channels = self.pilots.estimate(channels, make_rng(network_seed, PILOT_STREAM))
        self._observation = observe(self.known_channels, self.complex_channels)
        self._show_if_human()
        return self._observe(), {}

    def _observe(self) -> Observation:
        return {name: array.copy() for name, array in self._observation.items()}

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """`info` has `rates` (K,) in bit/s/Hz, `feasible`, and whether the engine `converged`.

        A further step before the next reset scores another η on the same network.
        """
        eta = self._check_action(action)
        feasible = self.quota.allows(self.channels, eta)
        weights = self.weights if feasible else np.zeros(self.channels.num_ues)
        solution = beamform(self.known_channels, eta, self.engine, self.objective, weights)
        self.solution = solution = solution if self.pilots is None else solution.on(self.channels, weights)
        reward = float(self.reward(self.channels, solution)) if feasible else 0.0
        info = {"rates": solution.rates.copy(), "feasible": feasible, "converged": solution.converged}
        self._show_if_human()
        return self._observe(), reward, True, False, info
