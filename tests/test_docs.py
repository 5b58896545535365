"""The Python of the pages, the examples and the tutorial runs. scripts/docs checks their links."""

import re
import runpy
import sys
from pathlib import Path

import gymnasium
import nbformat
import pytest
from nbclient import NotebookClient

from cellfree_gym.agents.agent import POLICIES
from cellfree_gym.baselines.methods import METHOD_TABLE
from cellfree_gym.envs import KINDS
from cellfree_gym.train.assessment import NetworkAssessment

ROOT = Path(__file__).parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text("utf-8")
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}
SNIPPETS = {name: re.findall(r"```python\n(.*?)```", text, re.DOTALL) for name, text in PAGES.items()}


@pytest.fixture
def own_registries():
    """What a page registers is gone afterwards."""
    tables = [(table, dict(table)) for table in (KINDS, METHOD_TABLE, POLICIES, gymnasium.registry)]
    yield
    for table, before in tables:
        table.clear()
        table.update(before)


@pytest.mark.slow
@pytest.mark.usefixtures("own_registries")
@pytest.mark.parametrize("page", [name for name, snippets in SNIPPETS.items() if snippets])
def test_a_pages_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.setattr(NetworkAssessment, "test_networks", 20)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(compile("\n".join(SNIPPETS[page]), page, "exec"), names)
    assert len(names) > 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("stock_sb3", "mean reward on test networks"),
        ("vector_loop", "step 39: mean reward"),
        ("own_allocator", "nearest_ue"),
        ("pictures", "Wrote map.png and traffic.gif"),
        ("blend_agents one-step one-step-v1 0.5 out", "Wrote out"),
        ("continuous_actions", "mean reward on test networks"),
        ("local_policy --updates 2 --networks 2", "| local "),
    ],
)
def test_examples_run(script, expected, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", script.split())
    for count in ("validation_networks", "test_networks"):
        monkeypatch.setattr(NetworkAssessment, count, 2)
    runpy.run_path(str(ROOT / f"examples/{sys.argv[0]}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.slow
def test_the_tutorial_runs(tmp_path):
    text = (ROOT / "examples/tutorial.ipynb").read_text("utf-8")
    assert "timesteps=25_000" in text
    notebook = nbformat.reads(text.replace("timesteps=25_000", "timesteps=512"), as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    benchmark, training = (data["text/markdown"] for data in shown if "text/markdown" in data)
    assert "| vote" in benchmark
    assert "record" in benchmark
    assert "| agent" in training
    assert sum("image/png" in data for data in shown) == 3
