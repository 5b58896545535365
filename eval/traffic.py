"""The traffic benchmark: delay against load, with every method on the same episodes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..baselines.schedulers import SCHEDULERS, make_scheduler
from ..envs import CellFreeDTDDTrafficEnv
from ..envs.episodes import Episode, play_episode, scheduler_policy
from ..envs.observation import Observation
from ..network import Pilots, Scenario, split_seeds
from ..network.estimation import pilot_keywords
from ..network.files.scenarios import make_scenario, make_traffic
from ..network.traffic import Traffic
from ..support.checks import MOST_RUNS, check_integer, check_numbers
from ..support.comparison import markdown_table, paired_difference
from ..support.fields import stored
from ..support.pictures import paper_style, save_both
from ..support.storage import PathLike, user_path
from ..support.timing import duration
from .contenders import Contender, Methods, parse_contenders, running
from .jobs import Job, Workers, run_jobs
from .plots import add_legend, legend_names, panels, style
from .report import write_results
from .store import Row, default_folder, read_rows, read_settings

DEFAULT_METHODS = ("fixed", "tdd", "staggered", "rule", "hysteresis", "search", "ppo")


@dataclass(frozen=True)
class Episodes:
    """`count` episodes of a seed split at each of the `loads`, which default to the traffic's own."""

    count: int = 10
    loads: tuple[float, ...] = ()
    scenario: Scenario = field(default_factory=Scenario)
    traffic: Traffic = field(default_factory=Traffic)
    split: str = "test"
    engine: str = "fp"
    objective: str = "geomean"
    pilots: Pilots | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            count=check_integer("the number of episodes", self.count, 1, MOST_RUNS),
            loads=check_numbers("loads", self.loads, 0, 1000),
            scenario=make_scenario(self.scenario),
            traffic=make_traffic(self.traffic),
        )

    def make_env(self, load: float) -> CellFreeDTDDTrafficEnv:
        return CellFreeDTDDTrafficEnv(
            scenario=self.scenario,
            traffic=replace(self.traffic, load=load),
            engine=self.engine,
            objective=self.objective,
            **pilot_keywords(self.pilots),
        )


def score_episode(contender: Contender, episodes: Episodes, load: float, seed: int) -> Row:
    env = episodes.make_env(load)
    decide: Callable[[Observation], np.ndarray]
    if contender.kind == "agent":
        decide = contender.agent().policy
    elif contender.kind == "builtin":
        decide = scheduler_policy(make_scheduler(contender.target, **contender.options), env)
    else:
        decide = scheduler_policy(contender.call, env)
    if contender.kind != "function":  # load compiled code outside the timing
        decide(env.reset(seed=0)[0])
    return {
        "method": contender.label,
        "load": load,
        "seed": seed,
        **play_episode(env, seed, decide)._asdict(),
    }


def _describe(contender: Contender) -> Any:
    if contender.kind == "agent" and contender.options:
        raise ValueError(f"a traffic agent takes no options, got {contender.label}")
    return (
        repr(make_scheduler(contender.target, **contender.options))
        if contender.kind == "builtin"
        else contender.fingerprint
    )


def run_traffic_benchmark(
    methods: Methods,
    episodes: Episodes,
    folder: PathLike | None = None,
    workers: Workers | int | str | None = None,
    overwrite: bool = False,
) -> Path:
    """Run what the folder lacks, and return the folder."""
    contenders, workers = parse_contenders(methods, SCHEDULERS, "traffic"), Workers.of(workers)
    loads = sorted({float(load) for load in episodes.loads or (episodes.traffic.load,)})
    for load in loads:
        episodes.make_env(load)
    settings = {
        "kind": "traffic benchmark",
        "methods": [contender.label for contender in contenders],
        "method_details": {contender.label: _describe(contender) for contender in contenders},
        **stored(episodes),
        "loads": loads,
    }
    jobs = [
        Job(f"{load}/{seed}/{contender.label}", score_episode, (contender, episodes, load, seed))
        for seed in split_seeds(episodes.split, episodes.count)
        for load in loads
        for contender in contenders
    ]
    folder = user_path(folder or default_folder("traffic", settings))
    with running(contenders, workers):
        run_jobs(jobs, folder, settings, workers, overwrite)
    return folder


def _summarise(rows: list[Row], methods: list[str]) -> dict[str, Any]:
    """One load's means. The reference is the project's baseline with the least mean delay."""
    names = [name for name in Episode._fields if all(name in row for row in rows)]  # older rows have fewer
    columns = {
        method: {name: [row[name] for row in rows if row["method"] == method] for name in names}
        for method in methods
    }
    baselines = [method for method in methods if method.partition("[")[0] in SCHEDULERS] or methods
    reference = min(baselines, key=lambda method: np.mean(columns[method]["mean_delay_s"]))
    summary = {}
    for method, column in columns.items():
        change = paired_difference(column["mean_delay_s"], columns[reference]["mean_delay_s"], relative=True)
        summary[method] = {name: float(np.mean(column[name])) for name in names} | {
            "delay_change": change._asdict()
        }
    return {"reference": reference, "methods": summary}


def _table(summary: dict[str, Any]) -> str:
    header = [
        "method",
        "mean delay (ms)",
        "95th percentile (ms)",
        f"mean against {summary['reference']} [95%]",
    ]
    header += [
        "sent (Mbit/s)",
        "late service",
        "drops",
        "switches per slot",
        "decision time",
        "unconverged slots",
    ]
    lines = [
        [
            method,
            f"{entry['mean_delay_s'] * 1e3:.1f}",
            f"{entry['p95_delay_s'] * 1e3:.0f}",
            ""
            if method == summary["reference"]
            else "{mean:+.1%} [{low:+.1%}, {high:+.1%}]".format(**entry["delay_change"]),
            f"{entry['throughput_bps'] / 1e6:.0f}",
            f"{entry['late_service']:.1%}",
            f"{entry['drops']:.1f}",
            f"{entry['switches_per_slot']:.1f}",
            duration(entry["decision_s"]),
            f"{entry['unconverged_slots']:.2g}",
        ]
        for method, entry in summary["methods"].items()
    ]
    return markdown_table(header, lines)


@paper_style()
def write_traffic_report(folder: PathLike) -> str:
    """Write the reports of a finished traffic benchmark, and return its Markdown."""
    settings = read_settings(folder)
    methods, loads = settings["methods"], settings["loads"]
    rows = sorted(read_rows(folder), key=lambda row: (row["load"], row["seed"], methods.index(row["method"])))
    if len(rows) != len(methods) * len(loads) * settings["count"]:
        raise ValueError(f"the benchmark in {folder} is unfinished: run its command again")
    summaries = {load: _summarise([row for row in rows if row["load"] == load], methods) for load in loads}
    table = f"Means over {settings['count']} episodes. "
    table += "Late service is bits sent over bits arrived in the second half.\n"
    table += "".join(
        f"\nLoad {load:g} bit/s/Hz for each UE:\n\n{_table(summary)}" for load, summary in summaries.items()
    )
    figure, axes = panels(2)
    for panel, name, label in zip(
        axes, ("mean_delay_s", "p95_delay_s"), ("mean", "95th-percentile"), strict=True
    ):
        for index, method in enumerate(methods):
            panel.plot(
                loads,
                [1e3 * summaries[load]["methods"][method][name] for load in loads],
                **style(index),
            )
        panel.set(xlabel="load (bit/s/Hz for each UE)", ylabel=f"{label} delay (ms)", ylim=(0, None))
    add_legend(figure, axes[0], legend_names(methods), 5)
    save_both(figure, Path(folder, "delay"))
    write_results(folder, rows, {f"{load:g}": summary for load, summary in summaries.items()}, table)
    return table
