"""Where compiled kernels are kept between processes, so that no stale or damaged one ever runs.

A file holds one kernel for one signature. It is named after all that decides its code, begins with a checksum,
and appears whole or not at all. So there is no index and no lock.
"""

import functools
import hashlib
import importlib
import pickle
import sys
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs

from ..storage import atomic_file
from .digests import digest

_CHECKSUM_BYTES = 32
_VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT")
# For each file that this process has asked for: None if it is there, or else why it is not.
outcomes: dict[Path, str | None] = {}


def cache_folder() -> Path:
    chosen = getattr(numba.config, "CACHE_DIR", "")
    return Path(chosen or platformdirs.user_cache_dir("cellfree-gym")).expanduser()


def check_saved() -> None:
    """Raise unless the next process will find every kernel that this one has used."""
    if cause := next(filter(None, outcomes.values()), None if outcomes else "numba does not use our cache"):
        raise OSError(f"compiled kernels cannot be kept in {cache_folder()}: {cause}")


@functools.cache
def _say_once(message: str) -> None:
    print(f"cellfree-gym: {message}.", file=sys.stderr, flush=True)


def _checksum(file: Path, content: bytes) -> bytes:
    """The name counts too, so that one kernel's file cannot stand for another's."""
    return hashlib.sha256(file.name.encode() + content).digest()


class KernelCache:
    """What a dispatcher of numba asks of its cache. Whatever fails here only means that the kernel is compiled."""

    def __init__(self, name: str, code_digest: str) -> None:
        self._name, self._digest, self.cache_path = name.strip("<>"), code_digest, cache_folder()

    def _file(self, signature: Any, codegen: Any) -> Path:
        settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS]
        key = digest(self._digest, signature, codegen.magic_tuple(), _VERSIONS, settings)
        return self.cache_path / f"{self._name}-{key[:32]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            context.refresh()
            file = self._file(signature, context.codegen())
            whole = file.read_bytes()
            content = whole[_CHECKSUM_BYTES:]
            if whole[:_CHECKSUM_BYTES] == _checksum(file, content):
                result_class = importlib.import_module("numba.core.compiler").CompileResult
                found = result_class._rebuild(context, *pickle.loads(content))
                outcomes[file] = None
                return found
        except OSError:
            pass
        except Exception as error:  # another numba may fail in any way
            self._report(self.cache_path, error)
        _say_once("compiling, for up to a minute (`cellfree-gym compile` does it ahead)")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        file = self.cache_path
        try:
            file = self._file(signature, result.codegen)
            if result.library.has_dynamic_globals:
                raise ValueError(f"{self._name} holds an address of this process")
            content = importlib.import_module("numba.core.serialize").dumps(result._reduce())
            with atomic_file(file) as stream:
                stream.write(_checksum(file, content) + content)
            outcomes[file] = None
        except Exception as error:  # the disk may refuse, or numba be another
            self._report(file, error)

    def _report(self, file: Path, error: Exception) -> None:
        if isinstance(error, OSError):
            cause = f"{error.strerror or error}; let NUMBA_CACHE_DIR name a folder that can be written"
        else:
            cause = f"{error!r} under numba {numba.__version__}"
        outcomes[file] = cause
        _say_once(f"every process will compile, since kernels cannot be kept in {self.cache_path}: {cause}")
