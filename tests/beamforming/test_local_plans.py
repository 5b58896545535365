"""The power optimiser, and the plans that it returns."""

import dataclasses
import gc
import json
import pickle
import weakref

import numpy as np
import pytest
from scipy.optimize import minimize

from cellfree_gym.baselines.search import merit
from cellfree_gym.beamforming import (
    OBJECTIVES,
    LocalBeams,
    Plan,
    Solution,
    UnreachableUEWarning,
    objective_value,
)
from cellfree_gym.beamforming.engines import counting_evaluations
from cellfree_gym.beamforming.local import calls, formulas
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.eval.performance.random_cases import draw_local_case
from cellfree_gym.network import Scenario
from cellfree_gym.support.fields import stored
from cellfree_gym.support.threads import thread_map

SMALL = Scenario(num_aps=9, num_ues=6, ap_antennas=4, area_side=200.0)
LOCAL = LocalBeams("pzf", cluster=3, pilot_length=4)
ETA = np.arange(9) % 2 == 1


@pytest.fixture
def gains():
    return SMALL.sample_gains(1)


def scipy_optimum(local, gains, eta, weights, objective="geomean"):
    """SLSQP on the NumPy formulas, over the logarithms of the powers as parts of their limits."""
    links = formulas.clusters(local, gains, eta) & ~gains.uplink[:, None]
    count = links.sum()

    def powers(logs):
        of_aps, of_ues = np.zeros(links.shape), np.zeros(gains.num_ues)
        of_aps[links] = gains.ap_power_w * np.exp(logs[:count])
        of_ues[gains.uplink] = gains.ue_power_w * np.exp(logs[count:])
        return of_aps, of_ues

    def rates(point):
        return formulas.rates(local, gains, eta, *powers(point[:-1]))

    def values(point):  # the last variable must stay below all of them, so that the minimum is smooth too
        found = rates(point)
        return found * weights if objective == "maxmin" else objective_value(found, objective, weights)

    limits = [
        {"type": "ineq", "fun": lambda point: 1 - powers(point[:-1])[0].sum(axis=0) / gains.ap_power_w},
        {"type": "ineq", "fun": lambda point: values(point) - point[-1]},
    ]
    start = np.append(np.full(count + gains.uplink.sum(), -2.0), 0)
    bounds = [(-30, 0)] * (len(start) - 1) + [(0, None)]
    options = {"method": "SLSQP", "bounds": bounds, "constraints": limits, "options": {"maxiter": 500}}
    return -minimize(lambda point: -point[-1], start, tol=1e-9, **options).fun


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("beams", "weights"), [("mr", [1] * 5), ("pzf", [1] * 5), ("pzf", [5, 1, 0.2, 1, 2])]
)
def test_the_optimiser_finds_what_scipy_finds(beams, weights, objective):
    gains = Scenario(num_aps=4, num_ues=5, ap_antennas=3, area_side=300.0).sample_gains(2)
    local, eta = LocalBeams(beams, pilot_length=2), np.array([1, 0, 0, 1], bool)
    expected = scipy_optimum(local, gains, eta, weights, objective)
    found = local.optimise(gains, eta, weights, objective=objective).value
    assert found == pytest.approx(expected, rel=1e-3 if objective == "maxmin" else 5e-4)


def test_the_optimiser_is_close_to_a_long_run():
    local, scenario = LocalBeams("pzf", 8, 16), Scenario(num_ues=32, ap_antennas=4)
    ratios = []
    for seed in range(20):
        gains, eta = scenario.sample_gains(seed), np.random.default_rng(seed).random(64) < 0.5
        ratios.append(local.optimise(gains, eta).value / local.optimise(gains, eta, iterations=500).value)
    assert np.mean(ratios) > 0.997
    assert max(ratios) < 1 + 1e-9


def test_a_plan_says_when_its_powers_have_not_settled(gains):
    short, whole = LOCAL.optimise(gains, ETA, iterations=2), LOCAL.optimise(gains, ETA)
    assert (short.iterations, short.converged) == (2, False)
    assert "not settled after 2 steps" in short.message
    assert violations(gains, short) == []
    assert (whole.converged, whole.message) == (True, "")
    assert whole.value > short.value


def test_a_breakdown_gives_zero_powers_and_says_so(gains):
    absurd = LocalBeams(pilot_power_w=5e-324)
    plan, sound = absurd.optimise(gains, ETA), LOCAL.optimise(gains, ETA)
    assert (plan.value, plan.converged, plan.message) == (0, False, calls.BREAKDOWN)
    assert not (plan.ap_powers_w.sum(axis=1) + plan.ue_powers_w + plan.rates).any()
    with pytest.raises(ValueError, match="overflow"):
        absurd.rates(gains, ETA, sound.ap_powers_w, sound.ue_powers_w)


@pytest.mark.filterwarnings("ignore:no path to any AP")
def test_hard_cases_give_valid_plans():
    for seed in range(100, 250):
        case = draw_local_case(seed)
        plan = case.solve()
        assert violations(case.gains, plan) == [], seed
        assert plan.converged, seed
        assert np.array_equal(plan.rates > 0, plan.counted & plan.clusters.any(axis=1)), seed
        assert violations(case.gains, case.local.in_turns(case.gains, case.weights)) == [], seed


def test_an_idle_ue_gets_no_power_and_only_the_ratios_of_weights_matter(gains):
    weights = np.array([1, 0, 2, 0, 1, 3.0])
    plan = LOCAL.optimise(gains, ETA, weights)
    assert plan.counted.tolist() == (weights > 0).tolist()
    assert not (plan.ap_powers_w.sum(axis=1) + plan.ue_powers_w + plan.rates)[weights == 0].any()
    assert plan.value == pytest.approx(objective_value(plan.rates, "geomean", weights))
    assert LOCAL.optimise(gains, ETA, 5e307 * weights).value == pytest.approx(plan.value)
    assert LOCAL.optimise(gains, ETA, 0 * weights).value == 0


def test_a_ue_without_a_path_is_left_out(gains):
    cut = gains.replace(gain_ue_ap=gains.gain_ue_ap * (np.arange(6) != 2)[:, None])
    with pytest.warns(UnreachableUEWarning, match="UE 2"):
        plan = LOCAL.optimise(cut, ETA)
    assert plan.counted.tolist() == [True, True, False, True, True, True]
    assert plan.value == pytest.approx(np.exp(np.log(np.delete(plan.rates, 2)).mean()))


def test_an_empty_cluster_makes_the_value_zero_and_leaves_the_others_their_best_rates(gains):
    eta = np.zeros(9)
    plan, without_uplink = LOCAL.optimise(gains, eta), LOCAL.optimise(gains, eta, ~gains.uplink)
    assert plan.value == 0
    assert plan.counted.all()
    assert np.array_equal(plan.rates, without_uplink.rates)
    assert without_uplink.value > 0
    assert merit(plan, np.ones(6)) < merit(LOCAL.optimise(gains, ETA), np.ones(6))


def test_a_silent_ap_is_as_good_as_absent(gains):
    silent = np.isin(np.arange(9), (3, 4))
    kept = ~silent
    fewer = gains.replace(
        gain_ue_ap=gains.gain_ue_ap[:, kept], gain_ap_ap=gains.gain_ap_ap[kept][:, kept], ap_positions=None
    )
    local = LocalBeams("pzf", cluster=3)  # without reuse, since a silent AP still decides who shares a pilot
    plan = local.optimise(gains, ETA, silent=silent)
    assert plan.rates == pytest.approx(local.optimise(fewer, ETA[kept]).rates)
    assert violations(gains, plan) == []
    assert local.rates(gains, ETA, plan.ap_powers_w, plan.ue_powers_w, silent=silent) == pytest.approx(
        plan.rates
    )


def test_conventional_tdd_gives_each_direction_all_aps_for_its_share_of_the_time(gains):
    gains = gains.replace(uplink=[1, 0, 0, 1, 0, 0])
    plan = LOCAL.in_turns(gains)
    up, down = (
        LOCAL.optimise(gains, np.ones(9), gains.uplink),
        LOCAL.optimise(gains, np.zeros(9), ~gains.uplink),
    )
    assert plan.uplink_time_share == pytest.approx(1 / 3)
    assert plan.rates == pytest.approx(up.rates / 3 + down.rates * 2 / 3)
    assert plan.on(gains).rates == pytest.approx(plan.rates)
    assert LOCAL.in_turns(gains, gains.uplink).rates == pytest.approx(up.rates)


def test_a_plan_on_other_gains_has_the_rates_of_its_powers_there(gains):
    plan, louder = LOCAL.optimise(gains, ETA), gains.replace(gain_ap_ap=100 * gains.gain_ap_ap)
    expected = formulas.rates(LOCAL, louder, ETA, plan.ap_powers_w, plan.ue_powers_w)
    assert plan.on(louder).rates == pytest.approx(expected)
    assert plan.on(louder).value < plan.value
    assert plan.on(louder, [1, 0, 0, 0, 0, 0]).value == pytest.approx(expected[0])
    with pytest.raises(ValueError, match="6 UEs and 9 APs"):
        plan.on(Scenario().sample_gains(0))


def test_a_plan_has_the_summaries_of_a_solution(gains):
    plan = LOCAL.optimise(gains, ETA)
    assert plan.geomean == pytest.approx(plan.value)
    assert plan.sum_rate == pytest.approx(plan.rates.sum())
    assert plan.min_rate == plan.rates.min()
    assert plan.jain == pytest.approx(plan.rates.sum() ** 2 / 6 / (plan.rates**2).sum())
    assert (plan.engine, plan.objective, plan.duality_gap, plan.trace) == ("local-pzf", "geomean", None, None)
    off = plan.switched_off()
    assert (off.value, off.sum_rate, off.ap_powers_w.sum(), off.ue_powers_w.sum()) == (0, 0, 0, 0)
    assert violations(gains, off) == []


@pytest.mark.parametrize(
    ("field", "change", "problem"),
    [
        ("rates", lambda rates: 1.001 * rates, "its rates are not those of its beams or powers"),
        ("rates", lambda rates: np.nan * rates, "it has NaN or infinity"),
        ("ue_powers_w", lambda watts: 1e6 * watts, "exceeds its limit"),
        ("ap_powers_w", lambda watts: 1e6 * watts, "exceeds its limit"),
        ("eta", lambda eta: 1 - eta, "an AP serves a UE of the other direction"),
        ("eta", lambda eta: 2 * eta, "η is not binary"),
        ("local", lambda local: dataclasses.replace(local, cluster=2), "a cluster is too large"),
    ],
)
def test_violations_name_what_is_wrong(gains, field, change, problem):
    plan = LOCAL.optimise(gains, ETA)
    broken = dataclasses.replace(plan, **{field: change(getattr(plan, field))})
    assert problem in "; ".join(violations(gains, broken))


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("sizes", [(9, 6), (1, 3), (3, 1)])
def test_a_plan_survives_its_file(tmp_path, suffix, sizes):
    gains, path = Scenario(*sizes, ap_antennas=2).sample_gains(0), tmp_path / f"plan{suffix}"
    for plan in (LOCAL.optimise(gains, ETA[: sizes[0]], iterations=1), LocalBeams("mr").in_turns(gains)):
        plan.save(path)
        np.testing.assert_equal(dataclasses.asdict(Plan.load(path)), dataclasses.asdict(plan))


def test_a_wrong_file_is_refused_as_a_plan(gains, tmp_path):
    LOCAL.optimise(gains, ETA).save(tmp_path / "plan.npz")
    np.savez(tmp_path / "newer.npz", **{**np.load(tmp_path / "plan.npz"), "format_version": 2})
    with pytest.raises(ValueError, match="upgrade"):
        Plan.load(tmp_path / "newer.npz")
    with pytest.raises(ValueError, match="w_ap is missing"):
        Solution.load(tmp_path / "plan.npz")


def test_local_beams_store_as_json_and_describe_themselves():
    local = LocalBeams("mr", np.int64(4), np.int64(8), np.float32(0.5))
    assert LocalBeams(**json.loads(json.dumps(stored(local)))) == local
    assert len({local, pickle.loads(pickle.dumps(local)), LOCAL}) == 2
    assert "the 4 strongest APs" in local.describe()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda gains: LocalBeams("zf"), "did you mean 'pzf'"),
        (lambda gains: LocalBeams(cluster=0), "cluster must be an integer of at least 1"),
        (lambda gains: LocalBeams(pilot_length=200), "coherence_length"),
        (lambda gains: LocalBeams(pilot_power_w=-10), "dBm"),
        (lambda gains: LocalBeams(coherence_length=6).optimise(gains, ETA), "pilot_length="),
        (lambda gains: LOCAL.optimise(gains, ETA, objective="maxmn"), "did you mean 'maxmin'"),
        (lambda gains: LOCAL.optimise(gains, ETA[:8]), r"eta must have shape \(9,\)"),
        (lambda gains: LOCAL.optimise(gains, ETA, [-1] * 6), "weights"),
        (lambda gains: LOCAL.optimise(gains, ETA, iterations=0), "iterations"),
        (lambda gains: LOCAL.optimise(SMALL.sample(0), ETA), "sample_gains"),
    ],
)
def test_bad_arguments_are_refused(gains, call, message):
    with pytest.raises(ValueError, match=message):
        call(gains)


def test_estimates_are_computed_once_and_go_with_their_network(monkeypatch):
    residuals, estimate = [], calls.estimate

    def watched(*arguments):
        found = estimate(*arguments)
        residuals.append(weakref.ref(found[-1]))
        return found

    monkeypatch.setattr(calls, "estimate", watched)
    gains = SMALL.sample_gains(0)
    plans = [LOCAL.optimise(gains, ETA), LOCAL.optimise(gains, ~ETA), LOCAL.in_turns(gains)]
    assert len(residuals) == 1
    for watts in range(1, 20):
        LocalBeams(pilot_power_w=watts).optimise(gains, ETA)
    assert sum(one() is not None for one in residuals) <= 4
    del gains
    gc.collect()
    assert all(one() is None for one in residuals)
    assert all(plan.value > 0 for plan in plans)


def test_each_distinct_eta_counts_as_an_evaluation(gains):
    with counting_evaluations() as tried:
        for eta in (ETA, ETA.astype(int).tolist(), ~ETA):
            LOCAL.optimise(gains, eta)
    assert len(tried) == 2


def test_threads_get_the_same_digits():
    etas = np.random.default_rng(0).random((64, 9)) < 0.5

    def rates(threads):
        networks = [SMALL.sample_gains(seed) for seed in range(4)]
        return thread_map(lambda i: LOCAL.optimise(networks[i // 16], etas[i]).rates, 64, threads)

    assert np.array_equal(rates(4), rates(1))


def test_default_pilots_that_do_not_fit_the_ues_get_a_warning(gains):
    with pytest.warns(UserWarning, match="ue_power_w is 0.001"):
        LocalBeams().optimise(gains.replace(ue_power_w=0.001), ETA)
