"""The rules of docs/architecture.md, and what a wheel holds."""

import ast
import graphlib
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from cellfree_gym.agents import Agent
from cellfree_gym.envs import KINDS
from cellfree_gym.train.collector import Collector

ROOT = Path(__file__).parents[1]
LAYERS = ["support", "network", "beamforming", "tasks", "baselines", "envs", "agents", "train", "eval", "cli"]


def imported_modules(path):
    """Of this package, as tuples of names."""
    here = path.relative_to(ROOT).parts
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = (*here[: -node.level], *(node.module.split(".") if node.module else ()))
            for alias in node.names:  # `from . import x` names a module, and not the package
                is_module = ROOT.joinpath(*module, f"{alias.name}.py").exists()
                yield (*module, alias.name) if is_module else module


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


def test_kernels_are_reached_only_by_engines_the_joint_solver_and_measurements():
    users = {
        path.parent.relative_to(ROOT).as_posix()
        for package in LAYERS
        for path in (ROOT / package).rglob("*.py")
        if any(module[:2] == ("beamforming", "kernels") for module in imported_modules(path))
    }
    assert {user for user in users if not user.startswith("beamforming")} == {
        "baselines/paper",
        "eval/performance",
    }


@pytest.mark.slow
def test_a_wheel_has_the_code_and_its_data_under_one_name(tmp_path):
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "runs", "results", "build")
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
        ROOT / "eval/advice/report.html",
        *ROOT.glob("agents/shipped/*/*"),
        *(path for package in LAYERS for path in (ROOT / package).rglob("*.py")),
    ]
    assert {f"cellfree_gym/{path.relative_to(ROOT).as_posix()}" for path in needed} <= names
    assert all(name.startswith("cellfree_gym") for name in names)
    assert {name.split("/")[1] for name in names if name.startswith("cellfree_gym/")} == set(LAYERS)
