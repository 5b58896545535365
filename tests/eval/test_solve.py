"""One network, solved from Python and by the command."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import Frame, beamform
from cellfree_gym.eval.solve import solve_network
from cellfree_gym.network import Scenario, load_network


@pytest.fixture
def survey(small, tmp_path):
    entries = {key: value for key, value in small.arrays().items() if key not in ("h_ap_ap", "h_ue_ue")}
    np.savez(tmp_path / "survey.npz", **entries)
    return tmp_path / "survey.npz"


def test_a_network_is_solved_beside_conventional_tdd(small):
    solved = solve_network(small, "Share")
    assert solved.solution.value == allocate(small, "share").value
    assert solved.solutions["conventional TDD"].value == allocate(small, "tdd-best").value
    assert "draw" not in solved.report()


def test_modelled_links_give_the_range_over_draws_from_the_seed_on(cli, survey):
    solved = solve_network(survey, "share", cross_links="street", seed=3, draws=3)
    drawn = {seed: load_network(survey, cross_links="street", cross_links_seed=seed) for seed in (3, 4, 5)}
    values = {seed: allocate(network, "share").value for seed, network in drawn.items()}
    assert solved.values_by_seed == values
    assert len(set(values.values())) == 3
    low, high = np.array([min(values.values()), max(values.values())]) / allocate(drawn[3], "tdd-best").value
    assert f"{low:.0%} to {high:.0%} of conventional TDD" in solved.report()
    assert "random draw with the seed 3" in solved.report()
    _, printed = cli("solve", survey, "--method=share", "--cross-links=Street", "--seed=3", "--draws=3")
    assert solved.report() in printed


def test_one_draw_is_no_win_unless_the_others_agree(survey):
    solved = solve_network(survey, "share", cross_links="street", draws=1)
    solved.solutions["conventional TDD"] = allocate(solved.network.replace(noise_w=1e-16), "tdd")
    assert "may be chance" in solved.report()
    best = max(solved.solutions[rule].value for rule in ("share", "strongest"))

    def report(*values):
        return replace(solved, values_by_seed=dict(enumerate(values))).report()

    assert "wins here" in report(best, 0.1, 0.2, 0.3, 0.4)
    assert "may be chance" in report(best, 0.1, 0.2, 0.3, 99)
    assert "may be chance" in report(best, 0.1)
    assert "may be chance" in report(*[best / 2] * 5)  # they say nothing of a better rule's draws


def test_the_table_of_slots_leaves_out_what_is_practically_zero(small):
    solved = solve_network(small, "tdd")
    uplink, downlink = solved.solution.slots
    faint = replace(uplink, share=1.0, rates=np.where(np.arange(small.num_ues) == 1, 2.0, 1e-9))
    solved.solutions["tdd"] = Frame([faint, replace(downlink, share=1e-12)])
    assert re.search(r"100.0% +\| all receive +\| 1 +\|", solved.report())
    assert "all send" not in solved.report()


def test_the_agent_keeps_the_quota_that_is_asked_for(small):
    least = small.num_aps - 1
    assert solve_network(small, "ppo", min_uplink_aps=least).solution.eta.sum() == least


def test_a_search_starts_from_the_agents_eta_without_a_flag(small):
    first = load_agent().allocate(small)
    assert solve_network(small, "guided[start=ppo,budget=1]").solution.eta.tolist() == first.tolist()
    network = Scenario(20, 10).sample(0)
    guided = allocate(network, "guided", start=load_agent().allocate(network), budget=100)
    expected = allocate(network, "search", start=guided.eta, budget=500)
    assert solve_network(network).solution.eta.tolist() == expected.eta.tolist()
    with pytest.raises(ValueError, match="start=share names no agent"):
        solve_network(small, "guided[start=share]")


def test_links_that_are_not_random_have_no_range(survey):
    assert "draw" not in solve_network(survey, "share", cross_links="free-space").report().replace(
        str(survey), ""
    )
    with pytest.raises(ValueError, match="only with `cross_links"):
        solve_network(survey, zero_interference=True, draws=3)


def test_ones_own_method_is_solved_from_python_and_from_its_file(cli, small):
    def share(network, first=1):
        return np.arange(network.num_aps) < first

    solved = solve_network(small, share)
    assert solved.solution.value == beamform(small, share(small)).value
    assert solved.solutions["share"].value == allocate(small, "share").value
    small.save("n.npz")
    Path("mine.py").write_text("def first(network, count):\n    return [ap < count for ap in range(9)]\n")
    assert "eta 111000000" in cli("solve", "n.npz", "--method", "mine.py:first[count=3]")[1]
    status, printed = cli("solve", "n.npz", "--method", "mine.py:first")
    assert status == 2
    assert "TypeError" in printed


def test_ones_own_beams_are_kept_and_priced_by_the_objective_that_is_asked_for(small):
    own = allocate(small, "share")
    solved = solve_network(small, lambda _network: own, objective="sumrate")
    assert solved.solution.value == pytest.approx(own.rates.sum())
    assert solved.solutions["conventional TDD"].objective == "sumrate"
