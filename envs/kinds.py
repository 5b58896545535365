"""The project's own kinds of environment: how each is learned, what the commands do with it, and its ids."""

from typing import TypedDict

from ..tasks.named import TASK_TABLE, env_id_of
from .legacy import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv
from .local import CellFreeDTDDLocalEnv
from .one_step import CellFreeDTDDEnvV1
from .radio import RADIO_ID, CellFreeDTDDRadioEnv
from .refine import CellFreeDTDDRefineEnv
from .registry import TASK_ALIASES, Kind, Part, Policy, kind_for, register_id, register_kind
from .traffic import CellFreeDTDDTrafficEnvV1


class _Learning(TypedDict, total=False):
    """The fields of a `Kind` that say how it is learned. Those that are left out have their defaults."""

    policies: dict[str, Policy]
    agent: Part
    collector: Part
    assessment: Part
    learning_rate: float
    entropy_range: tuple[float, float]
    rate_after_imitation: float
    init: str
    curriculum: Part
    sites: Part


class _Commands(TypedDict, total=False):
    """Those that say what the commands `benchmark` and `tune` do with it."""

    benchmark: Part
    baselines: tuple[str, ...]
    loads: tuple[float, ...]
    tuner: Part


_GRAPH = {"width": 48, "layers": 4, "gates": 8}
_SMALL_GRAPH = {"width": 32, "layers": 2, "gates": 4}

_LEARN_ONE_PASS: _Learning = {
    "policies": {
        # A network costs far more than an action on it, and on validation networks this learns as well.
        "graph": Policy("graph", _GRAPH, collecting={"networks": 8, "group": 16}),
        "informed": Policy("informed", _GRAPH, 0.0),
        "mlp": Policy("mlp", {}),
    },
    "agent": "cellfree_gym.agents.one_pass:OnePassAgent",
    "collector": "cellfree_gym.train.one_step:OneStepCollector",
    "assessment": "cellfree_gym.train.assessment:NetworkAssessment",
    "rate_after_imitation": 0.3,
    "curriculum": "cellfree_gym.tasks.curriculum:FOR_ONE_PASS",
    "sites": "cellfree_gym.tasks.sites:SITES",
}
_LEARN_LOCAL: _Learning = _LEARN_ONE_PASS | {
    "curriculum": "cellfree_gym.tasks.curriculum:FOR_LOCAL_BEAMS",
    "sites": "cellfree_gym.tasks.sites:LOCAL_SITES",
}
_LEARN_REFINING: _Learning = {
    "policies": {"graph": Policy("refining", {"width": 48, "layers": 2, "gates": 4}, 2 / 3)},
    "agent": "cellfree_gym.agents.refining_agent:RefiningAgent",
    "collector": "cellfree_gym.train.refine:RefineCollector",
    "assessment": "cellfree_gym.train.assessment:RefineAssessment",
    "entropy_range": (0.01, 0.01),
    "rate_after_imitation": 0.15,
    "init": "one-step",
    "curriculum": "cellfree_gym.tasks.curriculum:FOR_REFINING",
}
_LEARN_TRAFFIC: _Learning = {
    "policies": {"graph": Policy("queued", _SMALL_GRAPH | {"proposals": 8}, 2 / 3)},
    "agent": "cellfree_gym.agents.scheduling:SchedulingAgent",
    "collector": "cellfree_gym.train.traffic:TrafficCollector",
    "assessment": "cellfree_gym.train.traffic_assessment:TrafficAssessment",
    "learning_rate": 3e-3,
    "entropy_range": (0.0, 0.0),
    "rate_after_imitation": 0.1,
}
_LEARN_SLOW_SWITCHING: _Learning = _LEARN_TRAFFIC | {
    "policies": {"graph": Policy("graph", _SMALL_GRAPH | {"traffic": True})},
    "collector": "cellfree_gym.train.slow_switching:SlowSwitchingCollector",
    "assessment": "cellfree_gym.train.slow_switching:SlowSwitchingAssessment",
    "learning_rate": 1e-3,
    "entropy_range": (0.01, 0.002),
}

_RUN_NETWORKS: _Commands = {"benchmark": "cellfree_gym.cli.benchmark:on_networks"}
_RUN_ONE_STEP: _Commands = _RUN_NETWORKS | {"tuner": "cellfree_gym.eval.tune:PAPER_TUNER"}
_RUN_LOCAL: _Commands = _RUN_NETWORKS | {"baselines": ("random", "strongest", "share", "greedy", "search")}
_RUN_EPISODES: _Commands = {"benchmark": "cellfree_gym.cli.benchmark:on_episodes"}
_RUN_TRAFFIC: _Commands = _RUN_EPISODES | {
    "baselines": ("fixed", "tdd", "staggered", "rule", "hysteresis", "lookahead"),
    "loads": (4.0, 7.0, 10.0),
    "tuner": "cellfree_gym.eval.tune:TRAFFIC_TUNER",
}
_RUN_SLOW_SWITCHING: _Commands = _RUN_EPISODES | {
    "baselines": ("fixed", "tdd", "staggered", "rule", "hysteresis", "search"),
    "tuner": "cellfree_gym.eval.tune:SLOW_SWITCHING_TUNER",
}

ONE_STEP = Kind("one-step", "CellFreeDTDD-v1", CellFreeDTDDEnvV1, **_LEARN_ONE_PASS, **_RUN_ONE_STEP)
"""The kind "one-step", of `CellFreeDTDD-v1`."""
REFINE = Kind("refine", "CellFreeDTDDRefine-v0", CellFreeDTDDRefineEnv, **_LEARN_REFINING, **_RUN_NETWORKS)
"""The kind "refine", of `CellFreeDTDDRefine-v0`."""
LOCAL = Kind("local", "CellFreeDTDDLocal-v0", CellFreeDTDDLocalEnv, **_LEARN_LOCAL, **_RUN_LOCAL)
"""The kind "local", of `CellFreeDTDDLocal-v0`."""
TRAFFIC = Kind(
    "traffic-v1", "CellFreeDTDDTraffic-v1", CellFreeDTDDTrafficEnvV1, **_LEARN_TRAFFIC, **_RUN_TRAFFIC
)
"""The kind "traffic-v1", of `CellFreeDTDDTraffic-v1`."""
SLOW_SWITCHING = Kind(
    "traffic",
    "CellFreeDTDDTraffic-v0",
    CellFreeDTDDTrafficEnv,
    **_LEARN_SLOW_SWITCHING,
    **_RUN_SLOW_SWITCHING,
)

for _kind in (ONE_STEP, REFINE, LOCAL, SLOW_SWITCHING, TRAFFIC):
    register_kind(_kind)
register_id("CellFreeDTDD-v0", CellFreeDTDDEnv)
register_id(RADIO_ID, CellFreeDTDDRadioEnv)
for _name, _entry in TASK_TABLE.items():
    _env = CellFreeDTDDRadioEnv if _entry.shows_radio else kind_for(_entry.task).env
    register_id(env_id_of(_name), _env, task=_name)
TASK_ALIASES["traffic"] = TRAFFIC.name
