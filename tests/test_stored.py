"""Promise 2: what commit 1807e84 stored still opens, and its runs still resume with their own meaning."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from second_release import AGENTS, FOLDER, OWN_CODE, RUNS, decisions

from cellfree_gym.agents import load_agent
from cellfree_gym.beamforming import Solution
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Channels
from cellfree_gym.tasks import load_records


@pytest.fixture
def run_again(cli):
    """Copy a stored run into the working folder, and return a function that repeats its command."""
    Path("mine.py").write_text(OWN_CODE)

    def copy(name):
        shutil.copytree(FOLDER / name, "old")
        return lambda *flags: cli(*RUNS[name].split(), "--out", "old", *flags)

    return copy


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_channel_and_solution_files_open_whole(suffix):
    channels = Channels.load(FOLDER / f"network.{suffix}")
    solution = Solution.load(FOLDER / f"solution.{suffix}")
    assert (channels.fronthaul_bits, channels.ue_power_control, channels.data_share) == (6, True, 0.96)
    np.testing.assert_allclose(solution.on(channels).rates, solution.rates, rtol=1e-9)


def test_records_open_whole():
    stored = json.loads((FOLDER / "records/city.json").read_text())["records"]
    assert [list(record) for record in load_records("city", FOLDER / "records")] == stored


def test_an_agent_decides_as_it_did():
    pinned = json.loads((FOLDER / "decisions.json").read_text())["stored"]
    assert decisions(load_agent(FOLDER / "agent"), AGENTS["one-step"]).tolist() == pinned


@pytest.mark.parametrize("name", ["benchmark", "task-benchmark", "traffic-benchmark"])
def test_an_unfinished_benchmark_ends_with_the_rows_that_it_would_have_had(run_again, name):
    command, whole = run_again(name), read_rows(FOLDER / name)
    half = len(whole) // 2
    Path("old/rows.jsonl").write_text("".join(json.dumps(row) + "\n" for row in whole[:half]))
    status, printed = command()
    assert status == 0, printed
    now = {row["key"]: row for row in read_rows("old")}
    assert [now[row["key"]] for row in whole[:half]] == whole[:half]
    for row in whole[half:]:
        measure = (lambda one: one["common"]["rates"]) if "common" in row else lambda one: one["mean_delay_s"]
        assert measure(now[row["key"]]) == pytest.approx(measure(row), rel=1e-4)


def test_a_training_run_goes_on(run_again):
    status, printed = run_again("training")("--resume", "--timesteps", 2049)
    curve = load_agent(FOLDER / "training").card["curve"]
    assert status == 0, printed
    assert load_agent("old").card["curve"][: len(curve)] == curve
    assert load_agent("old").card["steps"] == 4096


def test_a_finished_run_of_several_seeds_is_kept(run_again):
    status, printed = run_again("seeds")()
    stored = load_agent(FOLDER / "seeds/seed-3").card
    assert status == 0, printed
    assert f"{stored['scores']['agent']['mean']:.3f}" in printed
    assert load_agent("old/seed-3").card["files"] == stored["files"]
