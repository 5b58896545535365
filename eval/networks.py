"""The numbered networks that every method of a benchmark sees."""

import functools
import hashlib
from dataclasses import dataclass, field, fields
from typing import Any

from ..network import Network, Scenario, split_seeds
from ..network.files.scenarios import make_scenario
from ..network.files.sources import ChannelFolder, Member
from ..support.checks import MOST_RUNS, check_choice, check_integer, check_numbers
from ..support.fields import stored
from ..support.repeats import MOST_PROBES
from ..support.seeds import SPLITS
from ..support.storage import user_path
from ..tasks import Task
from ..tasks.description import network_digest
from ..tasks.keywords import as_task, make_task
from ..tasks.named import TASK_TABLE
from ..tasks.sources import CycledShares


def sample_digest(task: Task, seeds: range) -> str:
    """Networks that come from a user's code are known by the first few of them."""
    digests = [network_digest(instance.channels) for instance in task.draw_batch(seeds[:MOST_PROBES])]
    return hashlib.sha256("".join(digests).encode()).hexdigest()


def stored_scenario(scenario: Scenario) -> dict[str, Any]:
    if isinstance(scenario.propagation, str):
        return stored(scenario)
    law = f"{type(scenario.propagation).__name__} {sample_digest(Task(scenario), range(MOST_PROBES))}"
    # Released runs with such a law hold every field up to wrap_around, even at its default.
    names = [field.name for field in fields(scenario)]
    released = {name: getattr(scenario, name) for name in names[: names.index("wrap_around") + 1]}
    return released | stored(scenario) | {"propagation": law}


@dataclass(frozen=True)
class Networks:
    """The numbered networks that every method of a benchmark sees.

    They come from a `task`, from the files in `channels`, or else from the `scenario`. For example,
    `Networks(task="busy")` is all test networks of that named task.

    Attributes:
        count: How many. None means all files, all test networks of a named task, or else 100.
        scenario: The `Scenario` that draws them, or the path of a scenario file.
        uplink_fractions: Fractions of the UEs that send, from 0 to 1, which the networks take in turn. Without any,
            it is the scenario's own.
        split: Whose seeds they have: "train", "validation" or "test".
        first: The number of the first network within the split, from 0.
        channels: A folder of network files, or one file, which may be a stack of setups.
        channel_options: The options of `Channels.load`, for those files.
        held_out: Take only the files that training on that folder leaves for `split`.
        task: A `Task`, or a name from `TASKS`.
    """

    count: int | None = None
    scenario: Scenario = field(default_factory=Scenario)
    uplink_fractions: tuple[float, ...] = ()
    split: str = "test"
    first: int = 0
    channels: str | None = None
    channel_options: dict[str, Any] = field(default_factory=dict)
    held_out: bool = False
    task: Task | str | None = None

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
            as_task(self.task)
            if self.channels or self.uplink_fractions or self.scenario != Scenario():
                raise ValueError("a task has its own networks, so no others can be given with it")
            if self.split == "test" and self._most and not 0 < len(self.seeds) <= self._most - self.first:
                raise ValueError(f"the task {self.task} has {self._most} test networks")
        if (self.held_out or self.channel_options) and not self.channels:
            raise ValueError("`held_out=True` and the options of channel files need `channels=...`")
        if self.uplink_fractions and self.scenario.uplink_fraction != Scenario.uplink_fraction:
            raise ValueError("give either `uplink_fraction=...` or `uplink_fractions=...`")
        if self.uplink_fractions and self.scenario.ue_directions is not None:
            raise ValueError("`uplink_fractions=...` does not apply to UEs whose directions are given")
        if self.channels and (self.uplink_fractions or self.scenario != Scenario()):
            raise ValueError("channel files bring their own network, so no scenario can be given with them")
        if self.channels and not 0 < len(self.seeds) <= len(self._members) - self.first:
            raise ValueError(
                f"{self.channels} has only {len(self._members)} channel files or setups for this benchmark"
            )

    @functools.cached_property
    def _folder(self) -> ChannelFolder:
        assert self.channels is not None
        return ChannelFolder(user_path(self.channels).resolve(), split=self.held_out, **self.channel_options)

    @property
    def _members(self) -> list[Member]:
        return self._folder.by_split[self.split]

    @property
    def _most(self) -> int | None:
        """How many there are, if that is limited."""
        if self.channels:
            return len(self._members)
        return TASK_TABLE[self.task].test_networks if isinstance(self.task, str) else None

    @property
    def seeds(self) -> range:
        """The seed of each network."""
        available = 100 if self._most is None else max(self._most - self.first, 0)
        return split_seeds(self.split, self.count or available, self.first)

    @functools.cached_property
    def as_task(self) -> Task:
        """The task that was given, or else the default one on these networks."""
        if self.task is not None:
            return as_task(self.task)
        if self.channels:
            return make_task(source=self._folder)
        return Task(
            CycledShares(self.scenario, self.uplink_fractions) if self.uplink_fractions else self.scenario
        )

    def name(self, index: int) -> str:
        """A network's name in the rows: that of its file, or else its number.

        Args:
            index: Its place among these networks, from 0.
        """
        return self._folder.member(self.seeds[index]).name if self.channels else str(self.first + index)

    def load(self, index: int) -> Network:
        """One of these networks.

        Args:
            index: Its place among them, from 0.
        """
        return self.sample(self.seeds[index])

    def sample(self, seed: int) -> Network:
        """The network of a seed. This makes `Networks` a `ChannelSource`.

        Args:
            seed: Usually one of `seeds`.
        """
        return self.as_task.beamformer.sample(self.as_task.source, [seed])[0]

    @property
    def origin(self) -> str:
        """Internal: where they come from, for the opening of a report."""
        if self.channels and not self.held_out:
            return ""
        return f"the {self.split} networks" + (
            f" of the task {self.task}" if isinstance(self.task, str) else ""
        )

    def describe(self) -> dict[str, Any]:
        """Everything that decides the networks, the content of files included, as a dict for a run's stored
        settings.
        """
        common = {"count": len(self.seeds), "split": self.split, "first_seed": self.seeds[0]}
        if isinstance(self.task, str):
            return {**common, "task": self.task}
        if self.task is not None:
            given = {
                name: stored(getattr(self.task, name)) for name in ("weights", "quota", "engine", "as_v0")
            }
            return {**common, **given, "sample_sha256": sample_digest(self.as_task, self.seeds)}
        if not self.channels:
            return {
                **common,
                "scenario": stored_scenario(self.scenario),
                "uplink_fractions": list(self.uplink_fractions),
            }
        digest = hashlib.sha256()
        members = list(map(self._folder.member, self.seeds))
        digest.update("".join(member.suffix for member in members).encode())
        for path in dict.fromkeys(member.path for member in members):
            name = "" if path == self._folder.folder else path.name  # one file may move, as a folder may
            digest.update(name.encode(errors="replace") + path.read_bytes())
        return {**common, "files_sha256": digest.hexdigest(), "channel_options": self.channel_options}
