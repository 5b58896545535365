"""Everything that decides a training run's result."""

import json
import shlex
from dataclasses import dataclass, field
from typing import Any

from ..beamforming import ENGINES, OBJECTIVES
from ..network import ChannelFolder, ChannelSource, Mixture
from ..network.files.scenarios import make_scenario, make_traffic
from ..network.hardware import HARDWARE
from ..support.checks import check_choice, check_integer, check_kind, check_number
from ..support.fields import setting, stored
from ..support.storage import as_json
from ..tasks.curriculum import Curriculum

DEFAULT_IDS = {
    "one-step": "CellFreeDTDD-v1",
    "refine": "CellFreeDTDDRefine-v0",
    "traffic": "CellFreeDTDDTraffic-v0",
    "traffic-v1": "CellFreeDTDDTraffic-v1",
}
# The kinds of environment that have a policy of their own, in place of graph, and a teacher to imitate.
OWN_POLICIES = {"refine": "refining", "traffic-v1": "queued"}
# The environment's keywords that have a flag of their own. Any other goes as --env-option.
ENV_FLAGS = (
    "pilot_length",
    "pilot_power_w",
    "coherence_length",
    "min_uplink_aps",
    "min_downlink_aps",
    "weights",
    "reward",
    "complex_channels",
)
# What a run trained on if its settings name no id.
FIRST_IDS = {"one-step": "CellFreeDTDD-v0", "traffic": "CellFreeDTDDTraffic-v0"}
CHOICES = {
    "env": tuple(DEFAULT_IDS),
    "policy": ("graph", "informed", "mlp"),
    "engine": ENGINES,
    "objective": OBJECTIVES,
}
_MOST_TIMESTEPS = 10**9


@dataclass(frozen=True)
class Settings:
    """`scenario` and `traffic` hold changes to the defaults, and `env_options` the environment's other keywords."""

    env: str = setting("one-step", "The kind of environment")
    policy: str = setting(
        "graph", "The graph network; informed, which also reads noise and phases; or the MLP of stock PPO"
    )
    timesteps: int = setting(120_000, "Rewards to train on")
    seed: int = setting(0, "Of the weights, the actions and the training networks")
    engine: str = setting("fp", "Who makes the beams for a reward")
    objective: str = setting("geomean", "What the beams and the agent maximise")
    learning_rate: float | None = setting(
        None, "At its peak; by default 0.002, for traffic 0.001, for traffic-v1 0.003, for mlp 0.0003"
    )
    mixture: bool = setting(False, "Train on networks of many sizes and kinds")
    channels: str | None = setting(None, "Train on a folder of channel files")
    channel_options: dict[str, Any] = field(default_factory=dict)
    scenario: dict[str, Any] = field(default_factory=dict)
    traffic: dict[str, Any] = field(default_factory=dict)
    env_id: str | None = setting(
        None, "A registered environment, such as my_module:MyEnv-v0; by default CellFreeDTDD-v1", added=True
    )
    env_options: dict[str, Any] = field(default_factory=dict, metadata={"added": True})
    curriculum: bool = setting(
        False, "Train on crowding, weak UEs, impairments, cities and each objective", added=True
    )
    init: str | None = setting(
        None, "Start from this agent's weights: a shipped one's name, or a folder", added=True
    )
    imitation_steps: int | None = setting(
        None,
        "refine and traffic-v1: the timesteps that imitate a search before PPO; by default two thirds",
        added=True,
    )

    def __post_init__(self) -> None:
        for name in ("channel_options", "scenario", "traffic", "env_options"):
            check_kind(name, getattr(self, name), dict)
        # As the card will hold them, so that a resumed run compares equal.
        vars(self).update(as_json(vars(self)))
        for name, choices in CHOICES.items():
            check_choice(name, getattr(self, name), choices)
        check_integer("timesteps", self.timesteps, 1, _MOST_TIMESTEPS)
        check_integer("seed", self.seed, 0, 2**32 - 1)
        if self.learning_rate is not None:
            check_number("learning_rate", self.learning_rate, 0, 1, positive=True)
        has_scenario = bool(self.scenario.keys() - (HARDWARE if self.mixture else ()))
        if sum([self.mixture, self.channels is not None, has_scenario]) > 1:
            raise ValueError("give only one of `mixture=True`, `channels=...` and a scenario")
        if self.imitation_steps is not None:
            check_integer("imitation_steps", self.imitation_steps, 0, _MOST_TIMESTEPS)
        is_informed = self.policy == "informed" or self.environment_id == DEFAULT_IDS["refine"]
        if self.curriculum and (self.mixture or self.channels or self.scenario or not is_informed):
            raise ValueError("the curriculum has its own networks, and needs `policy=...` informed")
        if self.policy == "informed" and self.has_queues:
            raise ValueError("the informed policy is for the one-step environments")
        if self.policy != "graph" and self.env == "refine":
            raise ValueError("refine has a policy of its own: leave out `policy=...`")
        if self.has_queues and (self.mixture or self.channels or self.policy == "mlp"):
            raise ValueError(
                "traffic trains the graph policy on a scenario: no `mixture=True`, `channels=...` or MLP"
            )
        if not self.has_queues and self.traffic and self.env_id is None:
            raise ValueError(f"{', '.join(self.traffic)} applies only with `env=...` traffic")
        if self.policy == "mlp" and self.mixture:
            raise ValueError("an MLP fits one size of network, so it cannot train on `mixture=True`")
        make_traffic(self.traffic)
        self.source()

    @property
    def has_queues(self) -> bool:
        return self.env.startswith("traffic")

    @property
    def policy_name(self) -> str:
        return OWN_POLICIES.get(self.env, self.policy)

    @property
    def environment_id(self) -> str:
        return self.env_id or DEFAULT_IDS[self.env]

    def environment_options(self) -> dict[str, Any]:
        """Only what differs from the defaults, so that an id's own keywords hold."""
        changed = {name: getattr(self, name) for name in ("engine", "objective")}
        changed = {name: value for name, value in changed.items() if value != getattr(Settings, name)}
        return {**changed, **({} if self.mixture else self.scenario), **self.traffic, **self.env_options}

    def source(self) -> ChannelSource:
        if self.channels is not None:
            return ChannelFolder(self.channels, split=True, **self.channel_options)
        if self.curriculum:
            return Curriculum(refining=self.environment_id == DEFAULT_IDS["refine"])
        scenario = make_scenario(self.scenario)
        return Mixture(**self.scenario) if self.mixture else scenario

    def command(self) -> str:
        """The command line that gives these settings."""
        values, defaults = stored(self), stored(Settings())
        flags = {**values.pop("channel_options"), **values.pop("scenario"), **values.pop("traffic")}
        options = values.pop("env_options", {})
        flags |= {name: value for name, value in options.items() if name in ENV_FLAGS}
        kept = {
            name: value
            for name, value in values.items()
            if value != defaults.get(name) or name in ("timesteps", "seed")
        }
        words = ["python", "train/ppo.py"]
        for name, value in {**kept, **flags}.items():
            words += _flag(name.replace("_", "-"), value)
        for name, value in options.items():
            if name not in ENV_FLAGS:
                words += ["--env-option", f"{name}={value if isinstance(value, str) else json.dumps(value)}"]
        return shlex.join(words)


def _flag(flag: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    if isinstance(value, list):
        return [f"--{flag}", ",".join(f"{entry:g}" for entry in value)]
    return [] if value is None else [f"--{flag}", str(value)]
