"""Everything that decides a training run's result."""

import json
import shlex
from dataclasses import dataclass, field
from typing import Any

from ..beamforming import ENGINES, OBJECTIVES
from ..envs import ONE_STEP, Kind, Policy
from ..envs.radio import RADIO_ID
from ..envs.registry import find_kind, find_spec, kind_of_id
from ..network import ChannelFolder, ChannelSource, Mixture
from ..network.cross_links import cross_links_text
from ..network.files.scenarios import make_scenario, make_traffic
from ..network.hardware import HARDWARE
from ..network.placement import COUNTS, read_layouts
from ..support.checks import check_choice, check_integer, check_kind, check_number
from ..support.fields import Default, given, setting, stored
from ..support.storage import as_json
from ..tasks.curriculum import FIRST

# The environment's keywords that have a flag of their own. Any other goes as --env-option.
ENV_FLAGS = (
    "pilot_length",
    "pilot_power_w",
    "coherence_length",
    "local_beams",
    "cluster",
    "min_uplink_aps",
    "min_downlink_aps",
    "weights",
    "reward",
    "complex_channels",
)
CHOICES = {"engine": ENGINES, "objective": OBJECTIVES}
_RADIO_FIELDS = ("radio", "max_rate", "rate_gap_db", "streams", "subbands")
_MOST_TIMESTEPS = 10**9


@dataclass(frozen=True)
class Settings:
    """Everything that decides a training run's result. The flags of `cellfree-gym train` set the same fields.

    Attributes:
        channel_options: The options of `Channels.load` for the files in `channels`.
        scenario: Changes to the defaults of `Scenario`, such as `{"num_aps": 16}`.
        traffic: Changes to the defaults of `Traffic`, such as `{"load": 7.0}`.
        env_options: The environment's other keywords, such as `{"pilot_length": 16}` or `{"task": "busy"}`.
    """

    env: str = setting("one-step", "The kind of environment; one's own is named as module:name")
    policy: str = setting(
        "graph", "The graph network; informed, which also reads noise and phases; or the MLP of stock PPO"
    )
    timesteps: int = setting(120_000, "Rewards to train on")
    seed: int = setting(0, "Of the weights, the actions and the training networks")
    engine: str = setting(Default("fp"), "Who makes the beams for a reward")
    objective: str = setting(Default("geomean"), "What the beams and the agent maximise")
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
        "The timesteps that imitate a teacher before PPO; by default two thirds for refine and traffic-v1, and "
        "none for the informed policy",
        added=True,
    )
    first_curriculum: bool = setting(
        False,
        "With --curriculum: the one that one-step-v1 had, without busy networks or the 3GPP laws",
        added=True,
    )
    sites: bool = setting(
        False,
        "Train on irregular sites with any law and radio; with --init, keep that agent's decisions elsewhere",
        added=True,
    )

    def __post_init__(self) -> None:
        for name in ("channel_options", "scenario", "traffic", "env_options"):
            check_kind(name, getattr(self, name), dict)
        explicit = given(**{name: getattr(self, name) for name in CHOICES})
        vars(self)["scenario"] = dict(self.scenario)
        read_layouts(self.scenario)  # their files may change later
        # As the card will hold them, so that a resumed run compares equal.
        vars(self).update(as_json({name: value for name, value in vars(self).items() if name not in CHOICES}))
        for name, choices in CHOICES.items():
            check_choice(name, getattr(self, name), choices)
        check_integer("timesteps", self.timesteps, 1, _MOST_TIMESTEPS)
        check_integer("seed", self.seed, 0, 2**32 - 1)
        if self.learning_rate is not None:
            check_number("learning_rate", self.learning_rate, 0, 1, positive=True)
        if self.imitation_steps is not None:
            check_integer("imitation_steps", self.imitation_steps, 0, _MOST_TIMESTEPS)
        for name, value in (explicit | self.scenario | self.traffic).items():
            if self.env_options.get(name, value) != value:
                raise ValueError(f"{name} is given twice, as {value!r} and as {self.env_options[name]!r}")
        spec = find_spec(self.environment_id)
        is_ours = str(spec.entry_point).startswith("cellfree_gym.")
        has_own_settings = "task" in self.env_options or spec.kwargs or not is_ours
        if has_own_settings:  # which these must change, even to the usual default
            self.env_options.update(explicit)
        self._check_networks()
        make_traffic(self.traffic)
        if self.draws_its_networks or not has_own_settings:
            self.source()

    def _check_networks(self) -> None:
        kind, policy = self.kind, self.chosen_policy
        has_scenario = bool(self.scenario.keys() - (HARDWARE if self.mixture else ()))
        if sum([self.mixture, self.channels is not None, has_scenario]) > 1:
            raise ValueError("give only one of `mixture=True`, `channels=...` and a scenario")
        if self.draws_its_networks and self.env_options.keys() & {"source", "scenario"}:
            raise ValueError(
                "`mixture=True`, `channels=...`, `curriculum=True` and `sites=True` replace the environment's source"
            )
        if self.channel_options and self.channels is None:
            raise ValueError(f"{', '.join(self.channel_options)} applies only with `channels=...`")
        if self.curriculum and (self.mixture or self.channels or self.scenario or not kind.curriculum):
            raise ValueError(f"the curriculum has its own networks, and {kind.name} must have one")
        if self.sites and (self.curriculum or self.mixture or self.channels or self.scenario):
            other = next(iter(self.scenario), None) or next(
                name for name in ("curriculum", "mixture", "channels") if getattr(self, name)
            )
            raise ValueError(f"`sites=True` has its own networks: leave out `{other}=...`")
        if self.sites and not kind.sites:
            raise ValueError(f"`sites=True` is for one-pass and local agents, and not for {kind.name}")
        if self.sites and self.kind is ONE_STEP and self.env_id not in (None, RADIO_ID):
            raise ValueError(f"`sites=True` trains in {RADIO_ID}: leave out the task and `env_id=...`")
        if self.sites and policy.network != "informed":
            raise ValueError("the sites differ in their radios and noise, and need `policy=...` informed")
        if self.first_curriculum and not (self.curriculum and policy.network == "informed"):
            raise ValueError("`first_curriculum=True` goes with `curriculum=True` and the informed policy")
        if self.curriculum and policy.network in ("graph", "mlp"):
            raise ValueError("the curriculum changes the objective, and needs `policy=...` informed")
        if kind.has_queues and self.draws_its_networks:
            raise ValueError("traffic trains on a scenario: no `mixture=True` or `channels=...`")
        if not kind.has_queues and self.traffic and self.env_id is None:
            raise ValueError(f"{', '.join(self.traffic)} applies only with `env=...` traffic")
        if self.policy == "mlp" and self.mixture:
            raise ValueError("an MLP fits one size of network, so it cannot train on `mixture=True`")

    @staticmethod
    def from_stored(entries: dict[str, Any]) -> "Settings":
        """The settings of an earlier run.

        A card does not tell a default from the same value given, so a default engine or objective counts as not
        given.

        Args:
            entries: The entry "settings" of an agent's `card`.
        """
        kept = {
            name: value
            for name, value in entries.items()
            if name not in CHOICES or value != getattr(Settings, name)
        }
        return Settings(**kept)

    @property
    def kind(self) -> Kind:
        """The `Kind` of environment that `env` names, or if `env` is the default, that of `env_id`."""
        by_id = kind_of_id(self.env_id) if self.env_id and self.env == Settings.env else None
        return by_id or find_kind(self.env)

    @property
    def chosen_policy(self) -> Policy:
        """The kind's `Policy` that `policy` names."""
        policies = self.kind.policies
        if len(policies) == 1 and self.policy not in policies:
            raise ValueError(f"{self.kind.name} has a policy of its own: leave out `policy=...`")
        return policies[check_choice("policy", self.policy, policies)]

    @property
    def environment_id(self) -> str:
        """The id of the environment to train in: `env_id`, or else the kind's own, or one that shows a real radio."""
        named = self.scenario | self.env_options | self.channel_options
        has_radio = self.sites or not named.keys().isdisjoint(_RADIO_FIELDS)
        reads_radio = has_radio and self.policy == "informed" and self.kind is ONE_STEP
        return self.env_id or (RADIO_ID if reads_radio else self.kind.env_id)

    @property
    def draws_its_networks(self) -> bool:
        """Whether the trainer hands each network to the environment, since they may differ in size."""
        return bool(self.mixture or self.channels or self.curriculum or self.sites)

    def environment_options(self) -> dict[str, Any]:
        """The environment's keywords. They hold only what differs from the defaults, so that an id's own apply."""
        changed = {
            name: getattr(self, name) for name in CHOICES if getattr(self, name) != getattr(Settings, name)
        }
        return {**changed, **({} if self.mixture else self.scenario), **self.traffic, **self.env_options}

    def source(self) -> ChannelSource:
        """The source of networks that `channels`, `curriculum`, `sites`, `mixture` or `scenario` asks for."""
        if self.channels is not None:
            return ChannelFolder(self.channels, split=True, **self.channel_options)
        if self.curriculum:
            return FIRST if self.first_curriculum else self.kind.load("curriculum")
        if self.sites:
            return self.kind.load("sites")
        scenario = make_scenario(self.scenario)
        return Mixture(**self.scenario) if self.mixture else scenario

    def command(self) -> str:
        """The command line that gives these settings."""
        values, defaults = stored(self), stored(Settings())
        flags = {**values.pop("channel_options"), **values.pop("scenario"), **values.pop("traffic")}
        options = values.pop("env_options", {})
        options = options | {name: flags.pop(name) for name in COUNTS if name in flags}  # no flag takes rows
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
        return [f"--{flag}", ",".join(str(int(one) if isinstance(one, bool) else one) for one in value)]
    if isinstance(value, dict):
        pairs = ",".join(f"{name}={one}" for name, one in value.items())
        return [f"--{flag}", cross_links_text(value) if flag == "cross-links" else pairs]
    return [] if value is None else [f"--{flag}", str(value)]
