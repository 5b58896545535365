"""The methods of a benchmark, as named on its command line.

share                      a method of `allocate`
search[budget=100]         the same with options
ppo, ppo[samples=16]       the shipped agent
runs/ppo                   a saved agent
my_module:my_function      one's own allocator; also path/to/file.py:my_function
"""

import functools
import hashlib
import importlib
import importlib.machinery
import importlib.util
import inspect
import json
import re
import sys
import traceback
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ..network.checks import check_choice

if TYPE_CHECKING:
    from ..agents import Agent

_OPTIONS = re.compile(r"(?P<name>.+)\[(?P<options>[^\[\]]*=[^\[\]]*)\]")


@dataclass(frozen=True)
class Contender:
    label: str  # as typed
    kind: str  # "builtin", "agent" or "function"
    target: str  # a method's name, an agent's task or folder, or module:function
    options: dict[str, Any]

    def agent(self) -> "Agent":
        return _load_agent(self.target, self.fingerprint)

    def function(self) -> Callable[..., Any]:
        return _load_function(self.target)

    def call(self, known: object, seed: int | None = None) -> Any:
        """Run one's own function. It gets `seed` if it has a parameter of that name."""
        function = self.function()
        seeded = (
            {"seed": seed} if seed is not None and "seed" in inspect.signature(function).parameters else {}
        )
        try:
            return function(known, **seeded, **self.options)
        except Exception as error:  # whatever the user's function raises
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise ValueError(
                f"{self.label} raised {error!r} at {place.filename}, line {place.lineno}"
            ) from error

    @functools.cached_property
    def fingerprint(self) -> str | None:
        """Changes with an agent's weights or a function's source file, so that a resumed run notices."""
        if self.kind == "agent":
            from ..agents.agent import locate_agent
            from ..agents.files import read_card

            return str(read_card(locate_agent(self.target)).get("files", {}).get("weights", {}).get("sha256"))
        if self.kind == "function":
            source = getattr(inspect.getmodule(self.function()), "__file__", None)
            return hashlib.sha256(Path(source).read_bytes()).hexdigest() if source else None
        return None


def split_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    return [part.strip() for part in re.findall(r"(?:\[[^\]]*\]|[^,])+", text) if part.strip()]


def parse_contenders(labels: Collection[str], builtins: Collection[str], task: str) -> list[Contender]:
    if not labels:
        raise ValueError("no method is named")
    if len(set(labels)) < len(labels):
        raise ValueError(f"a method is named twice in {', '.join(labels)}")
    return [_parse(label, builtins, task) for label in labels]


def _parse(label: str, builtins: Collection[str], task: str) -> Contender:
    match = _OPTIONS.fullmatch(label)
    name, options = (match["name"], _parse_options(match["options"])) if match else (label, {})
    if name in builtins:
        return Contender(label, "builtin", name, options)
    if name == "ppo" or (Path(name).exists() and not name.endswith(".py")):
        contender = Contender(label, "agent", task if name == "ppo" else str(Path(name).resolve()), options)
        if contender.agent().task != task:
            raise ValueError(f"{name} is an agent for the {contender.agent().task} task, not for {task}")
        return contender
    module, colon, function = name.rpartition(":")
    if not colon:
        if "/" in name or "\\" in name:
            raise ValueError(f"{name}: no such agent folder; one's own function is named as file.py:function")
        check_choice("method", name, [*builtins, "ppo"])
    contender = Contender(label, "function", f"{_resolve(module)}:{function}", options)
    contender.function()
    return contender


def _parse_options(text: str) -> dict[str, Any]:
    options = {}
    for item in text.split(","):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise ValueError(f"an option must read name=value, got {item!r}")
        try:
            options[name.replace("-", "_")] = json.loads(value.lower())
        except ValueError:
            options[name.replace("-", "_")] = value
    return options


def _resolve(module: str) -> str:
    """A file of the working folder becomes a path, since worker processes may not search there."""
    path = Path(module if module.endswith(".py") else module.replace(".", "/") + ".py")
    if module.endswith(".py") and not path.is_file():
        raise ValueError(f"{module}: no such file")
    in_package = (path.parent / "__init__.py").exists() and not module.endswith(".py")
    return f"{Path.cwd()}|{module}" if in_package else str(path.resolve()) if path.is_file() else module


def _execute(spec: importlib.machinery.ModuleSpec | None) -> ModuleType:
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _import(location: str) -> ModuleType:
    if location.endswith(".py"):
        name = f"cellfree_gym_user_{hashlib.sha256(location.encode()).hexdigest()[:8]}"
        return _execute(importlib.util.spec_from_file_location(name, location))
    folder, _, name = location.rpartition("|")
    package = name.partition(".")[0]
    if folder and package not in sys.modules:
        _execute(importlib.machinery.PathFinder.find_spec(package, [folder]))
    return importlib.import_module(name)


@functools.cache
def _load_function(target: str) -> Callable[..., Any]:
    location, _, name = target.rpartition(":")
    try:
        module = _import(location)
    except Exception as error:  # whatever the user's module raises
        raise ValueError(f"cannot import {location.rpartition('|')[2]}: {error!r}") from error
    if not callable(function := getattr(module, name, None)):
        raise ValueError(f"{location.rpartition('|')[2]} has no function {name!r}")
    return function


@functools.lru_cache(maxsize=16)
def _load_agent(target: str, fingerprint: str | None) -> "Agent":
    from ..agents import load_agent  # torch takes seconds to import

    return load_agent(target)
