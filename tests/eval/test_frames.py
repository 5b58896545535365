"""Frames of several slots in the benchmark and in `solve`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import Frame, LocalBeams, beamform
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import run_benchmark
from cellfree_gym.eval.report import write_report
from cellfree_gym.eval.results import Results
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Scenario, split_seeds
from cellfree_gym.tasks import Task, load_records
from cellfree_gym.tasks.records import Record, save_records

SCENARIO = Scenario(4, 8, area_side=100)
ETA, SILENT = np.array([1, 0, 1, 0]), np.array([False, False, True, False])


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("cellfree_gym.eval.report.save_both", lambda *_: None)


def summary(folder):
    return json.loads(Path(folder, "results.json").read_text("utf-8"))["summary"]["methods"]


def own_shares(channels, engine="fp"):
    uplink, downlink = allocate(channels, "tdd", engine=engine).slots
    return Frame([replace(uplink, share=0.1), replace(downlink, share=0.7)])


def own_time_share(channels, engine="fp"):
    return replace(allocate(channels, "tdd", engine=engine), uplink_time_share=0.125).on(channels)


def own_groups(channels, engine="fp"):
    groups = [np.arange(channels.num_ues) % 2 == rest for rest in (0, 1)]
    slots = [beamform(channels, ETA, engine=engine, weights=group).slots[0] for group in groups]
    return Frame([replace(slots[0], share=0.25), replace(slots[1], share=0.75)])


def own_silence(channels, engine="fp"):
    return Task(engine=engine).design(channels, ETA, SILENT)


@pytest.mark.parametrize("method", [own_shares, own_time_share, own_groups, own_silence])
def test_the_benchmark_keeps_the_frame_of_a_users_method(method, tmp_path):
    (row,) = read_rows(run_benchmark([method], Networks(1, SCENARIO), tmp_path, workers=1))
    channels = SCENARIO.sample(row["seed"])
    assert row["own"]["rates"] == pytest.approx(method(channels).rates)
    assert row["common"]["rates"] == pytest.approx(method(channels, "converged").rates, rel=1e-3)
    assert not row["failed"]


@pytest.mark.parametrize(("method", "engine"), [("share", "fp"), ("tdd", "fp"), ("share", LocalBeams())])
def test_a_solution_gets_common_beams_for_all_the_tasks_ues(method, engine, tmp_path):
    def without_the_last(channels):
        return allocate(channels, method, engine=engine, weights=[1] * 7 + [0])

    task = Task(SCENARIO, engine=engine)
    (row,) = read_rows(run_benchmark([without_the_last], Networks(1, task=task), tmp_path, workers=1))
    assert row["own"]["geomean"] == 0 < row["common"]["geomean"]


def test_slots_without_a_frame_get_a_hint(tmp_path):
    with pytest.raises(ValueError, match=r"returned slots: return Frame"):
        run_benchmark([lambda one: list(own_shares(one).slots)], Networks(1, SCENARIO), tmp_path, workers=1)


def test_only_methods_with_one_eta_count_as_dynamic_tdd(tmp_path):
    methods = ["share", "tdd", "tdd-best", "tdd-dddsu", "tdd-mmse", "mixed[budget=12]", own_groups]
    report = write_report(run_benchmark(methods, Networks(2, SCENARIO), tmp_path, workers=1))
    found = summary(tmp_path)
    assert len(found) == len(methods)  # tdd-best is the reference, and is not run twice
    assert found["share"]["share_of_best"] == 1
    assert found["mixed[budget=12]"]["share_of_best"] >= found["tdd-best"]["share_of_best"] > 1
    assert "Conventional TDD: the method tdd-best" in report
    assert (
        f"it has {found['tdd-best']['common']['geomean']:.4g}, and the best method with dynamic TDD, share"
        in report
    )
    legend = Results.read(tmp_path).legend
    assert legend[1:3] == ["TDD split by UEs", "conventional TDD"]


def test_a_verdict_names_the_frames_that_are_ahead_of_conventional_tdd():
    calls = {name: {"kind": "builtin", "name": name} for name in ("share", "mixed", "tdd")}
    run = Results({}, [], {name: [] for name in calls}, "tdd", calls)
    rates = np.array([1.0, 5, 3])
    verdict = run.verdict({"share": rates, "mixed": rates + 2, "tdd": rates + 1})
    assert "the best method with dynamic TDD, share," in verdict
    assert "have more than both: mixed." in verdict


def test_only_a_plain_eta_can_beat_a_record(tmp_path):
    def silence(channels):
        return Task().design(channels, allocate(channels).eta, np.arange(channels.num_aps) == 0)

    first, *others = load_records("arrays")
    save_records("arrays", [Record(first.eta, 1e-3, 1e-3), *others], tmp_path / "mine")
    methods = ["share", "mixed[budget=0]", silence]
    folder = run_benchmark(methods, Networks(2, task="arrays"), tmp_path / "out", workers=1)
    report, found = write_report(folder, tmp_path / "mine"), summary(folder)
    assert [entry["beats_records"] for entry in found.values()] == [["0"], [], [], []]
    assert f"| {found['conventional TDD']['mean_over_records']:.2%}" in report


@pytest.mark.parametrize("method", ["mixed", "tdd-best", "tdd-dddsu"])
def test_solve_reports_draws_and_saves_every_slot(cli, method):
    (channels := SCENARIO.sample(split_seeds("test", 1)[0])).save("net.npz")
    status, printed = cli("solve", "net.npz", "--method", method, "--out", "frame.mat", "--plot")
    expected, saved = allocate(channels, method), Frame.load("frame.mat")
    assert status == 0
    assert len(saved.slots) == len(expected.slots) > 1
    assert saved.on(channels).rates == pytest.approx(expected.rates)
    assert all(f"| {slot.share:.1%} " in printed for slot in expected.slots)
    assert f"that of {method}" not in printed  # it is not an η
    assert Path("frame.png").stat().st_size > 10_000
