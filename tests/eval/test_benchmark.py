import csv
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.baselines import allocate
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import run_benchmark
from cellfree_gym.eval.plots import legend_names
from cellfree_gym.eval.report import write_report
from cellfree_gym.eval.store import RowStore, read_rows
from cellfree_gym.network import Scenario

SMALL = ("--num-aps", 9, "--num-ues", 4, "--area-side", 200)
QUICK = ("benchmark", *SMALL, "--workers", 1, "--out", "out")
SLOW_ALLOCATOR = """
import time
def slow(channels, seed):
    time.sleep(0.05)
    return [(seed + ap) % 2 for ap in range(channels.num_aps)]
"""
LONG = ("benchmark", *SMALL, "--methods", "share,slow:slow", "--networks", 40, "--engine", "fp")


def results(folder):
    return sorted(({**row, "seconds": None} for row in read_rows(folder)), key=lambda row: row["key"])


def assert_resumes(cli, folder, *where):
    """The unfinished run keeps its rows, and ends as an unbroken one does."""
    before = read_rows(folder)
    assert cli(*LONG, *where, "--out", folder)[0] == cli(*LONG, "--workers", 1, "--out", "whole")[0] == 0
    assert len(before) < 80
    assert read_rows(folder)[: len(before)] == before
    assert results(folder) == results("whole")


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the condition never came true")


@pytest.fixture
def start(cli):
    """Start Python processes in the test's folder, and kill what is left of them afterwards."""
    Path("slow.py").write_text(SLOW_ALLOCATOR)
    started = []

    def run(*args):
        started.append(subprocess.Popen([sys.executable, *map(str, args)], stdout=subprocess.DEVNULL))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_rows_are_what_the_methods_give(cli):
    status, printed = cli(
        *QUICK, "--methods", "share,alg1,search[budget=9,scorer=fp],tdd-mmse,ppo", "--networks", 4
    )
    report = json.loads(Path("out/results.json").read_text())
    networks = {seed: Scenario(num_aps=9, num_ues=4, area_side=200).sample(seed) for seed in report["seeds"]}
    assert status == 0
    assert Path("out/results.md").read_text("utf-8") in printed
    assert "numpy" in report["versions"]
    assert list(networks) == [2 * 10**12 + index for index in range(4)]
    for beams, engine in (("own", None), ("common", "converged")):
        share, alg1 = (
            [allocate(one, name, seed=seed, engine=engine).value for seed, one in networks.items()]
            for name in ("share", "alg1")
        )
        summary = report["summary"]["methods"]["share"][beams]
        assert summary["geomean"] == pytest.approx(np.mean(share))
        assert summary["minus_reference"]["mean"] == pytest.approx(np.mean(share) - np.mean(alg1))
        assert Path(f"out/cdf_{beams}.png").stat().st_size > 10_000
    assert len(list(csv.DictReader(Path("out/results.csv").read_text("utf-8").splitlines()))) == 4 * (5 + 1)


@pytest.mark.slow
def test_a_method_can_have_its_own_quota(cli):
    assert cli(*QUICK, "--methods", "share[min_uplink_aps=7]", "--networks", 1)[0] == 0
    assert read_rows("out")[0]["eta"].count("1") >= 7


@pytest.mark.slow
def test_a_cut_row_is_run_again_and_other_settings_are_refused(cli):
    command = (*QUICK, "--methods", "random", "--networks", 5)
    cli(*command)
    whole, rows = results("out"), Path("out/rows.jsonl")
    lines = rows.read_bytes().splitlines(keepends=True)
    rows.write_bytes(b"".join(lines[:3]) + lines[3][:40])
    assert cli(*command)[0] == 0
    assert results("out") == whole
    assert rows.read_bytes().startswith(b"".join(lines[:3]))
    status, printed = cli(*command, "--ap-antennas", 2)
    assert status == 2
    assert "ap_antennas was 1, and is now 2" in printed
    assert results("out") == whole
    with RowStore("held", {}):
        assert "in use by another run" in cli(*command, "--out", "held")[1]
    assert cli(*command, "--ap-antennas", 2, "--overwrite")[0] == 0
    assert results("out") != whole


@pytest.mark.slow
def test_a_killed_local_run_resumes(cli, start, root):
    driver = start(root / "eval/benchmark.py", *LONG[1:], "--workers", 2, "--out", "killed")
    wait_until(lambda: len(read_rows("killed")) >= 6)
    driver.kill()
    driver.wait()
    assert_resumes(cli, "killed", "--workers", 1)


@pytest.mark.slow
def test_a_cluster_survives_losses_and_runs_the_code_as_it_is_now(cli, start, root):
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = start(
        "-m", "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", "scheduler.json"
    )
    wait_until(
        lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().rstrip().endswith("}")
    )
    address = json.loads(Path("scheduler.json").read_text())["address"]
    workers = [
        start("-m", "distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny")
        for _ in range(2)
    ]
    import distributed

    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    driver = start(root / "eval/benchmark.py", *LONG[1:], "--scheduler", address, "--out", "cluster")
    for victim in (workers[0], driver):
        stored = len(read_rows("cluster"))
        wait_until(lambda stored=stored: len(read_rows("cluster")) >= stored + 8)
        victim.kill()
        victim.wait()
    assert_resumes(cli, "cluster", "--scheduler", address)

    Path("slow.py").write_text(SLOW_ALLOCATOR.replace("(seed + ap) % 2", "ap < 2"))
    command = [sys.executable, root / "eval/benchmark.py", *map(str, LONG[1:]), "--out", "edited"]
    driver = subprocess.Popen([*command, "--scheduler", address], stderr=subprocess.PIPE, text=True)
    wait_until(lambda: len(read_rows("edited")) >= 8)
    scheduler.kill()
    complaint = driver.communicate(timeout=120)[1]
    assert driver.returncode == 2
    assert "Traceback" not in complaint
    assert "is gone" in complaint.splitlines()[-1]
    assert cli("benchmark", *command[2:], "--workers", 1)[0] == 0
    assert {row["eta"] for row in read_rows("edited") if row["method"] == "slow:slow"} == {"110000000"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "status", "expected"),
    [
        ("return [0] * 9", 0, "| 0.000"),
        ("return [0, 1]", 2, "must have shape (9,)"),
        ("return 1 / 0", 2, "ZeroDivisionError"),
        ("s = allocate(c); return replace(s, w_ap=2 * s.w_ap)", 2, "exceeds its power"),
        ("s = allocate(c); return replace(s, rates=0 * s.rates + 777)", 0, "mine:f"),
    ],
)
def test_ones_own_allocator_is_checked(cli, body, status, expected):
    Path("mine.py").write_text(
        f"from dataclasses import replace\nfrom cellfree_gym.baselines import allocate\ndef f(c): {body}"
    )
    found, printed = cli(*QUICK, "--methods", "mine:f", "--networks", 2)
    assert found == status
    assert expected in printed
    assert "777.000" not in printed


@pytest.mark.slow
def test_files_are_benchmarked_and_their_names_stay_text(cli, small):
    small.save("mine/=1+1.npz")
    small.save("mine/b.mat")
    Path("$a_$|.py").write_text("def f(channels): return [0, 1, 0] * 3")
    command = (
        "benchmark",
        "--channels",
        "mine",
        "--methods",
        "share,$a_$|.py:f",
        "--workers",
        1,
        "--out",
        "out",
    )
    status, printed = cli(*command, "--pilot-length", 2)
    rows = list(csv.DictReader(Path("out/results.csv").read_text("utf-8").splitlines()))
    assert status == 0
    assert r"\$a_\$\|.py:f" in printed
    assert [row["network"] for row in rows[::3]] == ["'=1+1.npz", "b.mat"]
    assert float(rows[0]["own_geomean"]) < allocate(small, "share").value
    small.replace(noise_w=1e-9).save("mine/b.mat")
    assert "other settings" in cli(*command, "--pilot-length", 2)[1]


@pytest.mark.slow
def test_the_traffic_benchmark_reports_delay_against_load(cli):
    status, printed = cli(
        *QUICK,
        "--env",
        "traffic",
        "--methods",
        "tdd,rule,ppo",
        "--loads",
        "2,20",
        "--episodes",
        2,
        "--episode-slots",
        30,
    )
    summary = json.loads(Path("out/results.json").read_text())["summary"]
    assert status == 0
    assert "95th percentile" in printed
    assert Path("out/delay.png").exists()
    assert summary["20"]["methods"]["rule"]["mean_delay_s"] > summary["2"]["methods"]["rule"]["mean_delay_s"]
    delays = {name: entry["mean_delay_s"] for name, entry in summary["20"]["methods"].items()}
    for rival in ("tdd", "rule"):
        assert f"| {rival:<7} | {delays['ppo'] / delays[rival] - 1:+.1%} [" in printed


@pytest.mark.slow
def test_results_of_format_1_still_open(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "data" / "format1" / "benchmark", tmp_path / "old")
    assert f"{np.mean([row['own']['geomean'] for row in read_rows(folder)]):.3f}" in write_report(folder)


def test_a_folder_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "data/format1/benchmark-uncrowded", tmp_path / "old")
    stored = read_rows(folder)
    (folder / "rows.jsonl").write_text(json.dumps(stored[0]) + "\n")
    run_benchmark(["share"], Networks(2, Scenario(num_aps=8, num_ues=2)), folder, workers=1)
    assert read_rows(folder)[0] == stored[0]
    assert read_rows(folder)[1]["common"]["rates"] == pytest.approx(stored[1]["common"]["rates"], rel=1e-4)


def test_legends_name_methods_as_a_paper_would():
    labels = ["alg1", "runs/mlp", "ppo[samples=16]", "alg2[final_mmse=true]", "code/mine.py:f", "a:g", "b:g"]
    expected = [
        "Algorithm 1",
        "agent (runs/mlp)",
        "agent, samples 16",
        "Algorithm 2, final mmse",
        "f",
        "a:g",
        "b:g",
    ]
    assert legend_names(labels) == expected
