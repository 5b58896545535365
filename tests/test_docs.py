import graphlib
import importlib
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import gymnasium
import nbformat
import pytest
from nbclient import NotebookClient

from cellfree_gym.agents import Agent
from cellfree_gym.baselines.methods import METHOD_TABLE
from cellfree_gym.envs import KINDS
from cellfree_gym.train.assessment import NetworkAssessment
from cellfree_gym.train.group_ppo import Collector

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SNIPPETS = {
    page.name: re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL) for page in PAGES
}


@pytest.fixture
def own_registries():
    """What a page registers is gone afterwards."""
    tables = [(table, dict(table)) for table in (KINDS, METHOD_TABLE, gymnasium.registry)]
    yield
    for table, before in tables:
        table.clear()
        table.update(before)


@pytest.mark.usefixtures("own_registries")
@pytest.mark.parametrize("page", [name for name, snippets in SNIPPETS.items() if snippets])
def test_a_pages_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.setattr(NetworkAssessment, "test_networks", 20)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(compile("\n".join(SNIPPETS[page]), page, "exec"), names)
    assert len(names) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings], name


@pytest.mark.parametrize("package", ["network", "beamforming", "tasks", "baselines", "envs", "agents"])
def test_the_api_page_has_every_public_name(package):
    text = (ROOT / "docs/api.md").read_text("utf-8")
    assert [
        name for name in importlib.import_module(f"cellfree_gym.{package}").__all__ if f"`{name}" not in text
    ] == []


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


LAYERS = ["support", "network", "beamforming", "tasks", "baselines", "envs", "agents", "train", "eval", "cli"]


def imported_modules(path):
    """Of this package, as tuples of names."""
    here = path.relative_to(ROOT).parts
    for dots, name in re.findall(r"from (\.+)([\w.]*) import", path.read_text("utf-8")):
        yield (*here[: -len(dots)], *name.split("."))


def test_imports_point_one_way():
    for layer, package in enumerate(LAYERS):
        for path in (ROOT / package).rglob("*.py"):
            imported = {module[0] for module in imported_modules(path)}
            assert imported <= set(LAYERS[: layer + 1]), path
            assert not (package == "envs" and "baselines" in imported), path


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too. A package's `__init__` stands for the names that it exports."""
    files = {
        path.relative_to(ROOT).with_suffix("").parts: path
        for one in LAYERS
        for path in (ROOT / one).rglob("*.py")
    }
    graph = {
        name: {
            found
            for module in imported_modules(path)
            for found in (module, (*module, "__init__"))
            if found in files
        }
        for name, path in files.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(files)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_part_of_a_kind_loads(kind):
    assert issubclass(kind.load("agent"), Agent)
    assert issubclass(kind.load("collector"), Collector)
    assert callable(kind.load("assessment"))
    assert callable(kind.load("benchmark"))
    assert all(kind.load(part) for part in ("tuner", "curriculum") if getattr(kind, part))


def test_kernels_are_reached_only_through_the_engines_and_the_joint_solver():
    users = {
        path.parent.relative_to(ROOT).as_posix()
        for package in LAYERS
        for path in (ROOT / package).rglob("*.py")
        if any(module[:2] == ("beamforming", "kernels") for module in imported_modules(path))
    }
    assert users == {"beamforming", "beamforming/kernels", "beamforming/reference", "baselines/paper"}


def test_a_wheel_has_the_code_and_its_data_under_one_name(tmp_path):
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "runs", "results", "docs", "build")
    )
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "wheel",
            "-q",
            "--no-deps",
            "--no-build-isolation",
            "-w",
            tmp_path,
            source,
        ],
        check=True,
    )
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    needed = [
        *ROOT.glob("baselines/*.json"),
        *ROOT.glob("agents/shipped/*/*"),
        *(path for package in LAYERS for path in (ROOT / package).rglob("*.py")),
    ]
    assert {f"cellfree_gym/{path.relative_to(ROOT).as_posix()}" for path in needed} <= names
    assert all(name.startswith("cellfree_gym") for name in names)
