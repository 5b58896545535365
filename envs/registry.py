"""The kinds of environment, and environments from their ids."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import gymnasium
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ..support.checks import check_choice, check_kind
from ..support.own_code import after_import
from ..tasks import Task
from ..tasks.keywords import as_task
from ..tasks.named import TASK_TABLE, env_id_of

MOST_ENVS = 2**16
# An object, or its entry point `module:name`. As in Gymnasium, that keeps torch unloaded until it is needed.
Part = Any


class Policy(NamedTuple):
    """One of the policies that can be trained in a `Kind` of environment.

    Attributes:
        network: The name of its neural network in `agents.agent.POLICIES`.
        architecture: The keywords with which that network is built, such as `width` and `layers`.
        imitation_share: The fraction of the timesteps that imitate a teacher by default. It is None if the policy
            has no teacher.
        collecting: Keywords of the kind's collector that differ from its defaults, such as the size of a `group`.
    """

    network: str
    architecture: dict[str, Any]
    imitation_share: float | None = None
    collecting: Mapping[str, int] = {}


@dataclass(frozen=True)
class Kind:
    """All that the trainer, the agents, the benchmark and the command line know of a kind of environment.

    A part, such as `agent` or `collector`, is an object or its entry point `module:name`. To make a kind of your
    own, copy the nearest one with `dataclasses.replace`, and give it to `register_kind`.

    Attributes:
        name: Its name in `--env` and in an agent's card. It is also that of the shipped agent that `ppo` means.
        env_id: The environment's id in Gymnasium.
        env: The environment's class.
        policies: The policies that can be trained, by the value of `--policy`.
        agent: The subclass of `Agent` that decides with such a policy.
        collector: The class that gathers experience for training, and any teacher's lessons.
        assessment: What validates and tests an agent.
        benchmark: What runs `cellfree-gym benchmark`.
        baselines: The methods of a benchmark that names none, if they do not depend on its networks.
        loads: The loads of a benchmark with traffic, in bit/s/Hz for each UE, if not the traffic's own.
        tuner: What runs `cellfree-gym tune`, or None.
        learning_rate: The learning rate at its peak.
        entropy_range: The weight of the entropy bonus at the start and at the end of training.
        rate_after_imitation: PPO's learning rate after imitation, as a multiple of imitation's.
        init: The agent that training starts from, unless another is named.
        curriculum: The source of networks for `--curriculum`, or None.
        sites: The source of networks for `--sites`, or None.
    """

    name: str
    env_id: str
    env: Any
    policies: Mapping[str, Policy]
    agent: Part
    collector: Part
    assessment: Part
    benchmark: Part
    baselines: tuple[str, ...] = ()
    loads: tuple[float, ...] = ()
    tuner: Part = None
    learning_rate: float = 2e-3
    entropy_range: tuple[float, float] = (0.08, 0.02)
    rate_after_imitation: float = 1.0
    init: str | None = None
    curriculum: Part = None
    sites: Part = None

    def load(self, part: str) -> Any:
        """One of its parts, which is imported if it was given as an entry point.

        Args:
            part: The name of the field, such as "agent".
        """
        value = getattr(self, part)
        return load_env_creator(value) if isinstance(value, str) else value

    @property
    def has_queues(self) -> bool:
        """Whether its environment has traffic."""
        return hasattr(self.env, "view")


KINDS: dict[str, Kind] = {}
"""A dict from each registered kind's name to its `Kind`."""
# The names that `--task` takes beside those of the named tasks, and the kind that each stands for.
TASK_ALIASES: dict[str, str] = {}


def register_kind(kind: Kind) -> Kind:
    """Make a kind known by its name, and its environment by its id.

    Args:
        kind: It replaces any kind of the same name.

    Returns:
        The same kind.
    """
    KINDS[kind.name] = kind
    register_id(kind.env_id, kind.env)
    return kind


def register_id(env_id: str, env: type, **keywords: Any) -> None:
    # By name where that leads to the class, since only then can Gymnasium write the spec as JSON.
    is_ours = env.__module__.startswith(str(__package__))
    entry_point: Any = f"{__package__}:{env.__name__}" if is_ours else env
    gymnasium.register(
        env_id, entry_point, vector_entry_point=f"{__package__}.vector:{env_id}", kwargs=keywords
    )


def find_kind(name: str) -> Kind:
    """By its name, or by `module:name` for one that the module registers."""
    return KINDS[check_choice("kind of environment", after_import(check_kind("env", name, str)), KINDS)]


def kind_of(env: type) -> Kind | None:
    """That of the class, or else of its nearest ancestor that has one."""
    by_class = {kind.env: kind for kind in KINDS.values()}
    return next((by_class[ancestor] for ancestor in env.__mro__ if ancestor in by_class), None)


def kind_of_id(env_id: str) -> Kind | None:
    """None if a function makes the environment, since only the environment itself can then tell."""
    maker: Any = find_spec(env_id).entry_point
    maker = load_env_creator(maker) if isinstance(maker, str) else maker
    return kind_of(maker) if isinstance(maker, type) else None


def resolve_task(task: Task | str | None) -> tuple[str, dict[str, Any]]:
    """The id of the environment for whatever `task=` may be, and the keywords that it needs."""
    if isinstance(task, str) and check_choice("task", task, (*TASK_TABLE, *TASK_ALIASES)) in TASK_ALIASES:
        return KINDS[TASK_ALIASES[task]].env_id, {}
    if isinstance(task, str) and TASK_TABLE[task].shows_radio:
        return env_id_of(task), {}
    return kind_for(as_task(task)).env_id, {} if task is None else {"task": task}


def kind_for(task: Task) -> Kind:
    """The first kind that works with the task's engine."""
    for kind in KINDS.values():
        if isinstance(task.beamformer, kind.env.beamformer):
            return kind
    raise ValueError(f"no kind of environment works with the engine {task.beamformer.name}: register one")


def find_spec(env_id: str) -> EnvSpec:
    """The registration of `Id-v0`, or of `module:Id-v0` after that module is imported."""
    name = after_import(check_kind("env_id", env_id, str))
    try:
        return gymnasium.spec(name)
    except gymnasium.error.Error as error:
        raise ValueError(f"{env_id} is not registered; one's own is named as module:Id-v0. {error}") from None


def make_env(env_id: str, **options: Any) -> gymnasium.Env:
    """With the id's keywords, step limit and wrappers, but without the two that only check the API."""
    return gymnasium.make(
        replace(find_spec(env_id), order_enforce=False, disable_env_checker=True), **options
    )
