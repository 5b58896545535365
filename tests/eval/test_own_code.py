"""The code that a benchmark's settings name is the code that ran."""

import functools
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.eval.contenders import _load_agent, parse_contenders
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import Scoring, run_benchmark
from cellfree_gym.eval.report import write_report
from cellfree_gym.eval.store import read_rows, read_settings
from cellfree_gym.eval.traffic import Episodes, run_traffic_benchmark
from cellfree_gym.network import Scenario, Traffic

SCENARIO = Scenario(num_aps=4, num_ues=2, area_side=100.0)
pytestmark = pytest.mark.usefixtures("cli")  # an empty working folder


def run(methods, workers=1, folder=None, networks=None):
    return run_benchmark(methods, networks or Networks(2, SCENARIO), folder, Scoring("fp"), workers)


def etas(folder):
    return {row["eta"] for row in read_rows(folder)}


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


LAYOUTS = {
    "file": ("own.py:f", "own.py", {"own.py": "ETA = {}\ndef f(c): return ETA"}),
    "module": ("own:f", "own.py", {"own.py": "ETA = {}\ndef f(c): return ETA"}),
    "helper": (
        "code/mine.py:f",
        "code/helper.py",
        {"code/mine.py": "import helper\ndef f(c): return helper.ETA", "code/helper.py": "ETA = {}"},
    ),
    "late import": (
        "mine:f",
        "helper.py",
        {"mine.py": "def f(c):\n from helper import ETA\n return ETA", "helper.py": "ETA = {}"},
    ),
    "import by name": (
        "mine:f",
        "helper.py",
        {"mine.py": "h = __import__('hel' + 'per')\ndef f(c): return h.ETA", "helper.py": "ETA = {}"},
    ),
    "package": (
        "lab.rules:f",
        "lab/data.py",
        {
            "lab/__init__.py": "",
            "lab/rules.py": "from . import data\nf = lambda c: data.ETA",
            "lab/data.py": "ETA = {}",
        },
    ),
    "bare folder": (
        "mine:f",
        "bare/data.py",
        {"mine.py": "from bare import data\nf = lambda c: data.ETA", "bare/data.py": "ETA = {}"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edit_runs_under_a_new_fingerprint_in_the_same_process(layout):
    method, edited, files = LAYOUTS[layout]
    folders = []
    for eta in ([0, 1, 0, 1], [1, 1, 0, 0]):  # as long as each other, and within one second
        write({**files, edited: files[edited].format(eta)})
        folders.append(run([method]))
    assert [etas(folder) for folder in folders] == [{"0101"}, {"1100"}]
    assert run([method]) == folders[1]
    with pytest.raises(ValueError, match="other settings"):
        run([method], folder=folders[0])


def test_an_edit_during_a_run_and_an_earlier_import_change_nothing(monkeypatch):
    write({"helper.py": "ETA = [0, 1, 0, 1]"})
    write(
        {"mine.py": "def f(c):\n open('helper.py', 'w').write('ETA = 1')\n import helper\n return helper.ETA"}
    )
    stale = types.ModuleType("helper")
    monkeypatch.setitem(sys.modules, "helper", stale)
    assert etas(run(["mine:f"], workers=2)) == {"0101"} and sys.modules["helper"] is stale


def in_a_cell(monkeypatch, text):
    notebook = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    exec(text, vars(notebook))
    return notebook


@pytest.mark.parametrize("by_name", [False, True])
def test_a_function_redefined_in_a_notebook_runs_anew(monkeypatch, by_name):
    cell = "import numpy\ndef pick(): return numpy.array({})\ndef f(c): return pick()"
    folders = []
    for text in (cell.format([0, 1, 0, 1]), cell.format([1, 1, 0, 0]), "\n\n" + cell.format([1, 1, 0, 0])):
        notebook = in_a_cell(monkeypatch, text)
        folders.append(run(["__main__:f" if by_name else notebook.f], workers=1 if by_name or folders else 2))
    assert [etas(folder) for folder in folders[:2]] == [{"0101"}, {"1100"}] and folders[1] == folders[2]


class Fixed:
    def __init__(self, eta):
        self.eta, self.calls = np.array(eta), []

    def __call__(self, channels):
        self.calls.append(1)
        return self.eta


def test_any_callable_runs_and_is_named():
    methods = [Fixed([1, 0, 0, 0]), lambda c: [0, 1, 0, 0], lambda c, seed: [0, 0, 1, 0]]
    methods += [functools.partial(lambda eta, c: eta, [0, 0, 0, 1]), Fixed([1, 1, 0, 0]).__call__, "share"]
    folder = run(methods)
    assert [row["eta"] for row in read_rows(folder)[:5]] == ["1000", "0100", "0010", "0001", "1100"]
    assert read_settings(folder)["methods"] == [
        "Fixed",
        "lambda",
        "lambda 3",
        "lambda 4",
        "__call__",
        "share",
    ]
    assert "| mine " in write_report(run({"mine": methods[0], "rule": "share"}))
    assert read_settings(run("share[label=rule],random"))["methods"] == ["rule", "random"]
    episodes = Episodes(1, np.array([2.0]), SCENARIO, Traffic(episode_slots=3))
    assert read_rows(run_traffic_benchmark([methods[0]], episodes, workers=1))[0]["switches_per_slot"] == 0


def test_an_objects_state_counts_but_not_what_the_run_did_to_it():
    allocator = Fixed([1, 0, 0, 0])
    first = run([allocator])
    assert run([allocator]) == first and len(allocator.calls) == 2
    allocator.eta[1] = 1
    assert etas(run([allocator])) == {"1100"}


def test_a_models_weights_are_in_its_fingerprint():
    import torch

    first, second = torch.nn.Linear(2, 2), torch.nn.Linear(2, 2)
    assert fingerprint(first) != fingerprint(second)
    second.load_state_dict(first.state_dict())
    assert fingerprint(first) == fingerprint(second)


def test_what_cannot_be_sent_runs_on_one_worker():
    allocator = Fixed([1, 0, 0, 0])
    allocator.lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be sent to other processes"):
        run([allocator], workers=2)
    assert etas(run([allocator])) == {"1000"}


def test_an_agent_that_changes_under_a_benchmark_is_refused():
    agent = load_agent()
    agent.save("mine")
    (contender,) = parse_contenders(["mine"], (), "one-step")
    agent.network.logit.bias.data += 1
    agent.save("mine")
    _load_agent.cache_clear()  # as in a worker that starts now
    with pytest.raises(ValueError, match="has changed"):
        contender.agent()


def test_an_edited_channel_file_is_read_again():
    SCENARIO.sample(0).save("files/a.npz")
    networks = Networks(channels="files")
    first = read_rows(run(["share"], networks=networks))[0]["own"]
    SCENARIO.sample(1).save("files/a.npz")
    assert read_rows(run(["share"], networks=networks))[0]["own"] != first
