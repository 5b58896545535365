from dataclasses import dataclass, replace

import numpy as np
import pytest

from cellfree_gym.eval.networks import Networks
from cellfree_gym.network import Propagation, Scenario, Traffic
from cellfree_gym.network.traffic.world import World


@dataclass(frozen=True)
class PapersLaw(Propagation):
    def gain_db(self, links):
        return 10 * links.shadowing - 35.3 - 37.6 * np.log10(links.distance_m)


PAPER = Scenario(num_aps=6, num_ues=4, ap_antennas=2, ap_isolation_db=20, blockage_probability=0.3)
OWN = replace(PAPER, propagation=PapersLaw())


def amplitudes(channels):
    return np.concatenate(channels.statistics.amplitudes)


def test_an_own_law_gets_the_scenarios_isolation_and_blockage():
    np.testing.assert_allclose(amplitudes(OWN.sample(3)), amplitudes(PAPER.sample(3)), rtol=1e-5)


def test_an_own_law_follows_moving_ues():
    world = World(OWN, Traffic(speed_mps=300), lambda channels, _: (channels, channels), 0)
    first, second = world.advance().channels, world.advance().channels
    distances = [
        np.linalg.norm(one.ue_positions[:, None] - one.ap_positions, axis=2) for one in (first, second)
    ]
    before, after = (
        one.statistics.amplitudes.ue_ap * distance.ravel() ** 1.88
        for one, distance in zip((first, second), distances, strict=True)
    )
    np.testing.assert_array_equal(before == 0, after == 0)
    assert not np.allclose(before, after)
    np.testing.assert_array_equal(first.h_ap_ap, second.h_ap_ap)


def test_the_fields_of_the_papers_law_are_refused_with_another():
    with pytest.raises(ValueError, match="path_loss_exponent"):
        replace(OWN, path_loss_exponent=3)


def test_a_run_with_an_own_law_stores_the_fields_that_0a17f35_did():
    """Otherwise a run of that release would not resume."""
    stored = Networks(1, OWN).describe()["scenario"]
    assert (len(stored), stored["carrier_ghz"], stored["wrap_around"]) == (27, 4.0, False)
    assert Networks(1, replace(OWN, rate_gap_db=2.0)).describe()["scenario"]["rate_gap_db"] == 2.0
