"""A training run trains on what it was asked to, and tests on what it says."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.network import Quota, Scenario, split_seeds
from cellfree_gym.support.repeats import UncheckedResultsWarning
from cellfree_gym.tasks import Task
from cellfree_gym.tasks.curriculum import FIRST
from cellfree_gym.train import run
from cellfree_gym.train.assessment import NetworkAssessment
from cellfree_gym.train.environments import Environments
from cellfree_gym.train.one_step import OneStepCollector
from cellfree_gym.train.resuming import stored_settings
from cellfree_gym.train.settings import Settings

TINY = ("--num-aps", 4, "--num-ues", 2, "--area-side", 100)
BRIEF = ("train", "--timesteps", 1, "--threads", 1)


@pytest.fixture(autouse=True)
def brief_runs(monkeypatch):
    monkeypatch.setattr(NetworkAssessment, "validation_networks", 2)
    monkeypatch.setattr(NetworkAssessment, "test_networks", 30)
    monkeypatch.setattr(NetworkAssessment, "draw", lambda *_: None)
    monkeypatch.setattr(run, "plot_curve", lambda *_: None)


def test_the_table_has_conventional_tdd_and_says_when_it_wins(cli):
    _, printed = cli(*BRIEF, "--num-aps", 4, "--num-ues", 8, "--area-side", 100)
    expected = np.mean(
        [
            allocate(Scenario(4, 8, area_side=100).sample(seed), "tdd-best").value
            for seed in split_seeds("test", 30)
        ]
    )
    assert load_agent("runs/ppo").card["scores"]["tdd-best"]["mean"] == pytest.approx(expected)
    assert f"| conventional TDD | {expected:.3f}" in printed
    assert "Conventional TDD wins here" in printed
    assert Path("runs/ppo/results.md").read_text("utf-8").startswith("- Networks: 4 APs")


@pytest.mark.filterwarnings("default")
def test_a_doubt_about_the_scenario_is_shown_once(cli):
    assert cli(*BRIEF, *TINY, "--ap-power-w", 500)[1].count("Warning: ap_power_w is 500") == 1


def test_under_ones_own_reward_tdd_is_compared_by_the_objective_and_an_edit_is_noticed(cli):
    Path("mine.py").write_text("def reward(channels, solution): return solution.sum_rate")
    command = (*BRIEF, *TINY, "--reward", "mine:reward", "--seeds", "0", "--workers", 1, "--out", "out")
    _, printed = cli(*command)
    assert "conventional TDD" in printed.partition("geomean (bit/s/Hz) on the same networks")[2]
    assert cli(*command)[0] == 0
    Path("mine.py").write_text("def reward(channels, solution): return solution.min_rate")
    status, printed = cli(*command)
    assert status == 2
    assert "gave other answers" in printed


def test_a_random_reward_is_said_to_be_unchecked(cli):
    Path("mine.py").write_text("import random\ndef reward(channels, solution): return random.random()")
    cli(*BRIEF, *TINY, "--reward", "mine:reward")
    with pytest.warns(UncheckedResultsWarning):
        run.train(stored_settings("runs/ppo"), "runs/ppo", resume=True)


@pytest.mark.parametrize(
    "where", [{"env": "refine", "env_options": {"task": "fairness"}}, {"env_id": "CellFreeDTDD-Fairness-v1"}]
)
def test_an_objective_counts_even_if_it_is_the_usual_one(where):
    assert Environments(Settings(**where)).task.objective == "maxmin"
    assert Environments(Settings(objective="geomean", **where)).task.objective == "geomean"


def test_so_does_its_flag(cli, monkeypatch):
    monkeypatch.setattr(run, "_train", lambda settings, envs, *_: pytest.exit(envs.task.objective))
    with pytest.raises(pytest.exit.Exception, match="geomean"):
        cli("train", "--env", "refine", "--task", "fairness", "--objective", "geomean")


def test_each_distinct_network_counts_once(cli, small):
    assert "on 24 unseen networks" in cli(*BRIEF, "--task", "city")[1]
    small.save("one.npz")
    assert (
        "on 1 networks, of which at least 1 came up in training"
        in cli(*BRIEF, "--env-option", "source=one.npz")[1]
    )


@pytest.mark.parametrize("flags", [("--channels", "files"), ("--env-option", "source=files")])
def test_no_file_changes_its_split_within_a_run(cli, monkeypatch, flags):
    play, trained = OneStepCollector._play, set()

    def watched(self, policy, opened):
        trained.update(one.core.channels.h_ue_ap[0, 0, 0, 0] for one in opened)
        return play(self, policy, opened)

    monkeypatch.setattr(OneStepCollector, "_play", watched)
    cli("generate", *TINY, "--out", "files", "--networks", 4, "--seed", 5)
    assert "on 1 unseen networks" in cli(*BRIEF, *flags)[1]
    cli("generate", *TINY, "--out", "files", "--networks", 2)  # they sort first
    assert cli("train", "--resume", "--timesteps", 600, "--threads", 1)[0] == 0
    assert trained == {
        Scenario(4, 2, area_side=100).sample(seed).h_ue_ap[0, 0, 0, 0] for seed in (0, 1, 7, 8)
    }
    Path("files/network-000005.npz").unlink()
    assert "which this run holds out" in cli("train", "--resume", "--timesteps", 2000)[1]


def test_a_whole_task_reaches_the_trainer(tmp_path):
    task = Task(Scenario(6, 3, area_side=100), weights=(1, 0, 4), quota=Quota(4), objective="sumrate")
    agent = run.train(Settings(timesteps=1), tmp_path, task=task, threads=1, progress=False)
    expected = [allocate(one.known, task=task).value for one in task.draw_batch(split_seeds("test", 30))]
    assert agent.card["scores"]["share"]["mean"] == pytest.approx(np.mean(expected))
    assert agent.quota == Quota(4)


def test_a_layout_is_stored_and_not_its_files_name(cli):
    Path("aps.csv").write_text("x,y\n5,5\n25,5\n15,15\n")
    office = ("--propagation", "office", "--area-side", 30, "--area-depth", 20, "--num-ues", 2)
    assert cli(*BRIEF, *office, "--ap-positions", "aps.csv")[0] == 0
    Path("aps.csv").unlink()
    assert cli("train", "--resume", "--timesteps", 600, "--threads", 1)[0] == 0


def test_an_earlier_releases_run_keeps_its_curriculum_and_its_engine(root, tmp_path):
    folder = shutil.copytree(root / "agents/shipped/one-step-v1", tmp_path / "old")
    card = folder / "agent.json"
    card.write_text(card.read_text("utf-8").replace('"engine": "fp"', '"engine": "converged"'), "utf-8")
    assert stored_settings(folder).source() is FIRST
    assert stored_settings(folder).engine == "converged-v0"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "again"),
    [("--channels=", ("--resume",)), ("--env-option=source=", ("--seeds", "0", "--workers", 1))],
)
def test_a_run_knows_its_files_by_their_content(cli, flag, again):
    cli("generate", *TINY, "--out", "nets", "--networks", 4)
    first = (*BRIEF, "--out", "out", *(again if len(again) > 1 else ()))
    assert cli(*first, f"{flag}nets")[0] == 0
    command = (*BRIEF, "--out", "out", *again)
    assert cli(*command, f"{flag}./nets/")[0] == 0
    Path("nets").rename("moved")
    for path in list(Path("moved").iterdir()):
        path.rename(path.with_name(f"site-{path.name}"))
    assert cli(*command, f"{flag}moved")[0] == 0
    Scenario(4, 2, area_side=100).sample(9).save("moved/site-network-000003.npz")  # one to train on
    status, printed = cli(*command, f"{flag}moved")
    assert status == 2
    assert "which this run trains on" in printed or "files_sha256 was" in printed


@pytest.mark.slow
def test_a_run_that_stored_only_its_files_names_resumes_on_a_copy(cli):
    cli("generate", *TINY, "--out", "nets", "--networks", 4)
    cli("generate", *TINY, "--out", "others", "--networks", 4, "--seed", 0, "--ap-power-w", 0.1)
    cli(*BRIEF, "--channels", "nets")
    card = Path("runs/ppo/agent.json")
    card.write_text(card.read_text("utf-8").replace("file_digests", "unknown"), "utf-8")
    shutil.copytree("nets", "copy")
    resume = ("train", "--resume", "--timesteps", 600, "--threads", 1, "--channels")
    assert "gave other answers" in cli(*resume, "others")[1]
    assert cli(*resume, "copy")[0] == 0
    assert stored_settings("runs/ppo").channels == "copy"


def test_one_file_is_refused_for_being_one(cli, small):
    small.save("g.mat")
    Path("g.csv").write_text("1,2\n")
    assert "g.mat is one network" in cli(*BRIEF, "--channels", "g.mat")[1]
    assert "this is text" in cli(*BRIEF, "--channels", "g.csv")[1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_delays_give_no_verdict_if_nothing_was_sent(cli):
    far = ("--num-aps", 4, "--num-ues", 2, "--area-side", 100_000, "--episode-slots", 4)
    printed = cli(*BRIEF, "--task", "traffic", *far)[1]
    assert "Practically nothing was sent" in printed
    assert "Conventional TDD" not in printed
