"""Sub-bands: their draws against the formulas, and their files."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from cellfree_gym.network import Channels, Pilots, Scenario, Wideband, from_stacked, load_network
from cellfree_gym.network.propagation import LIGHT_SPEED

SMALL = Scenario(num_aps=4, num_ues=3, area_side=100.0)
RADIOS = {"uplink": [1, 0, 0], "noise_w": 1e-12, "ap_power_w": 1.0, "ue_power_w": 0.1}


def links(wide, key="h_ue_ap"):
    return np.array([getattr(band, key) for band in wide.bands])


def assert_equal(first, second):
    np.testing.assert_equal(first.arrays(), second.arrays())


def correlation(unit_fading):
    """(F, F) from (F, samples)."""
    return unit_fading @ unit_fading.conj().T / unit_fading.shape[1]


def formula(subbands, bandwidth_hz, spread_ns):
    steps = np.subtract.outer(np.arange(subbands), np.arange(subbands))
    return 1 / (1 + 2j * np.pi * steps * bandwidth_hz / subbands * spread_ns * 1e-9)


@pytest.mark.parametrize(("spread_ns", "antennas"), [(None, 1), (15, 2), (0, 1), (1e6, 1)])
def test_the_correlation_over_frequency_is_that_of_an_exponential_profile(spread_ns, antennas):
    scenario = Scenario(100, 100, ap_antennas=antennas, subbands=5, delay_spread_ns=spread_ns)
    gains = replace(scenario, subbands=1, delay_spread_ns=None).sample_gains(1).gain_ue_ap
    fading = links(scenario.sample(1))[..., -1, 0] / np.sqrt(gains)
    expected = formula(5, 20e6, 100 if spread_ns is None else spread_ns)
    np.testing.assert_allclose(correlation(fading.reshape(5, -1)), expected, atol=0.035)


def test_links_with_and_without_sight_have_their_laws_delay_spreads():
    scenario = Scenario(100, 200, propagation="office", area_side=120, ap_height=1.5, subbands=4)
    wide = scenario.sample(0)
    amplitudes, shares = wide.statistics.amplitudes.ue_ap, wide.statistics.direct_shares.ue_ap
    metres = np.linalg.norm(wide.ue_positions[:, None] - wide.ap_positions, axis=2).ravel()
    hertz = 4e9 + np.array([[-7.5e6], [-2.5e6], [2.5e6], [7.5e6]])
    direct = np.sqrt(shares) * np.exp(-2j * np.pi * hertz * metres / LIGHT_SPEED)
    scattered = (links(wide).reshape(4, -1) / amplitudes - direct) / np.sqrt(1 - shares)
    for chosen, spread_ns in ((shares > 0, 20), (shares == 0, 43)):
        np.testing.assert_allclose(correlation(scattered[:, chosen]), formula(4, 20e6, spread_ns), atol=0.04)


def test_a_direct_path_has_the_phase_of_its_delay():
    wide = replace(SMALL, propagation="free-space", subbands=4, bandwidth_hz=100e6).sample(0)
    metres = np.linalg.norm(wide.ap_positions[1] - wide.ap_positions[0])
    hertz = 4e9 + np.array([-37.5e6, -12.5e6, 12.5e6, 37.5e6])
    friis = LIGHT_SPEED / (4e9 * 4 * np.pi * metres) * np.exp(-2j * np.pi * hertz * metres / LIGHT_SPEED)
    np.testing.assert_allclose(links(wide, "h_ap_ap")[:, 0, 1, 0, 0], friis, rtol=1e-4)


def test_a_seed_decides_all_sub_bands_and_the_first_has_the_fading_of_one_band():
    scenario = replace(SMALL, subbands=3)
    assert_equal(scenario.sample(5), scenario.sample_batch([4, 5])[1])
    assert_equal(scenario.sample(5), pickle.loads(pickle.dumps(scenario.sample(5))))
    np.testing.assert_allclose(scenario.sample(5).bands[0].h_ue_ap, SMALL.sample(5).h_ue_ap, rtol=1e-9)


def test_each_sub_band_has_its_own_pilots(small):
    known = Pilots(4, 0.1, 40).estimate(Wideband([small, small]), np.random.default_rng(0))
    assert known.has_errors
    assert known.data_share == 0.9
    assert not np.array_equal(*links(known))


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_file_keeps_all_sub_bands(tmp_path, suffix):
    wide = replace(SMALL, subbands=3, ap_antennas=2, radio="nr").sample(0)
    known = Pilots(4).estimate(wide, np.random.default_rng(0))
    known.save(path := tmp_path / f"wide{suffix}")
    assert_equal(load_network(path), known)
    assert_equal(Wideband.load(path, ap_isolation_db=10), known.with_isolation(10))
    assert_equal(load_network(path, subbands=1), known.bands[1])
    assert_equal(known.replace(h_ue_ap=known.arrays()["h_ue_ap"]), known)
    with pytest.raises(ValueError, match="3 sub-bands: read it with load_network"):
        Channels.load(path)


def test_a_subcarrier_axis_is_read_whole_or_evenly_spaced(tmp_path):
    rng, places = np.random.default_rng(0), SMALL.sample(0)
    h, h_ap_ap, h_ue_ue = (
        rng.standard_normal((*shape, 2)) @ [1e-5, 1e-5j] for shape in ((12, 4, 3), (4, 4, 12), (3, 3, 12))
    )
    positions = {"ap_positions": places.ap_positions, "ue_positions": places.ue_positions}
    np.savez(path := tmp_path / "survey.npz", h_ue_ap=h, **positions, **RADIOS)
    whole = load_network(path, axes="subcarrier,ap,ue", cross_links="log-distance")
    np.testing.assert_array_equal(links(whole)[..., 0, 0], h.swapaxes(1, 2))
    assert "The AP-AP and UE-UE links are the same in all sub-bands." in whole.assumptions
    with pytest.raises(ValueError, match="is 13, and the file has 12"):
        load_network(path, axes="subcarrier,ap,ue", zero_interference=True, subbands=13)

    np.savez(path, h_ue_ap=h, h_ap_ap=h_ap_ap, h_ue_ue=h_ue_ue, **RADIOS)
    axes = "subcarrier,ap,ue;receiver,sender,subcarrier"
    few = load_network(path, axes=axes, subbands=4)
    np.testing.assert_array_equal(links(few), links(whole)[[1, 4, 7, 10]])
    np.testing.assert_array_equal(links(few, "h_ue_ue")[:, 2, 0, 0, 0], h_ue_ue[2, 0, [1, 4, 7, 10]])
    with pytest.raises(ValueError, match="h_ap_ap has 12 subcarriers, and the network has 1"):
        load_network(path, axes=axes.replace("subcarrier,", "subcarrier=0,"))


@pytest.mark.filterwarnings("error")
def test_a_saved_wideband_opens_without_a_warning_and_counts_may_be_doubles(tmp_path):
    replace(SMALL, subbands=3.0).sample(0).save(path := tmp_path / "wide.npz")
    assert [len(load_network(path, subbands=count).bands) for count in (None, 2.0)] == [3, 2]
    with pytest.raises(ValueError, match="subbands must be an integer"):
        Scenario(subbands=2.5)


@pytest.mark.parametrize(("count", "taken"), [(None, [1, 2, 3, 5, 6, 7]), (1, [5]), (3, [2, 5, 7])])
def test_null_subcarriers_are_left_out_before_any_are_chosen(tmp_path, count, taken):
    h = np.random.default_rng(0).standard_normal((9, 3, 4, 2)) @ [1e-5, 1e-5j]
    h[[0, 4, 8]] = 0
    np.savez(path := tmp_path / "survey.npz", h_ue_ap=h, **RADIOS)
    with pytest.warns(UserWarning, match="3 of 9 subcarriers are left out"):
        network = load_network(path, axes="subcarrier,ue,ap", zero_interference=True, subbands=count)
    np.testing.assert_array_equal(links(network)[..., 0, 0], h[taken])


def test_realisations_in_a_row_become_sub_bands():
    stacked = np.random.default_rng(0).standard_normal((4, 6, 3, 2)) @ [1, 1j]
    options = RADIOS | {"ap_antennas": 1, "zero_interference": True}
    _, second = from_stacked(stacked, subbands=3, **options)
    assert_equal(second, Wideband(from_stacked(stacked, **options)[3:]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Scenario(subbands=10**9), "the limit is 1,024"),
        (lambda: Scenario(num_aps=2048, subbands=64), "the limit is 15 at its size"),
        (lambda: Scenario(delay_spread_ns=50), "does not apply to one sub-band"),
        (lambda: Scenario(propagation="office", subbands=2, bandwidth_hz=1e10), "below the carrier"),
        (lambda: Scenario(subbands=2).sample_gains(0), "does not apply to mean gains and local beams"),
        (lambda: Wideband([]), "one Channels for each sub-band"),
        (lambda: Wideband([SMALL.sample(0), Scenario().sample(0)]), "the same shape"),
        (lambda: Wideband([SMALL.sample(0), SMALL.sample(0).with_directions([0, 0, 0])]), "the same uplink"),
    ],
)
def test_what_cannot_be_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
