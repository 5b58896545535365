"""One η on several sub-bands: the engines, the frames and the methods."""

from dataclasses import replace

import numpy as np
import pytest

from cellfree_gym.baselines import METHODS, allocate
from cellfree_gym.beamforming import OBJECTIVES, Frame, beamform, beamform_batch, objective_value
from cellfree_gym.beamforming.flips import flip_gains
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.network import Scenario, Wideband, rates
from cellfree_gym.tasks import Task

ETA, WEIGHTS = [1, 0, 0, 1, 0, 1], [1, 2, 0, 1, 3, 1]


@pytest.fixture
def wide():
    return Scenario(6, 6, area_side=150.0, ue_power_control=True, subbands=3).sample(0)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_objective_is_over_the_mean_of_the_sub_bands_rates(wide, objective):
    frame = beamform(wide, ETA, "fp", objective, WEIGHTS)
    alone = np.mean([beamform(band, ETA, "fp", objective, WEIGHTS).rates for band in wide.bands], axis=0)
    assert [(slot.band, slot.share) for slot in frame.slots] == [(0, 1 / 3), (1, 1 / 3), (2, 1 / 3)]
    assert frame.has_one_eta
    assert frame.value == pytest.approx(objective_value(alone, objective, WEIGHTS))
    assert (
        beamform_batch([wide.bands[0], wide], [ETA] * 2, "fp", objective, [WEIGHTS] * 2)[1].value
        == frame.value
    )
    fitted = beamform(wide, ETA, "converged", objective, WEIGHTS)
    assert fitted.value >= frame.value
    np.testing.assert_allclose(fitted.rates, np.mean(list(map(rates, wide.bands, fitted.slots)), axis=0))


@pytest.mark.parametrize("objective", ["geomean", "maxmin"])
def test_converged_gives_each_ue_the_sub_band_in_which_it_is_strong(isolated, objective):
    crossed = Wideband([isolated([[30.0], [3.0]], [0, 0]), isolated([[3.0], [30.0]], [0, 0])])
    assert beamform(crossed, [0], "fp", objective).value < 1
    assert beamform(crossed, [0], "converged", objective).value == pytest.approx(np.log2(901) / 2, rel=0.01)


@pytest.mark.parametrize("method", ["share", "guided", "greedy", "tdd", "tdd-mmse", "tdd-best", "tdd-dddsu"])
def test_equal_sub_bands_give_what_one_band_gives(small, method):
    one, two = allocate(small, method), allocate(Wideband([small, small]), method)
    np.testing.assert_allclose(two.rates, one.rates, rtol=1e-9)
    assert two.uplink_time_share == pytest.approx(one.uplink_time_share)
    assert len(two.periods) == len(one.slots)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_serves_all_sub_bands(wide, method):
    options = {"budget": 12} if method in ("mixed", "search", "tdd-best") else {}
    frame = allocate(wide, method, **options)
    assert not violations(wide, frame)
    assert all([slot.band for slot in period] == [0, 1, 2] for period in frame.periods)
    assert not violations(wide, Task().redesign(wide, frame))


def test_the_order_of_the_sub_bands_does_not_matter_to_a_flip(wide):
    backwards = Wideband(wide.bands[::-1])
    found = [flip_gains(one, beamform(one, ETA)).total for one in (wide, backwards, wide.bands[0])]
    np.testing.assert_allclose(found[0], found[1])
    assert not np.allclose(found[0], found[2])


def test_streams_and_the_highest_rate_hold_in_each_sub_band():
    wide = Scenario(6, 2, ue_antennas=2, area_side=30.0, streams=2, radio="nr", subbands=2).sample(0)
    frame = beamform(wide, [0] * 6, weights=~wide.uplink)
    assert not violations(wide, frame)
    assert 7.4063 < frame.value <= 2 * 7.4063


def test_a_frame_must_fit_the_sub_bands(wide, tmp_path):
    frame, other = beamform(wide, ETA), beamform(wide, np.subtract(1, ETA))
    frame.save(tmp_path / "frame.mat")
    loaded = Frame.load(tmp_path / "frame.mat")
    assert loaded.has_one_eta
    assert not violations(wide, loaded)
    assert "lacks" in violations(wide.bands[0], frame)[0]
    assert "one η at once" in violations(wide, Frame([*frame.slots[:2], other.slots[2]]))[0]
    assert "rates are not" in violations(Wideband(wide.bands[::-1]), frame)[0]
    with pytest.raises(ValueError, match="1/3 of the band"):
        beamform(wide.bands[0], ETA).on(wide)
    part = Task().redesign(wide, Frame([replace(frame.slots[2], share=0.25)]))
    np.testing.assert_allclose(part.rates, frame.slots[2].rates / 4)
