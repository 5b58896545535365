"""A changed network keeps what it knows of the links that stay: their statistics, and what stands in for them."""

import pickle

import numpy as np
import pytest

from cellfree_gym.network import Channels, Pilots
from cellfree_gym.network.hardware import with_hardware


def estimated(channels):
    return Pilots(2, 1e-3).estimate(channels, np.random.default_rng(0))


@pytest.mark.parametrize(
    "change",
    [
        lambda c: {"h_ue_ue": 0 * c.h_ue_ue},
        lambda c: {"h_ue_ap": c.h_ue_ap.copy()},
        lambda c: {"uplink": ~c.uplink},
        lambda c: {"ap_power_w": 2.0},
        lambda c: {"ap_positions": None, "ue_positions": c.ue_positions[::-1]},
    ],
)
def test_links_that_did_not_change_keep_their_statistics(mimo, change):
    before, after = estimated(mimo), estimated(mimo.replace(**change(mimo)))
    np.testing.assert_array_equal(after.h_ue_ap, before.h_ue_ap)
    np.testing.assert_array_equal(after.error_ap_ap, before.error_ap_ap)


def test_only_a_changed_link_takes_its_own_gain_for_its_mean(small):
    h_ue_ap = small.h_ue_ap.copy()
    h_ue_ap[1, 2] *= 3
    gains = small.statistics.amplitudes.ue_ap.reshape(4, 9) ** 2
    gains[1, 2] = abs(h_ue_ap[1, 2, 0, 0]) ** 2
    known = Pilots(4, 1e-3).estimate(small.replace(h_ue_ap=h_ue_ap), np.random.default_rng(0))
    np.testing.assert_allclose(known.error_ue_ap, 1 / (1 / gains + 4e-3 / small.noise_w))


def test_the_links_between_aps_keep_their_statistics_when_a_ue_leaves(mimo):
    fewer = mimo.replace(
        h_ue_ap=mimo.h_ue_ap[1:], h_ue_ue=mimo.h_ue_ue[1:, 1:], uplink=mimo.uplink[1:], ue_positions=None
    )
    np.testing.assert_array_equal(estimated(fewer).error_ap_ap, estimated(mimo).error_ap_ap)


@pytest.fixture
def lacking(small, tmp_path):
    np.savez(tmp_path / "n.npz", **{key: value for key, value in small.arrays().items() if key != "h_ap_ap"})
    return Channels.load(tmp_path / "n.npz", zero_interference=True)


@pytest.mark.parametrize(
    "step",
    [
        lambda c: c.replace(noise_w=1e-12, h_ue_ue=2 * c.h_ue_ue),
        lambda c: c.with_directions(~c.uplink),
        lambda c: pickle.loads(pickle.dumps(c)),
        lambda c: with_hardware(c, 10, fronthaul_bits=4),
        lambda c: estimated(c).without_errors(),
    ],
)
def test_assumptions_survive(lacking, step):
    assert step(lacking).assumptions == ("The AP-AP links are taken as zero, which favours dynamic TDD.",)


def test_assumptions_follow_the_links(small, lacking, tmp_path):
    assert lacking.replace(h_ap_ap=small.h_ap_ap).assumptions == ()
    lacking.replace(h_ue_ue=0 * small.h_ue_ue).save(tmp_path / "zero.npz")
    (sentence,) = Channels.load(tmp_path / "zero.npz").assumptions
    assert sentence.startswith("The AP-AP and UE-UE links are taken as zero")
