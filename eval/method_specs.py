"""The methods of a benchmark, as named on its command line.

share                      a method of `allocate`
search[budget=100]         the same with options
guided[start=ppo]          a search that starts from an agent's η
ppo, ppo[samples=16]       the shipped agent
runs/ppo[label=mine]       a saved agent, under another name
my_module:my_function      one's own allocator; also path/to/file.py:my_function

From Python a method may also be any callable.
"""

import functools
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ..envs import KINDS, Kind
from ..support.checks import check_choice
from ..support.options import parse_options
from ..support.own_code import OwnFunction, callable_name
from ..support.storage import user_path

if TYPE_CHECKING:
    from ..agents import Agent

_OPTIONS = re.compile(r"(?P<name>.+)\[(?P<options>[^\[\]]*=[^\[\]]*)\]")


Methods = str | Sequence[str | Callable[..., Any]] | Mapping[str, str | Callable[..., Any]]


@dataclass(frozen=True)
class MethodSpec:
    label: str  # as typed
    origin: Literal["builtin", "agent", "function"]
    target: str  # a method's or a function's name, or an agent's name or folder
    options: dict[str, Any]
    details: Any = (
        None  # what else decides its results: its tuned settings, or the digest of an agent's weights
    )
    function: OwnFunction | None = None
    agents_kind: Kind | None = None  # it goes to the workers, which may not have imported its module
    is_labelled: bool = False  # the label is the user's own text
    starter: "MethodSpec | None" = None  # the method whose η a search starts from

    @property
    def call(self) -> dict[str, Any]:
        """For a run's settings. An agent is known by its weights, wherever its folder is."""
        name = "" if self.origin == "agent" else self.target
        return {"kind": self.origin, "name": name, "options": self.options, "labelled": self.is_labelled}

    def agent(self) -> "Agent":
        if self.agents_kind is not None:
            KINDS[self.agents_kind.name] = self.agents_kind
        return _load_agent(self.target, self.details)

    def ask(self, known: object, seed: int | None = None) -> Any:
        """Run one's own function. It gets `seed` if it has a parameter of that name."""
        assert self.function is not None
        seeded = {"seed": seed} if seed is not None and self.function.takes("seed") else {}
        return self.function(known, **seeded, **self.options)


def split_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    return [part.strip() for part in re.findall(r"(?:\[[^\]]*\]|[^,])+", text) if part.strip()]


def parse_methods(methods: Methods, builtins: Collection[str], kind: Kind) -> list[MethodSpec]:
    """`methods` is a list, text with commas, or a dict from labels to methods."""
    if isinstance(methods, Mapping):
        specs = [
            replace(_parse(one, builtins, kind), label=str(label), is_labelled=True)
            for label, one in methods.items()
        ]
    else:
        listed = (
            split_list(methods) if isinstance(methods, str) else [methods] if callable(methods) else methods
        )
        specs = []
        for method in listed:
            spec = _parse(method, builtins, kind)
            taken = [one.label for one in specs]
            if callable(method) and spec.label in (*taken, *listed, *builtins):  # lambdas have one name
                spec = replace(spec, label=f"{spec.label} {len(specs) + 1}")
            specs.append(spec)
    labels = [spec.label for spec in specs]
    if not labels:
        raise ValueError("no method is named")
    if len(set(labels)) < len(labels):
        raise ValueError(f"a method is named twice in {', '.join(labels)}")
    return specs


def _parse(method: object, builtins: Collection[str], kind: Kind) -> MethodSpec:
    if callable(method):
        name = callable_name(method)
        return MethodSpec(name, "function", name, {}, function=OwnFunction(method, name))
    if not isinstance(method, str | os.PathLike):
        raise ValueError(f"a method is a name, an agent's folder or a function, got {method!r:.60}")
    text = os.fspath(method)
    match = _OPTIONS.fullmatch(text)
    name, items = (match["name"], match["options"].split(",")) if match else (text, [])
    spec = _named(text, name, parse_options(items), builtins, kind)
    for key, _, label in (item.partition("=") for item in items):
        if key.strip() == "label":  # as typed, even if it reads as a number
            spec = replace(spec, label=label.strip(), is_labelled=True)
    return spec


def _named(
    label: str, name: str, options: dict[str, Any], builtins: Collection[str], kind: Kind
) -> MethodSpec:
    options.pop("label", None)
    if name in builtins:
        starter = _starter(options["start"], kind) if isinstance(options.get("start"), str) else None
        return MethodSpec(label, "builtin", name, options, starter=starter)
    is_saved = user_path(name).exists() and not name.endswith(".py")
    if name == "ppo" or is_saved or (":" not in name and name in shipped_agents()):
        target = kind.name if name == "ppo" else str(user_path(name).resolve()) if is_saved else name
        spec = MethodSpec(label, "agent", target, options, weights_digest(target))
        own = spec.agent().kind
        if (own.benchmark, own.env.beamformer) != (kind.benchmark, kind.env.beamformer):
            raise ValueError(f"{name} is an agent for the {own.name} task, not for {kind.name}")
        return replace(spec, agents_kind=own)
    if ":" not in name:
        if name.endswith(".py"):
            raise ValueError(f"{name} is a file: name the function in it too, as in {name}:my_function")
        if "/" in name or "\\" in name:
            raise ValueError(f"{name}: no such agent folder; one's own function is named as file.py:function")
        check_choice("method", name, [*builtins, "ppo"])
    return MethodSpec(label, "function", name, options, function=OwnFunction.named(name))


def _starter(name: str, kind: Kind) -> MethodSpec:
    if name not in ("ppo", *shipped_agents()) and not (name and user_path(name).exists()):
        raise ValueError(f"start={name} names no agent: give ppo, a shipped agent's name or a folder")
    if (spec := _named(name, name, {}, (), kind)).origin != "agent":
        raise ValueError(f"start={name} names no agent")
    return spec


def shipped_agents() -> list[str]:
    """Not the agents' own list, whose import of torch would delay the error for a mistyped method."""
    return [folder.name for folder in (Path(__file__).parents[1] / "agents" / "shipped").iterdir()]


def weights_digest(target: str) -> str:
    from ..agents.agent import locate_agent  # torch takes seconds to import
    from ..agents.files import read_card

    return str(read_card(locate_agent(target)).get("files", {}).get("weights", {}).get("sha256"))


@functools.lru_cache(maxsize=16)
def _load_agent(target: str, digest: str | None) -> "Agent":
    from ..agents import load_agent

    agent = load_agent(target)
    if agent.card["files"]["weights"]["sha256"] != digest:
        raise ValueError(f"the agent {target} has changed since the benchmark began: is it still training?")
    return agent
