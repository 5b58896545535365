"""The one place where keywords, and so flags, become a `Task`."""

from dataclasses import replace
from typing import Any

from ..beamforming import ENGINES, OBJECTIVES, LocalBeams
from ..beamforming.local import LOCAL_BEAMS
from ..network import Pilots, Quota, Scenario
from ..network.estimation import make_pilots, pilot_keywords
from ..network.files.scenarios import is_scenario_file, warn_of_unused_keys
from ..network.files.sources import holds_gains, open_source
from ..support.checks import spelt_as
from ..support.fields import given
from .named import TASKS, named_task
from .task import Task

_OWN_FIELDS = ("engine", "objective", "weights", "as_v0")
PILOT_KEYWORDS = ("pilot_length", "pilot_power_w", "coherence_length")
LOCAL_KEYWORDS = ("local_beams", "cluster", "strong_share")
_CHOICES = {"engine": ENGINES, "objective": OBJECTIVES, "local_beams": LOCAL_BEAMS}
_TABLE_1 = Task()


def as_task(task: Task | str | dict[str, Any] | None) -> Task:
    """From a named task, or None for Table 1. A dict is what Gymnasium makes of a task in an `EnvSpec`'s JSON."""
    if isinstance(task, dict):
        parts: dict[str, Any] = {
            "source": open_source(task["source"]),
            "pilots": task["pilots"] and Pilots(**task["pilots"]),
            "quota": Quota(**task["quota"]),
            "engine": _as_engine(task["engine"]),
        }
        return Task(**task | parts)
    if task is None:
        return _TABLE_1
    return task if isinstance(task, Task) else named_task(spelt_as(task, TASKS))


def make_task(task: Task | str | None = None, **keywords: Any) -> Task:
    """Make a `Task` from the keywords that the environments take.

    Args:
        task: What the keywords change: a `Task`, a name from `TASKS`, or None for the paper's network.
        **keywords: `engine`, `objective` and `weights` are those of `Task`, and `min_uplink_aps` and
            `min_downlink_aps` those of `Quota`. `pilot_length`, `pilot_power_w` and `coherence_length` set the
            `Pilots`. `source`, also called `scenario`, is a `ChannelSource`, one network, or the path of a scenario
            file, a network file or a folder of network files. The fields of `Scenario` change a scenario, and the
            options of `Channels.load` apply to files. `local_beams`, `cluster` and `strong_share` ask for
            `LocalBeams`, as files of mean gains do, and the pilots are then theirs.
    """
    base = as_task(task)
    keywords |= {
        name: spelt_as(keywords[name], names) for name, names in _CHOICES.items() if name in keywords
    }

    def take(names: Any) -> dict[str, Any]:
        return {name: keywords.pop(name) for name in names if name in keywords}

    changes, pilots, local = take(_OWN_FIELDS), take(PILOT_KEYWORDS), take(LOCAL_KEYWORDS)
    if quota := take(vars(base.quota)):
        changes["quota"] = replace(base.quota, **quota)
    if keywords:
        sources = [one for one in take(("source", "scenario")).values() if one is not None]
        if len(sources) > 1:
            raise ValueError("`scenario=...` is another name for `source=...`: give only one of them")
        changes["source"] = open_source(sources[0] if sources else base.source, **keywords)
        if sources and is_scenario_file(sources[0]):
            warn_of_unused_keys(sources[0], keywords, has_queues=False)
    if "engine" in changes:
        changes["engine"] = _as_engine(changes["engine"])
    elif (local or holds_gains(changes.get("source"))) and not isinstance(base.engine, LocalBeams):
        changes["engine"] = LocalBeams()
    if isinstance(engine := changes.get("engine", base.engine), LocalBeams):
        changes["engine"] = _changed_local_beams(engine, local | pilots)
    elif local:
        raise ValueError(
            f"`{next(iter(local))}=...` is for local beams, and does not go with `engine=...` {engine}"
        )
    elif pilots:
        changes["pilots"] = make_pilots(*map((pilot_keywords(base.pilots) | pilots).get, PILOT_KEYWORDS))
    return replace(base, **changes) if changes else base


def _as_engine(engine: Any) -> Any:
    return LocalBeams(**engine) if isinstance(engine, dict) else engine


def _changed_local_beams(local: LocalBeams, keywords: dict[str, Any]) -> LocalBeams:
    """None means all APs in a cluster, and a pilot for each UE. For the other keywords it changes nothing."""
    changes = given(**keywords) | {
        name: keywords[name] for name in ("cluster", "pilot_length") if name in keywords
    }
    return replace(local, beams=changes.pop("local_beams", local.beams), **changes)


def refuse_bandwidth(keywords: dict[str, Any]) -> None:
    """Without traffic or sub-bands it changes nothing, while its user expects the noise to follow."""
    if keywords.get("bandwidth_hz", Scenario.bandwidth_hz) != Scenario.bandwidth_hz:
        raise ValueError(
            "`bandwidth_hz=...` applies only to traffic and sub-bands; `noise_dbm=...` sets the noise"
        )
