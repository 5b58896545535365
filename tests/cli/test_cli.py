from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.beamforming import Solution
from cellfree_gym.network import Channels, Scenario, rates


@pytest.mark.parametrize(
    "choice", [(), ("--method", "alg1"), ("--method", "ppo", "--samples", 4), ("--eta", "010101010")]
)
def test_generate_then_solve(cli, choice):
    assert cli("generate", "--out", "net.mat", "--num-aps", 9, "--num-ues", 4, "--seed", 2)[0] == 0
    status, printed = cli("solve", "net.mat", *choice, "--out", "found.npz", "--plot")
    solution = Solution.load("found.npz")
    np.testing.assert_allclose(solution.rates, rates(Scenario(num_aps=9, num_ues=4).sample(2), solution))
    assert status == 0
    assert f"geometric mean {solution.geomean:.4f}" in printed
    assert Path("found.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_solve_names_an_unreachable_ue_once(cli, city):
    city.replace(ap_positions=None).save("city.npz")
    status, printed = cli("solve", "city.npz", "--engine", "converged", "--plot", "city.pdf")
    assert status == 0
    assert printed.count("Warning: no path to any AP for UE 6") == 1
    assert "over 7 UEs" in printed


def test_flags_override_a_scenario_file(cli, root):
    assert (
        cli("generate", "--scenario", root / "examples/scenario.toml", "--num-ues", 5, "--networks", 2)[0]
        == 0
    )
    assert [Channels.load(path).h_ue_ap.shape for path in Path("networks").iterdir()] == [(5, 36, 2, 1)] * 2


def test_convert_keeps_the_snrs(cli, root):
    command = ("convert", root / "tests/data/octave_stacked.mat", "--ap-antennas", 2, "--uplink", "101")
    assert "--zero-interference" in cli(*command)[1]
    assert cli(*command, "--zero-interference")[0] == 0
    channels = Channels.load("networks/network-000001.npz")
    snr = channels.ue_power_w * abs(channels.h_ue_ap[2, 1, 0, 0]) ** 2 / channels.noise_w
    assert snr == pytest.approx(100 * abs(3 + 200 + 3j) ** 2)  # row 3, realisation 2, UE 3, at 100 mW


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve missing.npz", "missing.npz: cannot be read"),
        ("solve empty.mat", "empty.mat: the file is empty"),
        ("solve net.npz --eta 0102", "row of 0 and 1"),
        ("solve net.npz --eta 01", "2 digits, and the network has 9 APs"),
        ("solve net.npz --eta 01 --method share", "either"),
        ("solve net.npz --method shar", "did you mean 'share'"),
        ("solve net.npz --out net.npz --overwrite", "would replace the channel file"),
        ("solve net.npz --out empty.mat", "--overwrite"),
        ("solve net.npz --out found.txt", ".npz or .mat"),
        ("solve net.npz --agent empty.mat", "no cellfree-gym agent"),
        ("generate --out net.npz", "--overwrite"),
        ("generate --out a.npz --networks 2", "name a folder"),
        ("generate --ap-power-w -30", "dBm"),
        ("benchmark --methods exhaustive", "cannot finish"),
        ("benchmark --methods share,share", "twice"),
        ("benchmark --methods nowhere:f", "cannot import nowhere"),
        ("benchmark --methods search[steps=3]", "unknown option"),
        ("benchmark --load 3", "needs --task traffic or --env traffic"),
        ("train --resume", "no checkpoint"),
        ("train --mixture --num-aps 9", "only one of"),
        ("figures 9", "unknown figure"),
        ("speed --parts engine", "did you mean 'engines'"),
    ],
)
def test_bad_input_exits_with_status_2(cli, small, command, cause):
    small.save("net.npz")
    Path("empty.mat").touch()
    status, printed = cli(*command.split())
    assert status == 2
    assert cause in printed
    assert sorted(path.name for path in Path().iterdir()) == ["empty.mat", "net.npz"]
