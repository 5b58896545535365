"""UEs at known places, with known directions."""

import json
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from cellfree_gym.network import Mixture, Scenario, load_network
from cellfree_gym.network.files.scenarios import make_scenario
from cellfree_gym.support.fields import stored
from cellfree_gym.train.settings import Settings

pytestmark = pytest.mark.filterwarnings("error")
APS = np.array([[15, 15, 8], [45, 15, 8], [30, 5, 8]])
UES = np.array([[5, 5, 3], [30, 25, 3], [58, 10, 1.2]])
HALL = {"propagation": "factory", "area_side": 60, "area_depth": 30, "ap_positions": APS}
SITE = Scenario(**HALL, ue_positions=UES, ue_directions="up, UL, down")


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "ues.csv").write_text(
        "name,x,y,z,direction\ngate,5,5,3,up\nyard,30,25,3,up\npad,58,10,1.2,down"
    )
    return tmp_path / "ues.csv"


def test_a_ue_is_the_same_in_every_draw():
    wide = replace(SITE, subbands=2).sample(0)
    networks = [
        *SITE.sample_batch(range(8)),
        *wide.bands,
        SITE.sample_gains(9),
        Mixture.variation(SITE, 1).sample(1),
    ]
    for network in networks:
        np.testing.assert_array_equal(network.ue_positions, UES)
        assert network.uplink.tolist() == [True, True, False]
    assert not np.allclose(networks[0].h_ue_ap, networks[1].h_ue_ap)


def test_the_gains_are_those_of_the_given_places():
    channels = Scenario(ap_positions=APS, ue_positions=UES, area_side=60, shadowing_std_db=0).sample(0)
    distance = np.linalg.norm(UES[:, None] - APS, axis=2).ravel()
    gains_db = 20 * np.log10(channels.statistics.amplitudes.ue_ap)
    np.testing.assert_allclose(gains_db, -35.3 - 37.6 * np.log10(distance), atol=1e-4)


def test_without_directions_they_are_drawn_and_without_z_the_height_is_the_usual():
    networks = Scenario(**HALL, ue_positions=UES[:, :2], ue_height=1.1).sample_batch(range(20))
    assert len({one.uplink.tobytes() for one in networks}) == 3
    assert set(networks[0].ue_positions[:, 2]) == {1.1}


def test_a_file_a_flag_a_key_and_a_stored_run_agree(cli, tmp_path, listed):
    assert Scenario(**HALL, ue_positions=listed) == SITE == Scenario(**json.loads(json.dumps(stored(SITE))))
    hall = f'propagation = "factory"\narea_side = 60\narea_depth = 30\nap_positions = {APS.tolist()}\n'
    (tmp_path / "site.toml").write_text(hall + 'ue_positions = "ues.csv"')
    (tmp_path / "random.toml").write_text(hall + "num_ues = 7\nuplink_fraction = 0.1")
    assert Scenario.load(tmp_path / "site.toml") == SITE
    assert cli("generate", "--scenario=random.toml", "--ue-positions=ues.csv", "--out=n.npz")[0] == 0
    assert load_network("n.npz").uplink.tolist() == [True, True, False]
    settings = Settings(scenario=HALL | {"ue_positions": str(listed)})
    listed.unlink()
    assert Settings.from_stored(stored(settings)).source() == SITE


def test_new_ues_replace_the_old(listed):
    other = replace(SITE, ue_positions=UES[:2], ue_directions=[False, True])
    assert (other.num_ues, other.num_uplink_ues) == (2, 1)
    assert replace(other, ue_positions=listed) == make_scenario(other, {"ue_positions": listed}) == SITE
    assert replace(SITE, ue_positions=UES + 1).ue_directions == ("up", "up", "down")
    assert Scenario(**HALL, ue_positions=listed, ue_directions=[0, 0, 1]).ue_directions == (
        "down",
        "down",
        "up",
    )


def test_aps_and_ues_in_utm_move_together():
    shift = np.array([500_000, 5_538_000, 0])
    channels = replace(SITE, ap_positions=APS + shift, ue_positions=UES + shift).sample(0)
    np.testing.assert_allclose(channels.ue_positions[:, None] - channels.ap_positions, UES[:, None] - APS)
    np.testing.assert_allclose(channels.ue_positions[:, 0], [3.5, 28.5, 56.5])


def test_a_ue_outside_the_area_is_named(tmp_path, listed):
    (tmp_path / "site.toml").write_text('area_side = 50\nue_positions = "ues.csv"')
    with pytest.raises(ValueError, match=r"UE 3 of 3 \('pad'\), at \(58, 10, 1.2\), is outside.*0 to 50 m"):
        Scenario.load(tmp_path / "site.toml")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ue_positions": UES - [6, 0, 0]}, r"UE 1 of 3, at \(-1, 5, 3\), is outside"),
        ({"ue_positions": UES - [0, 0, 2]}, "UE 3 of 3.*outside"),
        (
            {"ap_positions": APS + np.array([5e5, 0, 0])},
            "outside the area, like 2 more.*from 500000 to 500060 m",
        ),
        ({"ue_positions": UES[:2]}, "ue_directions.* has 3 UEs.*ue_positions.* 2"),
        ({"ap_positions": APS * [1, 1, 0]}, "no heights"),
        ({"num_ues": 16}, "has 3 UEs.*num_ues.*16"),
        ({"ue_directions": "up,left,down"}, "up or down"),
        ({"uplink_fraction": 0.2}, "does not apply to UEs whose directions are given"),
        ({"ue_height": 2}, "ue_height.*does not apply"),
        ({"propagation": "street", "ue_positions": UES - [0, 0, 1]}, "row 3 of ue_positions.*above 1 m"),
    ],
)
def test_bad_ues_name_the_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        replace(SITE, **changes)


def test_the_area_does_not_matter_to_ues_that_are_placed():
    assert Scenario(ap_positions=APS, ue_positions=UES).describe().count("at given positions") == 2


def test_traffic_starts_from_the_given_places():
    name = "cellfree_gym.envs:CellFreeDTDDTraffic-v1"
    env = gymnasium.make(name, **HALL, ue_positions=UES, ue_directions="up,up,down", full_buffer=True)
    env.reset(seed=0)
    np.testing.assert_array_equal(env.unwrapped.channels.ue_positions, UES)
    with pytest.warns(UserWarning, match="directions have no effect"):
        gymnasium.make(name, scenario=SITE).reset(seed=0)
