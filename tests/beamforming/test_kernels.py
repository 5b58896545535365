import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.typed import List

from cellfree_gym.beamforming.kernels import linalg
from cellfree_gym.beamforming.kernels.reception import receive_mmse
from cellfree_gym.beamforming.kernels.start import maximum_ratio_start, priced_start
from cellfree_gym.beamforming.kernels.start_settings import StartSettings
from cellfree_gym.beamforming.kernels.surrogate import ap_side, surrogate_rates
from cellfree_gym.beamforming.reduction import make_beams, make_problem
from cellfree_gym.beamforming.reference import priced_start as plain
from cellfree_gym.network import Scenario, sinrs
from cellfree_gym.network.fading import white_noise

sizes = st.integers(0, 13)


@given(sizes, sizes, sizes)
def test_products_match_numpy(rows, depth, columns):
    rng = np.random.default_rng(0)
    left, right = white_noise(rng, (rows, depth)), white_noise(rng, (depth, columns))
    np.testing.assert_allclose(linalg.product(left, right), left @ right, atol=1e-12)
    np.testing.assert_allclose(linalg.adjoint_product(left.conj().T.copy(), right), left @ right, atol=1e-12)
    np.testing.assert_allclose(np.triu(linalg.upper_gram(right)), np.triu(right.conj().T @ right), atol=1e-12)


@given(st.integers(1, 13), st.integers(1, 13), st.sampled_from([1e-3, 1, 1e6]))
def test_wiener_filters_match_the_svd(antennas, streams, amplitude):
    tall = amplitude * white_noise(np.random.default_rng(0), (antennas, streams))
    left, singular, right = np.linalg.svd(tall, full_matrices=False)
    expected = left * (singular / (1 + singular**2)) @ right
    np.testing.assert_allclose(linalg.wiener(tall, streams)[1], expected, atol=1e-7 * np.abs(expected).max())


@given(st.integers(1, 21))
def test_elimination_solves_a_system(size):
    factor = np.random.default_rng(0).normal(size=(size, size + 3))
    system, unknowns = linalg.padded_zeros(size), np.zeros(size)
    system[:size, :size], system[:size, size] = np.triu(factor @ factor.T), np.arange(size)
    linalg.eliminate(system, size)
    linalg.back_substitute(system, unknowns, size)
    np.testing.assert_allclose(factor @ factor.T @ unknowns, np.arange(size), atol=1e-8)


@pytest.mark.parametrize("reciprocity", ["hermitian", "transpose"])
def test_the_engines_hear_the_networks_sinrs(mimo, reciprocity):
    channels, eta = mimo.replace(reciprocity=reciprocity), np.arange(6) % 2 == 0
    problem = make_problem(channels, ~eta, eta, np.ones(4))
    heard = maximum_ratio_start(problem)
    np.testing.assert_allclose(
        heard.sinr, sinrs(channels, make_beams(channels, problem, heard.beams))[problem.ues], rtol=1e-9
    )


@pytest.mark.parametrize("bits", [None, 3])
def test_the_surrogate_with_leakage_is_a_tight_lower_bound(mimo, bits):
    mimo = mimo.replace(fronthaul_bits=bits)
    eta, rng = np.arange(6) % 2 == 0, np.random.default_rng(0)
    problem = make_problem(mimo, ~eta, eta, np.ones(4))
    heard = maximum_ratio_start(problem)
    surrogate, precoder = ap_side(problem, heard, problem.weights, 0.0, True), heard.beams.precoder
    np.testing.assert_allclose(surrogate_rates(surrogate, List([precoder])), heard.rates, rtol=1e-9)
    for size in (1e-3, 1e-2, 0.3):
        moved = precoder + size * white_noise(rng, precoder.shape)
        true = receive_mmse(problem, moved, heard.beams.ue_precoder).rates
        assert (surrogate_rates(surrogate, List([moved])) <= true).all()


@pytest.mark.parametrize(
    "fields", [{}, {"num_aps": 9, "num_ues": 6, "ap_antennas": 2, "area_side": 200.0}, {"fronthaul_bits": 4}]
)
@pytest.mark.parametrize(
    "schedule", [StartSettings(1), StartSettings(7), StartSettings(7, first_relief=0.03)]
)
def test_the_priced_start_is_its_numpy_form(fields, schedule):
    channels = Scenario(**fields).sample(3)
    eta, weights = np.arange(channels.num_aps) % 2 == 0, np.linspace(1, 2, channels.num_ues)
    problem = make_problem(channels, ~eta, eta, weights)
    expected = plain.priced_start(problem, schedule)
    np.testing.assert_allclose(priced_start(problem, 0.0, schedule)[0].beams.precoder, expected, atol=1e-5)
