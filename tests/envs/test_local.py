"""Local beams through the environments, the methods and the commands."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
from scipy.io import savemat

from cellfree_gym.agents import load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import LocalBeams, Plan
from cellfree_gym.beamforming.local import formulas
from cellfree_gym.envs import CellFreeDTDDEnvV1, CellFreeDTDDLocalEnv, CellFreeDTDDRefineEnv
from cellfree_gym.envs.multi_agent import parallel_env
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Gains, Scenario, split_seeds
from cellfree_gym.tasks import named_task
from cellfree_gym.train.assessment import NetworkAssessment

FIELDS = {"num_aps": 8, "num_ues": 4, "ap_antennas": 4, "area_side": 180.0}
FLAGS = ("--num-aps", 8, "--num-ues", 4, "--ap-antennas", 4, "--area-side", 180)
LOCAL, KEYWORDS = LocalBeams("mr", 3, 2), {"local_beams": "mr", "cluster": 3, "pilot_length": 2}
BEAM_FLAGS = ("--local-beams", "mr", "--cluster", 3, "--pilot-length", 2)
GAINS, ETA = Scenario(**FIELDS).sample_gains(0), np.arange(8) % 2


def test_the_reward_is_that_of_the_formulas_at_the_plans_powers():
    env = CellFreeDTDDLocalEnv(**FIELDS, **KEYWORDS)
    env.reset(seed=0)
    reward, plan = env.step(ETA)[1], env.solution
    rates = formulas.rates(LOCAL, GAINS, ETA == 1, plan.ap_powers_w, plan.ue_powers_w)
    assert reward == pytest.approx(np.exp(np.log(rates).mean()))


def test_the_observed_beams_are_those_of_the_formulas():
    local = LocalBeams("pzf", pilot_length=2)
    seen = CellFreeDTDDLocalEnv(source=GAINS, engine=local).reset(seed=0)[0]
    found = formulas.statistics(local, GAINS)
    delivered = found.array_gain * found.variance
    np.testing.assert_allclose(
        seen["beam_share"], delivered / delivered.sum(axis=1, keepdims=True), atol=1e-6
    )
    np.testing.assert_array_equal(
        seen["correlation"] > 0, (found.pilots[:, None] == found.pilots) ^ np.eye(4, dtype=bool)
    )


def test_the_vector_and_multi_agent_forms_give_the_same_reward():
    expected = LOCAL.optimise(GAINS, ETA).value
    envs = gymnasium.make_vec("CellFreeDTDDLocal-v0", 3, **FIELDS, **KEYWORDS)
    envs.reset(seed=0)
    assert envs.step([ETA] * 3)[1][0] == expected
    team = parallel_env(task="local", **FIELDS, **KEYWORDS)
    team.reset(seed=0)
    assert team.step(dict(zip(team.agents, ETA, strict=True)))[1]["ap_0"] == expected


def test_the_searches_rise_to_the_best_eta():
    share, greedy, search, best = (
        allocate(GAINS, method, engine=LOCAL).value for method in ("share", "greedy", "search", "exhaustive")
    )
    assert share <= greedy <= search
    assert search == pytest.approx(best)
    assert allocate(GAINS, "tdd", engine=LOCAL).value == LOCAL.in_turns(GAINS).value


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: allocate(GAINS, "alg1"), "needs instantaneous channels"),
        (lambda: allocate(GAINS, "guided", engine=LOCAL), "needs instantaneous channels"),
        (lambda: allocate(GAINS, "search", scorer="fp"), "needs instantaneous channels"),
        (lambda: load_agent().allocate(GAINS), "needs instantaneous channels"),
        (lambda: load_agent("local").allocate(Scenario().sample(0)), "mean gains"),
        (lambda: CellFreeDTDDEnvV1(source=GAINS), "CellFreeDTDDLocal-v0"),
        (lambda: CellFreeDTDDRefineEnv(task="local"), "instantaneous channels"),
        (lambda: CellFreeDTDDLocalEnv(ue_antennas=2), "antenna"),
        (lambda: CellFreeDTDDLocalEnv(engine="fp", cluster=4), "for local beams"),
    ],
)
def test_what_does_not_fit_says_so(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.slow
def test_generate_solve_benchmark_and_train_on_files_of_gains(cli, monkeypatch):
    monkeypatch.setattr(NetworkAssessment, "test_networks", 4)
    assert cli("generate", *FLAGS, "--local-beams", "mr", "--networks", 3)[0] == 0
    first = "networks/network-000000.npz"
    expected = allocate(GAINS, engine=LOCAL).value
    np.testing.assert_array_equal(Gains.load(first).gain_ue_ap, GAINS.gain_ue_ap)
    assert cli("solve", first, *BEAM_FLAGS, "--method", "share", "--out", "plan.mat", "--plot")[0] == 0
    assert Plan.load("plan.mat").value == pytest.approx(expected)
    _, printed = cli("benchmark", "--channels", "networks", *BEAM_FLAGS, "--workers", 1, "--out", "out")
    assert "| conventional TDD" in printed
    assert next(
        row["common"]["geomean"] for row in read_rows("out") if row["method"] == "share"
    ) == pytest.approx(expected)
    assert cli("train", "--channels", "networks", *BEAM_FLAGS, "--timesteps", 1, "--threads", 1)[0] == 0
    agent = load_agent("runs/ppo")
    assert agent.card["scores"]["share"]["mean"] == pytest.approx(expected)
    assert agent.own_task().engine == LOCAL


def test_a_large_matlab_file_in_db_needs_no_flags(cli):
    gains = Scenario(300, 210, 2, area_side=1000).sample_gains(0)
    entries = gains.arrays()
    with np.errstate(divide="ignore"):
        savemat(
            "city.mat",
            {
                f"{key}_db" if "gain" in key else key: 10 * np.log10(value) if "gain" in key else value
                for key, value in entries.items()
            },
        )
    status, printed = cli("solve", "city.mat", "--out", "plan.npz")
    assert status == 0
    assert "the 8 strongest APs" in printed
    assert Plan.load(Path("plan.npz")).value > allocate(gains, engine=LocalBeams("pzf", 8, 32)).value


@pytest.mark.slow
@pytest.mark.parametrize(("name", "count"), [("local", 10), ("metro", 1)])
def test_the_shipped_agent_beats_share(name, count):
    task, agent = named_task(name), load_agent("local")
    networks = [one.known for one in task.draw_batch(split_seeds("test", count))]
    own = np.mean([task.design(one, agent.allocate(one)).value for one in networks])
    assert own > np.mean([allocate(one, task=task).value for one in networks])
