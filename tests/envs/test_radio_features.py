"""`CellFreeDTDDRadio-v0` shows the radio and the sub-bands, and the released ids do not."""

import gymnasium
import numpy as np
import pytest

from cellfree_gym.envs import CellFreeDTDDEnvV1, CellFreeDTDDRadioEnv, CellFreeVectorEnv, observe
from cellfree_gym.network import Wideband
from cellfree_gym.tasks import Task


def test_it_only_adds_two_keys():
    old, new = (env(num_aps=6, num_ues=3, radio="nr") for env in (CellFreeDTDDEnvV1, CellFreeDTDDRadioEnv))
    before, after = old.reset(seed=1)[0], new.reset(seed=1)[0]
    assert after.keys() - before.keys() == {"radio", "subbands"}
    assert all(np.array_equal(before[key], after[key]) for key in before)
    assert old.step([0, 1] * 3)[1] == new.step([0, 1] * 3)[1]


def test_an_ideal_radio_on_one_band_shows_zeros(small):
    (seen,) = CellFreeDTDDRadioEnv.observe([small], Task())
    assert not seen["radio"].any()
    assert not seen["subbands"].any()


def test_the_entries_are_those_of_the_radio_and_of_the_bands(small):
    real = small.replace(max_rate=4.0, rate_gap_db=3.0)
    # Gains of g and 9 g have the mean 5 g and the deviation 4 g.
    (seen,) = CellFreeDTDDRadioEnv.observe([Wideband([real, real.replace(h_ue_ap=3 * real.h_ue_ap)])], Task())
    assert seen["radio"].tolist() == pytest.approx([0.25, 0.3, 0])
    assert seen["subbands"].tolist() == pytest.approx([1, 0.8])


def test_the_hall_shows_its_radio_by_its_id_and_by_its_name():
    for envs in (gymnasium.make_vec("CellFreeDTDD-Hall-v1", 1), CellFreeVectorEnv(1, task="hall")):
        seen, _ = envs.reset(seed=0)
        assert seen["radio"][0].tolist() == pytest.approx([1 / 7.4063, 0.25, 0], rel=1e-4)
        assert (seen["subbands"][0, 0], seen["uplink"].sum()) == (2, 12)


def test_a_wide_band_is_observed_outside_an_environment_too():
    env = CellFreeDTDDEnvV1(num_aps=6, num_ues=3, subbands=2)
    seen, _ = env.reset(seed=0)
    np.testing.assert_equal(observe(env.channels, version=1), seen)
