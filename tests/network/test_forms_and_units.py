"""Channels as people hold them: other forms are read, and other units get one warning."""

import warnings
from pathlib import Path

import gymnasium
import h5py
import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import Solution
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import run_benchmark
from cellfree_gym.eval.report import write_report
from cellfree_gym.network import (
    ChannelFileWarning,
    ChannelFolder,
    Channels,
    Mixture,
    Pilots,
    Scenario,
    from_stacked,
)

LINKS = ("h_ue_ap", "h_ap_ap", "h_ue_ue")
POWERS = {"noise_w": 2.5e-13, "ap_power_w": 1.0, "ue_power_w": 0.1}
TABLE_1 = Scenario().sample(0)
ROOT_NOISE = TABLE_1.noise_w**0.5


def decibels(name):
    return 10 * np.log10(np.abs(getattr(TABLE_1, name)) ** 2 + 1e-30)


MISTAKES = {
    "h_ue_ap.*power gains": {name: np.abs(getattr(TABLE_1, name)) ** 2 for name in LINKS},
    "h_ap_ap.*power gains": {"h_ap_ap": TABLE_1.gain_ap_ap},
    "h_ue_ap.*like dB": {"noise_w": 1.0} | {name: decibels(name) + 126 for name in LINKS},
    "^[^_]*h_ue_ap: real.*like dB": {"h_ue_ap": decibels("h_ue_ap")},
    "h_ap_ap and h_ue_ue.*divided by noise": {
        name: getattr(TABLE_1, name) / ROOT_NOISE for name in LINKS[1:]
    },
    "h_ue_ap.*divided by noise": {"h_ue_ap": TABLE_1.h_ue_ap / ROOT_NOISE},
    "h_ap_ap.*plain amplitudes": {"h_ue_ap": TABLE_1.h_ue_ap / ROOT_NOISE, "noise_w": 1.0},
    "h_ue_ap.*plain amplitudes": {"noise_w": 1.0},
}


@pytest.mark.parametrize("cause", MISTAKES)
@pytest.mark.parametrize("way", ["file", "arrays", "replace"])
def test_other_units_get_one_warning_with_the_key_and_the_cause(cli, cause, way):
    entries = TABLE_1.arrays() | MISTAKES[cause]
    np.savez("odd.npz", **entries)
    with pytest.warns(ChannelFileWarning, match=cause) as caught:
        if way == "file":
            channels = Channels.load("odd.npz")
        else:
            channels = Channels(**entries) if way == "arrays" else TABLE_1.replace(**MISTAKES[cause])
        Pilots().estimate(channels.replace(uplink=~channels.uplink), np.random.default_rng(0))
    assert len(caught) == 1


def test_right_units_get_no_warning(city):
    normalised = {"noise_w": 1.0} | {name: getattr(TABLE_1, name) / ROOT_NOISE for name in LINKS}
    without_fading = {name: np.abs(getattr(TABLE_1, name)) for name in LINKS}
    networks = [city, *map(Mixture().sample, range(40)), Scenario(num_aps=4, num_ues=2).sample(0)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for entries in (
            *(one.arrays() for one in networks),
            *(TABLE_1.arrays() | one for one in (normalised, without_fading)),
        ):
            Channels(**entries)
    assert [str(warning.message) for warning in caught] == []


def test_stacked_arrays_of_one_realisation_are_read_and_plain_amplitudes_noticed():
    plain, options = TABLE_1.h_ue_ap[..., 0, 0].T, {"ap_antennas": 1, "uplink": TABLE_1.uplink, **POWERS}
    (network,) = from_stacked(plain * (1e-3 / POWERS["noise_w"]) ** 0.5, zero_interference=True, **options)
    np.testing.assert_allclose(network.h_ue_ap, TABLE_1.h_ue_ap)
    with pytest.warns(ChannelFileWarning, match="h_ue_ap.*plain amplitudes") as caught:
        from_stacked(np.stack([plain] * 3, axis=1), zero_interference=True, **options)
    assert len(caught) == 1


@pytest.mark.parametrize("group", ["/", "net"])
@pytest.mark.parametrize("ues", [4, 3])
def test_plain_hdf5_is_read_as_written(cli, group, ues):
    channels = Scenario(num_aps=4, num_ues=ues, ap_antennas=2).sample(0).replace(reciprocity="transpose")
    Path("folder").mkdir()
    with h5py.File("folder/net.h5", "w") as file:
        place = file.require_group(group)
        for name, value in channels.arrays().items():
            (place.attrs if name in POWERS else place)[name] = value
    np.testing.assert_equal(ChannelFolder("folder").sample(0).arrays(), channels.arrays())


@pytest.mark.parametrize(
    "form",
    [
        lambda xyz: xyz[:, :2],
        lambda xyz: xyz[:, :2].T,
        lambda xyz: xyz[:, 0] + 1j * xyz[:, 1],
        lambda xyz: xyz[:, :1] + 1j * xyz[:, 1:2],
        lambda xyz: (xyz * [1, 1, 0]).T,
    ],
)
def test_positions_and_axes_with_one_meaning_are_read(small, tmp_path, form):
    odd = {"ap_positions": form(small.ap_positions), "uplink": small.uplink[:, None]}
    odd |= {"h_ue_ap": small.h_ue_ap[..., None], "h_ap_ap": small.h_ap_ap[..., None, None]}
    np.savez(tmp_path / "odd.npz", **small.arrays() | odd)
    expected = small.arrays() | {"ap_positions": small.ap_positions * [1, 1, 0]}
    np.testing.assert_equal(Channels.load(tmp_path / "odd.npz").arrays(), expected)
    np.testing.assert_equal(small.replace(**odd).arrays(), expected)


def test_solve_prints_the_sizes_that_it_read(cli, small):
    np.savez("wide.npz", h_ue_ap=np.repeat(small.h_ue_ap[..., 0], 64, axis=2), uplink=small.uplink, **POWERS)
    printed = cli("solve", "wide.npz", "--zero-interference", "--method", "share")[1]
    assert "L = 9 APs of M = 64 antennas, K = 4 UEs of N = 1" in printed


@pytest.mark.slow
def test_every_path_expands_the_home_folder(cli, small, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    small.save("~/nets/n.npz")
    allocate(Channels.load("~/nets/n.npz")).save("~/s.mat")
    Path("home/s.toml").write_text("num_aps = 5")
    Path("home/own.py").write_text("def f(c): return [0, 1, 0] * 3")
    load_agent().save("~/agent")
    assert Solution.load("~/s.mat").value > 0
    assert Scenario.load("~/s.toml").num_aps == 5
    run_benchmark(["~/agent", "~/own.py:f"], Networks(channels="~/nets"), "~/out", workers=1)
    assert "own.py:f" in write_report("~/out")
    assert "exists" in cli("solve", "~/nets/n.npz", "--out=~/s.mat")[1]
    assert (
        cli("generate", "--out=~/more")[0]
        == cli("soak", "--networks=1", "--workers=1", "--out=~/soak")[0]
        == 0
    )
    assert [path.name for path in Path().iterdir()] == ["home"]


def test_advice_is_in_the_callers_terms_and_works(cli, small):
    np.savez("bare.npz", h_ue_ap=small.h_ue_ap, ap_power_w=1.0)
    options = {}
    for name, value in {
        "zero_interference": True,
        "uplink": "0110",
        "noise_w": 1e-13,
        "ue_power_w": 0.1,
    }.items():
        with pytest.raises(ValueError, match=f"pass `{name}="):
            gymnasium.make("cellfree_gym.envs:CellFreeDTDD-v0", source="bare.npz", **options)
        options[name] = value
    env = gymnasium.make("cellfree_gym.envs:CellFreeDTDD-v0", source="bare.npz", **options)
    assert env.reset()[0]["uplink"].tolist() == [0, 1, 1, 0]
    assert "pass --zero-interference to" in cli("solve", "bare.npz")[1]
