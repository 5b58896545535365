"""A run never shows the rows of other code than that which it was asked to run."""

import functools
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.envs import ONE_STEP
from cellfree_gym.eval.method_specs import _load_agent, parse_methods
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import Scoring, run_benchmark
from cellfree_gym.eval.report import write_report
from cellfree_gym.eval.store import read_rows, read_settings
from cellfree_gym.eval.traffic import Episodes, run_traffic_benchmark
from cellfree_gym.network import Scenario, Traffic
from cellfree_gym.support.repeats import UncheckedResultsWarning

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
    "name of the standard library": (
        "mine:f",
        "sched.py",
        {"mine.py": "def f(c):\n import sched\n return sched.ETA", "sched.py": "ETA = {}"},
    ),
    "data file": (
        "mine:f",
        "eta.json",
        {"mine.py": "import json\nf = lambda c: json.loads(open('eta.json').read())", "eta.json": "{}"},
    ),
    "bare folder": (
        "mine:f",
        "bare/data.py",
        {"mine.py": "from bare import data\nf = lambda c: data.ETA", "bare/data.py": "ETA = {}"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edit_runs_anew_in_the_same_process(layout, monkeypatch):
    monkeypatch.delitem(sys.modules, "sched", raising=False)
    method, edited, files = LAYOUTS[layout]
    folders = []
    for eta in ([0, 1, 0, 1], [1, 1, 0, 0]):  # as long as each other, and within one second
        write({**files, edited: files[edited].format(eta)})
        folders.append(run([method]))
    assert [etas(folder) for folder in folders] == [{"0101"}, {"1100"}]
    assert run([method]) == folders[1]
    with pytest.raises(ValueError, match="other settings"):
        run([method], folder=folders[0])
    assert etas(folders[0]) == {"0101"}
    sys.modules.pop("sched", None)


def test_a_random_method_is_said_to_be_unchecked_and_goes_on():
    rng = np.random.default_rng(0)

    def coin(channels):
        return rng.permutation([0, 0, 1, 1])

    stored = read_rows(run([coin], folder="out", networks=Networks(8, SCENARIO)))
    with pytest.warns(UncheckedResultsWarning, match="coin answers at random"):
        assert read_rows(run([coin], folder="out", networks=Networks(8, SCENARIO))) == stored


def test_at_most_eight_stored_networks_are_run_again():
    allocator = Fixed([1, 0, 0, 0])
    for _ in range(2):
        run([allocator], networks=Networks(16, SCENARIO))
    assert len(allocator.calls) == 16 + 8


def test_a_changed_scheduler_is_refused():
    episodes, scheduler = Episodes(1, (20.0,), SCENARIO, Traffic(episode_slots=8)), Fixed([1, 0, 0, 0])
    run_traffic_benchmark([scheduler], episodes, "out", workers=1)
    scheduler.eta[:] = [0, 1, 1, 1]
    with pytest.raises(ValueError, match="answers otherwise"):
        run_traffic_benchmark([scheduler], episodes, "out", workers=1)


def in_a_cell(monkeypatch, text):
    notebook = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    exec(text, vars(notebook))
    return notebook


@pytest.mark.slow
@pytest.mark.parametrize("by_name", [False, True])
def test_a_function_redefined_in_a_notebook_runs_anew(monkeypatch, by_name):
    cell = "import numpy\ndef pick(): return numpy.array({})\ndef f(c): return pick()"
    folders = []
    for text in (cell.format([0, 1, 0, 1]), cell.format([1, 1, 0, 0]), "\n\n" + cell.format([1, 1, 0, 0])):
        notebook = in_a_cell(monkeypatch, text)
        folders.append(run(["__main__:f" if by_name else notebook.f], workers=1 if by_name or folders else 2))
    assert [etas(folder) for folder in folders[:2]] == [{"0101"}, {"1100"}]
    assert folders[1] == folders[2]


class Fixed:
    def __init__(self, eta):
        self.eta, self.calls = np.array(eta), []

    def __call__(self, channels):
        self.calls.append(1)
        return self.eta


@pytest.mark.slow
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
    assert run([allocator]) == first
    allocator.eta[1] = 1
    assert etas(run([allocator])) == {"1100"}


@pytest.mark.filterwarnings("ignore:.*torch.jit")
@pytest.mark.parametrize("scripted", [False, True])
def test_a_model_with_other_weights_is_refused(scripted):
    import torch

    class Policy:
        def __init__(self, bias):
            self.model = torch.nn.Linear(1, 4)
            self.model.bias.data = torch.tensor(bias)
            self.model = torch.jit.script(self.model) if scripted else self.model

        @torch.no_grad()
        def act(self, channels):
            return (self.model(torch.zeros(1)) > 0).numpy()

    assert etas(run([Policy([1.0, -1, 1, -1]).act], folder="out")) == {"1010"}
    with pytest.raises(ValueError, match="answers otherwise"):
        run([Policy([-1.0, 1, 1, -1]).act], folder="out")


def test_what_cannot_be_sent_runs_on_one_worker():
    allocator = Fixed([1, 0, 0, 0])
    allocator.lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be sent to other processes"):
        run([allocator], workers=2)
    assert etas(run([allocator])) == {"1000"}


def test_an_agent_that_changes_under_a_benchmark_is_refused():
    agent = load_agent()
    agent.save("mine")
    (method,) = parse_methods(["mine"], (), ONE_STEP)
    agent.network.logit.bias.data += 1
    agent.save("mine")
    _load_agent.cache_clear()  # as in a worker that starts now
    with pytest.raises(ValueError, match="has changed"):
        method.agent()


def test_an_edited_channel_file_is_read_again():
    SCENARIO.sample(0).save("files/a.npz")
    networks = Networks(channels="files")
    first = read_rows(run(["share"], networks=networks))[0]["own"]
    SCENARIO.sample(1).save("files/a.npz")
    assert read_rows(run(["share"], networks=networks))[0]["own"] != first
