import os
import subprocess
import sys

import pytest

CALL = "import kernels; print(kernels.outer(1.0), bool(kernels.outer.stats.cache_hits))"


def run_kernel_module(folder, code=CALL, **environment):
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **environment}
    return subprocess.check_output(
        [sys.executable, "-c", code], cwd=folder, env=environment, text=True
    ).split()


def write_kernel(path, body, imports=""):
    path.write_text(f"from cellfree_gym.support.compiled import kernel\n{imports}\n@kernel\ndef {body}\n")


def test_the_cache_is_used_and_follows_a_callee(tmp_path):
    (package := tmp_path / "kernels").mkdir()
    write_kernel(package / "__init__.py", "outer(x): return inner(x)", "from .callee import inner")
    write_kernel(package / "callee.py", "inner(x): return x + 1")
    cache = str(tmp_path / "cache")
    assert [run_kernel_module(tmp_path, NUMBA_CACHE_DIR=cache) for _ in range(2)] == [
        ["2.0", "False"],
        ["2.0", "True"],
    ]
    write_kernel(package / "callee.py", "inner(x): return x + 2")
    assert run_kernel_module(tmp_path, NUMBA_CACHE_DIR=cache) == ["3.0", "False"]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    write_kernel(tmp_path / "kernels.py", "outer(x): return x + 1")
    (blocked := tmp_path / "__pycache__").touch()  # a file in a folder's place stops even root
    nowhere = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))
    assert run_kernel_module(tmp_path, **nowhere) == ["2.0", "False"]


def test_the_digest_follows_imports_across_folders_and_without_a_user_cache(tmp_path):
    (far := tmp_path / "kernels" / "far").mkdir(parents=True)
    write_kernel(far.parent / "__init__.py", "outer(x): return middle(x)", "from .far import middle")
    write_kernel(far / "__init__.py", "middle(x): return callee.inner(x)", "from .. import callee")
    (blocked := tmp_path / "file").touch()
    for step in (1, 2):
        write_kernel(far.parent / "callee.py", f"inner(x): return x + {step}")
        for cache in (tmp_path / "cache", blocked):
            assert run_kernel_module(tmp_path, NUMBA_CACHE_DIR=str(cache))[0] == f"{1 + step}.0"


@pytest.mark.parametrize(("pattern", "kept"), [("*.nbi", 0), ("*.nbc", 200)])
def test_a_damaged_cache_is_compiled_again_and_compiling_is_announced_once(tmp_path, capfd, pattern, kept):
    write_kernel(tmp_path / "kernels.py", "outer(x): return x + 1")
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run_kernel_module(tmp_path, **cache)
    (damaged,) = tmp_path.rglob(pattern)
    damaged.write_bytes(damaged.read_bytes()[:kept])
    assert [run_kernel_module(tmp_path, **cache) for _ in range(2)] == [["2.0", "False"], ["2.0", "True"]]
    assert capfd.readouterr().err.count("cellfree-gym: compiling") == 2


FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
def refuse(*_): raise OSError(28, "No space left on device")
IndexDataCacheFile._save_data = refuse
"""


def test_a_failed_write_does_not_leave_another_signature_in_its_place(tmp_path):
    def run(argument, setup=""):
        code = (
            f"{setup}\nimport kernels; print(kernels.outer({argument}), len(kernels.outer.stats.cache_hits))"
        )
        return run_kernel_module(tmp_path, code, NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    write_kernel(tmp_path / "kernels.py", "outer(x): return x + 1")
    assert run(1) == ["2", "0"]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")  # frees the slot of the integers' code, whose file stays
    assert run(0.5, FULL_DISK) == ["1.5", "0"]
    assert run(0.5) == ["1.5", "0"]
    assert run(0.5) == ["1.5", "1"]
