import itertools
import math

import numpy as np
import pytest

from cellfree_gym.baselines import METHODS, allocate
from cellfree_gym.baselines.paper.algorithms import begin, entropy_penalty, make_solver
from cellfree_gym.baselines.paper.joint_compiled import CompiledSolver
from cellfree_gym.baselines.paper.relaxation import preselect
from cellfree_gym.baselines.paper.settings import paper_settings
from cellfree_gym.beamforming import beamform
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.network import Quota, Scenario, split_seeds
from cellfree_gym.support.comparison import markdown_table, paired_difference


def test_rules_on_a_case_where_they_differ(isolated):
    channels = isolated(np.sqrt([[100, 10, 0.1], [1, 1, 2]]), [1, 0])
    assert allocate(channels, "strongest").eta.tolist() == [1, 1, 0]
    assert allocate(channels, "share").eta.tolist() == [1, 0, 0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:no path")
@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_valid_and_repeatable(method, city):
    fields = (
        {},
        {"uplink_fraction": 0},
        {"uplink_fraction": 1},
        {"num_ues": 1},
        {"num_aps": 2, "ap_antennas": 3},
        {"ue_antennas": 2},
    )
    networks = [
        Scenario(**{"num_aps": 6, "num_ues": 4, "area_side": 150.0, **one}).sample(0) for one in fields
    ]
    for channels in networks[: -1 if method.startswith("alg1") else None] + [city] * (method != "exhaustive"):
        solution = allocate(channels, method, seed=1)
        assert violations(channels, solution) == []
        assert method.startswith("tdd") or Quota().allows(channels, solution.eta)
        assert solution.sum_rate > 0
    np.testing.assert_array_equal(allocate(channels, method, seed=1).rates, solution.rates)


@pytest.mark.parametrize("method", [method for method in METHODS if not method.startswith("tdd")])
def test_a_tight_quota_holds(small, method):
    assert allocate(small, method, min_uplink_aps=7, min_downlink_aps=2).eta.sum() == 7


@pytest.mark.parametrize("method", ["alg2", "sumrate", "maxmin"])
@pytest.mark.parametrize(("solver", "quota"), [("ecos", Quota()), ("clarabel", Quota(5, 1))])
def test_the_compiled_joint_solver_matches_cvxpy(mimo, method, solver, quota):
    settings = paper_settings(method, 2, threshold=0.2)
    relaxation, eta, heard = begin(
        mimo, settings, np.array([1, 2, 0.5, 1.5]), quota, np.random.default_rng(0)
    )
    free = eta[relaxation.free]
    assert 0 < len(free) < 6
    solvers = [make_solver(relaxation, settings.objective, name) for name in ("compiled", solver)]
    for side in (
        lambda one: one.ap_side(heard, free, entropy_penalty(free, 7, 0.01)),
        lambda one: one.ue_side(heard, free),
    ):
        ours, theirs = map(side, solvers)
        assert not ours.failure
        assert not theirs.failure
        assert ours.value == pytest.approx(theirs.value, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "scenario", "seed"),
    [
        ("alg1", Scenario(25, 4, area_side=200), 9),
        ("alg1", Scenario(9, 2, area_side=100), 9),
        ("alg1", Scenario(9, 4, ap_antennas=4, area_side=200), 5),
        ("alg2", Scenario(16, 4, ue_antennas=2, area_side=200), 4),
    ],
)
def test_with_power_to_spare_the_algorithms_end_alike_on_both_solvers(method, scenario, seed):
    """On these networks a solver whose choice among the optima keeps moving has under 40% of ECOS's value."""
    channels = scenario.sample(split_seeds("validation", 1, seed)[0])
    compiled, by_ecos = (
        allocate(channels, method, solver=one, iterations=15) for one in ("compiled", "ecos")
    )
    assert compiled.eta.tolist() == by_ecos.eta.tolist()
    assert compiled.value == pytest.approx(by_ecos.value, rel=0.02)


def test_algorithm_1_does_not_depend_on_its_random_first_eta():
    channels = Scenario(25, 4, area_side=200).sample(split_seeds("validation", 1, 9)[0])
    values = [allocate(channels, "alg1", seed=seed).value for seed in range(4)]
    assert min(values) > 0.99 * max(values)


def test_the_penalty_starts_after_five_iterations_and_makes_eta_binary():
    channels = Scenario(num_aps=16, num_ues=6, area_side=250.0).sample(0)
    penalised, free = (
        allocate(channels, "alg1", preselect=False, penalty=on, penalty_step=10.0).trace
        for on in (True, False)
    )
    assert penalised.eta.shape == (31, 16)
    assert penalised.rates.shape == (31, 6)
    np.testing.assert_array_equal(penalised.eta[:6], free.eta[:6])
    assert not np.allclose(penalised.eta[6], free.eta[6])
    assert np.abs(penalised.eta[-1] - 0.5).min() > 0.49 > np.abs(free.eta[-1] - 0.5).min()


def test_preselection_is_equation_41(isolated):
    channels = isolated(np.sqrt([[10, 1, 10, 10], [1, 10, 6, 1], [1, 1, 1, 6]]), [1, 0, 1])
    eta, free = preselect(channels, np.ones(3, bool), 0.5, Quota(), np.random.default_rng(0))
    assert free.tolist() == [False, False, True, True]
    assert eta[:2].tolist() == [1, 0]
    assert (allocate(channels, "alg1", threshold=0.5).trace.eta[:, :2] == [1, 0]).all()


def test_only_algorithm_2_controls_uplink_power(isolated):
    channels = isolated([[3.0], [0.3]], [1, 1])  # the near UE drowns the far one
    first, second = (np.abs(allocate(channels, name).w_ue[:, 0]) ** 2 for name in ("alg1", "alg2"))
    np.testing.assert_allclose(first, 1)
    near = np.linspace(0, 1, 1001)
    best = near[np.argmax(np.log1p(9 * near / 1.09) * np.log1p(0.09 / (1 + 9 * near)))]
    np.testing.assert_allclose(second, [best, 1], atol=0.01)


def test_a_failed_solve_keeps_the_last_iterate_and_says_so(small, monkeypatch):
    expected, solve, calls = allocate(small, "alg1", iterations=3), CompiledSolver.ap_side, itertools.count()
    monkeypatch.setattr(
        CompiledSolver,
        "ap_side",
        lambda *args: solve(*args)._replace(failure="it broke" * (next(calls) % 4 == 3)),
    )
    solution = allocate(small, "alg1")
    assert (solution.converged, solution.iterations) == (
        False,
        3,
    )
    assert "iteration 4 it broke" in solution.message
    np.testing.assert_array_equal(solution.rates, expected.rates)
    assert not allocate(small, "alg1", engine="fp").converged


def test_tdd_mmse_is_equation_55():
    channels = Scenario(num_aps=9, num_ues=4, uplink_fraction=0.25).sample(0)
    h, expected = channels.h_ue_ap[..., 0, 0].T / math.sqrt(channels.noise_w), np.zeros(4)
    expected[channels.uplink] = 0.25 * np.log2(1 + 0.1 * (np.abs(h[:, channels.uplink]) ** 2).sum())
    down = h[:, ~channels.uplink]
    beams = np.linalg.solve(down @ down.conj().T / 3 + np.eye(9), down)
    heard = np.abs(down.conj().T @ (beams / np.linalg.norm(beams, axis=0))) ** 2 / 3
    expected[~channels.uplink] = 0.75 * np.log2(
        1 + heard.diagonal() / (1 + heard.sum(axis=1) - heard.diagonal())
    )
    np.testing.assert_allclose(allocate(channels, "tdd-mmse").rates, expected, rtol=1e-7)


def test_searches_rank_as_they_should(small):
    best = max(beamform(small, eta).value for eta in itertools.product((0, 1), repeat=9))
    share, greedy, search, exhaustive = (
        allocate(small, name).value for name in ("share", "greedy", "search", "exhaustive")
    )
    assert share <= greedy <= search <= exhaustive == best
    assert search > 0.995 * best


def test_search_keeps_its_budget(small, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "cellfree_gym.tasks.beamformers.beamform",
        lambda *args, **more: calls.append(args) or beamform(*args, **more),
    )
    allocate(small, "search", budget=16, scorer="fp-v0")  # with fp it ends early, at a local optimum
    assert len(calls) == 16 + 1  # and the final beams


@pytest.mark.parametrize(
    ("fields", "method", "options", "cause"),
    [
        ({}, "exhaustive", {}, "cannot finish"),
        ({"ue_antennas": 2}, "alg1", {}, "use alg2"),
        ({"num_aps": 1}, "share", {}, "no η"),
        ({}, "alg3", {}, "unknown method"),
        ({}, "search", {"budgets": 3}, "did you mean 'budget'"),
        ({}, "alg1", {"solver": "scs"}, "unknown solver"),
        ({}, "alg1", {"penalty": "no"}, "true or false"),
    ],
)
def test_bad_requests_name_the_cause(fields, method, options, cause):
    with pytest.raises(ValueError, match=cause):
        allocate(Scenario(**fields).sample(0), method, **options)


def test_the_bootstrap_agrees_with_the_normal_interval():
    rng = np.random.default_rng(0)
    reference, lead = 100 * rng.normal(size=400), 1 + rng.normal(size=400)
    half = 1.96 * lead.std() / 20
    assert paired_difference(reference + lead, reference) == pytest.approx(
        lead.mean() + np.array([0, -half, half]), abs=0.01
    )


def test_tables_keep_text_as_text():
    assert markdown_table(["a"], [["<b>|x\n[y](z)"]]).splitlines()[2] == r"| \<b>\|x [y]\(z) |"


@pytest.mark.parametrize(("network", "method"), [("small", "alg1"), ("mimo", "alg2")])
def test_the_last_mmse_update_changes_only_the_combiners_and_makes_them_best(request, network, method):
    channels = request.getfixturevalue(network)
    plain, updated = (allocate(channels, method, iterations=8, final_mmse=last) for last in (False, True))
    np.testing.assert_allclose(updated.w_ap, plain.w_ap, atol=1e-12)
    np.testing.assert_allclose(updated.w_ue, plain.w_ue, atol=1e-12)
    assert (updated.rates >= plain.rates - 1e-9).all()
    assert updated.value > plain.value
    on, ue = updated.eta == 1, np.argmax(channels.uplink)
    arrivals = np.einsum("klmn,kn->klm", channels.h_ue_ap, updated.w_ue)
    arrivals += np.einsum("lsmc,ksc->klm", channels.h_ap_ap, updated.w_ap)
    arrivals = arrivals[:, on].reshape(channels.num_ues, -1) / math.sqrt(channels.noise_w)
    others = np.delete(arrivals, ue, axis=0)
    best = arrivals[ue].conj() @ np.linalg.solve(
        others.T @ others.conj() + np.eye(others.shape[1]), arrivals[ue]
    )
    assert updated.rates[ue] == pytest.approx(math.log2(1 + best.real))


def test_the_other_reading_of_41_ignores_rivals_of_the_same_direction(isolated):
    channels = isolated([[1, 1, 0.1, 1], [0.9, 0.1, 0.1, 1], [0.1, 0.9, 1, 1]], [1, 1, 0])
    free = [
        preselect(channels, np.ones(3, bool), 0.5, Quota(), np.random.default_rng(0), opposite)[1].tolist()
        for opposite in (False, True)
    ]
    assert free == [[True, True, False, True], [False, True, False, True]]
    assert not paper_settings("alg1").opposite_only
    assert not paper_settings("alg1").final_mmse
    assert paper_settings("alg1-best").final_mmse
