"""Gains under their owner's name, in their owner's unit, as a stack of setups or as CSV."""

import csv
import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import savemat

from cellfree_gym.eval.networks import Networks
from cellfree_gym.network import ChannelFileWarning, ChannelFolder, Channels, load_network, load_setups
from cellfree_gym.network.files import channels as reader
from cellfree_gym.tasks.keywords import make_task

pytestmark = pytest.mark.filterwarnings("error::cellfree_gym.network.ChannelFileWarning")
RNG = np.random.default_rng(0)
APS, UES = (RNG.random((count, 12)) * 300 + RNG.random((count, 12)) * 300j for count in (6, 4))
DB = -30.5 - 36.7 * np.log10(np.hypot(np.abs(APS[:, None] - UES), 10))  # APs × UEs × setups
ONE, NOISE_W = DB[:, :, 0].round(2), 10 ** (-94 / 10) / 1000
RADIOS = {"uplink": "1100", "noise_w": NOISE_W, "ap_power_w": 0.2, "ue_power_w": 0.1, "ap_antennas": 4}
PLAIN = RADIOS | {"zero_interference": True, "axes": "ap,ue", "gain_unit": "db"}
STACK = PLAIN | {"variable": "gainOverNoisedB", "gain_unit": "db-over-noise-mw", "axes": "ap,ue,setup"}
WORKSPACE = {"L": 6, "K": 4, "D": DB > -100, "R": np.ones((2, 2, 6, 4), complex), "gainOverNoisedB": DB + 94}
IN_UNITS = {
    "linear": 10 ** (ONE / 10),
    "db": ONE,
    "loss-db": -ONE,
    "db-over-noise-mw": ONE + 94,
    "db-over-noise-w": ONE + 124,
    "linear-over-noise-mw": 10 ** ((ONE + 94) / 10),
    "linear-over-noise-w": 10 ** ((ONE + 124) / 10),
}


def assert_gains(network, decibels):
    np.testing.assert_allclose(network.gain_ue_ap, 10 ** (decibels.T / 10), rtol=1e-9)


def flags(options):
    return [
        f"--{name.replace('_', '-')}" + f"={value}" * (value is not True) for name, value in options.items()
    ]


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(np.real(value)).T.astype(float)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.fixture
def workspace(tmp_path):
    savemat(path := tmp_path / "setups.mat", WORKSPACE, do_compression=True)
    return path


@pytest.mark.parametrize("write", [savemat, save_v73, lambda path, saved: savemat(path, {"results": saved})])
def test_a_workspace_gives_one_network_for_each_setup(tmp_path, write):
    write(path := tmp_path / "setups.mat", WORKSPACE)
    networks = load_setups(path, **STACK)
    assert len(networks) == 12
    for setup, network in enumerate(networks):
        assert_gains(network, DB[:, :, setup])
    assert_gains(load_network(path, **STACK | {"axes": "ap,ue,setup=7"}), DB[:, :, 7])
    with pytest.raises(ValueError, match=r"12 setups.*setup=0.*up to 11"):
        load_network(path, **STACK)
    with pytest.raises(ValueError, match="has no index 12"):
        load_network(path, **STACK | {"axes": "ap,ue,setup=12"})


@pytest.mark.parametrize("unit", IN_UNITS)
def test_each_unit_gives_the_same_gains_and_another_kind_of_unit_is_noticed(tmp_path, unit):
    np.save(path := tmp_path / "gains.npy", IN_UNITS[unit])
    assert_gains(load_network(path, **PLAIN | {"gain_unit": unit}), ONE)
    for other in IN_UNITS:
        if other.removesuffix("w").removesuffix("m") != unit.removesuffix("w").removesuffix("m"):
            with pytest.raises(ValueError, match=rf"(?s)`gain_unit=...` {other} .* {unit}:"):
                load_network(path, **PLAIN | {"gain_unit": other})


def test_the_command_asks_for_the_variable_and_then_for_all_the_rest(cli, workspace):
    status, printed = cli("solve", workspace)
    assert status == 2
    assert "--variable. The file has: gainOverNoisedB (6 × 4 × 12), " in printed
    status, printed = cli("solve", workspace, "--variable", "gainovernoisedb")
    assert status == 2
    for name in STACK.keys() - {"variable"}:
        assert f"--{name.replace('_', '-')}" in printed
    assert "ap,ue,setup: 6 APs, 4 UEs, 12 setups" in printed
    assert "db-over-noise-mw" in printed
    assert "loss-db" not in printed


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"variable": "BETAA"}, "'BETAA' is none of.*gainOverNoisedB"),
        ({"variable": "R"}, "complex"),
        ({"variable": "gainOverNoisedB,D"}, "two names"),
        ({"variable": "gainOverNoisedB,ap_position=D"}, "did you mean 'ap_positions'"),
        ({"axes": "ue,ap,setup"}, "gainOverNoisedB transposed"),
        ({"axes": "ap,ue"}, "names only 2 of its 3"),
        ({"uplink_fraction": 0.5}, "only one of"),
    ],
)
def test_wrong_options_name_the_cause(workspace, changes, cause):
    with pytest.raises(ValueError, match=cause):
        load_setups(workspace, **STACK | changes)


def test_what_the_values_cannot_decide_gets_a_warning(workspace):
    with pytest.warns(ChannelFileWarning, match="usually means db-over-noise-mw"):
        load_setups(workspace, **STACK | {"gain_unit": "db-over-noise-w"})
    np.save(distances := workspace.with_name("distances.npy"), 2 * np.abs(APS[:, :1] - UES[:, 0]))
    with pytest.warns(ChannelFileWarning) as caught:
        load_network(distances, **PLAIN | {"gain_unit": "loss-db"})
    assert "fit no `gain_unit=" in str(caught[0].message)
    halves = STACK | {"uplink": None, "uplink_fraction": 0.5}
    assert load_setups(workspace, **halves)[0].uplink.tolist() == [True, True, False, False]
    with pytest.warns(ChannelFileWarning, match="6 UEs and only 4 APs"):
        load_setups(workspace, **halves | {"axes": "ue,ap,setup"})


def test_the_unit_is_that_of_the_named_variables_alone(tmp_path, small):
    between = {"C": np.full((6, 6, 12), -6.0) - np.arange(12), "gain_ue_ue": np.full((4, 4), 1e-12)}
    savemat(path := tmp_path / "all.mat", WORKSPACE | between | {"h_ue_ap": 1j})
    named = {"variable": "gainOverNoisedB, gain_ap_ap=C", "axes": "ap,ue,setup=10;receiver,sender,setup"}
    with pytest.raises(ValueError, match="gain_ue_ue has 1 setups"):
        load_network(path, **STACK | named | {"zero_interference": None})
    savemat(path, WORKSPACE | between | {"gain_ue_ue": np.full((4, 4, 12), 1e-12), "h_ue_ap": 1j})
    network = load_network(path, **STACK | named | {"zero_interference": None})
    np.testing.assert_allclose([network.gain_ap_ap[0, 1], network.gain_ue_ue[0, 1]], [1e-11, 1e-12])
    small.save(path)
    with pytest.raises(ValueError, match="h_ue_ap has its own unit"):
        load_network(path, gain_unit="db")


def test_positions_and_directions_may_have_setups_too(tmp_path):
    sends = np.arange(4)[:, None] < np.arange(12) % 4
    names = {"gain_ue_ap_db": "G", "ap_positions": "AP", "ue_positions": "UE", "uplink": "sends"}
    law = {"path_loss_at_1m_db": 30.5, "path_loss_exponent": 3.67}
    options = RADIOS | {"uplink": None, "variable": names, "cross_links": law}
    savemat(tmp_path / "last.mat", {"G": DB, "AP": APS, "UE": UES, "sends": sends})
    coordinates = {"AP": np.stack([APS.T.real, APS.T.imag], 2), "UE": np.stack([UES.T.real, UES.T.imag], 2)}
    np.savez(tmp_path / "first.npz", G=DB.T, sends=sends.T, **coordinates)
    for name, axes in (("last.mat", "ap,ue,setup=5"), ("first.npz", "setup=5,ue,ap")):
        network = load_network(tmp_path / name, axes=axes, **options)
        assert_gains(network, DB[:, :, 5])
        assert network.uplink.tolist() == [True, False, False, False]
        wanted = 10**-3.05 * abs(UES[0, 5] - UES[3, 5]) ** -3.67
        np.testing.assert_allclose(network.gain_ue_ue[0, 3], wanted, rtol=1e-4)
    savemat(tmp_path / "stale.mat", {"G": DB, "AP": APS[:, -1], "UE": UES[:, -1], "sends": sends[:, 1]})
    with pytest.warns(ChannelFileWarning, match="all 12 setups have the same ue_positions"):
        load_network(tmp_path / "stale.mat", axes="ap,ue,setup=5", **options)


def test_channels_may_have_a_name_and_setups_too(tmp_path, small):
    np.savez(tmp_path / "h.npz", H=np.stack([small.h_ue_ap[..., 0, 0], 2 * small.h_ue_ap[..., 0, 0]]))
    options = PLAIN | {"gain_unit": None, "ap_antennas": None, "axes": "setup=1,ue,ap"}
    for load, name in ((Channels.load, "H"), (load_network, "h_ue_ap=H")):
        np.testing.assert_equal(load(tmp_path / "h.npz", variable=name, **options).h_ue_ap, 2 * small.h_ue_ap)


def test_a_stack_is_a_source_that_is_read_once_and_again_after_an_edit(workspace, monkeypatch):
    opened, plain = [], reader.open_variables
    monkeypatch.setattr(reader, "open_variables", lambda path: opened.append(path) or plain(path))
    source = make_task(source=workspace, **STACK).source
    for setup in range(12):
        assert_gains(pickle.loads(pickle.dumps(source)).sample(setup), DB[:, :, setup])
    assert len(opened) == 1
    savemat(workspace, {"gainOverNoisedB": DB + 91})
    assert_gains(source.sample(0), DB[:, :, 0] - 3)


def test_the_setups_of_a_stack_are_split_and_known_by_their_content(workspace):
    held_out = Networks(channels=workspace, channel_options=STACK, held_out=True)
    assert [held_out.name(index) for index in range(2)] == ["setups.mat[0]", "setups.mat[10]"]
    assert_gains(held_out.load(1), DB[:, :, 10])
    assert held_out.describe() != Networks(2, channels=workspace, channel_options=STACK).describe()
    digests = ChannelFolder(workspace, split=True, **STACK).digests()
    moved = ChannelFolder(workspace.rename(workspace.with_name("moved.mat")), split=True, **STACK)
    moved.keep_splits({"validation": ["setups.mat[4]"], "test": ["setups.mat[3]"]}, digests)
    assert [member.name for member in moved.by_split["test"]] == ["moved.mat[3]"]
    assert len(moved.by_split["train"]) == 10


@pytest.mark.slow
def test_a_benchmark_has_a_row_for_each_setup_and_notices_other_options(cli, workspace):
    def run(**changes):
        options = STACK | {"cross_links": "links.toml"} | changes
        del options["zero_interference"]
        return cli(
            "benchmark",
            "--channels",
            workspace,
            *flags(options),
            "--methods=share",
            "--workers=1",
            "--out=b",
            "--networks=3",
        )

    Path("links.toml").write_text("[ap_ap]\ngain_db = -105\n[ue_ue]\ngain_db = -120\n")
    status, printed = run()
    assert status == 0, printed
    assert "The AP-AP links are taken to have a gain of -105 dB" in printed
    rows = map(json.loads, Path("b/rows.jsonl").read_text().splitlines())
    assert {row["network"] for row in rows} == {f"setups.mat[{setup}]" for setup in range(3)}
    assert run(cross_links="gain_db=-105.0; gain_db=-120")[0] == 0
    assert "noise_w was" in run(noise_w=1e-13)[1]
    Path("links.toml").write_text("gain_db = -105")
    assert "cross_links was" in run()[1]


def table(matrix=ONE, header=None, labels=None, cell=str):
    rows = [[*map(cell, row)] for row in matrix.tolist()]
    rows = [[label, *row] for label, row in zip(labels, rows, strict=True)] if labels else rows
    return [header, *rows] if header else rows


UE_NAMES, AP_NAMES = [f"UE {ue}" for ue in range(1, 5)], [f"AP{ap}" for ap in range(1, 7)]


def write_csv(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


@pytest.mark.parametrize(
    ("rows", "form"),
    [
        (table(), {}),
        (table(), {"delimiter": "\t", "encoding": "utf-16"}),
        (table(cell="{:.7e}".format), {"delimiter": " "}),
        (table(header=["", 0, 1, 2, 3], labels=range(6)), {}),
        (table(header=[0, 1, 2, 3]), {"encoding": "utf-8-sig"}),
        (table(labels=range(1, 7)), {}),
        (table(header=["Var1", "Var2", "Var3", "Var4"]), {"quoting": csv.QUOTE_ALL}),
        (table(header=["V1", "V2", "V3", "V4"], labels=range(1, 7)), {}),
        (table(header=["id", 17, 4, 9, 30], labels=[101, 205, 7, 8, 9, 12]), {}),
        (
            table(header=["AP", *UE_NAMES], labels=AP_NAMES, cell=lambda x: str(x).replace(".", ",")),
            {"delimiter": ";"},
        ),
        ([["Gains of 2024"], [], ["# in dB"], *([*row, ""] for row in table()), []], {}),
    ],
)
def test_csv_as_programs_write_it(tmp_path, rows, form):
    assert_gains(load_network(write_csv(tmp_path / "gains.csv", rows, **form), **PLAIN), ONE)


def test_a_workbook_holds_one_matrix(tmp_path):
    book, path = Workbook(), tmp_path / "gains.xlsx"
    for row in table(header=[None, *UE_NAMES], labels=AP_NAMES, cell=float):
        book.active.append(row)
    book.save(path)
    assert_gains(load_network(path, **PLAIN), ONE)
    book.active.append([-90.5] * 300)
    book.save(path)
    with pytest.raises(ValueError, match="too wide"):
        load_network(path, **PLAIN)
    book.create_sheet("Second").append([-90.5, -80.5])
    book.save(path)
    with pytest.raises(ValueError, match="sheets Sheet, Second"):
        load_network(path, **PLAIN)


def test_no_path_and_whole_losses_are_no_labels(tmp_path):
    blocked = np.where(np.eye(6, 4), -np.inf, ONE)
    path = write_csv(tmp_path / "a.csv", table(blocked, cell=lambda value: str(value).title()))
    assert_gains(load_network(path, **PLAIN), blocked)
    path = write_csv(tmp_path / "b.csv", table(-ONE.astype(int)))
    assert_gains(load_network(path, **PLAIN | {"gain_unit": "loss-db"}), ONE.astype(int))
    assert len(ChannelFolder(tmp_path, **PLAIN).files) == 2


def test_the_order_of_a_square_matrix_comes_from_its_labels_or_is_asked_for(tmp_path):
    path = write_csv(tmp_path / "square.csv", table(ONE[:4]))
    with pytest.raises(ValueError, match="ap,ue: 4 APs, 4 UEs"):
        load_network(path, **PLAIN | {"axes": None})
    write_csv(path, table(ONE[:4].T, labels=UE_NAMES))
    assert_gains(load_network(path, **PLAIN | {"axes": None}), ONE[:4])
    with pytest.raises(ValueError, match="by its labels the axes are ue,ap"):
        load_network(path, **PLAIN)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([*table(), [-90, "", -90, -90]], "line 7, column 2 is empty"),
        ([*table(), [-90, "NaN", -90, -90]], "line 7, column 2 has 'NaN'"),
        ([["", -90.5, -90.5, -90.5], *table()], "line 1, column 1 is empty"),
        ([["#DIV/0!", -90.5, -90.5, -90.5], *table()], "line 1, column 1 has '#DIV/0!'"),
        ([["NaN"] * 4, *table()], "'NaN' is no AP or UE"),
        ([*table(), [-90, -90]], "line 7 has 2 values"),
        ([*table(), ["-90,5", -90, -90, -90]], "one decimal mark"),
        ([*table(), [], *table()], "2 blocks of 6 rows"),
        (table(labels=[*AP_NAMES[:5], "Mean"]), "'Mean' is no AP or UE"),
        (table(header=["x (m)", *UE_NAMES[:3]]), "'x .m.' is no AP or UE"),
        ([["ap", "ue", "gain"], [0, 0, -90.5], [0, 1, -80.5]], "'ue' is no AP or UE"),
        ([UE_NAMES[:2], [-90, 5, -80, 25], [-70, 5, -85, 5]], "decimal commas"),
        ([["only", "words"]], "no plain numbers"),
    ],
)
def test_a_table_that_is_not_one_matrix_names_the_cause(tmp_path, rows, cause):
    with pytest.raises(ValueError, match=f"gains.csv: .*{cause}"):
        load_network(write_csv(tmp_path / "gains.csv", rows), **PLAIN)
