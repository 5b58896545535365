"""Every option of a file, and every flag of `generate` and `convert`, changes the network or is refused."""

from dataclasses import fields

import numpy as np
import pytest

from cellfree_gym.cli import convert, generate
from cellfree_gym.network import ChannelFileWarning, Channels, Gains, Mixture, Scenario, load_network
from cellfree_gym.network.files.formats import CHANNELS, LINK_OPTIONS
from cellfree_gym.network.radios import EXTRAS, LACKING


def differ(first, second):
    one, other = first.arrays(), second.arrays()
    return one.keys() != other.keys() or any(not np.array_equal(one[key], other[key]) for key in one)


FOR_MISSING_LINKS = ("zero_interference", "cross_links", "carrier_ghz", "cross_links_seed")
FILE_OPTIONS = CHANNELS.suppliable + LINK_OPTIONS
FILE_VALUES = {
    "uplink": "1111",
    "reciprocity": "transpose",
    "ue_power_control": True,
    "axes": "ap,ue",
    "uplink_fraction": 1,
}


@pytest.mark.filterwarnings("ignore:.*replaced by the value given")
@pytest.mark.parametrize(
    "name",
    [
        name
        for name in FILE_OPTIONS
        if name not in (*FOR_MISSING_LINKS, "subbands", "streams", "variable", "gain_unit")
    ],
)
def test_every_file_option_counts(tmp_path, name):
    (square := Scenario(num_aps=4, num_ues=4, area_side=50.0).sample(0)).save(tmp_path / "n.npz")
    value = 1e-12 if name == "noise_w" else FILE_VALUES.get(name, 1.5)
    assert differ(Channels.load(tmp_path / "n.npz", **{name: value}), square)


@pytest.mark.parametrize("kind", [Scenario, Mixture, Channels, Gains])
def test_every_setting_of_the_radios_is_a_field_or_is_refused(kind):
    refused = LACKING.keys() if kind is Gains else set()
    assert EXTRAS.keys() - refused <= {field.name for field in fields(kind)}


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
    "rate_gap_db": 3,
    "radio": "nr",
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
    "ue_positions": "ues.csv",
    "ue_directions": "up,up,up,up,down",
}
COMMANDS = {
    generate.command: ("generate", "--num-aps=3", "--num-ues=5", "--ap-antennas=2"),
    convert.command: ("convert", "h.npz", "--ap-antennas=2", "--uplink=10", "--zero-interference"),
}
TESTED_ELSEWHERE = ("file", "out", "count", "format", "overwrite", "zero_interference")


@pytest.mark.parametrize(
    ("command", "flag"),
    [(command, flag) for command in COMMANDS for flag in command.params if flag.name not in TESTED_ELSEWHERE],
    ids=lambda one: one.name,
)
def test_every_flag_counts_or_is_refused(cli, tmp_path, command, flag):
    np.savez("h.npz", H=np.full((8, 2), 1j), G=np.full((8, 2), 2j))
    (tmp_path / "s.toml").write_text("area_side = 80")
    (tmp_path / "aps.csv").write_text("x,y\n1,2\n3,4\n500,500")
    (tmp_path / "ues.csv").write_text("x,y\n1,2\n3,4\n5,6\n7,8\n9,9")
    cli(*COMMANDS[command], "--out=plain.npz")
    given = flag.opts[0] if flag.is_flag else f"{flag.opts[0]}={FLAG_VALUES.get(flag.name, 4)}"
    status, printed = cli(*COMMANDS[command], given, "--out=changed.npz")
    needs_more = flag.name in ("delay_spread_ns", "streams") or (command, flag.name) == (
        convert.command,
        "subbands",
    )
    if needs_more or flag.name in ("bandwidth_hz", "axes", "carrier_ghz", "ue_height"):
        assert status == 2
        assert flag.opts[0] in printed
    else:
        assert differ(load_network("plain.npz"), load_network("changed.npz"))
