import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.network import Scenario, split_seeds
from cellfree_gym.support.comparison import Interval
from cellfree_gym.tasks import Task
from cellfree_gym.train.assessment import NetworkAssessment
from cellfree_gym.train.environments import Environments
from cellfree_gym.train.scores import verdict
from cellfree_gym.train.settings import Settings

CLEAR, UNCLEAR = Interval(-1, -2, -0.5)._asdict(), Interval(-1, -3, 1)._asdict()


def summary(lead, rival="tdd-best", measure="reward on 9 networks", means=(-2.0, -1.0)):
    return {"measure": measure, "means": dict(zip(("agent", rival), means, strict=True)), "lead": lead}


def test_a_win_over_the_agent_must_show_in_every_run_and_a_small_reward_is_no_zero_rate():
    assert "wins" in verdict([summary(CLEAR)] * 2, True)
    for other in (summary(UNCLEAR), summary(None), summary(CLEAR, "tdd")):
        assert "may be chance" in verdict([summary(CLEAR), other], True)
    assert "practically zero" in verdict([summary(None, measure="sumrate (bit/s/Hz)", means=(0, 1e-9))], True)


def test_tdd_is_the_conventional_tdd_only_of_traffic():
    assert verdict([summary(CLEAR, "tdd")], True) == ""
    assert "wins" in verdict([summary(CLEAR, "tdd", "reward on 20 unseen episodes")], True)


def test_the_curve_and_the_test_have_the_best_conventional_tdd(monkeypatch):
    monkeypatch.setattr(NetworkAssessment, "validation_networks", 3)
    monkeypatch.setattr(NetworkAssessment, "test_networks", 3)
    task = Task(Scenario(9, 4, area_side=200), weights=(1, 1, 1, 9))
    assessment = NetworkAssessment(Environments(Settings(), task=task))

    def mean(method, split):
        networks = task.draw_batch(split_seeds(split, 3))
        return np.mean([allocate(one.known, method, task=task.for_search()).value for one in networks])

    assert assessment.rivals["conventional TDD"] == pytest.approx(mean("tdd-best", "validation"))
    assert assessment.test(load_agent())[0]["tdd-best"]["mean"] == pytest.approx(mean("tdd-best", "test"))
    assert mean("tdd-best", "test") != pytest.approx(mean("tdd", "test"))


@pytest.mark.slow
def test_an_earlier_releases_seed_keeps_its_tdd_in_a_column_of_its_own(cli, root):
    old = json.loads((root / "tests/data/0a17f35/training/agent.json").read_text("utf-8"))
    shutil.copytree(root / "tests/data/0a17f35/training", f"out/seed-{old['seed']}")
    flags = old["command"].replace(f" --seed {old['seed']}", "").split()[2:]
    status, printed = cli("train", *flags, "--seeds", f"{old['seed']},9", "--workers", 1, "--out", "out")
    assert status == 0, printed
    new = load_agent("out/seed-9").card["scores"]
    lines = Path("out/results.md").read_text("utf-8").splitlines()
    header, *_, means, _ = ([cell.strip() for cell in line.split("|")] for line in lines if "|" in line)
    assert means[header.index("tdd")] == f"{old['scores']['tdd']['mean']:.3f}"
    assert means[header.index("conventional TDD")] == f"{new['tdd-best']['mean']:.3f}"
    assert "tdd" not in new
