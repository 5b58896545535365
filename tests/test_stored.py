"""Promise 2: what the releases stored still opens, and their runs still resume with their own meaning."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import second_release as second
import third_release as third

from cellfree_gym.agents import load_agent
from cellfree_gym.beamforming import Plan, Solution
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Channels, Gains, Mixture, Scenario
from cellfree_gym.network.files.sources import open_source
from cellfree_gym.tasks import load_records

# As 0a17f35 wrote it.
RELEASED_SCENARIO = """
{"num_aps": 5, "num_ues": 3, "ap_antennas": 1, "ue_antennas": 1, "uplink_fraction": 0.5,
"area_side": 100.0, "ap_placement": "grid", "ap_height": 10.0, "path_loss_at_1m_db": 35.3,
"path_loss_exponent": 3.76, "shadowing_std_db": 10.0, "blockage_probability": 0.0,
"angular_spread_deg": 20.0, "antenna_spacing": 0.5, "noise_dbm": -96.0, "ap_power_w": 1.0,
"ue_power_w": 0.1, "bandwidth_hz": 20000000.0, "fronthaul_bits": null, "ue_power_control": false,
"ap_isolation_db": 0.0, "propagation": "log-distance", "carrier_ghz": 4.0, "area_depth": null,
"ue_height": 1.5, "ap_positions": null, "wrap_around": false}
"""
RELEASES = {"1807e84": second, "0a17f35": third}
BENCHMARKS = [(commit, name) for commit, one in RELEASES.items() for name in one.RUNS if "benchmark" in name]


@pytest.fixture
def run_again(cli):
    """Copy a stored run into the working folder, and return a function that repeats its command."""
    Path("mine.py").write_text(second.OWN_CODE)
    shutil.copytree(third.FOLDER / "nets", "nets")

    def copy(release, name):
        shutil.copytree(release.FOLDER / name, "old")
        return lambda *flags: cli(*release.RUNS[name].split(), "--out", "old", *flags)

    return copy


def keep_first_half():
    rows = read_rows("old", added=True)
    Path("old/rows.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows[: len(rows) // 2]))
    return rows[: len(rows) // 2], rows[len(rows) // 2 :]


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_channel_and_solution_files_open_whole(suffix):
    channels = Channels.load(second.FOLDER / f"network.{suffix}")
    solution = Solution.load(second.FOLDER / f"solution.{suffix}")
    assert (channels.fronthaul_bits, channels.ue_power_control, channels.data_share) == (6, True, 0.96)
    np.testing.assert_allclose(solution.on(channels).rates, solution.rates, rtol=1e-9)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("name", ["plan-share", "plan-tdd", "solution-alg1", "solution-tdd"])
def test_plans_and_solutions_keep_every_entry_and_their_rates(name, suffix):
    kind, network, file = (Plan, Gains, "gains") if "plan" in name else (Solution, Channels, "network")
    loaded = kind.load(third.FOLDER / f"{name}.{suffix}")
    achieved = loaded.on(network.load(third.FOLDER / f"{file}.{suffix}"))
    np.testing.assert_allclose(achieved.rates, loaded.rates, rtol=1e-9)
    with np.load(third.FOLDER / f"{name}.npz") as stored:
        for key in set(stored) - {"format_version"}:
            holder = loaded.trace if "trace" in key else loaded if hasattr(loaded, key) else loaded.local
            np.testing.assert_array_equal(getattr(holder, key.removeprefix("trace_")), stored[key], key)


def test_the_sources_in_an_env_specs_json_open():
    mixture = {"table_share": 0.4, "fronthaul_bits": None, "ue_power_control": False, "ap_isolation_db": 0.0}
    assert open_source(mixture) == Mixture()
    assert open_source(json.loads(RELEASED_SCENARIO)) == Scenario(5, 3, area_side=100)


def test_records_open_whole():
    stored = json.loads((second.FOLDER / "records/city.json").read_text())["records"]
    assert [list(record) for record in load_records("city", second.FOLDER / "records")] == stored


def test_an_agent_decides_as_it_did():
    pinned = json.loads((second.FOLDER / "decisions.json").read_text())["stored"]
    assert second.decisions(load_agent(second.FOLDER / "agent"), second.AGENTS["one-step"]).tolist() == pinned


@pytest.mark.slow
@pytest.mark.parametrize(("commit", "name"), [one for one in BENCHMARKS if one[1] != "paper-benchmark"])
def test_an_unfinished_benchmark_ends_with_the_rows_that_it_would_have_had(run_again, commit, name):
    command = run_again(RELEASES[commit], name)
    kept, lost = keep_first_half()
    status, printed = command()
    assert status == 0, printed
    now = {row["key"]: row for row in read_rows("old", added=True)}
    assert [now[row["key"]] for row in kept] == kept
    # On the office's flat optimum, the step at which `converged` stops depends on the processor's rounding.
    tolerance = 5e-3 if (commit, name) == ("0a17f35", "task-benchmark") else 1e-4
    for row in lost:
        measure = (lambda one: one["common"]["rates"]) if "common" in row else lambda one: one["mean_delay_s"]
        assert measure(now[row["key"]]) == pytest.approx(measure(row), rel=tolerance, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper-benchmark", "gain"])
def test_a_finished_run_gives_its_report_from_its_own_rows(run_again, name):
    status, printed = run_again(third, name)()
    assert status == 0, printed
    assert read_rows("old", added=True) == read_rows(third.FOLDER / name, added=True)


def test_rows_of_the_corrected_algorithm_1_are_not_added_to_older_ones(run_again):
    command = run_again(third, "paper-benchmark")
    kept, _ = keep_first_half()
    status, printed = command()
    assert (status, read_rows("old", added=True)) == (2, kept)
    assert "new rows would not compare" in printed


def test_an_unfinished_map_of_the_gain_ends_with_the_rows_that_it_would_have_had(run_again):
    command = run_again(third, "gain")
    kept, lost = keep_first_half()
    status, printed = command()
    assert status == 0, printed
    now, then = (
        [[row["dynamic"], row["conventional"]] for row in rows] for rows in (read_rows("old"), kept + lost)
    )
    np.testing.assert_allclose(now, then, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commit", "name"), [("1807e84", "training"), ("0a17f35", "training"), ("0a17f35", "files-training")]
)
def test_a_training_run_goes_on(run_again, commit, name):
    status, printed = run_again(RELEASES[commit], name)("--resume", "--timesteps", 2049)
    curve = load_agent(RELEASES[commit].FOLDER / name).card["curve"]
    assert status == 0, printed
    assert load_agent("old").card["curve"][: len(curve)] == curve
    assert load_agent("old").card["steps"] == 4096


def test_a_finished_run_of_several_seeds_is_kept(run_again):
    status, printed = run_again(second, "seeds")()
    stored = load_agent(second.FOLDER / "seeds/seed-3").card
    assert status == 0, printed
    assert f"{stored['scores']['agent']['mean']:.3f}" in printed
    assert load_agent("old/seed-3").card["files"] == stored["files"]
