"""The traffic benchmark: delay against load, with every method on the same episodes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..baselines.comparison import markdown_table, paired_difference
from ..baselines.schedulers import SCHEDULERS, make_scheduler
from ..envs import CellFreeDTDDTrafficEnv
from ..envs.episodes import play_episode
from ..envs.observation import Observation
from ..envs.viewer import save_figure
from ..network import Pilots, Scenario, split_seeds
from ..network.checks import check_integer
from ..network.storage import PathLike
from ..network.traffic import Traffic
from .contenders import Contender, parse_contenders
from .jobs import Job, Workers, run_jobs
from .plots import add_legend, panels, style
from .report import duration, write_results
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

    def make_env(self, load: float) -> CellFreeDTDDTrafficEnv:
        return CellFreeDTDDTrafficEnv(
            scenario=self.scenario,
            traffic=replace(self.traffic, load=load),
            engine=self.engine,
            objective=self.objective,
            pilot_length=self.pilots.length if self.pilots else None,
            pilot_power_w=self.pilots.power_w if self.pilots else None,
        )


def score_episode(contender: Contender, episodes: Episodes, load: float, seed: int) -> Row:
    env = episodes.make_env(load)
    agent = contender.agent() if contender.kind == "agent" else None
    scheduler = make_scheduler(contender.target, **contender.options) if contender.kind == "builtin" else None

    def decide(observation: Observation) -> np.ndarray:
        if agent is not None:
            return agent.predict(observation, deterministic=True)[0]
        if scheduler is not None:
            return scheduler(env.view)
        return contender.call(env.view)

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
    methods: Sequence[str],
    episodes: Episodes,
    folder: PathLike | None = None,
    workers: Workers | None = None,
    overwrite: bool = False,
) -> Path:
    """Run what the folder lacks, and return the folder."""
    contenders = parse_contenders(methods, SCHEDULERS, "traffic")
    loads = sorted({float(load) for load in episodes.loads or (episodes.traffic.load,)})
    for load in loads:
        episodes.make_env(load)
    settings = {
        "kind": "traffic benchmark",
        "methods": list(methods),
        "method_details": {contender.label: _describe(contender) for contender in contenders},
        **asdict(episodes),
        "loads": loads,
    }
    jobs = [
        Job(f"{load}/{seed}/{contender.label}", score_episode, (contender, episodes, load, seed))
        for seed in split_seeds(episodes.split, check_integer("the number of episodes", episodes.count, 1))
        for load in loads
        for contender in contenders
    ]
    folder = Path(folder or default_folder("traffic", settings))
    run_jobs(jobs, folder, settings, workers or Workers(), overwrite)
    return folder


def _summarise(rows: list[Row], methods: list[str]) -> dict[str, Any]:
    """One load's means. The reference is the project's baseline with the least mean delay."""
    names = [name for name in rows[0] if name not in ("key", "method", "load", "seed")]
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
                marker="o",
                **style(index),
            )
        panel.set(xlabel="load (bit/s/Hz for each UE)", ylabel=f"{label} delay (ms)", ylim=(0, None))
    add_legend(figure, axes[0], methods, 6)
    save_figure(figure, Path(folder, "delay.png"))
    write_results(folder, rows, {f"{load:g}": summary for load, summary in summaries.items()}, table)
    return table
