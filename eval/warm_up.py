"""One small use of everything that is compiled. It follows the tables, so that a new entry is covered too."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..baselines.methods import METHOD_TABLE
from ..baselines.schedulers import SCHEDULERS
from ..beamforming import ENGINES, LocalBeams
from ..envs import KINDS, Kind
from ..envs.registry import kind_for, make_env
from ..network import Pilots, Scenario, Traffic
from ..network.laws import LAWS
from ..tasks import Task
from ..tasks.named import TASK_TABLE
from .advice import advise
from .method_specs import MethodSpec, shipped_agents, weights_digest
from .one_step import score_method
from .traffic import Episodes, score_episode

_SMALL: dict[str, Any] = {"num_aps": 4, "num_ues": 2, "area_side": 100.0}


def use_every_kernel() -> Iterator[None]:
    """It yields after each part, so that the caller can stop early."""
    scenarios = [Scenario(**_SMALL, **more, propagation=law) for law in LAWS for more in _forms(law)]
    for scenario in scenarios:
        scenario.sample(0).replace()
        yield
    for name, entry in TASK_TABLE.items():
        _play(kind_for(entry.task).env_id, task=name)
    for kind in KINDS.values():
        for scenario in scenarios:
            if not (scenario.angular_spread_deg and isinstance(_engine_of(kind), LocalBeams)):
                _play(kind.env_id, task=Task(scenario, engine=_engine_of(kind)))
    yield
    methods = [MethodSpec(name, "builtin", name, {}) for name in METHOD_TABLE]
    agents = [MethodSpec(name, "agent", name, {}, weights_digest(name)) for name in shipped_agents()]
    for task in Task(scenarios[0]), Task(scenarios[1], Pilots(2, 0.1)):
        for method in methods:
            _score(method, task)
        for engine in ENGINES:
            Task(task.source, engine=engine).design(task.draw(0).known, np.arange(4) % 2)
    _score(MethodSpec("alg2", "builtin", "alg2", {}), Task(Scenario(**_SMALL, ue_antennas=2)))
    real = Scenario(**_SMALL, ue_antennas=2, streams=2, subbands=2, radio="nr")
    _score(MethodSpec("guided", "builtin", "guided", {}), Task(real))
    advise(real, demand_mbps=10.0, draws=1, progress=False)
    local = Task(Scenario(**_SMALL, ap_antennas=2), engine=LocalBeams())
    for method in methods:
        if not METHOD_TABLE[method.target].needs_channels:
            _score(method, local)
    yield
    for method in agents:
        if not (kind := method.agent().kind).has_queues:
            _score(method, Task(scenarios[0], engine=_engine_of(kind)))
            continue
        episodes = Episodes(1, (), scenarios[0], Traffic(episode_slots=4), env=kind.name)
        for one in method, *(MethodSpec(name, "builtin", name, {}) for name in SCHEDULERS):
            score_episode(one, episodes.task, episodes, 100.0, 0)
    yield


def _forms(law: str) -> list[dict[str, Any]]:
    scattering = {} if law == "free-space" else {"angular_spread_deg": 10.0}
    return [{}, {"ap_antennas": 2, "wrap_around": True, **scattering}]


def _engine_of(kind: Kind) -> Any:
    return "fp" if kind.has_queues else kind.env.default_task.engine


def _play(env_id: str, **options: Any) -> None:
    env: Any = make_env(env_id, **options)
    env.reset(seed=0)
    env.step(np.arange(env.unwrapped.num_aps) % 2)


def _score(method: MethodSpec, task: Task) -> None:
    score_method(method, task.for_final_numbers(), 0, own_engine=task.engine)
