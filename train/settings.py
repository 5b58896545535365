"""Everything that decides a training run's result."""

import shlex
from dataclasses import asdict, dataclass, field
from typing import Any

from ..agents.agent import POLICIES, TASKS
from ..beamforming import ENGINES, OBJECTIVES
from ..network import ChannelSource, Mixture, Scenario
from ..network.checks import check_choice, check_integer, check_number
from ..network.sources import ChannelFolder
from ..network.traffic import Traffic


@dataclass(frozen=True)
class Settings:
    """`scenario` and `traffic` hold changes to the defaults. A timestep is one reward."""

    env: str = "one-step"
    policy: str = "graph"
    timesteps: int = 120_000
    seed: int = 0
    engine: str = "fp"
    objective: str = "geomean"
    learning_rate: float | None = None
    mixture: bool = False
    channels: str | None = None  # a folder of channel files
    channel_options: dict[str, Any] = field(default_factory=dict)
    scenario: dict[str, Any] = field(default_factory=dict)
    traffic: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, choices in (
            ("env", TASKS),
            ("policy", POLICIES),
            ("engine", ENGINES),
            ("objective", OBJECTIVES),
        ):
            check_choice(name, getattr(self, name), choices)
        check_integer("timesteps", self.timesteps, 1)
        check_number("seed", check_integer("seed", self.seed), 0, 2**32 - 1)
        if self.learning_rate is not None:
            check_number("learning_rate", self.learning_rate, 0, 1, positive=True)
        if self.mixture + (self.channels is not None) + bool(self.scenario) > 1:
            raise ValueError("give only one of --mixture, --channels and a scenario")
        if self.env == "traffic" and (self.mixture or self.channels or self.policy == "mlp"):
            raise ValueError(
                "--env traffic trains the graph policy on a scenario: no --mixture, --channels or MLP"
            )
        if self.env != "traffic" and self.traffic:
            raise ValueError(f"{', '.join(self.traffic)} applies only with --env traffic")
        if self.policy == "mlp" and self.mixture:
            raise ValueError("an MLP fits one size of network, so it cannot train on --mixture")
        Traffic(**self.traffic)
        self.source()

    def source(self) -> ChannelSource:
        if self.channels is not None:
            return ChannelFolder(self.channels, split=True, **self.channel_options)
        return Mixture() if self.mixture else Scenario(**self.scenario)

    def command(self) -> str:
        """The command line that gives these settings."""
        values, defaults = asdict(self), asdict(Settings())
        flags = {**values.pop("channel_options"), **values.pop("scenario"), **values.pop("traffic")}
        kept = {
            name: value
            for name, value in values.items()
            if value != defaults[name] or name in ("timesteps", "seed")
        }
        words = ["python", "train/ppo.py"]
        for name, value in {**kept, **flags}.items():
            flag = name.replace("_", "-")
            words += (
                [f"--{'' if value else 'no-'}{flag}"]
                if isinstance(value, bool)
                else [f"--{flag}", str(value)]
            )
        return shlex.join(words)
