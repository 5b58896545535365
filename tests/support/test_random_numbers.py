import numpy as np
import pytest

from cellfree_gym.network import Scenario
from cellfree_gym.support.seeds import make_rng


@pytest.mark.parametrize("seed", [0, 7, 2 * 10**12, 2**200])
def test_compiled_draws_are_numpys_number_for_number(seed):
    scenario = Scenario(
        num_aps=100, num_ues=37, ap_antennas=2, ap_placement="random", blockage_probability=0.3
    )
    draws, rng = scenario.draw([1, seed]), make_rng(seed)
    np.testing.assert_array_equal(draws.ap_positions[1, :, :2], 500 * rng.random((100, 2)))
    np.testing.assert_array_equal(draws.ue_positions[1, :, :2], 500 * rng.random((37, 2)))
    np.testing.assert_array_equal(draws.uplink[1], rng.permutation(37) < 19)
    links = sum(scenario.link_counts)
    np.testing.assert_allclose(draws.shadowing[1], rng.standard_normal(links), rtol=1e-14)
    np.testing.assert_array_equal(draws.blocked[1], rng.random(links) < 0.3)
    fading = draws.fading[1].view(float)
    np.testing.assert_allclose(fading, rng.standard_normal(len(fading)), rtol=1e-14)
    assert np.abs(fading).max() > 3.66  # the ziggurat's tail was drawn too
