"""An environment keeps the whole task that its keywords or its spec give it."""

import warnings
from dataclasses import dataclass, replace

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from cellfree_gym.beamforming import LocalBeams
from cellfree_gym.envs import CellFreeDTDDEnvV1, CellFreeDTDDTrafficEnvV1, CellFreeVectorEnv
from cellfree_gym.envs.sb3 import CellFreeVecEnv
from cellfree_gym.network import Mixture, Pilots, Quota, Scenario, Traffic
from cellfree_gym.tasks import Task, named_task
from cellfree_gym.tasks.named import TASK_TABLE, NamedTask

SMALL = Scenario(num_aps=6, num_ues=3, area_side=150.0)
WHOLE = Task(SMALL, Pilots(2), "sumrate", (1, 2, 3), Quota(2, 2), "fp-paper")
ETA = np.array([0, 1, 0, 1, 1, 0])


@pytest.mark.parametrize("form", [CellFreeVecEnv, CellFreeVectorEnv])
def test_a_vector_form_warns_of_its_old_default_and_takes_a_task(form):
    with pytest.warns(DeprecationWarning, match="CellFreeDTDD-v0 is out of date"):
        assert form(2, source=SMALL).envs[0].unwrapped.task.as_v0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert form(2, task="crowded").envs[0].unwrapped.task == named_task("crowded")


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        ("CellFreeDTDD-v1", {"source": SMALL}),
        (
            "CellFreeDTDD-v0",
            {"source": replace(SMALL, propagation="office", ap_positions=[[1, 2], [70, 90]])},
        ),
        ("CellFreeDTDD-v1", {"source": Mixture(1.0)}),
        ("CellFreeDTDD-v1", {"task": WHOLE}),
        ("CellFreeDTDDLocal-v0", {"source": SMALL, "engine": LocalBeams("mr", 2)}),
        (
            "CellFreeDTDDTraffic-v1",
            {"scenario": replace(SMALL, propagation="street"), "traffic": Traffic(3.0)},
        ),
    ],
)
def test_a_spec_in_json_rebuilds_the_environment(env_id, keywords):
    env = gymnasium.make(env_id, **keywords).unwrapped
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json())).unwrapped
    assert again.task == env.task
    assert getattr(again, "traffic", None) == getattr(env, "traffic", None)


def test_a_dict_that_is_no_whole_scenario_is_refused():
    with pytest.raises(ValueError, match="every field of Scenario"):
        CellFreeDTDDEnvV1(source={})


@dataclass
class Scaled:
    factors: np.ndarray

    def sample(self, seed):
        channels = SMALL.sample(seed)
        return channels.replace(h_ue_ap=channels.h_ue_ap * self.factors[:, None, None, None])


def test_a_registered_source_may_hold_arrays(monkeypatch):
    spec = replace(gymnasium.spec("CellFreeDTDD-v1"), id="Scaled-v0", kwargs={"source": Scaled(np.ones(3))})
    monkeypatch.setitem(gymnasium.registry, "Scaled-v0", spec)
    envs = CellFreeVectorEnv(2, "Scaled-v0")
    envs.reset(seed=0)
    assert envs.step([ETA, ETA])[1][1] == Task(SMALL).score(Task(SMALL).draw(1), ETA).solution.value


def test_an_environment_keeps_all_of_a_named_task(monkeypatch):
    monkeypatch.setitem(TASK_TABLE, "whole", NamedTask(WHOLE, "Every field is set"))
    assert CellFreeDTDDEnvV1(task="whole").task == WHOLE
    assert CellFreeDTDDEnvV1(task=WHOLE, min_uplink_aps=1).task == replace(WHOLE, quota=Quota(1, 2))
    assert CellFreeDTDDEnvV1(task=WHOLE, pilot_length=None, pilot_power_w=None).task.pilots is None


def test_traffic_takes_a_task_and_refuses_what_it_cannot_keep():
    assert CellFreeDTDDTrafficEnvV1(task="office").scenario == named_task("office").source
    assert CellFreeDTDDTrafficEnvV1(task="fairness").objective == "maxmin"
    assert CellFreeDTDDTrafficEnvV1(task="fairness", objective="geomean").objective == "geomean"
    with pytest.raises(ValueError, match="the queues are the weights"):
        CellFreeDTDDTrafficEnvV1(task=WHOLE)
