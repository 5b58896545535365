import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import (
    ENGINES,
    OBJECTIVES,
    UnreachableUEWarning,
    beamform,
    beamform_batch,
    objective_value,
    slot_solvers,
)
from cellfree_gym.beamforming.kernels.newton import solve_inner
from cellfree_gym.beamforming.kernels.start import maximum_ratio_start
from cellfree_gym.beamforming.kernels.surrogate import ap_side, ue_side
from cellfree_gym.beamforming.reduction import make_problem
from cellfree_gym.beamforming.reference import conic as reference
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.eval.performance.speed import run_speed
from cellfree_gym.eval.soak import FAULTS, draw_case, judge
from cellfree_gym.network import Scenario, rates
from cellfree_gym.network.fading import white_noise

WEIGHTS = np.array([1.0, 2.0, 0.5, 1.5])
COMPILED = ("fp", "fp-paper", "converged")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("amplitude", [10**-2.5, 1.0])
def test_one_ue_has_a_closed_form(isolated, engine, amplitude):
    h = amplitude * np.array([[1.0, 0.5j, -0.7]])
    downlink = beamform(isolated(h, [0]), [0, 0, 0], engine)
    uplink = beamform(isolated(h, [1]), [1, 1, 1], engine)
    assert downlink.value == pytest.approx(math.log2(1 + np.abs(h).sum() ** 2), rel=2e-3)
    assert uplink.value == pytest.approx(math.log2(1 + (np.abs(h) ** 2).sum()), rel=1e-9)


@pytest.mark.parametrize("engine", COMPILED)
def test_separate_links_at_extreme_snrs_each_get_full_power(isolated, engine):
    snr = 10 ** (np.array([-50, 90, -50, 90]) / 10)
    solution = beamform(isolated(np.diag(np.sqrt(snr)), [0, 0, 1, 1]), [0, 0, 1, 1], engine)
    np.testing.assert_allclose(solution.rates, np.log2(1 + snr), rtol=5e-3)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_converged_matches_brute_force_when_one_antenna_serves_two_ues(isolated, objective):
    gains, weights, split = np.array([30.0, 4.0]), np.array([1.0, 1.5]), np.linspace(0, 1, 20_001)
    powers = np.array([split, 1 - split]).T
    achievable = np.log2(1 + gains * powers / (1 + gains * powers[:, ::-1]))
    curve = np.array([0, *(objective_value(pair, objective, weights) for pair in achievable), 0])
    peaks = curve[1:-1][(curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])]
    assert len(peaks) == (2 if objective == "sumrate" else 1)  # serving either UE alone is a local optimum
    solution = beamform(isolated(np.sqrt(gains)[:, None], [0, 0]), [0], "converged", objective, weights)
    assert np.abs(solution.value / peaks - 1).min() < 1e-3


def test_a_general_optimiser_cannot_improve_on_converged(small):
    solution = allocate(small, "share", engine="converged")
    masks = solution.w_ap != 0, solution.v_ap != 0

    def loss(x):
        w_ap, v_ap, step = solution.w_ap.copy(), solution.v_ap.copy(), x.view(complex)
        w_ap[masks[0]] += step[: masks[0].sum()]
        v_ap[masks[1]] += step[masks[0].sum() :]
        w_ap /= np.sqrt(np.maximum((np.abs(w_ap) ** 2).sum(axis=(0, 2)), 1))[:, None]
        return -objective_value(rates(small, replace(solution, w_ap=w_ap, v_ap=v_ap)))

    found = optimize.minimize(loss, np.zeros(2 * sum(mask.sum() for mask in masks)), options={"maxiter": 60})
    assert solution.converged
    assert -found.fun < solution.value * 1.0005


@pytest.mark.parametrize("order", [0.0, 1.0, -math.inf, -2.0])
@pytest.mark.parametrize(
    ("side", "by_ecos"), [(ap_side, reference.solve_ap_side), (ue_side, reference.solve_ue_side)]
)
def test_inner_optima_match_ecos(mimo, order, side, by_ecos):
    eta = np.arange(6) % 2 == 0
    problem = make_problem(mimo, ~eta, eta, WEIGHTS)
    heard = maximum_ratio_start(problem)
    solved = solve_inner(
        side(problem, heard, problem.weights, order, False), np.empty(0), np.empty(0), 1e-5, False
    )
    assert solved.gap <= 1e-5
    assert solved.value == pytest.approx(by_ecos(problem, heard, order)[1].value, rel=2e-5)


@pytest.mark.parametrize("network", ["small", "mimo"])
def test_fp_paper_follows_the_reference(request, network):
    channels = request.getfixturevalue(network)
    eta = allocate(channels, "share").eta
    compiled, by_ecos = (beamform(channels, eta, engine, iterations=8) for engine in ("fp-paper", "cvxpy"))
    assert compiled.iterations == by_ecos.iterations == 8
    assert not violations(channels, by_ecos)
    assert compiled.value == pytest.approx(by_ecos.value, rel=0.01)


def test_quality_on_table_1():
    shares = []
    for seed in range(9):
        channels = Scenario(uplink_fraction=0.25 * (1 + seed % 3)).sample(seed)
        fp = allocate(channels, "share")
        converged = beamform(channels, fp.eta, "converged")
        long = beamform(channels, fp.eta, "converged", iterations=3000)
        assert fp.converged
        assert fp.duality_gap <= 1e-3
        assert converged.converged
        shares.append([fp.value / converged.value, converged.value / long.value])
    assert (np.mean(shares, axis=0) > [0.985, 0.999]).all()
    assert (np.min(shares, axis=0) > [0.9, 0.995]).all()


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("engine", COMPILED)
@pytest.mark.parametrize(
    ("fields", "uplink_aps"),
    [
        ({"uplink_fraction": 0}, 0),
        ({"uplink_fraction": 1}, 6),
        ({"num_ues": 1}, 3),
        ({}, 1),
        ({}, 5),
        ({"num_ues": 20}, 3),
        ({"ap_antennas": 2, "ue_antennas": 4, "uplink_fraction": 1}, 6),
    ],
)
def test_hard_cases_give_valid_solutions(fields, uplink_aps, engine, objective):
    channels = Scenario(**{"num_aps": 6, "num_ues": 4, "area_side": 150.0, **fields}).sample(0)
    solution = beamform(channels, np.arange(6) < uplink_aps, engine, objective)
    assert violations(channels, solution) == []
    assert solution.value > 0
    assert solution.converged or (engine, objective, "stalls" in solution.message) == (
        "fp-paper",
        "maxmin",
        True,
    )


@pytest.mark.parametrize("engine", COMPILED)
def test_an_unreachable_ue_is_named_and_left_out(city, engine):
    with pytest.warns(UnreachableUEWarning, match="UE 6"):
        solution = allocate(city, "greedy", engine=engine)
    assert solution.rates[6] == 0
    assert violations(city, solution) == []
    assert solution.value == pytest.approx(np.delete(solution.rates, 6).prod() ** (1 / 7))
    assert solution.value > 0


@pytest.mark.filterwarnings("ignore::cellfree_gym.beamforming.UnreachableUEWarning")
def test_random_networks_give_no_fault():
    cases = [case for case in map(draw_case, [*range(300), 3790, 8482]) if case.engine in ("fp", "fp-paper")]
    with pytest.warns(UnreachableUEWarning):
        outcomes = [judge(case) for case in cases]
    assert not set(outcomes) & set(FAULTS)
    unconverged = [beamform(*case) for case, outcome in zip(cases, outcomes, strict=True) if outcome]
    assert sum("stalls" not in solution.message for solution in unconverged) <= 3


def test_combiners_are_mmse(mimo):
    solution, rng = beamform(mimo, [1, 0, 1, 0, 1, 0]), np.random.default_rng(0)
    for _ in range(20):
        nudged = {
            name: getattr(solution, name) * (1 + 1e-3 * white_noise(rng, getattr(solution, name).shape))
            for name in ("v_ap", "v_ue")
        }
        assert (rates(mimo, replace(solution, **nudged)) <= solution.rates).all()


def test_idle_ues_and_silent_aps_are_as_if_absent(small):
    eta, silent, keep = np.arange(9) % 2, np.arange(9) == 4, np.arange(4) != np.argmax(small.uplink)
    solution = beamform(small, eta, weights=keep, silent=silent)
    links = {"h_ue_ap": (keep, ~silent), "h_ap_ap": (~silent, ~silent), "h_ue_ue": (keep, keep)}
    cut = {name: getattr(small, name)[np.ix_(*kept)] for name, kept in links.items()}
    reduced = small.replace(**cut, uplink=small.uplink[keep], ap_positions=None, ue_positions=None)
    np.testing.assert_allclose(solution.rates[keep], beamform(reduced, eta[~silent]).rates)
    assert not solution.rates[~keep].any()


def test_batches_do_not_depend_on_threads():
    networks = [Scenario(num_aps=9, num_ues=4).sample(seed) for seed in range(12)]
    etas = np.random.default_rng(0).integers(2, size=(12, 9))
    expected = [beamform(*pair).value for pair in zip(networks, etas, strict=True)]
    assert [solution.value for solution in beamform_batch(networks, etas, threads=3)] == expected
    with pytest.raises(ValueError, match="11 entries for 12"):
        beamform_batch(networks, etas[1:])


def test_solves_that_fall_short_say_so(small, monkeypatch):
    eta = np.arange(9) % 2
    monkeypatch.setattr(slot_solvers, "FP_TOLERANCE", 0.0)
    monkeypatch.setattr(reference, "maximise", lambda *_: reference.Outcome("solver_error", 0.0, None))
    for solution, cause in (
        (beamform(small, eta), "duality gap"),
        (beamform(small, eta, "cvxpy"), "solver_error"),
        (beamform(small, eta, "converged", iterations=2), "still rising"),
    ):
        assert not solution.converged
        assert cause in solution.message
        assert violations(small, solution) == []


def paper_max_min(seed, monkeypatch):
    """With ECOS, with Clarabel and compiled."""
    channels = Scenario(num_aps=6, num_ues=4, area_side=60).sample(seed)
    eta, solutions = allocate(channels, "share").eta, []
    for solver, engine in (("ecos", "cvxpy"), ("clarabel", "cvxpy"), ("ecos", "fp-paper")):
        monkeypatch.setattr(reference, "usable_solver", lambda solver=solver: solver)
        solutions.append(beamform(channels, eta, engine, "maxmin", iterations=8))
    return solutions, beamform(channels, eta, "converged", "maxmin")


def test_the_papers_max_min_says_so_where_it_stalls(monkeypatch):
    solutions, best = paper_max_min(10, monkeypatch)
    assert solutions[0].value > 1.1 * solutions[1].value
    for solution in solutions:
        assert solution.value < 0.2 * best.value
        assert not solution.converged
        assert "stalls" in solution.message


def test_the_papers_max_min_does_not_depend_on_the_solver_where_the_downlink_is_worst(monkeypatch):
    solutions, best = paper_max_min(6, monkeypatch)
    for solution in solutions:
        assert solution.value == pytest.approx(best.value, rel=1e-3)
        assert solution.converged


@pytest.mark.parametrize("bad", [[1.0, math.nan], [[1.0, 2.0]]])
def test_an_objective_is_not_taken_of_what_are_no_rates(bad):
    with pytest.raises(ValueError, match="one number for each UE"):
        objective_value(bad, "maxmin")


def test_a_number_of_networks_that_would_change_nothing_is_refused(tmp_path):
    with pytest.raises(ValueError, match="scaling has its own networks"):
        run_speed(["scaling"], 3, tmp_path)


def test_violations_are_found(small):
    solution = beamform(small, np.arange(9) % 2)
    assert "an AP exceeds its power" in violations(small, replace(solution, w_ap=1.1 * solution.w_ap))
    assert "an uplink AP sends" in violations(small, replace(solution, eta=1 - solution.eta))
    assert violations(small, replace(solution, rates=solution.rates + 1)) == [
        "its rates are not those of its beams or powers"
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"eta": [0, 1]}, r"shape \(9,\)"),
        ({"eta": [0.5] * 9}, "only 0 and 1"),
        ({"engine": "fast"}, "unknown engine"),
        ({"objective": "sum-rate"}, "did you mean 'sumrate'"),
        ({"weights": [1, 1, -1, 1]}, "not negative"),
        ({"weights": [1, 1, math.nan, 1]}, "finite"),
    ],
)
def test_bad_arguments_name_the_cause(small, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        beamform(small, **{"eta": np.arange(9) % 2, **arguments})
