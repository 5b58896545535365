"""Positions, heights and powers in another unit or from another origin, from every source."""

import numpy as np
import pytest

from cellfree_gym.network import ChannelFileWarning, Mixture, Pilots, Scenario, Traffic, load_network
from cellfree_gym.network.laws import Office
from cellfree_gym.network.plausibility import check_pilots
from cellfree_gym.tasks import TASKS, named_task

pytestmark = pytest.mark.filterwarnings("error")
STREET = Scenario(9, 6, propagation="street", area_side=200, ap_height=8.5)
ROWS = np.array([[5, 5, 3], [55, 5, 3], [5, 25, 3], [55, 25, 4.5]])
FLOOR = {"propagation": "office", "area_side": 60, "area_depth": 30}
ONE_UE = np.outer(np.arange(6) == 2, [0, 0, 1])


class Desks(Office):
    ue_heights_m = (0.5, 1.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"propagation": "street", "ue_height": 1.01}, "1.01 m.* 1.5 to 22.5 m"),
        ({"propagation": "street", "ue_height": 30}, "30 m.* 1.5 to 22.5 m$"),
        ({"propagation": Desks()}, "0.5 to 1.2 m"),
        ({"ap_height": 300}, "heights of the APs reach 300 m"),
        (FLOOR | {"ap_positions": ROWS + np.array([0, 0, 120])}, "sea level"),
        (FLOOR | {"ap_positions": ROWS * [1, 1, 0]}, "APs reach 0 m.*below the UEs"),
        (FLOOR | {"ap_positions": ROWS[:, [0, 2, 1]]}, "with z up"),
        (FLOOR | {"ap_positions": ROWS, "ue_height": 150}, "UEs 150 m"),
        (FLOOR | {"ap_positions": ROWS, "ue_height": 15}, "UEs 15 m, so the APs are below the UEs"),
        (FLOOR | {"ap_positions": ROWS[[0, 1, 2, 3, 1]]}, "APs 2 and 5 .*the same place"),
        (FLOOR | {"ap_power_w": 20}, "ap_power_w is 20.*dBm"),
        ({"propagation": "street", "ap_power_w": 46}, "ap_power_w is 46.*dBm"),
        ({"ap_positions": ROWS[:, :2] / 25, "area_side": 2400}, "span only 2 m"),
        ({"ap_positions": [[10.001, 50.001], [10.002, 50.003]], "area_side": 60}, "degrees"),
        ({"area_side": 0.5}, "kilometres"),
        ({"propagation": "office", "area_side": 6000}, "centimetres"),
        ({"ap_power_w": 30}, "ap_power_w is 30.*dBm or mW"),
        ({"ue_power_w": 200}, "ue_power_w is 200.*dBm or mW"),
        ({"noise_dbm": -174}, "1 Hz"),
        ({"noise_dbm": 2.5e-13}, "in watts"),
        ({"propagation": "free-space", "carrier_ghz": 900}, "MHz"),
        ({"bandwidth_hz": 20}, "MHz"),
        ({"path_loss_at_1m_db": 128.1}, "the loss at 1 km"),
        ({"antenna_spacing": 0.0375}, "wavelengths.*in metres"),
        ({"angular_spread_deg": 0.35}, "radians"),
    ],
)
def test_an_unlikely_scenario_gets_one_warning(given, cause):
    with pytest.warns(UserWarning, match=cause) as caught:
        Scenario(**given)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "given",
    [
        {"ap_positions": [[0, 5, 3], [30, 5, 3], [60, 5, 15], [90, 5, 15]]},
        {"ap_positions": [[50, 50, 10]] * 4},
        {"ap_power_w": 20},
        {"ap_power_w": 40},
    ],
)
def test_ordinary_streets_raise_no_alarm(given, tmp_path):
    Scenario(propagation="street", area_side=100, **given).sample(0).save(tmp_path / "n.npz")
    assert load_network(tmp_path / "n.npz").num_ues == 16


@pytest.mark.parametrize("keys", [("h_ue_ap", "h_ap_ap", "h_ue_ue"), ("h_ap_ap",), ("h_ue_ue",)])
def test_the_strong_power_gains_of_an_office_are_not_taken_for_channels(keys):
    for office in Scenario(6, 4, ap_height=1.5, **FLOOR).sample_batch(range(20)):
        with pytest.warns(ChannelFileWarning, match=f"{keys[0]}: .*no phase.*power gains"):
            office.replace(**{key: np.abs(getattr(office, key)) ** 2 for key in keys})


def test_generate_tells_of_an_origin_that_its_files_have_lost(cli, tmp_path):
    np.savetxt(tmp_path / "utm.csv", ROWS + np.array([5e5, 0, 0]), delimiter=",", header="x,y,z", comments="")
    assert "(500000, 0) is now (0, 0)" in cli("generate", "--ap-positions=utm.csv", "--area-side=60")[1]


def test_a_spread_of_zero_has_no_unit_to_mistake():
    assert Scenario(ap_antennas=2, angular_spread_deg=0).angular_spread_deg == 0


def test_the_carrier_of_traffic_is_checked_too():
    with pytest.warns(UserWarning, match="carrier_hz is 3.5"):
        Traffic(carrier_hz=3.5)


def both(change):
    return {"ap_positions": change, "ue_positions": change}


@pytest.fixture(params=[STREET.sample, STREET.sample_gains], ids=["channels", "gains"])
def network(request):
    return request.param(0)


@pytest.fixture
def load(network, tmp_path):
    def changed(changes, law=None):
        entries = network.arrays()
        entries |= {key: change(entries[key]) for key, change in changes.items()}
        lacking = network.format.links[1:] if law else ()
        np.savez(tmp_path / "n.npz", **{key: value for key, value in entries.items() if key not in lacking})
        return load_network(tmp_path / "n.npz", cross_links=law)

    return changed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "law", "cause"),
    [
        (both(lambda at: at + np.array([0, 0, 120])), "street", "121.5 m.*1.5 to 22.5 m.*sea level"),
        (both(lambda at: at + np.array([0, 0, 15])), "street", "lowest UE.*16.5 m.*sea level"),
        ({"ap_positions": lambda at: at + np.array([0, 0, 120])}, None, "APs reach 130 m"),
        ({"ue_positions": lambda at: at - 5 * ONE_UE}, "street", "row 3 of ue_positions.*raised by 5 m"),
        ({"ue_positions": lambda at: at - 40 * ONE_UE}, "office", "row 3 of ue_positions"),
        ({"ue_positions": lambda at: at + np.array([5e5, 0, 0])}, "street", "same origin"),
        ({"ap_positions": lambda at: at * [100, 100, 1]}, None, "same origin, unit"),
        (both(lambda at: at / 1e5 + [10, 50, 0]), None, "degrees"),
        (both(lambda at: at * [1000, 1000, 1]), None, "millimetres"),
        (both(lambda at: at * 100), "street", "centimetres|APs reach 1000 m"),
        (both(lambda at: at[:, [0, 2, 1]]), "street", "with z up"),
        ({"ue_power_w": lambda _: 23}, None, "dBm or mW"),
        ({"noise_w": lambda watts: 1000 * watts}, None, "noise_w.*mW"),
    ],
)
def test_an_unlikely_file_gets_a_warning(load, changes, law, cause):
    with pytest.warns(ChannelFileWarning, match=f"n.npz: .*({cause})"):
        load(changes, law)


@pytest.mark.parametrize("half", [np.triu, np.tril])
@pytest.mark.parametrize("link", [1, 2])
def test_half_of_a_cross_link_gets_a_warning(network, load, half, link):
    key = network.format.links[link]
    with pytest.warns(ChannelFileWarning, match=f"{key}: no link has a way back"):
        load({key: lambda values: half(values.squeeze())})


@pytest.mark.parametrize(
    "key", ["ap_isolation_db", "noise_dbm", "ap_antennas", "carrier_ghz", "bandwidth_hz"]
)
def test_a_setting_that_a_file_cannot_hold_is_named(small, tmp_path, key):
    np.savez(tmp_path / "n.npz", **small.arrays(), **{key: 4}, num_aps=9, author="me")
    with pytest.warns(ChannelFileWarning, match=f"{key} is ignored") as caught:
        load_network(tmp_path / "n.npz")
    assert len(caught) == 1


def test_one_ue_far_below_the_street_does_not_lift_the_rest(load):
    with pytest.raises(ValueError, match="row 3 of ue_positions has a height of -40 m"):
        load({"ue_positions": lambda at: at - 41.5 * ONE_UE}, "street")


def test_the_gains_tell_positions_in_centimetres_from_a_large_site():
    office = Scenario(ap_positions=ROWS, **FLOOR).sample_gains(0)
    with pytest.warns(ChannelFileWarning, match="a typical link.*centimetres"):
        office.replace(
            ap_positions=office.ap_positions[:, :2] * 100, ue_positions=office.ue_positions[:, :2] * 100
        )


def test_arrays_get_the_check_of_files(network):
    with pytest.warns(ChannelFileWarning, match="dBm or mW"):
        type(network)(**network.arrays() | {"ap_power_w": 200})


@pytest.mark.slow
@pytest.mark.parametrize("law", [None, "street", "office"])
@pytest.mark.parametrize("shift", [(0, 0, 0), (5e5, 5.5e6, 0), (-100, -100, -1.5)])
def test_ordinary_files_raise_no_alarm(load, shift, law):
    assert load(both(lambda at: at + shift), law).num_aps == 9


@pytest.mark.slow
@pytest.mark.parametrize("name", [*TASKS, "mixture"])
def test_the_named_tasks_raise_no_alarm(name):
    for seed in range(1 if name == "metro" else 12):
        drawn = Mixture().sample(seed) if name == "mixture" else named_task(name).draw(seed).channels
        assert all(type(band)(**band.arrays()).shape == drawn.shape for band in drawn.bands)


@pytest.mark.parametrize(("pilot_w", "ue_w"), [(0.1, 0.001), (0.1, 100), (20, 0.1)])
def test_pilots_on_another_scale_than_their_ues_get_a_warning(pilot_w, ue_w):
    with pytest.warns(UserWarning, match=f"ue_power_w is {ue_w}: set `pilot_power_w="):
        check_pilots(pilot_w, ue_w)


def test_pilots_that_fit_or_were_chosen_get_none(small):
    for pilot_w, ue_w in ((0.1, 0.2), (0.001, 0.1), (100, 100)):
        check_pilots(pilot_w, ue_w)
    with pytest.warns(UserWarning, match="the pilots have 0.1 W, while"):
        Pilots().estimate(small.replace(ue_power_w=0.001), np.random.default_rng(0))
