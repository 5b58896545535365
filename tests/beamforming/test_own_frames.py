"""Frames of a user's own slots: their rates, their validity and their files."""

from dataclasses import fields, replace

import numpy as np
import pytest

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import Frame, LocalBeams, Plan, Solution, beamform
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.network import Scenario

SCENARIO = Scenario(num_aps=6, num_ues=4, ap_antennas=2, area_side=150.0)
ETA, SILENT, WEIGHTS = np.arange(6) % 2, np.arange(6) == 2, [1, 2, 3, 4]


@pytest.fixture(params=["central", "local"])
def case(request):
    """A network, and a frame with a guard time whose first slot has a silent AP and an idle UE."""
    if request.param == "central":
        network, solve = SCENARIO.sample(0), beamform
    else:
        network, solve = SCENARIO.sample_gains(0), LocalBeams(cluster=2).optimise
    first, second = solve(network, ETA, weights=[1, 0, 1, 1], silent=SILENT), solve(network, 1 - ETA)
    slots = [replace(first.slots[0], share=0.3), replace(second.slots[0], share=0.6)]
    return network, Frame(slots, "sumrate", WEIGHTS)


def test_a_rate_is_the_sum_over_the_slots(case):
    network, frame = case
    first, second = frame.slots
    assert frame.rates == pytest.approx(0.3 * first.rates + 0.6 * second.rates)
    assert frame.value == pytest.approx(frame.rates @ WEIGHTS)
    assert first.rates[1] == 0 < second.rates[1]
    assert first.silent.tolist() == SILENT.tolist()
    assert frame.uplink_time_share is None
    assert violations(network, frame) == []


def test_violations_are_found_in_any_slot(case):
    network, frame = case
    first, second = frame.slots
    loud = {name: 4 * getattr(second, name) for name in second.downlink_arrays}
    for change, problem in (
        (loud, "exceeds its"),
        ({"rates": 2 * second.rates}, "rates are not those"),
        ({"silent": np.ones(6, bool)}, "silent AP"),
        ({"band": 1}, "sub-band"),
    ):
        assert problem in " ".join(violations(network, Frame([first, replace(second, **change)])))


def test_impossible_frames_are_refused(case):
    first, second = case[1].slots
    other = allocate(Scenario(num_aps=4, num_ues=2).sample(0)).slots[0]
    for slots, cause in (
        ([], "at least one slot"),
        ([second, second], "add up to 1.2"),
        ([replace(first, share=-0.1)], "share"),
        ([first, replace(other, share=0.1)], "same numbers of APs"),
    ):
        with pytest.raises(ValueError, match=cause):
            Frame(slots)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("count", [1, 2])
def test_a_frame_survives_its_file(case, tmp_path, suffix, count):
    network, frame = case[0], Frame(case[1].slots[:count], "sumrate", WEIGHTS)
    frame.save(path := tmp_path / f"frame.{suffix}")
    view = Plan if hasattr(frame.slots[0], "local") else Solution
    for loaded in Frame.load(path), view.load(path):
        assert (loaded.value, loaded.objective) == (frame.value, "sumrate")
        assert violations(network, loaded) == []
        for found, slot in zip(loaded.slots, frame.slots, strict=True):
            for name in {one.name for one in fields(slot)} - {"report"}:
                np.testing.assert_equal(getattr(found, name), getattr(slot, name))


@pytest.mark.parametrize("method", ["share", "tdd"])
def test_the_file_of_a_solution_or_a_plan_opens_as_a_frame(case, tmp_path, method):
    network = case[0]
    (view := allocate(network, method)).save(path := tmp_path / "view.npz")
    frame = Frame.load(path)
    assert [slot.share for slot in frame.slots] == [slot.share for slot in view.slots]
    assert frame.value == view.value
    assert violations(network, frame) == []
