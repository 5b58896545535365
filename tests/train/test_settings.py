"""A run trains on the task that its settings name."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.baselines import allocate
from cellfree_gym.network import Quota, Scenario, split_seeds
from cellfree_gym.tasks import Task
from cellfree_gym.train import run
from cellfree_gym.train.environments import Environments
from cellfree_gym.train.settings import Settings

BRIEF = ("train", "--timesteps", 1, "--threads", 1)
pytestmark = pytest.mark.usefixtures("brief_runs")


@pytest.mark.parametrize(
    "where", [{"env": "refine", "env_options": {"task": "fairness"}}, {"env_id": "CellFreeDTDD-Fairness-v1"}]
)
def test_an_objective_counts_even_if_it_is_the_usual_one(where):
    assert Environments(Settings(**where)).task.objective == "maxmin"
    assert Environments(Settings(objective="geomean", **where)).task.objective == "geomean"


def test_the_flag_of_the_usual_objective_counts_too(cli, monkeypatch):
    monkeypatch.setattr(run, "_train", lambda settings, envs, *_: pytest.exit(envs.task.objective))
    with pytest.raises(pytest.exit.Exception, match="geomean"):
        cli("train", "--env", "refine", "--task", "fairness", "--objective", "geomean")


def test_a_whole_task_reaches_the_trainer(tmp_path):
    task = Task(Scenario(6, 3, area_side=100), weights=(1, 0, 4), quota=Quota(4), objective="sumrate")
    agent = run.train(Settings(timesteps=1), tmp_path, task=task, threads=1, progress=False)
    expected = [allocate(one.known, task=task).value for one in task.draw_batch(split_seeds("test", 30))]
    assert agent.card["scores"]["share"]["mean"] == pytest.approx(np.mean(expected))
    assert agent.quota == Quota(4)


def test_one_file_is_refused_for_being_one(cli, small):
    small.save("g.mat")
    Path("g.csv").write_text("1,2\n")
    assert "g.mat is one network" in cli(*BRIEF, "--channels", "g.mat")[1]
    assert "--gain-unit" in cli(*BRIEF, "--channels", "g.csv")[1]


def test_the_command_gives_the_same_networks_if_options_are_dicts(cli, monkeypatch):
    Path("own").mkdir()
    for seed in range(3):
        np.savez(f"own/{seed}.npz", H=Scenario(4, 2).sample(seed).h_ue_ap)
    options = {
        "variable": {"h_ue_ap": "H"},
        "cross_links": {"ap_ap": {"gain_db": -100}, "ue_ue": {"gain_db": -120, "shadowing_std_db": 4}},
        "uplink": [True, False],
    }
    powers = {"noise_w": 2.5e-13, "ap_power_w": 1.0, "ue_power_w": 0.1}
    settings, parsed = Settings(channels="own", channel_options=options | powers), []
    monkeypatch.setattr(run, "_train", lambda settings, *_: parsed.append(settings) or pytest.exit("parsed"))
    with pytest.raises(pytest.exit.Exception):
        cli("train", *shlex.split(settings.command())[2:])
    np.testing.assert_equal(*(one.source().sample(0).arrays() for one in (settings, *parsed)))
