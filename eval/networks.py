"""The numbered networks that every method of a benchmark sees."""

import functools
import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..network import Channels, Scenario, split_seeds
from ..network.files.scenarios import make_scenario
from ..network.files.sources import ChannelFolder
from ..support.checks import MOST_RUNS, check_choice, check_integer, check_numbers
from ..support.fields import stored
from ..support.seeds import SPLITS
from ..support.storage import user_path
from ..tasks.named import TASK_TABLE, named_task
from ..tasks.sources import InTurn


@dataclass(frozen=True)
class Networks:
    """`count` networks of a seed `split`, from a scenario whose q takes the `uplink_fractions` in turn.

    With `channels` they are instead the files of that folder, or with `held_out` those that training
    leaves for the split. A `count` of None means all of them, or 100 from a scenario. With `task` they are
    that named task's, by default all its test networks.
    """

    count: int | None = None
    scenario: Scenario = field(default_factory=Scenario)
    uplink_fractions: tuple[float, ...] = ()
    split: str = "test"
    first: int = 0
    channels: str | None = None
    channel_options: dict[str, Any] = field(default_factory=dict)
    held_out: bool = False
    task: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None:
            vars(self)["count"] = check_integer("the number of networks", self.count, 1, MOST_RUNS)
        vars(self).update(
            scenario=make_scenario(self.scenario),
            uplink_fractions=check_numbers("uplink_fractions", self.uplink_fractions, 0, 1),
            first=check_integer("first", self.first),
        )
        check_choice("split", self.split, SPLITS)
        if self.task is not None:
            most = TASK_TABLE[check_choice("task", self.task, TASK_TABLE)].test_networks
            if self.channels or self.uplink_fractions or self.scenario != Scenario():
                raise ValueError(
                    f"the task {self.task} has its own networks, so no others can be given with it"
                )
            if self.split == "test" and not 0 < len(self.seeds) <= most - self.first:
                raise ValueError(f"the task {self.task} has {most} test networks")
        if self.channels and (self.uplink_fractions or self.scenario != Scenario()):
            raise ValueError("channel files bring their own network, so no scenario can be given with them")
        if self.channels and not 0 < len(self.seeds) <= len(self._files) - self.first:
            raise ValueError(f"{self.channels} has only {len(self._files)} channel files for this benchmark")

    @functools.cached_property
    def _folder(self) -> ChannelFolder:
        assert self.channels is not None
        return ChannelFolder(user_path(self.channels).resolve(), split=self.held_out, **self.channel_options)

    @property
    def _files(self) -> list[Path]:
        return self._folder.splits[self.split]

    @property
    def seeds(self) -> range:
        available = max(len(self._files) - self.first, 0) if self.channels else 100
        if self.task is not None:
            available = max(TASK_TABLE[self.task].test_networks - self.first, 0)
        return split_seeds(self.split, self.count or available, self.first)

    def name(self, index: int) -> str:
        return self._folder.path(self.seeds[index]).name if self.channels else str(self.first + index)

    def load(self, index: int) -> Channels:
        return self.sample(self.seeds[index])

    def sample(self, seed: int) -> Channels:
        """As a `ChannelSource`."""
        if self.channels:
            return self._folder.sample(seed)
        if self.task is not None:
            return named_task(self.task).source.sample(seed)
        return InTurn(self.scenario, self.uplink_fractions or (self.scenario.uplink_fraction,)).sample(seed)

    def describe(self) -> dict[str, Any]:
        """Everything that decides the networks, the content of files included."""
        common = {"count": len(self.seeds), "split": self.split, "first_seed": self.seeds[0]}
        if self.task is not None:
            return {**common, "task": self.task}
        if not self.channels:
            return {
                **common,
                "scenario": stored(self.scenario),
                "uplink_fractions": list(self.uplink_fractions),
            }
        digest = hashlib.sha256()
        for seed in self.seeds:
            digest.update(
                self._folder.path(seed).name.encode(errors="replace") + self._folder.path(seed).read_bytes()
            )
        return {**common, "files_sha256": digest.hexdigest(), "channel_options": self.channel_options}
