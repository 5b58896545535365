"""The named tasks, their records, and the benchmark against them."""

import json
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from cellfree_gym.eval import record_search
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import split_seeds
from cellfree_gym.tasks import TASKS, Record, load_records, named_task
from cellfree_gym.tasks.named import TASK_TABLE, env_id_of
from cellfree_gym.tasks.records import save_records

pytestmark = pytest.mark.filterwarnings("ignore:no path to any AP")
SHAPES = {
    "crowded": (24, 32, 1),
    "overloaded": (32, 16, 1),
    "arrays": (16, 16, 4),
    "city": (8, 32, 1),
    "large": (64, 256, 1),
    "busy": (28, 49, 1),
    "office": (10, 24, 1),
    "street": (16, 36, 1),
    "hall": (18, 18, 2),
    "local": (32, 64, 4),
    "metro": (256, 1024, 4),
}


@pytest.mark.parametrize("name", TASKS)
def test_a_tasks_environment_pays_its_record_for_the_records_eta(name):
    env = gymnasium.make(f"cellfree_gym.envs:{env_id_of(name)}", engine=named_task(name).beamformer.final)
    records = load_records(name)
    seen, _ = env.reset(seed=split_seeds("test", 1, 1)[0])
    assert env.unwrapped.channels.shape[:3] == SHAPES.get(name, (16, 64, 1))
    assert seen in env.observation_space
    assert env.step([int(bit) for bit in records[1].eta])[1] == pytest.approx(records[1].value, rel=5e-3)
    assert len(records) == {"city": 24, "large": 24, "metro": 12}.get(name, 100)
    assert min(one.value for one in records) > 0
    assert (records[1].promised == records[1].value) == (name != "impaired")


def test_a_task_reaches_the_vector_form_and_paper_takes_each_q_in_turn():
    envs = gymnasium.make_vec("CellFreeDTDD-Paper-v1", 3)
    assert envs.reset(seed=split_seeds("test", 1)[0])[0]["uplink"].sum(axis=1).tolist() == [4, 8, 12]
    assert gymnasium.make_vec("CellFreeDTDD-Fairness-v1", 1).reset()[0]["objective"].tolist() == [[0, 0, 1]]


def test_cities_share_no_site_between_splits_and_no_ue_between_test_networks(root):
    def places(split, count, key):
        networks = map(named_task("city").source.sample, split_seeds(split, count))
        return [tuple(place) for channels in networks for place in getattr(channels, key)]

    aps = [set(places(split, 30, "ap_positions")) for split in ("train", "validation", "test")]
    assert sum(map(len, aps)) == len(set.union(*aps))
    assert len(set(places("test", 24, "ue_positions"))) == 24 * 8
    assert sum(path.stat().st_size for path in (root / "tasks/cities").iterdir()) < 3e6


@pytest.mark.slow
def test_the_benchmark_measures_against_records_and_a_better_eta_can_be_adopted(cli):
    poor = record_search.measure("arrays", 0, "1" * 15 + "0")
    save_records("arrays", [poor, *load_records("arrays")[1:]], "mine")
    command = (
        "benchmark",
        "--task",
        "arrays",
        "--networks",
        2,
        "--methods",
        "share,guided[budget=5]",
        "--workers",
        1,
    )
    status, printed = cli(*command, "--records", "mine", "--out", "out")
    found, rows = json.loads(Path("out/results.json").read_text())["summary"]["methods"], read_rows("out")
    shares = [
        rows[0]["common"]["geomean"] / poor.value,
        rows[2]["common"]["geomean"] / load_records("arrays")[1].value,
    ]
    assert status == 0
    assert "These beat a record" in printed
    assert found["share"]["beats_records"] == ["0"]
    assert (found["share"]["share_of_record"], found["share"]["worst_share"]) == pytest.approx(
        (np.mean(shares), shares[1])
    )
    assert [entry["evaluations"] for entry in found.values()] == [1, 5, 2]
    rule, guided = (np.array([row["common"]["geomean"] for row in rows[first::2]]) for first in (0, 1))
    assert f"{guided.mean() / rule.mean() - 1:+.1%} [" in printed.partition("Against the rule")[2]
    assert found["guided[budget=5]"]["worst_against_rule"] == pytest.approx(min(guided / rule))
    assert "1 of 100 records are new" in cli("tasks", "arrays", "--adopt", "out", "--records", "mine")[1]
    assert load_records("arrays", "mine")[0].eta == rows[1]["eta"]


def test_verifying_finds_a_false_record_and_a_search_only_improves(cli, monkeypatch):
    shipped = load_records("city")[:2]
    monkeypatch.setitem(TASK_TABLE, "city", TASK_TABLE["city"]._replace(test_networks=2))
    save_records("city", [shipped[0], shipped[1]._replace(value=shipped[1].value * 1.02)], "mine")
    status, printed = cli("tasks", "city", "--verify", "--records", "mine", "--workers", 1)
    assert status == 1
    assert "1 of 2 records hold" in printed
    assert "network 1: stated" in printed
    save_records("city", [shipped[0], Record("0" * 32, 0, 0)], "mine")
    assert cli("tasks", "city", "--improve", 40, "--verify", "--records", "mine", "--workers", 1)[0] == 0
    found = load_records("city", "mine")
    assert found[0].value >= shipped[0].value
    assert found[1].value > 0.97 * shipped[1].value


def test_records_are_chosen_on_the_estimates():
    task, record = replace(named_task("impaired"), engine="converged"), load_records("impaired")[0]
    design = task.design(task.draw(split_seeds("test", 1)[0]).known, [int(bit) for bit in record.eta])
    assert design.value == pytest.approx(record.promised, rel=1e-3)
    truly_better = record._replace(eta="01" * 32, value=99.0, promised=1.0)
    assert record_search._better("impaired", 0, truly_better, [record.eta]).eta == record.eta


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("benchmark --task crowded --num-aps 9", "has its own networks"),
        ("benchmark --task crowded --objective maxmin", "has its own objective"),
        ("benchmark --task city --networks 25", "has 24 test networks"),
        ("benchmark --task city --records nowhere", "cannot be read"),
        ("benchmark --records nowhere", "needs --task"),
        ("train --task crowded --env traffic", "either"),
        ("tasks --records nowhere", "no such folder"),
        ("tasks --adopt nowhere", "holds no run"),
    ],
)
def test_bad_input_names_its_cause(cli, command, cause):
    status, printed = cli(*command.split())
    assert status == 2
    assert cause in printed
    assert not list(Path().iterdir())
