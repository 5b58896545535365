import errno
import importlib
import os
import subprocess
import sys
import uuid
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from cellfree_gym.support.compiled import kernel
from cellfree_gym.support.jit import cache
from cellfree_gym.support.jit.kernel import Kernel

HEAD = "from cellfree_gym.support.compiled import kernel\nimport numpy as np\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "outcomes", {})
    cache._say_once.cache_clear()
    return tmp_path / "cache"


@pytest.fixture(params=["own linking", "public interface"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(Kernel, "links_itself", request.param == "own linking")


class Package:
    def __init__(self, root):
        self.name = f"toy_{uuid.uuid4().hex}"
        self.folder = root / self.name
        self.folder.mkdir()

    def write(self, **modules):
        for name, text in modules.items():
            (self.folder / f"{name}.py").write_text(HEAD + text)
        importlib.invalidate_caches()

    def imported_anew(self):
        """As a later process would."""
        for name in [name for name in sys.modules if name.startswith(self.name)]:
            del sys.modules[name]
        return importlib.import_module(f"{self.name}.main")


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return Package(tmp_path)


def add(x):
    return x + 1


def call(function, *args):
    """The result of a kernel that is new to this process, and whether it came from the cache."""
    fresh = function if isinstance(function, Kernel) else kernel(function)
    return fresh(*args), any(one.stats.cache_hits for one in fresh._dispatchers.values())


EDITS = {
    "callee": ("from .part import f\n@kernel\ndef outer(x): return f(x)", "@kernel\ndef f(x): return x + {}"),
    "module": (
        "from . import part\n@kernel\ndef outer(x): return part.f(x)",
        "@kernel\ndef f(x): return x + {}",
    ),
    "constant": ("from .part import C\n@kernel\ndef outer(x): return x + C", "C = {}"),
    "array": (
        "from . import part\n@kernel\ndef outer(x): return x + part.C[999]",
        "C = np.zeros(2000)\nC[999] = {}",
    ),
}


@pytest.mark.parametrize("edit", EDITS)
def test_the_cache_follows_all_that_a_kernel_reads(toy, edit):
    main, part = EDITS[edit]
    found = []
    for step in (1, 2, 1):
        toy.write(main=main, part=part.format(step))
        found.append(call(toy.imported_anew().outer, 1.0))
    assert found == [(2, False), (3, False), (2, True)]


@pytest.mark.usefixtures("either_way")
def test_an_edit_after_the_import_is_never_cached_as_other_code(toy):
    main, part = EDITS["callee"]
    toy.write(main=main, part=part.format(1))
    module = toy.imported_anew()
    toy.write(part=part.format(2))
    assert module.outer(1.0) == 2  # as it was imported
    importlib.reload(sys.modules[f"{toy.name}.part"])
    assert importlib.reload(module).outer(1.0) == 3
    assert call(toy.imported_anew().outer, 1.0) == (3, True)
    toy.write(part=part.format(1))
    assert call(toy.imported_anew().outer, 1.0) == (2, True)


def test_the_fields_of_an_argument_count():
    def first(pair):
        return pair.a

    for fields, expected in ("ab", 1), ("ba", 2):
        assert call(first, NamedTuple("Pair", [(name, int) for name in fields])(1, 2)) == (expected, False)


@pytest.mark.usefixtures("either_way")
def test_damage_anywhere_means_compiling_anew(folder):
    call(add, 1)
    (other,) = folder.iterdir()
    call(add, 0.5)
    (file,) = set(folder.iterdir()) - {other}
    whole = file.read_bytes()
    flipped = [
        whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]
        for at in np.linspace(0, len(whole) - 1, 3, dtype=int)
    ]
    for damaged in *flipped, b"", whole[:-1], whole[:512] + bytes(512) + whole[1024:], other.read_bytes():
        file.write_bytes(damaged)
        assert [call(add, 0.5), call(add, 0.5)] == [(1.5, False), (1.5, True)]


def test_a_full_disk_is_named_and_fails_the_command(monkeypatch, capsys, cli, folder):
    def refuse(_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "fsync", refuse)
    assert call(add, 1) == (2, False)
    assert "Disk quota exceeded" in capsys.readouterr().err
    assert list(folder.iterdir()) == []
    monkeypatch.setattr("cellfree_gym.eval.warm_up.use_every_kernel", lambda: [call(add, 1)])
    status, printed = cli("compile")
    assert status == 2
    assert "Disk quota exceeded" in printed


def test_kernels_run_where_no_cache_can_be_made(folder):
    folder.touch()  # a file in a folder's place stops even root
    assert call(add, 1) == (2, False)
    with pytest.raises(OSError, match="NUMBA_CACHE_DIR"):
        cache.check_saved()


def test_saving_needs_no_lock(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    assert [call(add, 1), call(add, 1)] == [(2, False), (2, True)]
    cache.check_saved()


def test_a_numba_that_stores_otherwise_gets_no_cache(monkeypatch):
    call(add, 1)
    monkeypatch.delattr(numba.core.compiler.CompileResult, "_rebuild")
    assert call(add, 1) == (2, False)
    with pytest.raises(OSError, match="_rebuild"):
        cache.check_saved()


@pytest.mark.slow
def test_another_process_finds_the_code_and_says_nothing(toy, folder):
    toy.write(
        main="from cellfree_gym.support.jit import simd\n@kernel\ndef f(): return simd.alternating_sum(simd.zeros())"
    )
    toy.imported_anew().f()
    done = subprocess.run(
        [sys.executable, "-c", f"from {toy.name}.main import f; print(f())"],
        cwd=Path(toy.folder).parent,
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder)},
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("0.0\n", "")
