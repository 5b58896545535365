"""The commands on machines unlike ours."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import beamform
from cellfree_gym.cli.main import COMMANDS
from cellfree_gym.support.kernel_cache import cache_folder

MAIN = "from cellfree_gym.cli.main import main\n"


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env={**os.environ, **environment}, capture_output=True
    )


def test_every_command_finishes_with_windows_code_page(cli):
    code = MAIN + f"for name in {COMMANDS}: main([name, '--help'])\n"
    code += "main('benchmark --methods share --networks 1 --num-aps 4 --num-ues 2 --workers 1'.split())"
    done = python(code, PYTHONIOENCODING="cp1252")
    assert done.returncode == 0
    assert b"Each method's eta" in done.stdout
    assert b"lambda+ and rho" in done.stdout
    assert b"A field of" not in done.stdout


def test_without_the_compiler_the_engines_say_why_not(cli, small):
    small.save("net.npz")
    done = python(MAIN + "main(['solve', 'net.npz'])", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert b"NUMBA_DISABLE_JIT" in done.stderr
    assert b"Traceback" not in done.stderr


def test_after_compile_nothing_compiles(cli, small):
    small.save("net.mat")
    assert str(cache_folder()) in cli("compile")[1]
    code = (
        MAIN
        + "main('benchmark --methods alg1,search,tdd --networks 1 --ue-antennas 1 --workers 1'.split())\n"
    )
    code += "main('solve net.mat --method alg2 --engine converged'.split())\n"
    code += (
        "main('benchmark --env traffic --methods search --episodes 1 --episode-slots 3 --workers 1'.split())"
    )
    done = python(code)
    assert done.returncode == 0
    assert b"compiling" not in done.stderr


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


@pytest.mark.skipif(os.name == "nt", reason="the script is for bash")
def test_setup_takes_torch_from_the_index_that_is_named(tmp_path, root):
    for name in ("scripts/setup", "pyproject.toml", "constraints.txt", ".venv/bin/pip", ".venv/bin/python"):
        (copy := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        copy.write_text('#!/bin/sh\necho "$@"' if ".venv" in name else (root / name).read_text())
        copy.chmod(0o755)
    calls = subprocess.check_output(
        [tmp_path / "scripts/setup"], env={**os.environ, "TORCH_INDEX_URL": "mine"}, text=True
    )
    assert calls.splitlines()[0].endswith("--index-url mine torch")
    assert Path(tmp_path, ".venv/installed").exists()
