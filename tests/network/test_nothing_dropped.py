"""Every keyword and flag changes the result or is refused, and a network keeps what it knows."""

import pickle
from dataclasses import fields

import numpy as np
import pytest

from cellfree_gym.cli import convert, generate
from cellfree_gym.network import ChannelFileWarning, Channels, Mixture, Pilots, Scenario, load_network
from cellfree_gym.network.files.channels import FILE_OPTIONS
from cellfree_gym.network.hardware import with_hardware


def estimated(channels):
    return Pilots(2, 1e-3).estimate(channels, np.random.default_rng(0))


@pytest.mark.parametrize(
    "change",
    [
        lambda c: {"h_ue_ue": 0 * c.h_ue_ue},
        lambda c: {"h_ue_ap": c.h_ue_ap.copy()},
        lambda c: {"uplink": ~c.uplink},
        lambda c: {"ap_power_w": 2.0},
        lambda c: {"ap_positions": None, "ue_positions": c.ue_positions[::-1]},
    ],
)
def test_links_that_did_not_change_keep_their_statistics(mimo, change):
    before, after = estimated(mimo), estimated(mimo.replace(**change(mimo)))
    np.testing.assert_array_equal(after.h_ue_ap, before.h_ue_ap)
    np.testing.assert_array_equal(after.error_ap_ap, before.error_ap_ap)


def test_only_a_changed_link_takes_its_own_gain_for_its_mean(small):
    h_ue_ap = small.h_ue_ap.copy()
    h_ue_ap[1, 2] *= 3
    gains = small.statistics.amplitudes.ue_ap.reshape(4, 9) ** 2
    gains[1, 2] = abs(h_ue_ap[1, 2, 0, 0]) ** 2
    known = Pilots(4, 1e-3).estimate(small.replace(h_ue_ap=h_ue_ap), np.random.default_rng(0))
    np.testing.assert_allclose(known.error_ue_ap, 1 / (1 / gains + 4e-3 / small.noise_w))


def test_the_links_between_aps_keep_their_statistics_when_a_ue_leaves(mimo):
    fewer = mimo.replace(
        h_ue_ap=mimo.h_ue_ap[1:], h_ue_ue=mimo.h_ue_ue[1:, 1:], uplink=mimo.uplink[1:], ue_positions=None
    )
    np.testing.assert_array_equal(estimated(fewer).error_ap_ap, estimated(mimo).error_ap_ap)


@pytest.fixture
def lacking(small, tmp_path):
    np.savez(tmp_path / "n.npz", **{key: value for key, value in small.arrays().items() if key != "h_ap_ap"})
    return Channels.load(tmp_path / "n.npz", zero_interference=True)


@pytest.mark.parametrize(
    "step",
    [
        lambda c: c.replace(noise_w=1e-12, h_ue_ue=2 * c.h_ue_ue),
        lambda c: c.with_directions(~c.uplink),
        lambda c: pickle.loads(pickle.dumps(c)),
        lambda c: with_hardware(c, 10, fronthaul_bits=4),
        lambda c: estimated(c).without_errors(),
    ],
)
def test_assumptions_survive(lacking, step):
    assert step(lacking).assumptions == ("The AP-AP links are taken as zero, which favours dynamic TDD.",)


def test_assumptions_follow_the_links(small, lacking, tmp_path):
    assert lacking.replace(h_ap_ap=small.h_ap_ap).assumptions == ()
    lacking.replace(h_ue_ue=0 * small.h_ue_ue).save(tmp_path / "zero.npz")
    (sentence,) = Channels.load(tmp_path / "zero.npz").assumptions
    assert sentence.startswith("The AP-AP and UE-UE links are taken as zero")


def differ(first, second):
    one, other = first.arrays(), second.arrays()
    return one.keys() != other.keys() or any(not np.array_equal(one[key], other[key]) for key in one)


FOR_MISSING_LINKS = ("zero_interference", "cross_links", "carrier_ghz")
FILE_VALUES = {"uplink": "1111", "reciprocity": "transpose", "ue_power_control": True, "axes": "ap,ue"}


@pytest.mark.filterwarnings("ignore:.*replaced by the value given")
@pytest.mark.parametrize("name", [name for name in FILE_OPTIONS if name not in FOR_MISSING_LINKS])
def test_every_file_option_counts(tmp_path, name):
    (square := Scenario(num_aps=4, num_ues=4, area_side=50.0).sample(0)).save(tmp_path / "n.npz")
    value = 1e-12 if name == "noise_w" else FILE_VALUES.get(name, 3.0)
    assert differ(Channels.load(tmp_path / "n.npz", **{name: value}), square)


def test_keywords_that_cannot_count_say_so(small, tmp_path):
    small.save(tmp_path / "n.npz")
    with pytest.warns(ChannelFileWarning, match="changes nothing"):
        Channels.load(tmp_path / "n.npz", zero_interference=True)
    with pytest.raises(ValueError, match="zero_interference must be true or false"):
        Channels.load(tmp_path / "n.npz", zero_interference="no")
    with pytest.raises(ValueError, match="table_share"):
        Mixture(table_share=40)


FLAG_VALUES = {
    **{field.name: field.default * 0.75 for field in fields(Scenario) if isinstance(field.default, float)},
    "blockage_probability": 0.5,
    "ap_isolation_db": 3,
    "ap_placement": "random",
    "scenario_file": "s.toml",
    "variable": "G",
    "uplink": "01",
    "noise_w": 1e-12,
    "power_unit_w": 0.1,
    "pilot_power_w": 0.01,
    "coherence_length": 100,
    "propagation": "office",
    "local_beams": "mr",
    "area_depth": 100,
    "ap_positions": "aps.csv",
}
COMMANDS = {
    generate.command: ("generate", "--num-aps=3", "--num-ues=5", "--ap-antennas=2"),
    convert.command: ("convert", "h.npz", "--ap-antennas=2", "--uplink=10", "--zero-interference"),
}
TESTED_ELSEWHERE = ("file", "out", "count", "kind", "overwrite", "zero_interference")


@pytest.mark.parametrize(
    ("command", "flag"),
    [(command, flag) for command in COMMANDS for flag in command.params if flag.name not in TESTED_ELSEWHERE],
    ids=lambda one: one.name,
)
def test_every_flag_counts_or_is_refused(cli, tmp_path, command, flag):
    np.savez("h.npz", H=np.ones((8, 2)), G=np.full((8, 2), 2))
    (tmp_path / "s.toml").write_text("area_side = 80")
    (tmp_path / "aps.csv").write_text("x,y\n1,2\n3,4\n500,500")
    cli(*COMMANDS[command], "--out=plain.npz")
    given = flag.opts[0] if flag.is_flag else f"{flag.opts[0]}={FLAG_VALUES.get(flag.name, 4)}"
    status, printed = cli(*COMMANDS[command], given, "--out=changed.npz")
    if flag.name in ("bandwidth_hz", "axes", "carrier_ghz", "ue_height"):
        assert status == 2
        assert flag.opts[0] in printed
    else:
        assert differ(load_network("plain.npz"), load_network("changed.npz"))
