"""Areas, layouts, and the fields that go with them."""

import copy
import json
import pickle
import re
from dataclasses import asdict, replace

import numpy as np
import pytest
from PIL import Image

from cellfree_gym.envs.viewer import Viewer, save_map
from cellfree_gym.network import Propagation, Scenario
from cellfree_gym.network.files.scenarios import make_scenario
from cellfree_gym.support.fields import stored
from cellfree_gym.tasks.keywords import make_task

ROWS = ((4.5, 15.0, 3.0), (12.25, 26.0, 2.6), (60.0, 0.0, 3.0))
FLOOR = {"propagation": "office", "area_side": 60, "area_depth": 30}


@pytest.mark.parametrize(
    ("count", "width", "depth"), [(24, 120, 50), (20, 60, 30), (7, 900, 5), (7, 5, 900), (50, 70, 90)]
)
def test_a_grids_cells_are_as_square_as_can_be(count, width, depth):
    channels = Scenario(count, 400, area_side=width, area_depth=depth).sample(0)
    best = min(range(1, count + 1), key=lambda rows: abs(np.log(width / (count / rows) / (depth / rows))))
    assert len(set(channels.ap_positions[:, 1])) == best
    np.testing.assert_allclose(channels.ue_positions.max(axis=0), [width, depth, 0], rtol=0.02)


def test_the_papers_law_wraps_around():
    channels = Scenario(4, 30, area_side=100, area_depth=40, wrap_around=True, shadowing_std_db=0).sample(0)
    offsets = np.abs(channels.ue_positions[:, None] - channels.ap_positions)
    distance = np.linalg.norm(np.minimum(offsets, [100, 40, np.inf] - offsets), axis=2)
    gains_db = 20 * np.log10(channels.statistics.amplitudes.ue_ap)
    np.testing.assert_allclose(gains_db, -35.3 - 37.6 * np.log10(distance.ravel()), atol=1e-4)


@pytest.mark.parametrize(
    ("given", "ap_z", "ue_z"),
    [
        ({"propagation": "street", "ue_height": 2, "ap_height": 8}, 10, 2),
        ({"propagation": "office", "ap_positions": [[400, 1]], "ap_height": 1.5}, 3, 1.5),
        ({"ap_positions": [[400, 1]]}, 10, 0),
        ({"ap_positions": [[400, 1, 6]], "ue_height": 1}, 6, 1),
    ],
)
def test_heights(given, ap_z, ue_z):
    channels = Scenario(**given).sample(0)
    assert (set(channels.ap_positions[:, 2]), set(channels.ue_positions[:, 2])) == ({ap_z}, {ue_z})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y,z\n4.5,15,3\n12.25,26,2.6\n60,0,3", "utf-8-sig"),
        (
            "sep=;\r\nÉtage 2;;;\r\n\r\nName;Y (m);X (m);Height [m];\r\n"
            "café;15;4,5;3;\r\nb;26;12,25;2,6;\r\n;;;;\r\nc;0;60;3;\r\n",
            "cp1252",
        ),
        ("\tap_x\tap_y\tap_z\n0\t4.5\t15\t3\n1\t12.25\t26\t2.6\n2\t6e1\t0\t3\n", "utf-16"),
        ('"x", "y", "z"\r"4,5", "15", "3"\r"12,25", "26", "2,6"\r"60", "0", "3"', "utf-8"),
        ("name,x,y,Antenna Height (m)\na,4.5,15,3\nb,12.25,26,2.6\nc,60,0,3", "ascii"),
        ("Easting,Northing,heightAboveGround\n4.5,15,3\n12.25,26,2.6\n60,0,3", "ascii"),
        ("id,posX,ypos,mounting_height_m,tilt\n1,4.5,15,3,5\n2,12.25,26,2.6,5\n3,60,0,3,5", "ascii"),
        ("name;x;y;z\n-;[m];(m);metres\na;4,5;15;3\nb;12,25;26;2,6\nc;60;0;3", "ascii"),
        ("X-Koordinate;Coordonnée Y;z (metros)\n4,5;15;3\n12,25;26;2,6\n60;0;3", "utf-8"),
        ("# x y z\n4.5 15 3\n12.25  26 2.6\n60 0 3\n", "ascii"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_layouts_as_spreadsheets_save_them(tmp_path, text, encoding):
    (tmp_path / "aps.csv").write_bytes(text.encode(encoding))
    scenario = Scenario(ap_positions=tmp_path / "aps.csv", **FLOOR)
    assert scenario == Scenario(ap_positions=np.array(ROWS), **FLOOR)
    np.testing.assert_array_equal(scenario.sample(0).ap_positions, ROWS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n3,4", "no header"),
        ("\n", "is empty"),
        ("x,y\n", "no positions"),
        ("x,y\n1,2\n3,", "line 3: y"),
        ("x,y\n1,5,2,5", "decimal commas"),
        ("x;y\n1.200;3", "thousands"),
        ("x;y\n1.5;3,5", "one decimal mark"),
        ("x (ft),y (ft)\n1,2", "metres"),
        ("x,y\nmm,mm\n1,2", "'x mm' must be in metres"),
        ("x,y,Antenna height [ft]\n1,2,3", "metres"),
        ("name,Latitude,Longitude\na,50.001,10.001", "latitude and longitude.*metres"),
        ("lat;lng\n50,001;10,001", "latitude and longitude"),
        ("Breite;Länge\n50,001;9,999\n50,002;10,001", "latitude and longitude"),
        ("N,E\n50°06'12,8°40'55\n50°06'14,8°40'51", "latitude and longitude"),
        ("Breite,Länge\n5.125,3.125\n50.125,20.125", "no header.*give its columns these titles"),
        ("x ('),y (')\n1,2", "metres"),
        ("x (%),y (%)\n1,2", "metres"),
        ("name,x,y\na,1,2\nMittelwert,1,2", "summary"),
        ("x,y,z,height\n1,2,3,4", "more than one column for z"),
        ("name,x,y\na,1,2\nTotal,1,2", "summary"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_bad_layout_files_name_the_cause(tmp_path, text, cause):
    (tmp_path / "aps.csv").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=f"aps.csv: .*{cause}"):
        Scenario(ap_positions=tmp_path / "aps.csv", **FLOOR)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"ap_positions": [[1, 2], [3, 31]]}, r"AP 2 of 2, at \(3, 31\), is outside.*area_depth"),
        ({"ap_positions": [[-1, 2]]}, "outside"),
        ({"ap_positions": [[1, 2], [25, 55]]}, "swapped"),
        ({"ap_positions": [[400, 1500], [5700, 1900]]}, "span 5300 × 400 m.*centimetres"),
        ({"ap_positions": [[10.001, 50.001], [10.004, 50.002], [10.002, 50.003]]}, "within 0.003 m.*degrees"),
        ({"ap_positions": [[1, np.nan]]}, "NaN"),
        ({"ap_positions": np.ones((2, 5))}, "a row of x, y"),
        ({"ap_positions": ROWS, "num_aps": 4}, "has 3 APs.*num_aps.*4"),
        ({"ap_positions": ROWS, "num_aps": 64}, "has 3 APs.*num_aps.*64"),
        ({"ap_positions": ROWS, "ap_height": 2}, "ap_height.*does not apply"),
        ({"ap_positions": ROWS, "ap_placement": "random"}, "ap_placement.*does not apply"),
        ({"path_loss_exponent": 3}, "path_loss_exponent.*does not apply to the law office"),
        ({"propagation": "log-distance", "carrier_ghz": 28}, "carrier_ghz.*does not apply"),
        ({"propagation": "log-distance", "ue_height": 2}, "ue_height.*does not apply"),
        ({"propagation": "free-space", "angular_spread_deg": 5}, "no scattering"),
        ({"propagation": "street", "ue_height": 1}, "above 1 m"),
        ({"propagation": "ofice"}, "did you mean 'office'"),
        ({"propagation": Propagation}, "an instance"),
        ({"carrier_ghz": 4e9}, "between 0.5 and 100"),
        ({"area_depth": 0}, "area_depth"),
    ],
)
def test_bad_fields_name_the_cause(given, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(**FLOOR | given)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("x,y,Elevation\n1,2,123\n50,20,124", "Elevation"),
        ("x,y,Höhe\n1,2,3\n50,20,2.6", "Höhe"),
        ("x,y,Ceiling height\n1,2,3\n50,20,3", "Ceiling height"),
        ("x,y,z,Antenna height\n1,2,3,2\n50,20,3,2", "Antenna height"),
        ("All lengths in feet\nx,y\n1,2\n50,20", "in feet"),
        ("x,y,unit\n1,2,ft\n50,20,ft", "unit: ft"),
        ("x,y,Einheit\n1,2,cm\n50,20,cm", "Einheit: cm"),
        ("x,y\n1,2\n50,20\n# in feet", "in feet"),
        ("x,y,Altura AP\n1,2,3\n50,20,2.6", "Altura AP"),
        ("x,y,z,Floor\n1,2,3,1\n50,20,3,2", "Floor"),
        ("type,x,y\nAP,1,2\nUE,50,20", "'UE', and every row is read as an AP"),
        ("type,x,y\nAP,1,2\nClient,50,20", "'Client', and every row"),
        ("name,x,y\nhall,1,2\nuser 1,50,20", "'user 1', and every row"),
        ("x,y,Höhe\n1,2,3\n50,20,3", "Höhe"),
    ],
)
def test_what_is_skipped_and_may_be_a_coordinate_is_named(tmp_path, text, named):
    (tmp_path / "aps.csv").write_text(text, "utf-8")
    with pytest.warns(UserWarning, match=f"aps.csv: .*{named}"):
        Scenario(ap_positions=tmp_path / "aps.csv", **FLOOR)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "x,y,z,Floor\n1,2,3,0\n50,20,6.5,1",
        "x,y,z,Floor\n1,2,3,4\n50,20,3,4",
        "AP,x,y,Load (%)\n7,1,2,30\n3,50,20,12",
        "x,y,radios,streams,PoE\n1,2,2,4,1\n50,20,2,8,0",
        "x,y,owner\n1,2,client\n50,20,landlord",
        "name,x,y\n#1,1,2\n#2,50,20",
        "Survey ('old' wing)\nx,y\n1,2\n# east side\n50,20",
    ],
)
def test_ordinary_layouts_raise_no_alarm(tmp_path, text):
    (tmp_path / "aps.csv").write_text(text)
    assert Scenario(ap_positions=tmp_path / "aps.csv", **FLOOR).num_aps == 2


@pytest.mark.parametrize("text", ["name,x,y\na,1,2\n#old,9,9\nb,50,20", "x,y\n1,2\n# 9,9\n50,20"])
def test_a_row_that_is_commented_out_is_no_ap(tmp_path, text):
    (tmp_path / "aps.csv").write_text(text)
    with pytest.warns(UserWarning, match="line 3 begins with #, and is skipped"):
        assert Scenario(ap_positions=tmp_path / "aps.csv", **FLOOR).ap_positions == ((1, 2), (50, 20))


@pytest.mark.parametrize("path", [r"C:\Users\me\aps.csv", r"data\new.csv", r"data\aps.csv"])
def test_backslashes_in_a_scenario_files_path_are_named(tmp_path, path):
    (tmp_path / "s.toml").write_text(f'ap_positions = "{path}"')
    with pytest.raises(ValueError, match=r"backslash.*single quotes"):
        Scenario.load(tmp_path / "s.toml")


@pytest.mark.filterwarnings("error")
def test_ordinary_columns_are_skipped_in_silence(tmp_path):
    text = ",ID,Model,x,y,Channel,Tx power (dBm),Azimuth,Year\n0,7,AX-3,1,2,36,20,45,2024\n1,3,AX-3,50,20,40,17,0,2023"
    (tmp_path / "aps.csv").write_text(text)
    assert Scenario(ap_positions=tmp_path / "aps.csv", **FLOOR).ap_positions == ((1, 2), (50, 20))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("origin", [(500_010.3, 5_538_000.7), (-30, -15), (-8000, 0)])
def test_a_layout_from_another_origin_is_centred_in_the_area(origin):
    local = np.array([[0, 5, 3], [60, 5, 3], [20, 25, 3]])
    scenario = Scenario(ap_positions=local + np.array([*origin, 0]), **FLOOR)
    np.testing.assert_allclose(scenario.sample(0).ap_positions, local, atol=1e-6)
    assert scenario.describe().endswith(f"its point ({origin[0]}, {origin[1]}) is now (0, 0).")
    assert Scenario(**json.loads(json.dumps(stored(scenario)))).describe() == scenario.describe()


def test_the_map_of_a_file_in_utm_has_short_numbers(small):
    shifted = {
        key: getattr(small, key) + np.array([5e5, 5.5e6, 0]) for key in ("ap_positions", "ue_positions")
    }
    viewer = Viewer(window=False)
    viewer.show(small.replace(**shifted), None)
    (axes,) = viewer._figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x − 500,000 (m)", "y − 5,500,000 (m)")
    assert max(*axes.get_xlim(), *axes.get_ylim()) < 250


def test_choices_and_keys_may_have_any_letter_case(tmp_path):
    (tmp_path / "s.toml").write_text('[Scenario]\npropagation = "OFFICE"\nAP_Placement = "Random"')
    task = make_task(source=tmp_path / "s.toml", engine="FP", objective="MaxMin")
    assert task == make_task(propagation="office", ap_placement="random", objective="maxmin")


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("load = 3\nslot_s = 0.1", "load, slot_s have no effect without traffic"),
        ("bandwidth_hz = 1e8", "bandwidth_hz has no effect without traffic"),
        ("antenna_spacing = 2", "antenna_spacing has no effect with single antennas"),
    ],
)
def test_a_key_without_effect_is_named(cli, tmp_path, keys, named):
    (tmp_path / "s.toml").write_text(f"num_aps = 4\n{keys}")
    status, printed = cli("generate", "--scenario", "s.toml", "--out", "n.npz")
    assert (status, printed.count(f"Warning: s.toml: {named}")) == (0, 1)
    with pytest.warns(UserWarning, match=re.escape(named)):
        make_task(source="s.toml")


def test_a_named_field_is_refused_even_at_its_default():
    with pytest.raises(ValueError, match="shadowing_std_db"):
        make_scenario(None, FLOOR | {"shadowing_std_db": 10})


@pytest.mark.parametrize("scenario", [Scenario(), Scenario(ap_positions=ROWS, **FLOOR)])
@pytest.mark.parametrize("dump", [asdict, stored])
def test_all_of_a_scenarios_fields_serve_as_keywords(scenario, dump):
    assert make_scenario(None, dump(scenario)) == scenario


def test_a_small_layout_in_the_default_area_gets_a_warning():
    with pytest.warns(UserWarning, match="500 × 500 m.*area_side"):
        Scenario(ap_positions=ROWS)


def test_replace_works_with_layouts():
    three = replace(Scenario(**FLOOR), ap_positions=ROWS)
    assert three.num_aps == 3
    assert replace(three, num_ues=2).ap_positions == ROWS
    assert replace(three, ap_positions=ROWS[:2]).num_aps == 2
    assert replace(three, ap_positions=None).sample(0).num_aps == 3
    assert make_scenario(three, {"ap_positions": ROWS[:1]}).num_aps == 1
    with pytest.raises(ValueError, match="has 3 APs"):
        replace(three, num_aps=5)


def test_a_scenario_with_a_layout_is_a_plain_value(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the file names its layout from its own folder
    scenario = Scenario.load(root / "examples/office.toml")
    scenario.sample(0)
    rebuilt = Scenario(**json.loads(json.dumps(stored(scenario))))
    copies = {
        scenario,
        rebuilt,
        pickle.loads(pickle.dumps(scenario)),
        copy.deepcopy(scenario),
        Scenario(**vars(scenario)),
    }
    assert len(copies) == 1
    assert rebuilt.num_aps == 20
    assert type(Scenario().num_aps) is int


def test_a_description_has_the_sizes_the_law_and_what_differs_from_table_1():
    assert Scenario(ap_positions=ROWS, num_ues=3, ap_antennas=2, noise_dbm=-90, **FLOOR).describe() == (
        "3 APs of 1 W with 2 antennas, at given positions, serve 3 UEs of 0.1 W with 1 antenna, 2 of them in "
        "uplink, in 60 × 30 m. Links follow the law office at 4 GHz, with APs 2.6 to 3 m and UEs 1.5 m high, "
        "and noise of -90 dBm."
    )


def test_the_map_has_the_shape_of_the_area(tmp_path):
    heights = []
    for depth in (30, 60):
        save_map(tmp_path / "map.png", Scenario(4, 2, area_side=60, area_depth=depth).sample(0), None)
        with Image.open(tmp_path / "map.png") as picture:
            heights.append(picture.height)
    assert heights[0] < 0.75 * heights[1]
