import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.eval.performance import costs, measures, quality, scaling, speed, wall_time
from cellfree_gym.eval.performance.measures import Measure
from cellfree_gym.network import Scenario
from cellfree_gym.support.timing import timed
from cellfree_gym.tasks import Task, named_task


@pytest.fixture
def measure(cli, monkeypatch, tiny):
    """Run a part on small networks. Returns its first row's values by label."""
    for module in costs, measures, quality, scaling:
        monkeypatch.setattr(module, "Scenario", tiny)

    def run(part, flags=("--networks", 1)):
        status, printed = cli("speed", "--parts", part, *flags, "--out", "out")
        assert status == 0
        row = json.loads(Path("out", part, "rows.jsonl").read_text())
        values = {label: entry[1] / entry[2] for label, entry in row.items() if label != "key"}
        assert all(label in printed.replace("\\", "") for label in values)
        return values

    return run


def test_the_table_joins_the_networks_and_a_second_run_measures_nothing(monkeypatch, tmp_path):
    def part(index):
        yield Measure("quality", "share", (8, 9)[index], 10)
        yield Measure("solver", "speed", (1, 3)[index], 100)
        yield Measure("failures", "count", np.bool_(index))

    monkeypatch.setitem(speed.PARTS, "toy", speed.Part(part, 2))
    table = speed.run_speed(["toy"], None, tmp_path)
    assert all(cell in table for cell in ("85.00% on average, 80.00% at worst", "50× (2 s)", "1 of 2"))
    monkeypatch.setitem(speed.PARTS, "toy", speed.Part(None, 2))
    assert speed.run_speed(["toy"], None, tmp_path) == table == (tmp_path / "results.md").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(("part", "solver"), [("engines", "fp-paper"), ("joint", "compiled")])
def test_speed_reports_accuracy(measure, part, solver):
    assert 0 < measure(part)[f"{solver}: inner optimum against cvxpy's"] < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "label"),
    [
        ("lbfgs", "runs that reached it"),
        ("search", "search over exhaustive, L = 12 and K = 6"),
        ("hard", "4 bits: converged over a long run"),
        ("optima", "small: converged over 16 random starts"),
        ("local", "metro: over 1,000 steps"),
    ],
)
def test_speed_reports_quality(measure, monkeypatch, tiny, part, label):
    monkeypatch.setattr(quality, "_FAMILIES", {"small": (tiny(), "geomean")})
    monkeypatch.setattr(costs, "named_task", lambda name: Task(tiny(), engine=named_task(name).engine))
    assert measure(part)[label] == pytest.approx(1, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "label"),
    [
        ("environments", "a traffic step, in fp rewards"),
        ("vector", "CellFreeDTDD-v1: make_vec of 64, threads=1"),
        ("deciding", "the refining agent, 16 evaluations, in fp rewards"),
    ],
)
def test_speed_times_steps_and_decisions(measure, part, label):
    assert measure(part)[label] > 0


def test_speed_measures_sub_bands(measure, monkeypatch, tiny):
    monkeypatch.setattr(costs, "named_task", lambda name: Task(tiny(ue_power_control=True)))
    monkeypatch.setattr(costs, "Scenario", Scenario)
    cost, memory, with_fp, with_converged = measure("subbands").values()
    assert min(cost, with_converged) > 0
    assert 1 < memory < 3
    assert with_fp >= 1


@pytest.mark.slow
def test_scaling_is_drawn(measure, monkeypatch):
    monkeypatch.setattr(scaling, "mean_seconds", lambda call, at_least: timed(call)[0] + 1e-6)
    monkeypatch.setattr(scaling, "ProcessPoolExecutor", lambda *_: ThreadPoolExecutor(1))
    assert measure("scaling", ())["16 UEs, with 64 APs: memory of reset"] > 0
    assert Path("out/scaling.png").read_bytes().startswith(b"\x89PNG")


def test_speed_gives_the_first_reward_an_empty_cache_and_then_the_same(measure, monkeypatch):
    program = "import os; cache = os.environ['NUMBA_CACHE_DIR']; print(len(os.listdir(cache)), file=open('seen', 'a'))"
    monkeypatch.setattr(wall_time, "_FIRST_REWARD", program + "; open(cache + '/kernel', 'w')")
    assert "the first reward with an empty cache" in measure("first")
    assert Path("seen").read_text().split() == ["0", "1"]
