"""The commands on machines unlike ours."""

import importlib.util
import os
import subprocess
import sys

import numpy as np
import pytest

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import beamform
from cellfree_gym.cli.main import COMMANDS

MAIN = "from cellfree_gym.cli.main import main\n"


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env={**os.environ, **environment}, capture_output=True
    )


@pytest.mark.slow
def test_every_command_finishes_with_windows_code_page(cli):
    code = MAIN + f"for name in {COMMANDS}: main([name, '--help'])\n"
    code += "main('benchmark --methods share --networks 1 --num-aps 4 --num-ues 2 --workers 1'.split())"
    done = python(code, PYTHONIOENCODING="cp1252")
    assert done.returncode == 0
    assert b"Each method's eta" in done.stdout
    assert b"lambda+ and rho" in done.stdout
    assert b"A field of" not in done.stdout


@pytest.mark.slow
def test_without_the_compiler_the_engines_say_why_not(cli, small):
    small.save("net.npz")
    done = python(MAIN + "main(['solve', 'net.npz'])", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert b"NUMBA_DISABLE_JIT" in done.stderr
    assert b"Traceback" not in done.stderr


def test_without_ecos_cvxpy_uses_clarabel_and_says_so(small, monkeypatch):
    find_spec, eta = importlib.util.find_spec, np.arange(9) % 2
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *more: None if name == "ecos" else find_spec(name, *more)
    )
    with pytest.warns(UserWarning, match="uses Clarabel"):
        beams = beamform(small, eta, "cvxpy", iterations=2)
    with pytest.warns(UserWarning, match="uses Clarabel"):
        joint = allocate(small, "alg1", solver="ecos", iterations=2)
    assert beams.converged
    assert beams.duality_gap is None
    assert joint.converged
    assert beams.value == pytest.approx(beamform(small, eta, "fp-paper", iterations=2).value, rel=1e-2)


@pytest.fixture
def script(tmp_path, root):
    """Run a copy of a script, with programs in `.venv` that only print their arguments."""
    if os.name == "nt":
        pytest.skip("the scripts are for bash")
    programs = [f".venv/bin/{name}" for name in ("pip", "python", "mkdocs")]
    for name in (
        "scripts/setup",
        "scripts/train",
        "scripts/docs",
        "pyproject.toml",
        "constraints.txt",
        *programs,
    ):
        (copy := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        copy.write_text('#!/bin/sh\necho "$@"' if name in programs else (root / name).read_text())
        copy.chmod(0o755)

    def installs(name, **environment):
        calls = subprocess.check_output(
            [tmp_path / "scripts" / name], env=os.environ | environment, text=True
        )
        return [call for call in calls.splitlines() if "pip install" in call]

    return installs


def test_setup_takes_torch_from_the_index_that_is_named(script):
    assert script("setup", TORCH_INDEX_URL="mine")[0].endswith("--index-url mine torch")


def test_each_script_installs_what_it_needs_and_only_once(script, tmp_path):
    def targets(*names):
        return [[call.split()[-1] for call in script(name, TORCH_INDEX_URL="")] for name in names]

    assert targets("train", "train", "docs", "train", "docs") == [["."], [], [".[docs]"], [], []]
    assert targets("setup", "setup") == [[".[dev]"], []]
    (tmp_path / "constraints.txt").write_text("numpy==2")
    assert targets("setup", "docs", "train") == [[".[dev]"], [], []]
