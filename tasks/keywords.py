"""The one place where keywords, and so flags, become a `Task`."""

from dataclasses import asdict, replace
from typing import Any

from ..network import Pilots, Quota, Scenario
from ..network.estimation import make_pilots, pilot_keywords
from ..network.files.sources import open_source
from .named import named_task
from .task import Task

_OWN_FIELDS = ("engine", "objective", "weights", "as_v0")
PILOT_KEYWORDS = ("pilot_length", "pilot_power_w", "coherence_length")
_TABLE_1 = Task()


def as_task(task: Task | str | dict[str, Any] | None) -> Task:
    """From a named task, or None for Table 1. A dict is what Gymnasium makes of a task in an `EnvSpec`'s JSON."""
    if isinstance(task, dict):
        parts: dict[str, Any] = {
            "source": open_source(task["source"]),
            "pilots": task["pilots"] and Pilots(**task["pilots"]),
            "quota": Quota(**task["quota"]),
        }
        return Task(**task | parts)
    if task is None:
        return _TABLE_1
    return task if isinstance(task, Task) else named_task(task)


def make_task(task: Task | str | None = None, **keywords: Any) -> Task:
    """The task, with whatever the keywords change.

    They are `engine`, `objective`, `weights`, the fields of `Quota`, `pilot_length`, `pilot_power_w`,
    `coherence_length`, `source` and the options of that source.
    """
    base = as_task(task)

    def take(names: Any) -> dict[str, Any]:
        return {name: keywords.pop(name) for name in names if name in keywords}

    changes = take(_OWN_FIELDS)
    if quota := take(asdict(base.quota)):
        changes["quota"] = replace(base.quota, **quota)
    if pilots := take(PILOT_KEYWORDS):
        changes["pilots"] = make_pilots(*map((pilot_keywords(base.pilots) | pilots).get, PILOT_KEYWORDS))
    if keywords:
        sources = [one for one in take(("source", "scenario")).values() if one is not None]
        if len(sources) > 1:
            raise ValueError("`scenario=...` is another name for `source=...`: give only one of them")
        changes["source"] = open_source(sources[0] if sources else base.source, **keywords)
    return replace(base, **changes) if changes else base


def refuse_bandwidth(keywords: dict[str, Any]) -> None:
    """Without traffic it changes nothing, while its user expects the noise to follow."""
    if keywords.get("bandwidth_hz", Scenario.bandwidth_hz) != Scenario.bandwidth_hz:
        raise ValueError("`bandwidth_hz=...` applies only to traffic; `noise_dbm=...` sets the noise")
