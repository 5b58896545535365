"""The -v0 environments of the first release, as a thin layer over the current ones, and other old names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gymnasium
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..network import Channels, ChannelSource, Scenario, Traffic
from ..network.traffic.queues import Service
from ..network.wideband import AnyChannels, check_any_channels
from ..support.arrays import Bools, Reals
from ..support.checks import check_integer, check_kind
from ..support.fields import Default
from ..support.storage import PathLike
from ..tasks import Task
from ..tasks.legacy import refuse_streams
from .observation import Observation, Observations
from .one_step import CellFreeDTDDEnvV1, Reward, objective_reward
from .traffic import CellFreeDTDDTrafficEnvV1

FIRST_ID = Default("CellFreeDTDD-v0")  # of the vector forms
# The vector entry points in specs that earlier releases wrote.
EARLIER_ENTRY_POINTS = {
    "one_step_v0": "CellFreeDTDD-v0",
    "one_step_v1": "CellFreeDTDD-v1",
    "refine_v0": "CellFreeDTDDRefine-v0",
    "traffic_v0": "CellFreeDTDDTraffic-v0",
    "traffic_v1": "CellFreeDTDDTraffic-v1",
}


def warn_of_first_id() -> None:
    message = f"The default environment {FIRST_ID} is out of date. Pass env_id='CellFreeDTDD-v1', or a task."
    gymnasium.logger.warn(message, category=DeprecationWarning, stacklevel=0)  # shown as Gymnasium's own


class CellFreeDTDDEnv(CellFreeDTDDEnvV1):
    """`CellFreeDTDD-v0`: as `CellFreeDTDDEnvV1`, with the first release's observation and beams.

    It observes only `ue_ap`, `ap_ap`, `ue_ue`, `uplink` and `antennas`. Its beams take estimates for the truth, and
    the `info` of a reset is empty. It takes no `task`. See docs/environments/one-step.md for the environment, and
    docs/guides/from-v0.md for how to move to the current version.

    Args:
        source: Where the networks come from: a `ChannelSource`, one `Channels`, or the path of a scenario file, a
            channel file or a folder of channel files. By default it is the paper's network.
        engine: The one of `ENGINES` that makes the beams. Here "fp" and "converged" stand for "fp-v0" and
            "converged-v0".
        objective: The one of `OBJECTIVES` that the beams maximise.
        weights: (K,) the UEs' weights in the objective, by default all 1.
        reward: A function of the true channels and the `Solution` that returns the reward. By default it gives the
            objective's value.
        min_uplink_aps: The least number of uplink APs, by default 1 if any UE sends.
        min_downlink_aps: The least number of downlink APs, by default 1 if any UE receives.
        complex_channels: Whether the observation also has the channels' real and imaginary parts.
        pilot_length: The pilots' length in symbols. Without pilots the channels are known exactly.
        pilot_power_w: The pilots' power in watts.
        render_mode: None, "rgb_array" or "human".
        coherence_length: The symbols in a coherence block, of which the pilots take theirs. Without it they cost no
            time.
        **source_options: Fields of `Scenario`, such as `num_aps=16`, or for files the options of `Channels.load`.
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
        coherence_length: int | None = None,
        **source_options: Any,
    ) -> None:
        if "task" in source_options:
            raise ValueError("CellFreeDTDD-v0 takes no `task=...`: use CellFreeDTDD-v1")
        super().__init__(
            task=Task(as_v0=True),
            source=source,
            engine=engine,
            objective=objective,
            weights=weights,
            reward=reward,
            min_uplink_aps=min_uplink_aps,
            min_downlink_aps=min_downlink_aps,
            complex_channels=complex_channels,
            pilot_length=pilot_length,
            pilot_power_w=pilot_power_w,
            render_mode=render_mode,
            coherence_length=coherence_length,
            **source_options,
        )

    @staticmethod
    def feature_spaces(ues: int, aps: int) -> dict[str, spaces.Space]:
        """The spaces of the observation's keys beyond the five common ones. This version has none.

        Args:
            ues: K, the number of UEs.
            aps: L, the number of APs.
        """
        return {}

    @staticmethod
    def _features(networks: Sequence[Channels], objective: str) -> Observations:
        return {}

    def _result_info(self, feasible: bool = False) -> dict[str, Any]:
        return {} if self.solution is None else super()._result_info(feasible)


def observe(
    channels: AnyChannels, complex_channels: bool = False, version: int = 0, objective: str = "geomean"
) -> Observation:
    """A network's observation in the one-step environment, without making an environment.

    Args:
        channels: The network as it is known.
        complex_channels: Whether the observation also has the channels' real and imaginary parts.
        version: 0 for `CellFreeDTDD-v0`, or 1 for `CellFreeDTDD-v1`.
        objective: The one of `OBJECTIVES` that the observation shows. Version 0 shows none.

    Returns:
        A dict of float32 arrays. See docs/environments/one-step.md for their keys and shapes.
    """
    env = (CellFreeDTDDEnv, CellFreeDTDDEnvV1)[check_integer("version", version, 0, 1)]
    return env.observe([check_any_channels(channels)], Task(objective=objective), complex_channels)[0]


class CellFreeDTDDTrafficEnv(CellFreeDTDDTrafficEnvV1):
    """`CellFreeDTDDTraffic-v0`: as `CellFreeDTDDTrafficEnvV1`, but an AP that turns is silent for a whole slot.

    There is no guard period. A UE takes the direction of its oldest file, which `uplink` shows, unless all active
    APs are in the other one. The links are observed, and the beams made, as in `CellFreeDTDD-v0`. Without
    `fixed_info`, a step's `info` also has `file_delays`, and that of a reset has only the arrivals.
    """

    _ues_follow = False
    _feature_spaces = staticmethod(CellFreeDTDDEnv.feature_spaces)

    @staticmethod
    def _features(networks: Sequence[Channels]) -> Observations:
        return {}

    @staticmethod
    def complete(traffic: Traffic) -> Traffic:
        return traffic

    def _adapt(self, task: Task) -> Task:
        refuse_streams(check_kind("scenario", task.source, Scenario).streams)
        return replace(super()._adapt(task), as_v0=True)

    def _asked(self, backlog: Reals) -> tuple[Bools, Reals]:
        return self._queues.oldest_first()

    def _report(self, service: Service, switches: int) -> dict[str, Any]:
        info = super()._report(service, switches)
        if self.fixed_info:
            return info
        return {} if self.solution is None else info | {"file_delays": self.file_delays}
