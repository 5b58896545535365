"""The methods that share the time, against closed forms and a scan of the shares."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from cellfree_gym.baselines import allocate
from cellfree_gym.baselines.time_sharing import best_shares
from cellfree_gym.beamforming import OBJECTIVES, objective_value
from cellfree_gym.beamforming.engines import counting_evaluations
from cellfree_gym.beamforming.objectives import OBJECTIVE_TABLE
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.network import Scenario, split_seeds
from cellfree_gym.tasks import named_task

CROWDED = Scenario(num_aps=6, num_ues=10, area_side=150.0)


@pytest.fixture
def two_links(isolated):
    """One UE sends and one receives, each with an AP of its own, at 4 and at 1 bit/s/Hz."""
    return isolated(np.diag(np.sqrt([15.0, 1.0])), [1, 0])


@pytest.mark.parametrize(
    ("objective", "weights", "uplink_share", "value"),
    [
        ("geomean", [1, 1], 1 / 2, 1.0),
        ("geomean", [4, 1], 4 / 5, (16 / 5) ** 0.8 * (1 / 5) ** 0.2),
        ("maxmin", [1, 1], 1 / 5, 4 / 5),
        ("maxmin", [1, 8], 2 / 3, 8 / 3),
        ("sumrate", [1, 1], 1, 4.0),
        ("sumrate", [1, 5], 0, 5.0),
    ],
)
def test_the_best_split_is_the_closed_form(two_links, objective, weights, uplink_share, value):
    frame = allocate(two_links, "tdd-best", engine="converged", objective=objective, weights=weights)
    assert (frame.uplink_time_share, frame.value) == pytest.approx((uplink_share, value), rel=1e-4)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_other_split_of_the_same_slots_is_better(objective):
    channels, weights = Scenario(num_aps=12, num_ues=4, area_side=200.0).sample(1), [4, 1, 2, 3]
    up, down = allocate(channels, "tdd", objective=objective, weights=weights).slots
    splits = (share * up.rates + (1 - share) * down.rates for share in np.linspace(0, 1, 2001))
    scanned = max(objective_value(rates, objective, weights) for rates in splits)
    frame = allocate(channels, "tdd-best", objective=objective, weights=weights, budget=0)
    assert scanned * (1 - 1e-9) <= frame.value <= scanned * 1.002


@pytest.mark.parametrize("objective", OBJECTIVE_TABLE.values(), ids=OBJECTIVES)
def test_the_best_shares_of_many_slots_lie_on_their_hull(objective):
    rates, weights = np.random.default_rng(0).random((12, 2)), np.array([1.0, 3.0])
    steps = np.linspace(0, 1, 1001)[:, None]
    edges = [steps * rates[one] + (1 - steps) * rates[other] for one, other in ConvexHull(rates).simplices]
    scanned = max(objective.value(point, weights) for point in np.concatenate(edges))
    shares, prices = best_shares(rates, weights, objective)
    assert objective.value(shares @ rates, weights) == pytest.approx(scanned, rel=1e-3)
    assert (rates @ prices).max() == pytest.approx(scanned, rel=1e-3)


def test_groups_pay_when_a_direction_has_more_ues_than_antennas():
    channels = Scenario(num_aps=3, num_ues=12, area_side=100.0).sample(0)
    frame = allocate(channels, "tdd-best")
    assert frame.value > 1.15 * allocate(channels, "tdd").value
    assert len(frame.slots) > 2
    assert not any(slot.is_dynamic for slot in frame.slots)
    assert violations(channels, frame) == []


def test_dddsu_leaves_its_guard_unused(two_links):
    frame = allocate(two_links, "tdd-dddsu", engine="converged")
    assert frame.rates == pytest.approx([4 * 14 / 70, 54 / 70], rel=1e-4)


def test_equal_energy_divides_each_limit_by_its_share(two_links):
    frame = allocate(two_links, "tdd-best", engine="converged", equal_energy=True)
    assert frame.rates == pytest.approx(np.log2([31, 3]) / 2, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("is_local", [False, True])
def test_mixed_is_never_below_either_scheme(objective, is_local):
    for seed, scenario in enumerate([CROWDED, Scenario(num_aps=9, num_ues=3, area_side=200.0)]):
        network = scenario.sample_gains(seed) if is_local else scenario.sample(seed)
        dynamic, conventional = (allocate(network, one, objective=objective) for one in ("share", "tdd-best"))
        frame = allocate(network, "mixed", objective=objective, budget=12, start=dynamic.eta)
        assert frame.value >= max(dynamic.value, conventional.value)
        assert violations(network, frame) == []


def test_mean_gains_take_equal_energy_too():
    gains = Scenario(num_aps=6, num_ues=4, area_side=2000.0).sample_gains(0)
    assert allocate(gains, "tdd-best", equal_energy=True).value > 1.01 * allocate(gains, "tdd-best").value


@pytest.mark.parametrize(
    ("task", "method", "rivals", "least_gain"),
    [("overloaded", "tdd-best", ["tdd"], 1.15), ("crowded", "mixed", ["tdd-best", "guided"], 1.05)],
)
def test_more_slots_pay_on_the_crowded_tasks(task, method, rivals, least_gain):
    networks = [named_task(task).draw(seed).known for seed in split_seeds("validation", 3)]
    better_rival = sum(max(allocate(network, rival).value for rival in rivals) for network in networks)
    assert sum(allocate(network, method).value for network in networks) > least_gain * better_rival


def test_where_the_plain_split_is_best_it_takes_two_evaluations():
    channels = Scenario().sample(0)
    with counting_evaluations() as evaluated:
        frame = allocate(channels, "tdd-best")
    assert len(evaluated) == 2
    assert frame.rates == pytest.approx(allocate(channels, "tdd").rates)


def test_no_slot_comes_twice():
    frame = allocate(Scenario(num_aps=12, num_ues=10, area_side=150.0).sample(0), "mixed")
    assert len({tuple(slot.rates.round(5)) for slot in frame.slots}) == len(frame.slots)
