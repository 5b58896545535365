"""A run's report says what was tested, and against whom."""

from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.network import Scenario, split_seeds

TINY = ("--num-aps", 4, "--num-ues", 2, "--area-side", 100)
BRIEF = ("train", "--timesteps", 1, "--threads", 1)
pytestmark = pytest.mark.usefixtures("brief_runs")


@pytest.mark.slow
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


def test_each_distinct_network_counts_once(cli, small):
    assert "on 24 unseen networks" in cli(*BRIEF, "--task", "city")[1]
    small.save("one.npz")
    assert (
        "on 1 network, of which at least 1 came up in training"
        in cli(*BRIEF, "--env-option", "source=one.npz")[1]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_delays_give_no_verdict_if_nothing_was_sent(cli):
    far = ("--num-aps", 4, "--num-ues", 2, "--area-side", 100_000, "--episode-slots", 4)
    printed = cli(*BRIEF, "--task", "traffic", *far)[1]
    assert "Practically nothing was sent" in printed
    assert "Conventional TDD" not in printed
