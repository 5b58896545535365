"""Estimation errors, limited fronthaul and UE power control, against simulated symbols, cvxpy and closed forms."""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import OBJECTIVES, Solution, beamform, beamform_batch, objective_value
from cellfree_gym.beamforming.kernels.newton import solve_inner
from cellfree_gym.beamforming.kernels.start import maximum_ratio_start
from cellfree_gym.beamforming.kernels.surrogate import ap_side, ue_side
from cellfree_gym.beamforming.objectives import find_objective
from cellfree_gym.beamforming.reduction import make_beams, make_problem
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.network import Pilots, Scenario, rates, sinrs
from cellfree_gym.network.fading import white_noise
from cellfree_gym.tasks import Task

ETA = np.arange(6) % 2 == 0
WEIGHTS = np.array([1.0, 2.0, 0.5, 1.5])


def estimated(channels, power_w=1e-3, **changes):
    return Pilots(8, power_w).estimate(channels.replace(**changes), np.random.default_rng(0))


def simulated_rates(known, beams, symbols=40_000):
    """Send symbols through the estimates plus freshly drawn errors, and through quantisers at both ends."""
    rng, kappa, (ues, aps, m, n) = np.random.default_rng(0), known.quantisation, known.h_ue_ap.shape

    def noise(variance, *shape):
        return np.sqrt(variance / 2) * white_noise(rng, (symbols, *shape))

    def link(name):
        estimate, error = getattr(known, f"h_{name}"), getattr(known, f"error_{name}")
        return estimate + noise(0 if error is None else error[..., None, None], *estimate.shape)

    data, serving = noise(1, ues), link("ue_ap")
    from_aps, from_ues = np.einsum("klm,tk->tlm", beams.w_ap, data), beams.w_ue * data[..., None]
    from_aps += noise(kappa * (np.abs(from_aps) ** 2).mean(axis=0), aps, m)
    assert (np.abs(from_aps) ** 2).sum(axis=2).mean(axis=0).max() < 1.03 * known.ap_power_w
    at_aps = np.einsum("tklmn,tkn->tlm", serving, from_ues) + np.einsum(
        "tlsmc,tsc->tlm", link("ap_ap"), from_aps
    )
    at_aps += noise(known.noise_w, aps, m)
    at_aps += noise(kappa * (np.abs(at_aps) ** 2).mean(axis=0), aps, m)
    at_ues = np.einsum("tklmn,tlm->tkn", serving.conj(), from_aps) + noise(known.noise_w, ues, n)
    at_ues += np.einsum("tksnc,tsc->tkn", link("ue_ue"), from_ues)
    heard = np.einsum("klm,tlm->tk", beams.v_ap.conj(), at_aps) + np.einsum(
        "kn,tkn->tk", beams.v_ue.conj(), at_ues
    )
    gain = (heard * data.conj()).sum(axis=0) / (np.abs(data) ** 2).sum(axis=0)
    return np.log2(1 + np.abs(gain) ** 2 / (np.abs(heard - gain * data) ** 2).mean(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "pilots"), [(2, False), (None, True), (4, True)])
def test_rates_are_those_of_simulated_symbols(bits, pilots):
    channels = Scenario(num_aps=4, num_ues=4, ap_antennas=2, ue_antennas=2, area_side=120.0).sample(2)
    known = (
        estimated(channels, 1e-4, fronthaul_bits=bits) if pilots else channels.replace(fronthaul_bits=bits)
    )
    solution = beamform(known, ETA[:4])
    np.testing.assert_allclose(solution.rates, simulated_rates(known, solution), atol=0.03)
    assert rates(channels.replace(h_ue_ap=known.h_ue_ap), solution) != pytest.approx(solution.rates, abs=0.2)


@pytest.mark.parametrize("length", [2, 4])
@pytest.mark.parametrize("antennas", [1, 2])
def test_the_stated_error_variances_are_the_true_ones(length, antennas):
    scenario = Scenario(num_aps=3, num_ues=4, ap_antennas=antennas, ue_antennas=antennas, shadowing_std_db=0)
    draws, rng = scenario.draw(range(800)), np.random.default_rng(0)
    draws.ue_positions[:] = draws.ue_positions[0]
    pairs = [(true, Pilots(length, 0.01).estimate(true, rng)) for true in scenario.channels(draws)]
    for name in ("ue_ap", "ap_ap", "ue_ue"):
        errors = [
            np.abs(getattr(true, f"h_{name}") - getattr(known, f"h_{name}")) ** 2 for true, known in pairs
        ]
        np.testing.assert_allclose(
            np.mean(errors, axis=(0, 3, 4)), getattr(pairs[0][1], f"error_{name}"), rtol=0.13
        )


def test_the_design_model_is_exact_for_errors_and_for_one_sending_antenna(mimo):
    one_antenna = Scenario(num_aps=2, num_ues=4, area_side=100.0).sample(0)
    for known in (estimated(mimo), estimated(one_antenna, fronthaul_bits=3)):
        eta = ETA[: known.num_aps]
        problem = make_problem(known, ~eta, eta, WEIGHTS)
        heard = maximum_ratio_start(problem)
        np.testing.assert_allclose(
            heard.sinr, sinrs(known, make_beams(known, problem, heard.beams))[problem.ues]
        )


def inner_optimum_by_cvxpy(known, beams, objective, of_aps):
    """The surrogates with the errors' noise and the leakage, from the network itself and in watts."""
    (ues, aps, m, _), scale = known.h_ue_ap.shape, 1 / math.sqrt(known.noise_w)
    w_ap, w_ue = beams.w_ap.reshape(ues, -1), beams.w_ue
    new_ap = cp.Variable(w_ap.shape, complex=True) if of_aps else cp.Constant(w_ap)
    new_ue = cp.Constant(w_ue) if of_aps else cp.Variable(w_ue.shape, complex=True)
    ap_powers = cp.hstack([cp.sum_squares(new_ap[:, ap * m : (ap + 1) * m]) for ap in range(aps)])
    ue_powers, surrogates = cp.hstack([cp.sum_squares(new_ue[ue]) for ue in range(ues)]), []
    for k, sinr in enumerate(sinrs(known, beams)):
        if known.uplink[k]:
            taps = scale * beams.v_ap[k].conj()
            from_aps = np.einsum("lm,lsmc->sc", taps, known.h_ap_ap).ravel()
            from_ues, energy = np.einsum("lm,jlmn->jn", taps, known.h_ue_ap), (np.abs(taps) ** 2).sum(axis=1)
            errors = energy @ known.error_ap_ap @ ap_powers + known.error_ue_ap @ energy @ ue_powers
        else:
            taps = scale * beams.v_ue[k].conj()
            from_aps = (known.h_ue_ap[k].conj() @ taps).ravel()
            from_ues = np.einsum("r,jrc->jc", taps, known.h_ue_ue[k])
            errors = scale**2 * (known.error_ue_ap[k] @ ap_powers + known.error_ue_ue[k] @ ue_powers)
        wanted = from_aps @ w_ap[k] + from_ues[k] @ w_ue[k]
        wiener = sinr / (1 + sinr) / wanted
        heard = wiener * (new_ap @ from_aps + cp.sum(cp.multiply(from_ues, new_ue), axis=1))
        mse = cp.sum_squares(heard - np.eye(ues)[k]) + abs(wiener) ** 2 * (1 + errors)
        surrogates.append(math.log1p(sinr) + 1 - (1 + sinr) * mse)
    f = cp.hstack(surrogates)
    goal = [cp.geo_mean(f, WEIGHTS.tolist()), WEIGHTS @ f, cp.min(cp.multiply(WEIGHTS, f))]
    limits = [
        ap_powers <= known.ap_power_w,
        cp.multiply(np.logical_or.outer(known.uplink, ETA.repeat(m)), new_ap) == 0,
    ]
    limits = limits if of_aps else [ue_powers <= known.ue_power_w, new_ue[~known.uplink] == 0]
    return cp.Problem(cp.Maximize(goal[OBJECTIVES.index(objective)]), limits).solve("CLARABEL")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("side", [ap_side, ue_side])
def test_the_extended_inner_problem_matches_cvxpy(mimo, objective, side):
    known = estimated(mimo, 1e-4)
    problem = make_problem(known, ~ETA, ETA, WEIGHTS)
    heard = maximum_ratio_start(problem)
    solved = solve_inner(
        side(problem, heard, problem.weights, find_objective(objective).order, True),
        np.empty(0),
        np.empty(0),
        1e-6,
        False,
    )
    expected = inner_optimum_by_cvxpy(
        known, make_beams(known, problem, heard.beams), objective, side is ap_side
    )
    assert solved.gap <= 1e-6
    assert solved.steps < 40
    assert solved.value == pytest.approx(expected, rel=1e-4)


def test_a_general_optimiser_cannot_improve_on_converged(small):
    known = estimated(small, ue_power_control=True)
    solution = allocate(known, "share", engine="converged")
    masks = {name: getattr(solution, name) != 0 for name in ("w_ap", "v_ap", "w_ue")}
    edges = np.cumsum([mask.sum() for mask in masks.values()])

    def loss(x):
        moved = {name: getattr(solution, name).copy() for name in masks}
        for name, step in zip(masks, np.split(x.view(complex), edges), strict=False):
            moved[name][masks[name]] += step
        moved["w_ap"] /= np.sqrt(np.maximum((np.abs(moved["w_ap"]) ** 2).sum(axis=(0, 2)), 1))[:, None]
        moved["w_ue"] /= np.maximum(np.abs(moved["w_ue"]) / math.sqrt(known.ue_power_w), 1)
        return -objective_value(rates(known, replace(solution, **moved)))

    assert (
        -optimize.minimize(loss, np.zeros(2 * edges[-1]), options={"maxiter": 60}).fun
        < solution.value * 1.0005
    )


@pytest.mark.parametrize("engine", ["fp", "converged"])
@pytest.mark.parametrize("objective", ["geomean", "maxmin"])
def test_power_control_matches_brute_force(isolated, engine, objective):
    channels = isolated([[3.0], [0.3]], [1, 1])  # the near UE drowns the far one
    near = np.linspace(1e-4, 1, 10_000)
    pairs = np.log2(1 + np.array([9 * near / 1.09, 0.09 / (1 + 9 * near)])).T
    solution = beamform(channels.replace(ue_power_control=True), [1], engine, objective)
    assert solution.value == pytest.approx(max(objective_value(pair, objective) for pair in pairs), rel=5e-3)
    np.testing.assert_allclose(np.abs(beamform(channels, [1], engine, objective).w_ue), 1)


def test_one_link_through_a_fronthaul_has_its_closed_form(isolated):
    snr, kappa = 100.0, 1 / 7
    up, down = (beamform(isolated([[10.0]], [way]).replace(fronthaul_bits=3), [way]) for way in (1, 0))
    for solution in (up, down):  # both are the rate of a Gaussian quantiser of 3 bits
        assert solution.value == pytest.approx(math.log2(1 + snr / (1 + kappa * (1 + snr))), rel=1e-3)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("fields", [{}, {"ap_antennas": 2, "ue_antennas": 2}])
def test_knowing_the_noise_pays_on_the_true_channels(objective, fields):
    scenario = Scenario(
        num_aps=16, num_ues=6, area_side=250.0, fronthaul_bits=5, ue_power_control=True, **fields
    )
    values = []
    for channels, known in Task(scenario, Pilots(12, 1e-3)).draw_batch(range(4)):
        eta = allocate(known).eta
        ideal = known.without_errors().replace(fronthaul_bits=None, ap_power_w=31 / 32)
        designs = [
            beamform(ideal, eta, "fp", objective),
            *(beamform(known, eta, one, objective) for one in ("fp", "converged")),
        ]
        assert [violations(channels, one.on(channels)) for one in designs] == [[]] * 3
        values.append([one.on(channels).value for one in designs])
    unaware, fp, converged = np.mean(values, axis=0)
    assert fp > 1.1 * unaware
    assert fp > 0.94 * converged


@pytest.mark.parametrize("method", ["alg1", "alg2", "tdd-mmse", "share"])
def test_the_papers_methods_design_as_ever_within_the_true_limit(small, method):
    known = estimated(small, fronthaul_bits=2, ue_power_control=True)
    options = {"engine": "fp-paper"} if method == "share" else {}
    ideal = known.without_errors().replace(fronthaul_bits=None, ue_power_control=False, ap_power_w=0.75)
    found, expected = (allocate(one, method, **options) for one in (known, ideal))
    np.testing.assert_allclose(found.w_ap, expected.w_ap, atol=1e-3)
    assert violations(known, found) == []
    assert found.value < expected.value
    assert "an AP exceeds its power" in violations(known, allocate(small).on(known))


@pytest.mark.parametrize("method", ["share", "tdd", "alg1"])
def test_pilots_cost_their_share_of_a_coherence_block(small, tmp_path, method):
    free, paid = (Pilots(4, 0.1, block).estimate(small, np.random.default_rng(0)) for block in (None, 16))
    solution = allocate(paid, method).on(small)
    np.testing.assert_allclose(solution.rates, 0.75 * allocate(free, method).on(small).rates)
    solution.save(tmp_path / "s.mat")
    assert violations(small, Solution.load(tmp_path / "s.mat")) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "fields", [{"num_aps": 32, "num_ues": 24}, {"num_aps": 16, "num_ues": 32}, {"ue_antennas": 2}]
)
def test_fp_keeps_up_on_crowded_networks(fields):
    shares = []
    for channels in Scenario(**fields).sample_batch(range(6)):
        eta = allocate(channels).eta
        fixed, fp, converged = (
            beamform(channels, eta, engine).value for engine in ("fp-v0", "fp", "converged")
        )
        shares.append([fixed / converged, fp / converged])
    assert np.mean(shares, axis=0)[0] < 0.97 < np.mean(shares, axis=0)[1]
    assert np.min(shares, axis=0)[1] > 0.92


def test_a_batch_may_mix_kinds_of_network(small, mimo):
    networks = [
        small,
        estimated(small),
        small.replace(fronthaul_bits=4),
        mimo,
        small.replace(error_ue_ue=np.ones((4, 4)) * 1e-12),
    ]
    etas = [np.arange(one.num_aps) % 2 for one in networks]
    found = [solution.value for solution in beamform_batch(networks, etas, threads=1)]
    assert found == [beamform(*pair).value for pair in zip(networks, etas, strict=True)]
    assert len(set(found)) == 5
