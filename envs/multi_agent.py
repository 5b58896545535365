"""The PettingZoo form of the environments: each AP is an agent, and all earn the team's reward."""

import warnings
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ..support.checks import check_choice, check_kind
from ..tasks import Task
from .base import CellFreeEnv
from .observation import Observation
from .radio import RADIO_ENTRIES
from .registry import make_env, resolve_task

try:
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("the multi-agent form needs PettingZoo: install cellfree-gym[multi-agent]") from error

# The keys that an AP observes, and the axis along which each has the APs. None is the same for all.
_AP_AXES = {
    "ue_ap": 1,
    "noise_ue_ap": 1,
    "h_ue_ap": -4,  # from the end, since any sub-bands come first
    "ap_ap": 0,
    "noise_ap_ap": 0,
    "h_ap_ap": -5,
    "ap_state": 0,
}
_LOCAL_AXES = _AP_AXES | dict.fromkeys(
    ("uplink", "queues", "antennas", "impairments", "objective", *RADIO_ENTRIES)
)


def _local_parts(observation: Mapping[str, np.ndarray], num_aps: int) -> Observation:
    """What each AP knows, along a first axis, by sorted keys as in a Dict space."""
    given, parts = dict(observation), {}
    if "ue_state" in given:
        given["queues"] = given["ue_state"][:, :2]
    for name in sorted(given.keys() & _LOCAL_AXES.keys()):
        array, axis = given[name], _LOCAL_AXES[name]
        parts[name] = (
            np.broadcast_to(array, (num_aps, *array.shape)) if axis is None else np.moveaxis(array, axis, 0)
        )
    return parts


class CellFreeParallelEnv(ParallelEnv):
    """The PettingZoo form of a one-step or traffic environment. Each AP is an agent: `ap_0`, `ap_1` and so on.

    Action: Discrete(2), with 1 for uplink. Reward: the wrapped environment's, for every agent.

    Observation: a flat Box, which `gymnasium.spaces.unflatten(env.local_space, observation)` takes apart. It has
    the AP's own column of `ue_ap` and row of `ap_ap`, with their noise; its row of `ap_state`; the UEs' `uplink`
    and `queues`; and the network's settings.

    Args:
        env: An environment that you made, with or without wrappers.
        observe: With "local" an AP observes the above. With "global" it observes `state()`, and then its own
            number, one-hot.

    Attributes:
        local_space: The Dict space of an AP's local observation before it is flattened.
        state_space: The Box of `state()`.
    """

    metadata = {"name": "cellfree_dtdd_v1", "is_parallelizable": True, **CellFreeEnv.metadata}  # noqa: RUF012

    def __init__(self, env: gymnasium.Env, observe: str = "local") -> None:
        core = check_kind("the environment", env.unwrapped, CellFreeEnv)
        self._aps = core.num_aps
        space: Any = check_kind("its observation space", env.observation_space, spaces.Dict)
        if core.is_central:
            raise ValueError(f"the steps of {type(core).__name__} are central, so it has no multi-agent form")
        self.env, self.render_mode = env, env.render_mode
        self._is_local = check_choice("observe", observe, ("local", "global")) == "local"
        self.possible_agents = [f"ap_{ap}" for ap in range(self._aps)]
        self.agents: list[str] = []
        self._observation: Observation | None = None
        lows, highs = ({name: getattr(box, end) for name, box in space.items()} for end in ("low", "high"))
        local_lows = _local_parts(lows, self._aps)
        local_highs = _local_parts(highs, self._aps)
        self.local_space = spaces.Dict(
            {name: spaces.Box(low[0], local_highs[name][0]) for name, low in local_lows.items()}
        )
        self.state_space = spaces.flatten_space(space)
        seen = spaces.flatten_space(
            self.local_space if self._is_local else spaces.Tuple([space, spaces.Box(0.0, 1.0, (self._aps,))])
        )
        self.observation_spaces = dict.fromkeys(self.possible_agents, seen)
        self.action_spaces = {agent: spaces.Discrete(2) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space:
        """The flat Box that an agent observes, which is the same for all.

        Args:
            agent: Its name, such as "ap_0".
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """An agent's actions: 0 for downlink and 1 for uplink.

        Args:
            agent: Its name, such as "ap_0".
        """
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, dict[str, Any]]]:
        """Begin an episode.

        Args:
            seed: The network's seed, as in the wrapped environment.
            options: `{"channels": ...}` gives the network, as in the wrapped environment. Other keys are ignored
                with a warning.

        Returns:
            Each agent's observation and info. The infos are empty, since libraries such as SuperSuit lay them over
            those of an episode's last step.
        """
        given = dict(options or {})
        known = {"channels": given.pop("channels")} if "channels" in given else None
        if given:  # PettingZoo's API requires that any option is accepted
            warnings.warn(f"reset ignores the options {list(given)}; it takes only channels", stacklevel=2)
        self.agents = []
        self._observation, _ = self.env.reset(seed=seed, options=known)
        self.agents = list(self.possible_agents)
        return self._observations(), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, ...]:
        """Step the wrapped environment with the η that the agents' actions make up.

        Args:
            actions: For every agent's name, 0 for downlink or 1 for uplink.

        Returns:
            Five dicts by agent: the observations, rewards, terminations, truncations and infos.
        """
        if not (agents := self.agents):
            raise gymnasium.error.ResetNeeded("call reset() before step(), and after an episode's end")
        if not isinstance(actions, Mapping):
            raise ValueError(f"the actions must be a dict from each agent to its action, got {actions!r:.60}")
        if odd := set(actions).symmetric_difference(agents):
            raise ValueError(
                f"give one action for each agent; missing or unknown: {sorted(map(str, odd))!s:.80}"
            )
        if any(np.size(action) != 1 for action in actions.values()):
            raise ValueError("an agent's action is one number: 0 for downlink, or 1 for uplink")
        eta = np.array([np.ravel(actions[agent])[0] for agent in agents])
        self._observation, reward, terminated, truncated, info = self.env.step(eta)
        self.agents = [] if terminated or truncated else agents
        shared = (dict.fromkeys(agents, value) for value in (float(reward), terminated, truncated))
        return self._observations(), *shared, {agent: dict(info) for agent in agents}

    def state(self) -> np.ndarray:
        """The wrapped environment's whole observation as one flat array, for a central critic."""
        if self._observation is None:
            raise gymnasium.error.ResetNeeded("call reset() before state()")
        return np.asarray(spaces.flatten(self.env.observation_space, self._observation))

    def _observations(self) -> Observation:
        assert self._observation is not None
        if self._is_local:
            parts = [
                part.reshape(self._aps, -1) for part in _local_parts(self._observation, self._aps).values()
            ]
        else:
            parts = [np.tile(self.state(), (self._aps, 1)), np.eye(self._aps, dtype=np.float32)]
        return dict(zip(self.possible_agents, np.hstack(parts), strict=True))

    def render(self) -> Any:
        """What the wrapped environment renders."""
        return self.env.render()

    def close(self) -> None:
        """Close the wrapped environment."""
        self.env.close()


def parallel_env(
    *, task: Task | str | None = None, env_id: str | None = None, observe: str = "local", **options: Any
) -> CellFreeParallelEnv:
    """Make an environment in its PettingZoo form. With neither `task` nor `env_id` it is `CellFreeDTDD-v1`.

    Args:
        task: A `Task`, a name from `TASKS`, or "traffic".
        env_id: Any registered id, in place of `task`.
        observe: "local" or "global", as in `CellFreeParallelEnv`.
        **options: The environment's keywords.
    """
    if task is not None and env_id is not None:
        raise ValueError("give either task or env_id")
    chosen, keywords = resolve_task(task)
    return CellFreeParallelEnv(make_env(env_id or chosen, **keywords, **options), observe)
