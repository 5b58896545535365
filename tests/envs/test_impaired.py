"""The impairments as options: in files, environments, commands and stored runs."""

import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import Solution, beamform
from cellfree_gym.envs import observe
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Channels, Mixture, Pilots, Scenario, rates
from cellfree_gym.tasks import Task

DATA = Path(__file__).parents[1] / "data"
SMALL = {"num_aps": 9, "num_ues": 4, "area_side": 200.0}
FLAGS = ("--num-aps", 9, "--num-ues", 4, "--area-side", 200)
HARDWARE = {"fronthaul_bits": 6, "ue_power_control": True, "ap_isolation_db": 20.0}
PILOTS = {"pilot_length": 4, "pilot_power_w": 0.01, "coherence_length": 40}
NEW_FLAGS = ("--fronthaul-bits", 6, "--ue-power-control", "--ap-isolation-db", 20)
NEW_FLAGS += ("--pilot-length", 4, "--pilot-power-w", 0.01, "--coherence-length", 40)
TASK = Task(Scenario(**SMALL, **HARDWARE), Pilots(4, 0.01, 40))
ETA = np.arange(9) % 2


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_only_files_that_an_older_release_would_misread_get_version_2(small, tmp_path, suffix):
    from cellfree_gym.network.files.arrays import open_arrays

    known, path = TASK.draw(0).known, tmp_path / f"file.{suffix}"
    stored = [(small, 1), (small.replace(ue_power_control=True), 2), (known, 2)]
    for thing, version in [*stored, (beamform(small, ETA), 1), (beamform(known, ETA), 2)]:
        thing.save(path)
        with open_arrays(path, "format_version") as file:
            assert file.read(file.require("format_version"), 1).item() == version
        if isinstance(thing, Channels):
            np.testing.assert_equal(Channels.load(path).arrays(), thing.arrays())


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_files_of_format_2_open(suffix):
    known = Channels.load(DATA / f"format2/network.{suffix}")
    solution = Solution.load(DATA / f"format2/solution.{suffix}")
    assert (known.fronthaul_bits, known.ue_power_control, solution.data_share) == (6, True, 0.9)
    np.testing.assert_allclose(rates(known, solution), solution.rates)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("error_ue_ap", -np.ones((4, 9))),
        ("error_ue_ap", np.zeros((9, 4))),
        ("error_ap_ap", np.full((9, 9), np.nan)),
        ("error_ap_ap", np.full((9, 9), 1e20)),
        ("error_ue_ue", np.ones((4, 4)) * 1j),
        ("fronthaul_bits", 0),
        ("fronthaul_bits", np.array([4, 8])),
        ("fronthaul_bits", "eight"),
        ("ue_power_control", 2),
        ("data_share", 1.5),
    ],
)
def test_a_bad_value_names_its_key(cli, small, key, value):
    np.savez("bad.npz", **small.arrays() | {key: value})
    for call in (lambda: small.replace(**{key: value}), lambda: Channels.load("bad.npz")):
        with pytest.raises(ValueError, match=key):
            call()


@pytest.mark.parametrize(
    "bad", [{"fronthaul_bits": 0}, {"ap_isolation_db": np.nan}, {"coherence_length": 16}]
)
def test_a_bad_option_names_itself(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        gymnasium.make("CellFreeDTDD-v1", **bad)


def test_isolation_weakens_only_the_links_between_aps_of_any_source(cli, small):
    small.save("net.npz")
    for source in (Scenario(**SMALL), small, "net.npz", _Own()):
        env = gymnasium.make("CellFreeDTDD-v1", source=source, **HARDWARE).unwrapped
        env.reset(seed=1)
        np.testing.assert_allclose(env.channels.h_ap_ap, small.h_ap_ap / 10, rtol=1e-5)
        assert (env.channels.h_ue_ap == small.h_ue_ap).all()
        assert env.channels.fronthaul_bits == 6
    assert Mixture(**HARDWARE).sample(0).ue_power_control


class _Own:
    def sample(self, seed):
        return Scenario(**SMALL).sample(seed)


def test_v1_designs_for_the_noise_and_shows_it():
    env = gymnasium.make("CellFreeDTDD-v1", **SMALL, **HARDWARE, **PILOTS)
    (seen, info), (channels, known) = env.reset(seed=0), TASK.draw(0)
    _, reward, _, _, step_info = env.step(ETA)
    assert reward == beamform(known, ETA).on(channels).value
    assert info.keys() == step_info.keys()
    power_w = np.where(known.uplink, 0.1, 1)[:, None]
    noise = power_w * (known.error_ue_ap + known.gain_ue_ap / 63) / known.noise_w
    np.testing.assert_allclose(seen["noise_ue_ap"], np.log10(noise) / 5, atol=1e-5)
    np.testing.assert_allclose(seen["impairments"], [np.log10(1 / 63) / 5, 1, 0.9], atol=1e-6)
    assert seen in env.observation_space
    assert (observe(Scenario().sample(0), version=1)["noise_ap_ap"] == -2).all()


def test_solve_generate_and_convert_take_the_new_options(cli, root):
    cli("generate", "--out", "true.npz", *FLAGS)
    assert cli("generate", "--out", "known.mat", *FLAGS, *NEW_FLAGS)[0] == 0
    np.testing.assert_equal(Channels.load("known.mat").arrays(), TASK.draw(0).known.arrays())
    assert "estimates with errors; 6 bits" in cli("solve", "known.mat", "--method", "share")[1]
    assert cli("solve", "true.npz", "--method", "share", "--out", "found.npz", *NEW_FLAGS)[0] == 0
    found, true = Solution.load("found.npz"), Channels.load("true.npz", **HARDWARE)
    np.testing.assert_allclose(found.rates, 0.9 * rates(true, found, data_share=1))
    stacked = (
        root / "tests/data/octave_stacked.mat",
        "--ap-antennas",
        2,
        "--uplink",
        "101",
        "--zero-interference",
    )
    assert cli("convert", *stacked, *NEW_FLAGS[:3])[0] == 0
    assert Channels.load("networks/network-000000.npz").fronthaul_bits == 6


@pytest.mark.slow
def test_the_benchmarks_and_training_take_the_new_options(cli):
    quick = (*FLAGS, *NEW_FLAGS, "--networks", 1, "--workers", 1)
    assert cli("benchmark", *quick, "--methods", "tdd", "--out", "out")[0] == 0
    channels, known = TASK.draw(2 * 10**12)
    assert read_rows("out")[0]["own"]["geomean"] == pytest.approx(allocate(known, "tdd").on(channels).value)
    assert cli("benchmark", *quick, "--env", "traffic", "--episode-slots", 3, "--methods", "rule")[0] == 0
    assert cli("train", *FLAGS, *NEW_FLAGS, "--timesteps", 1, "--threads", 1)[0] == 0
    rewards = [
        allocate(one.known).on(one.channels).value
        for one in TASK.draw_batch(range(2 * 10**12, 2 * 10**12 + 200))
    ]
    assert load_agent("runs/ppo").card["scores"]["share"]["mean"] == pytest.approx(np.mean(rewards))


@pytest.mark.slow
def test_an_old_benchmark_folder_is_never_mixed_with_new_beams(cli):
    shutil.copytree(DATA / "format1/benchmark", "old")
    command = ("benchmark", "--methods", "share", "--networks", 2, "--num-aps", 4, "--num-ues", 2)
    stored = read_rows("old")
    assert cli(*command, "--out", "old")[0] == 0
    assert read_rows("old") == stored
    Path("old/rows.jsonl").write_text(json.dumps(stored[0]) + "\n")
    status, printed = cli(*command, "--out", "old")
    assert status == 2
    assert "engines make other beams" in printed
    assert read_rows("old") == stored[:1]


@pytest.mark.slow
def test_an_old_training_run_resumes_on_v0(cli):
    shutil.copytree(DATA / "format1/training", "old")
    assert cli("train", "--resume", "--out", "old", "--timesteps", 2049, "--threads", 1)[0] == 0
    card = load_agent("old").card
    assert card["settings"]["env_id"] == "CellFreeDTDD-v0"
    assert card["steps"] == 4096


def test_v1_shows_each_directions_mmse_beams_and_the_correlations(small):
    seen, h = observe(small, version=1), small.h_ue_ap[..., 0, 0] / small.noise_w**0.5
    for ues, power_w in ((small.uplink, 0.1), (~small.uplink, 1.0)):
        a = power_w**0.5 * h[ues].T
        beams = np.linalg.solve(a @ a.conj().T + np.eye(9), a)
        captured = (a.conj() * beams).sum(axis=0).real
        np.testing.assert_allclose(
            seen["beam_share"][ues], (abs(beams / np.linalg.norm(beams, axis=0)) ** 2).T, atol=1e-5
        )
        np.testing.assert_allclose(seen["beam_snr"][ues], np.log10(captured / (1 - captured)) / 5, atol=1e-5)
    cosine = abs(np.vdot(h[0], h[1])) / np.linalg.norm(h[0]) / np.linalg.norm(h[1])
    assert seen["correlation"][0, 1] == pytest.approx(cosine**2, rel=1e-4)
