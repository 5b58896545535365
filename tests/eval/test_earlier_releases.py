"""A folder of an earlier release says what its rows mean, and never gets rows of another meaning."""

import json
import shutil
from pathlib import Path

import pytest
import third_release as third

from cellfree_gym.baselines.paper.settings import tuned_settings
from cellfree_gym.eval.earlier_releases import may_be_tight
from cellfree_gym.eval.report import write_report
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Scenario, Traffic
from cellfree_gym.tasks import Task

OLD_REFERENCE, FAULTY = "conventional TDD is here the method tdd,", "come from a faulty solver"


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("cellfree_gym.eval.report.save_both", lambda *_: None)
    monkeypatch.setattr("cellfree_gym.eval.gain.save_both", lambda *_: None)


@pytest.fixture
def retune(monkeypatch):
    return lambda: monkeypatch.setitem(tuned_settings()["alg1"], "penalty_step", 0.123)


def command(name):
    return *third.RUNS[name].split(), "--out", "old"


@pytest.mark.parametrize("name", ["tdd-benchmark", "paper-benchmark"])
def test_a_report_names_the_old_reference_and_the_faulty_solver(name, tmp_path):
    report = write_report(shutil.copytree(third.FOLDER / name, tmp_path / "old"))
    assert report.count(OLD_REFERENCE) == 1
    assert (f"The rows of alg1 {FAULTY}" in report) == (name == "paper-benchmark")
    assert OLD_REFERENCE in "".join(json.loads((tmp_path / "old/results.json").read_bytes())["about"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gain", "paper-benchmark"])
def test_only_a_new_run_has_the_new_reference(cli, name):
    shutil.copytree(third.FOLDER / name, "old")
    assert OLD_REFERENCE in cli(*command(name))[1]
    printed = cli(*command(name), "--overwrite")[1]
    assert "Conventional TDD: the method tdd-best" in printed
    assert OLD_REFERENCE not in printed
    assert FAULTY not in printed


def test_a_finished_old_run_opens_after_a_new_tuning(cli, retune):
    stored = read_rows(shutil.copytree(third.FOLDER / "paper-benchmark", "old"), added=True)
    retune()
    status, printed = cli(*command("paper-benchmark"))
    assert (status, read_rows("old", added=True)) == (0, stored)
    assert FAULTY in printed


def test_rows_of_two_tunings_are_never_mixed(cli, retune):
    cli(*command("paper-benchmark"))
    retune()
    assert "alg1 have the tuned settings of an earlier release" in cli(*command("paper-benchmark"))[1]
    first = read_rows("old")[0]
    Path("old/rows.jsonl").write_text(json.dumps(first) + "\n")
    status, printed = cli(*command("paper-benchmark"))
    assert (status, read_rows("old")) == (2, [first])
    assert "new rows would not compare" in printed


@pytest.mark.parametrize("has_notes", [True, False])
def test_a_folder_with_the_faulty_solver_still_gets_conventional_tdd(cli, has_notes):
    stored = read_rows(shutil.copytree(third.FOLDER / "paper-benchmark", "old"), added=True)
    kept = stored[:-1] if has_notes else read_rows("old")
    Path("old/rows.jsonl").write_text("".join(json.dumps(row) + "\n" for row in kept))
    if not has_notes:  # as the first releases wrote it
        head = json.loads(Path("old/settings.json").read_bytes())
        Path("old/settings.json").write_text(json.dumps(head | {"notes": {}}))
    status, printed = cli(*command("paper-benchmark"))
    assert status == 0, printed
    assert FAULTY in printed
    assert "6 APs of 1 W" in printed
    assert read_rows("old", added=True)[-1]["common"]["rates"] == pytest.approx(
        stored[-1]["common"]["rates"], 1e-4
    )


def test_the_scheduler_alg1_is_marked_and_gets_no_new_rows(cli):
    stored = read_rows(shutil.copytree(third.FOLDER / "alg1-traffic", "old"), added=True)
    status, printed = cli(*command("alg1-traffic"))
    assert (status, read_rows("old", added=True)) == (0, stored)
    assert f"The rows of alg1 {FAULTY}" in printed
    Path("old/rows.jsonl").write_text(json.dumps(stored[0]) + "\n")
    assert "a faulty solver of alg1" in cli(*command("alg1-traffic"))[1]
    for _ in "new", "resumed":
        status, printed = cli(*third.RUNS["alg1-traffic"].split(), "--out", "new")
        assert (status, FAULTY in printed) == (0, False)


def test_a_users_solution_keeps_the_common_beams_of_its_folder(cli):
    stored = read_rows(shutil.copytree(third.FOLDER / "own-solutions", "old"))
    Path("solutions.py").write_text(third.OWN_SOLUTIONS)
    Path("old/rows.jsonl").write_text("".join(json.dumps(row) + "\n" for row in stored[:3]))
    status, printed = cli(*command("own-solutions"))
    assert status == 0, printed
    for now, then in zip(read_rows("old"), stored, strict=True):
        assert now["common"]["rates"] == pytest.approx(then["common"]["rates"], 1e-4)


@pytest.mark.parametrize(
    ("fields", "traffic", "is_tight"),
    [
        ({"num_ues": 3}, None, False),
        ({"num_ues": 4}, None, True),
        ({"num_ues": 6}, None, True),
        ({"num_ues": 7}, None, False),
        ({"num_ues": 7, "ap_antennas": 2}, None, True),
        ({"num_ues": 7, "blockage_probability": 0.3}, None, True),
        ({"num_ues": 7}, Traffic(switch_slots=0), True),
        ({"num_ues": 3}, Traffic(switch_slots=0), False),
        ({"num_ues": 3}, Traffic(switch_slots=1), True),
        ({"num_ues": 4, "ue_power_control": True}, None, False),
        ({"num_ues": 4, "ue_antennas": 2}, None, False),
    ],
)
def test_tight_networks_can_have_about_one_ue_at_full_power_for_each_antenna(fields, traffic, is_tight):
    assert may_be_tight(Task(), Scenario(4, area_side=100, **fields).sample(0), traffic) == is_tight


@pytest.mark.parametrize(
    "run",
    [
        "benchmark --networks 2 --methods share",
        "benchmark --task traffic --episodes 2 --episode-slots 2 --loads 4 --engine converged --methods rule",
        "gain --networks 1 --ues-per-antenna 0.5 --isolations-db 0 --budget 2",
    ],
)
def test_a_folder_with_fewer_starts_on_tight_networks_opens_and_gets_no_new_rows(cli, run):
    words = f"{run} --num-aps 4 --num-ues 4 --area-side 100 --workers 1 --out old".split()
    assert cli(*words)[0] == 0
    stored, head = read_rows("old", added=True), json.loads(Path("old/settings.json").read_bytes())
    del head["settings"]["converged_has_all_starts"]
    Path("old/settings.json").write_text(json.dumps(head))
    assert (cli(*words)[0], read_rows("old", added=True)) == (0, stored)
    Path("old/rows.jsonl").write_text(json.dumps(stored[0]) + "\n")
    status, printed = cli(*words)
    assert (status, read_rows("old", added=True)) == (2, stored[:1])
    assert "new rows would not compare" in printed
