"""Every report has its assumptions and conventional TDD, and its headline is true of what ran."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.baselines import allocate
from cellfree_gym.eval import jobs
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import run_benchmark
from cellfree_gym.eval.report import write_report
from cellfree_gym.eval.results import Results
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Quota, Scenario, split_seeds
from cellfree_gym.tasks import Task, load_records
from cellfree_gym.tasks.records import save_records

SMALL = ("--num-aps", 9, "--num-ues", 4, "--area-side", 200)
OVERLOADED = ("--num-aps", 4, "--num-ues", 8, "--area-side", 100)
QUICK = ("benchmark", "--workers", 1, "--out", "out", "--networks", 2)


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    for module in ("report", "traffic_report"):
        monkeypatch.setattr(f"cellfree_gym.eval.{module}.save_both", lambda *_: None)


def summary():
    return json.loads(Path("out/results.json").read_text("utf-8"))["summary"]


def test_a_benchmark_adds_conventional_tdd_and_says_when_it_wins(cli):
    status, printed = cli(*QUICK, *OVERLOADED, "--methods", "share", "--networks", 4)
    networks = {seed: Scenario(4, 8, area_side=100).sample(seed) for seed in split_seeds("test", 4)}
    expected = np.mean(
        [allocate(one, "tdd-best", seed=seed, engine="converged").value for seed, one in networks.items()]
    )
    found = summary()["methods"]
    assert status == 0
    assert printed.startswith("- Networks: the test networks. 4 APs")
    assert found["conventional TDD"]["common"]["geomean"] == pytest.approx(expected)
    assert f"Conventional TDD wins here: it has {expected:.4g}" in printed
    assert found["share"]["share_of_best"] == 1  # TDD is no η, so it is not the best one
    assert found["conventional TDD"]["share_of_best"] > 1.5
    assert "so they can have more than 100%" in printed
    assert {row["method"] for row in read_rows("out")} == {"share"}
    assert "the number of networks or episodes was 4" in cli(*QUICK, *OVERLOADED, "--methods", "share")[1]


def test_no_win_is_claimed_where_dynamic_tdd_is_ahead(cli):
    _, printed = cli(*QUICK, "--methods", "share,tdd-best")
    assert "wins" not in printed
    assert list(summary()["methods"]) == ["share", "tdd-best"]


def test_a_method_that_is_only_labelled_tdd_does_not_pass_for_it(cli):
    cli(*QUICK, *SMALL, "--methods", "share[label=tdd-best],random[label=conventional TDD]")
    assert summary()["conventional"] == "conventional TDD*"


def test_the_traffic_benchmark_adds_conventional_tdd(cli):
    flags = ("--task", "traffic", "--loads", 30, "--episode-slots", 20, "--methods", "fixed")
    _, printed = cli(*QUICK, *OVERLOADED, *flags)
    assert list(summary()["30"]["methods"]) == ["fixed", "conventional TDD"]
    assert "- Traffic: files of 0.5 MB at a load of 30" in printed
    assert "Conventional TDD is ahead here, but that may be chance" in printed  # of two episodes


def test_cross_links_that_were_taken_as_zero_are_told_everywhere(cli):
    Path("files").mkdir()
    for seed in range(3):
        entries = Scenario(4, 2, area_side=100).sample(seed).arrays()
        np.savez(
            f"files/{seed}.npz", **{key: entries[key] for key in entries.keys() - {"h_ap_ap", "h_ue_ue"}}
        )
    told = "links are taken as zero"
    assert told in cli("solve", "files/0.npz", "--zero-interference", "--method", "share")[1]
    assert told in cli(*QUICK, "--channels", "files", "--zero-interference", "--methods", "share")[1]
    assert told in Path("out/results.md").read_text("utf-8")
    assert (
        told
        in cli("train", "--channels", "files", "--zero-interference", "--timesteps", 1, "--threads", 1)[1]
    )
    assert "office" in cli("solve", "files/0.npz", "--cross-links", "office", "--method", "share")[1]


def test_solve_shows_the_agent_the_rules_and_conventional_tdd(cli):
    (channels := Scenario(4, 8, area_side=100).sample(0)).save("net.npz")
    _, printed = cli("solve", "net.npz")
    cells = {
        row[1].strip(): row[2].strip() for line in printed.splitlines() if len(row := line.split("|")) == 6
    }
    assert "agent" in cells
    for label, method in (("share", "share"), ("strongest", "strongest"), ("conventional TDD", "tdd-best")):
        assert cells[label] == f"{allocate(channels, method).value:.4f}"
    assert "Conventional TDD wins here" in printed
    assert "No search ran" not in printed
    for flag in "--method=share", "--eta=0101":
        assert "No search ran" in cli("solve", "net.npz", flag)[1]


def test_solve_takes_the_axes_of_a_deepmimo_array(cli, mimo):
    subcarriers = np.stack([0 * mimo.h_ue_ap, mimo.h_ue_ap], axis=-1).transpose(1, 0, 3, 2, 4)
    np.savez("deep.npz", **mimo.arrays() | {"h_ue_ap": subcarriers})
    _, printed = cli(
        "solve", "deep.npz", "--method", "share", "--axes", "ap,ue,ue_antenna,ap_antenna,subcarrier=1"
    )
    assert f"geometric mean {allocate(mimo).value:.4f}" in printed


@pytest.mark.parametrize(
    ("first", "second", "flags"),
    [("random", "share", ()), ("fixed", "rule", ("--task", "traffic", "--loads", 4, "--episode-slots", 3))],
)
def test_a_label_never_hides_another_method(cli, first, second, flags):
    assert cli(*QUICK, *SMALL, *flags, "--methods", f"{first}[label=x]")[0] == 0
    stored = read_rows("out")
    status, printed = cli(*QUICK, *SMALL, *flags, "--methods", f"{second}[label=x]")
    assert status == 2
    assert f"name was '{first}', and is now '{second}'" in printed
    assert read_rows("out") == stored


def test_nor_does_it_in_a_folder_that_stored_only_the_label(cli, root):
    shutil.copytree(root / "tests/data/1807e84/benchmark", "old")
    Path("mine.py").write_text("alternate = lambda channels: [ap % 2 for ap in range(16)]")
    flags = (
        "--num-aps",
        16,
        "--num-ues",
        14,
        "--area-side",
        60,
        "--networks",
        3,
        "--workers",
        1,
        "--out",
        "old",
    )
    status, printed = cli("benchmark", *flags, "--methods", "share,strongest[label=coin],mine:alternate")
    assert status == 2
    assert "coin now answers otherwise" in printed


@pytest.mark.parametrize("label", ["UL/DL split", "1.50", "true", "a:b", "ppo"])
def test_a_label_is_shown_as_typed(cli, label):
    run_benchmark(f"share[label={label}]", Networks(1, Scenario(4, 2)), "out", workers=1)
    assert Results.read("out").legend[0] == label


def test_a_repeated_network_counts_once_and_one_network_has_no_interval(cli, small):
    small.save("files/a.npz")
    small.save("files/a.mat")
    _, printed = cli(*QUICK, "--channels", "files", "--methods", "share")
    assert "Means over 1 network," in printed
    assert "[no interval]" in printed


def test_a_whole_task_reaches_the_benchmark(tmp_path):
    task = Task(Scenario(9, 4, area_side=200), weights=(1, 2, 0, 5), quota=Quota(6), engine="fp-paper")
    folder = run_benchmark(["share", "ppo"], Networks(1, task=task), tmp_path, workers=1)
    for row in read_rows(folder):
        eta = [int(digit) for digit in row["eta"]]
        assert sum(eta) >= 6
        assert row["own"]["geomean"] == pytest.approx(task.score(task.draw(row["seed"]), eta).solution.value)
    assert "under the weights 1, 2, 0, 5, with at least 6 uplink APs" in write_report(folder)


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(jobs, "available_cores", lambda: 128)
    monkeypatch.setattr(jobs, "_on_processes", lambda _, processes: processes)
    assert jobs._finished([None] * 200, jobs.Workers()) == 61


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("benchmark --held-out", "need --channels"),
        ("benchmark --task crowded --num-aps 64", "--num-aps does not apply to a task"),
        ("benchmark --task crowded --engine fp --records mine", "--records applies only"),
        ("benchmark --task crowded --local-beams mr", "its own kind of beams"),
        ("benchmark --uplink-fraction 0.2 --uplink-fractions 0.5", "give either"),
        ("benchmark --bandwidth-hz 1e8", "--noise-dbm sets the noise"),
        ("benchmark --methods search[finalists=5] --workers 1 --networks 1", "other than the scorer"),
        ("benchmark --task traffic --load 3 --loads 4", "--load does not go with --loads"),
        ("benchmark --task traffic --uplink-fraction 0.2", "--uplink-share is"),
        ("benchmark --task traffic --full-buffer --load 3", "--load changes nothing"),
        ("train --env traffic --env-id CellFreeDTDD-v1", "of the kind one-step"),
        ("train --objective sumrate --env-option objective=maxmin", "--env-option too"),
        ("train --mixture --env-option source=files", "replace the environment's source"),
        ("tune --task traffic --env one-step", "give either"),
        ("tasks --seed 3", "--seed is that of --improve"),
    ],
)
def test_a_flag_that_would_change_nothing_is_refused(cli, command, cause):
    status, printed = cli(*command.split())
    assert status == 2
    assert cause in printed


def test_the_gain_is_that_of_the_best_eta_over_conventional_tdd(cli):
    flags = (
        "--ues-per-antenna",
        "0.5,2",
        "--isolations-db",
        20,
        "--networks",
        5,
        "--workers",
        1,
        "--out",
        "out",
    )
    status, printed = cli("gain", "--num-aps", 4, "--num-ues", 2, "--area-side", 100, *flags)
    networks = [Scenario(4, 8, area_side=100).sample(seed) for seed in split_seeds("test", 5)]
    dynamic, conventional = (
        np.mean([allocate(one, method, engine="converged").value for one in networks])
        for method in ("exhaustive", "tdd-best")
    )
    assert status == 0
    assert f"| {dynamic / conventional - 1:+.0%} [" in printed
    assert "conventional TDD wins at 2 (UEs for each AP antenna)" in printed
    assert Path("out/gain.png").stat().st_size > 10_000


def test_conventional_tdd_is_also_compared_in_a_way_that_no_tiny_record_decides(cli):
    records = load_records("arrays")
    save_records("arrays", [records[0]._replace(value=1e-3), *records[1:]], "mine")
    cli(*QUICK, "--task", "arrays", "--methods", "tdd", "--records", "mine")
    total = sum(row["common"]["geomean"] for row in read_rows("out"))
    assert summary()["methods"]["tdd"]["mean_over_records"] == pytest.approx(
        total / (1e-3 + records[1].value)
    )


def test_all_tasks_get_one_table_against_their_records(cli, monkeypatch):
    monkeypatch.setattr("cellfree_gym.cli.benchmark.TASKS", ("arrays", "overloaded"))
    assert cli(*QUICK, "--task", "all", "--methods", "share")[0] == 0
    overview = Path("out/overview.md").read_text("utf-8")
    for task in ("arrays", "overloaded"):
        share, tdd = json.loads(Path("out", task, "results.json").read_bytes())["summary"]["methods"].values()
        (line,) = [line for line in overview.splitlines() if line.startswith(f"| {task}")]
        assert f"{share['share_of_record']:.1%}" in line
        assert f"{tdd['mean_over_records']:.1%}" in line
    assert "higher mean than the best known η on overloaded." in overview


GAIN = ("gain", "--workers", 1, "--out", "out", "--networks", 2, "--isolations-db", 0, "--budget", 4)
FAR = ("--num-aps", 4, "--num-ues", 4, "--area-side", 50_000)


def test_loads_that_round_to_one_number_of_ues_are_told(cli):
    for loads, is_told in ("0.1,0.5", True), ("0.5,0.75", False):
        printed = cli(*GAIN, *OVERLOADED, "--num-ues", 2, "--ues-per-antenna", loads, "--overwrite")[1]
        assert "Means over 2 networks" in printed
        assert ("share one row" in printed) == is_told


@pytest.mark.slow
@pytest.mark.parametrize(("share", "lacking"), [(0.1, "uplink"), (0.9, "downlink")])
def test_a_report_on_one_direction_gives_the_reason(cli, share, lacking):
    flags, reason = (*SMALL, "--uplink-fraction", share), f"No UE is in {lacking}"
    printed = cli(*GAIN, *flags, "--ues-per-antenna", "0.3,1")[1]
    assert f"undefined at 0.333 (UEs for each AP antenna). {reason}, since an uplink fraction" in printed
    assert "+0%" not in printed
    assert printed.count("| undefined") == 2  # nine UEs have both directions
    cli("generate", *flags, "--out", "net.npz")
    assert reason in cli("solve", "net.npz", "--method", "share")[1]
    benchmark = (*QUICK, "--methods", "share", "--overwrite")
    assert f"- {reason}" in cli(*benchmark, *flags)[1]
    assert (
        f"some of the networks: {reason}" in cli(*benchmark, *SMALL, "--uplink-fractions", f"0.5,{share}")[1]
    )


@pytest.mark.parametrize(
    "command",
    [
        (*GAIN, *FAR, "--ues-per-antenna", 1),
        (*QUICK, *FAR, "--methods", "share"),
        (*QUICK, *FAR, "--task", "traffic", "--loads", 30, "--episode-slots", 20, "--methods", "fixed"),
        ("solve", "far.npz", "--method", "share"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_no_verdict_rests_on_rates_that_are_practically_zero(cli, command):
    cli("generate", *FAR, "--out", "far.npz")
    status, printed = cli(*command)
    assert status == 0
    assert "practically zero" in printed
    assert "wins" not in printed
    assert "% [" not in printed


def test_a_lead_whose_interval_allows_0_is_no_win():
    run = Results({}, [], {"share": [], "tdd": []}, "tdd", {"share": {"kind": "builtin", "name": "share"}})
    share = np.array([1.0, 5, 3])
    assert "may be chance" in run.verdict({"share": share, "tdd": np.array([3, 4.5, 3.1])})
    assert "wins" in run.verdict({"share": share, "tdd": np.array([2, 6.1, 3.9])})


def test_a_benchmark_runs_on_one_file_and_knows_it_under_another_name(cli, small):
    small.save("g.mat")
    command = ("benchmark", "--workers", 1, "--out", "out", "--methods", "share", "--channels")
    assert "The file " in cli(*command, "g.mat")[1]
    assert summary()["methods"]["share"]["own"]["geomean"] == pytest.approx(allocate(small).value)
    Path("g.mat").rename("h.mat")
    assert cli(*command, "./h.mat")[0] == 0
    small.replace(ap_power_w=0.5).save("h.mat")
    assert "other settings" in cli(*command, "h.mat")[1]
