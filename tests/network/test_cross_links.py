"""Cross-links for the files that lack them."""

from dataclasses import make_dataclass

import numpy as np
import pytest
from scipy import io as scipy_io

from cellfree_gym.network import Channels, Pilots, Scenario, load_network
from cellfree_gym.network.files.text import read_sections

FREE = Scenario(
    5, 4, 3, 2, propagation="free-space", carrier_ghz=2.4, area_side=80, ap_placement="random"
).sample(0)


def entries(channels=FREE, **changes):
    found = channels.arrays() | {"h_ap_ap": None, "h_ue_ue": None} | changes
    return {key: value for key, value in found.items() if value is not None}


@pytest.fixture
def load(tmp_path):
    def through_a_file(arrays, **options):
        np.savez(tmp_path / "n.npz", **arrays)
        return Channels.load(tmp_path / "n.npz", **options)

    return through_a_file


def test_free_space_restores_the_links_that_were_left_out(load):
    loaded = load(entries(), cross_links="free-space", carrier_ghz=2.4)
    np.testing.assert_equal(loaded.arrays(), FREE.arrays())
    assert loaded.assumptions == (
        "The AP-AP and UE-UE links are modelled from the positions, by the law free-space at 2.4 GHz.",
    )


@pytest.mark.parametrize("law", ["office", "street", "log-distance"])
def test_the_same_file_gives_the_same_links_and_another_gives_others(load, tmp_path, law):
    scipy_io.savemat(tmp_path / "other-name.mat", entries())
    first = load(entries(), cross_links=law)
    np.testing.assert_equal(
        Channels.load(tmp_path / "other-name.mat", cross_links=law).arrays(), first.arrays()
    )
    moved = load(entries(ue_positions=FREE.ue_positions + 1), cross_links=law)
    assert not np.allclose(moved.h_ap_ap, first.h_ap_ap, atol=0)


def test_each_seed_is_another_draw_and_0_is_that_of_earlier_releases(load):
    plain, zero, one = (load(entries(), cross_links="STREET", cross_links_seed=seed) for seed in (None, 0, 1))
    np.testing.assert_array_equal(plain.h_ap_ap, zero.h_ap_ap)
    np.testing.assert_allclose(zero.gain_ue_ue[1, 0], 1.61570e-08, rtol=1e-4)
    assert not np.allclose(one.h_ap_ap, zero.h_ap_ap, atol=0)
    assert one.assumptions[0].endswith("street at 4 GHz, as a random draw with the seed 1.")


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("options", [{"cross_links": "office"}, {"zero_interference": True}])
@pytest.mark.parametrize("sample", [Scenario.sample, Scenario.sample_gains])
def test_a_saved_network_keeps_what_stands_in_for_its_links(tmp_path, sample, options, suffix):
    whole = sample(Scenario(5, 4, area_side=80), 0)
    np.savez(
        tmp_path / "survey.npz", **entries(whole, gain_ap_ap=None, h_ue_ue=getattr(whole, "h_ue_ue", None))
    )
    modelled = load_network(tmp_path / "survey.npz", **options)
    modelled.save(path := tmp_path / f"saved.{suffix}")
    assert load_network(path).assumptions == modelled.assumptions != ()
    with pytest.raises(ValueError, match="has both"):
        load_network(path, cross_links="street")
    if suffix == "npz":
        assert type(whole)(**np.load(path)).assumptions == modelled.assumptions
        assert np.load(path)["format_version"] == 1


def test_a_link_that_the_file_has_stays_and_needs_no_positions(load):
    loaded = load(entries(h_ue_ue=FREE.h_ue_ue, ue_positions=None), cross_links="office", ap_isolation_db=3)
    np.testing.assert_array_equal(loaded.h_ue_ue, FREE.h_ue_ue)
    known = Pilots().estimate(loaded, np.random.default_rng(0))
    assert known.assumptions == (
        "The AP-AP links are modelled from the positions, by the law office at 4 GHz, as a random draw with the "
        "seed 0.",
    )


def test_heights_that_count_from_the_ues_are_raised_for_a_street(load, small):
    raised = {key: getattr(small, key) + np.array([0, 0, 1.5]) for key in ("ap_positions", "ue_positions")}
    first, second = (load(entries(small, **changes), cross_links="street") for changes in ({}, raised))
    np.testing.assert_array_equal(first.h_ue_ue, second.h_ue_ue)


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, {}, "h_ap_ap is missing.*`cross_links=.*`zero_interference="),
        ({}, {"cross_links": "office", "zero_interference": True}, "only one"),
        ({}, {"carrier_ghz": 3, "zero_interference": True}, "only with `cross_links"),
        ({}, {"cross_links": "log-distance", "carrier_ghz": 3}, "does not apply"),
        ({}, {"cross_links_seed": 1, "zero_interference": True}, "only with `cross_links"),
        ({}, {"cross_links": "office", "cross_links_seed": -1}, "cross_links_seed must be"),
        ({}, {"cross_links": "office", "carrier_ghz": 3500}, "not in MHz"),
        ({"stand_ins": "modelled"}, {"cross_links": "office"}, "stand_ins must be"),
        ({}, {"cross_links": "steet"}, "did you mean 'street'"),
        ({"ap_positions": None}, {"cross_links": "office"}, "ap_positions is missing"),
        ({"ap_positions": FREE.ap_positions[:, :2]}, {"cross_links": "street"}, "no heights"),
        ({"ap_positions": FREE.ap_positions / 1000}, {"cross_links": "office"}, "in metres"),
        ({"noise_w": 1.0}, {"cross_links": "office"}, "divided by noise"),
        (FREE.arrays(), {"cross_links": "office"}, "has both"),
    ],
)
def test_what_cannot_be_modelled_names_the_cause(load, changes, options, cause):
    with pytest.raises(ValueError, match=cause):
        load(entries(**changes), **options)


OWN = "path_loss_at_1m_db=40,path_loss_exponent=2.5"


@pytest.mark.parametrize(
    "given",
    [
        f"{OWN}; gain_db=-110",
        {"ap_ap": {"path_loss_exponent": 2.5, "path_loss_at_1m_db": 40}, "ue_ue": "gain_db=-110"},
    ],
)
def test_own_constants_give_each_link_its_gain(tmp_path, given):
    gains = Scenario(5, 4, area_side=80).sample_gains(0)
    np.savez(tmp_path / "g.npz", **entries(gains, gain_ap_ap=None, gain_ue_ue=None, ue_positions=None))
    loaded = load_network(tmp_path / "g.npz", cross_links=given)
    distances = np.linalg.norm(gains.ap_positions[1:] - gains.ap_positions[0], axis=1)
    np.testing.assert_allclose(loaded.gain_ap_ap[0, 1:], 1e-4 * distances**-2.5, rtol=1e-4)
    np.testing.assert_allclose(loaded.gain_ue_ue, 1e-11 * (1 - np.eye(4)), rtol=1e-4)
    loaded.save(tmp_path / "saved.mat")
    assert load_network(tmp_path / "saved.mat").assumptions == (
        "The AP-AP links are modelled from the positions, with a loss of 40 dB at 1 m, an exponent of 2.5 and no "
        "shadowing.",
        "The UE-UE links are taken to have a gain of -110 dB at any distance, with no shadowing.",
    )


def test_own_shadowing_has_its_deviation_and_is_called_random(tmp_path):
    gains = Scenario(60, 2).sample_gains(0)
    np.savez(tmp_path / "g.npz", **entries(gains, gain_ap_ap=None, ap_positions=None, ue_positions=None))
    loaded = load_network(tmp_path / "g.npz", cross_links="gain_db=-100,shadowing_std_db=4")
    decibels = 10 * np.log10(loaded.gain_ap_ap[np.triu_indices(60, 1)])
    np.testing.assert_allclose([decibels.mean(), decibels.std()], [-100, 4], atol=0.3)
    assert "random draw" in loaded.assumptions[0]


def test_channels_get_each_link_and_its_statistics_from_its_own_law(load):
    loaded = load(entries(), cross_links="free-space;gain_db=-90", carrier_ghz=2.4)
    np.testing.assert_array_equal(loaded.h_ap_ap, FREE.h_ap_ap)
    known = loaded.statistics
    np.testing.assert_array_equal(known.amplitudes.ap_ap, FREE.statistics.amplitudes.ap_ap)
    np.testing.assert_allclose(known.amplitudes.ue_ue**2, 1e-9, rtol=1e-4)
    assert (known.direct_shares.ap_ap.min(), known.direct_shares.ue_ue.max()) == (1, 0)
    assert np.isnan(known.amplitudes.ue_ap).all()
    assert "random draw" in loaded.assumptions[1]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("path_loss_exponent=3", "or both"),
        (f"{OWN},gain_db=-90", "either gain_db"),
        ("gain_db=110", "between -300 and 0"),
        ("exponent=3", "did you mean 'path_loss_exponent'"),
        ({"ap_ap": "office"}, "one each for ap_ap and ue_ue"),
        ("-110", "as in gain_db=-110"),
    ],
)
def test_bad_constants_name_the_cause(load, given, cause):
    with pytest.raises(ValueError, match=cause):
        load(entries(), cross_links=given)


def test_a_sites_toml_may_hold_the_constants_as_a_table(tmp_path):
    (path := tmp_path / "site.toml").write_text("[cross_links]\nap_ap = 'office'\nue_ue.gain_db = -120\n")
    sections = read_sections(path, {"advise": make_dataclass("Own", ["cross_links"])})
    assert sections == {"advise": {"cross_links": {"ap_ap": "office", "ue_ue": {"gain_db": -120}}}}
