"""The project's own kinds of environment, and their ids."""

from dataclasses import replace

from ..tasks.named import TASK_TABLE, env_id_of
from .legacy import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv
from .local import CellFreeDTDDLocalEnv
from .one_step import CellFreeDTDDEnvV1
from .refine import CellFreeDTDDRefineEnv
from .registry import TASK_ALIASES, Kind, Policy, kind_for, register_id, register_kind
from .traffic import CellFreeDTDDTrafficEnvV1

_GRAPH = {"width": 48, "layers": 4, "gates": 8}
_SMALL_GRAPH = {"width": 32, "layers": 2, "gates": 4}

ONE_STEP = Kind(
    name="one-step",
    env_id="CellFreeDTDD-v1",
    env=CellFreeDTDDEnvV1,
    policies={
        # A network costs far more than an action on it, and on validation networks this learns as well.
        "graph": Policy("graph", _GRAPH, collecting={"networks": 8, "group": 16}),
        "informed": Policy("informed", _GRAPH, 0.0),
        "mlp": Policy("mlp", {}),
    },
    agent="cellfree_gym.agents.one_pass:OnePassAgent",
    collector="cellfree_gym.train.one_step:OneStepCollector",
    assessment="cellfree_gym.train.assessment:NetworkAssessment",
    benchmark="cellfree_gym.cli.benchmark:on_networks",
    tuner="cellfree_gym.eval.tune:PAPER_TUNER",
    rate_after_imitation=0.3,
    curriculum="cellfree_gym.tasks.curriculum:FOR_ONE_PASS",
)
"""The kind "one-step", of `CellFreeDTDD-v1`."""
REFINE = replace(
    ONE_STEP,
    name="refine",
    env_id="CellFreeDTDDRefine-v0",
    env=CellFreeDTDDRefineEnv,
    policies={"graph": Policy("refining", {"width": 48, "layers": 2, "gates": 4}, 2 / 3)},
    agent="cellfree_gym.agents.refining_agent:RefiningAgent",
    collector="cellfree_gym.train.refine:RefineCollector",
    assessment="cellfree_gym.train.assessment:RefineAssessment",
    tuner=None,
    entropy_range=(0.01, 0.01),
    rate_after_imitation=0.15,
    init="one-step",
    curriculum="cellfree_gym.tasks.curriculum:FOR_REFINING",
)
"""The kind "refine", of `CellFreeDTDDRefine-v0`."""
LOCAL = replace(
    ONE_STEP,
    name="local",
    env_id="CellFreeDTDDLocal-v0",
    env=CellFreeDTDDLocalEnv,
    baselines=("random", "strongest", "share", "greedy", "search"),
    tuner=None,
    curriculum="cellfree_gym.tasks.curriculum:FOR_LOCAL_BEAMS",
)
"""The kind "local", of `CellFreeDTDDLocal-v0`."""
TRAFFIC = Kind(
    name="traffic-v1",
    env_id="CellFreeDTDDTraffic-v1",
    env=CellFreeDTDDTrafficEnvV1,
    policies={"graph": Policy("queued", _SMALL_GRAPH | {"proposals": 8}, 2 / 3)},
    agent="cellfree_gym.agents.scheduling:SchedulingAgent",
    collector="cellfree_gym.train.traffic:TrafficCollector",
    assessment="cellfree_gym.train.traffic_assessment:TrafficAssessment",
    benchmark="cellfree_gym.cli.benchmark:on_episodes",
    baselines=("fixed", "tdd", "staggered", "rule", "hysteresis", "lookahead"),
    loads=(4.0, 7.0, 10.0),
    tuner="cellfree_gym.eval.tune:TRAFFIC_TUNER",
    learning_rate=3e-3,
    entropy_range=(0.0, 0.0),
    rate_after_imitation=0.1,
)
"""The kind "traffic-v1", of `CellFreeDTDDTraffic-v1`."""
SLOW_SWITCHING = replace(
    TRAFFIC,
    name="traffic",
    env_id="CellFreeDTDDTraffic-v0",
    env=CellFreeDTDDTrafficEnv,
    policies={"graph": Policy("graph", _SMALL_GRAPH | {"traffic": True})},
    collector="cellfree_gym.train.slow_switching:SlowSwitchingCollector",
    assessment="cellfree_gym.train.slow_switching:SlowSwitchingAssessment",
    baselines=("fixed", "tdd", "staggered", "rule", "hysteresis", "search"),
    loads=(),
    tuner="cellfree_gym.eval.tune:SLOW_SWITCHING_TUNER",
    learning_rate=1e-3,
    entropy_range=(0.01, 0.002),
)

for _kind in (ONE_STEP, REFINE, LOCAL, SLOW_SWITCHING, TRAFFIC):
    register_kind(_kind)
register_id("CellFreeDTDD-v0", CellFreeDTDDEnv)
for _name, _entry in TASK_TABLE.items():
    register_id(env_id_of(_name), kind_for(_entry.task).env, task=_name)
TASK_ALIASES["traffic"] = TRAFFIC.name
