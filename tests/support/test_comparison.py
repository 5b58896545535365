"""Paired intervals cover what they say, or are left out."""

import json

import numpy as np
import pytest
from scipy import stats

from cellfree_gym.baselines import allocate
from cellfree_gym.network import Scenario
from cellfree_gym.support.comparison import Interval, paired_difference


@pytest.fixture(scope="module")
def populations():
    rng = np.random.default_rng(0)
    normal, skewed = rng.normal(10, 1, 5000), rng.lognormal(0, 0.2, 5000)
    networks = [Scenario(6, 4, area_side=300).sample(seed) for seed in range(150)]
    return {
        "normal": np.array([normal + rng.normal(1, 1, 5000), normal]),
        "skewed": np.array([skewed * rng.lognormal(0.2, 0.5, 5000), skewed]),
        "rates": np.array([[allocate(one, name).value for one in networks] for name in ("share", "tdd")]),
    }


@pytest.mark.slow
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("kind", ["normal", "skewed", "rates"])
def test_an_interval_covers_the_truth_95_times_in_100(populations, kind, relative):
    pairs, rng = populations[kind], np.random.default_rng(1)
    values, reference = pairs.mean(axis=1)
    truth = values / reference - 1 if relative else values - reference
    for count in (3, 5, 10, 30):
        samples = rng.integers(pairs.shape[1], size=(2000, count))
        found = [paired_difference(*pairs[:, sample], relative) for sample in samples]
        covered = [low <= truth <= high for _, low, high in found if low is not None]
        assert len(covered) > (1990 if count >= 10 else 1000)
        standard_error = np.sqrt(0.95 * 0.05 / len(covered))
        assert 0.95 - 2.5 * standard_error <= np.mean(covered) <= 0.975  # the long tail's side is widened


def test_no_rate_falls_by_more_than_all_of_it():
    assert paired_difference([0.1, 0.2, 9], [10, 10.1, 9.9], relative=True).low == -1
    assert paired_difference([-0.1, 0.2, 9], [10, 10.1, 9.9], relative=True).low < -1


def test_a_change_that_rounds_to_zero_has_no_minus():
    assert f"{Interval(-0.001, -0.002, 0.001):.0%}" == "+0% [+0%, +0%]"


def test_without_skew_the_ends_are_those_of_the_t_test():
    reference = np.array([8.0, 9, 10, 11, 12])
    values = 1.3 * reference + [1, -2, 0, 2, -1]
    assert paired_difference(values, reference)[1:] == pytest.approx(
        tuple(stats.ttest_rel(values, reference).confidence_interval()), rel=0.05
    )
    for end in paired_difference(values, reference, relative=True)[1:]:
        assert stats.ttest_rel(values, (1 + end) * reference).pvalue == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("values", "reference", "relative", "expected"),
    [
        ([3], [2], False, "+1.0 [no interval]"),
        ([1, 2, 3], [1, 2, 3], False, "+0.0 [no interval]"),
        ([0.3, 0.6, 0.9], [0.1, 0.2, 0.3], True, "+2.0 [no interval]"),
        ([3, 9], [1, 5], False, "+3.0 [no interval]"),
        ([3, 9, 6], [1, 7, 1], True, "+1.0 [no interval]"),  # they cannot tell the reference from 0
        ([1, 2], [0, 0], True, "undefined"),
        ([0, 0], [0, 0], False, "+0.0 [no interval]"),
    ],
)
def test_pairs_that_bound_nothing_have_no_interval(values, reference, relative, expected):
    found = paired_difference(values, reference, relative)
    assert f"{Interval(**json.loads(json.dumps(found._asdict(), allow_nan=False))):.1f}" == expected
    assert not found.excludes_zero
