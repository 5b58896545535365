"""`cellfree-gym benchmark`."""

from dataclasses import replace
from typing import Any

import click

from ..beamforming import ENGINES, OBJECTIVES
from ..network import Scenario, Traffic
from ..support.storage import user_path, write_text
from ..tasks.named import TASK_TABLE, TASKS
from ..tasks.records import load_records
from . import options

_ONE_STEP_ONLY = ("channels", "held_out", "uplink_fractions", "records")


@click.command("benchmark", epilog=options.METHODS_HELP)
@click.option(
    "--methods",
    metavar="a,b,...",
    help="Methods such as share or search[budget=100]; ppo; an agent's folder; module:function.  "
    "[default: Algorithm 1, the heuristics, search and the agent]",
)
@click.option(
    "--networks",
    "--episodes",
    "count",
    type=options.COUNT,
    help="[default: 100; all files; a task's; 10 episodes]",
)
@click.option(
    "--out", metavar="DIR", help="The same command resumes there.  [default: a folder under results/]"
)
@options.overwrite_option
@click.option(
    "--task",
    type=click.Choice([*TASKS, "all", "traffic"]),
    help="A named task, measured against its records; all of those; or CellFreeDTDDTraffic-v1.",
)
@click.option("--records", metavar="DIR", help="For --task: your own records.  [default: the shipped ones]")
@click.option(
    "--env",
    type=click.Choice(["one-step", "traffic"]),
    default="one-step",
    help="traffic is CellFreeDTDDTraffic-v0.",
)
@click.option(
    "--engine", type=click.Choice(ENGINES), help="The common engine.  [default: converged; traffic: fp]"
)
@click.option("--objective", type=click.Choice(OBJECTIVES), help="[default: geomean, or the task's]")
@click.option(
    "--uplink-fractions", type=options.Numbers(), help="Values of q that the networks take in turn."
)
@click.option("--loads", type=options.Numbers(), help="Traffic: the loads to run, in bit/s/Hz for each UE.")
@click.option(
    "--split", type=click.Choice(["test", "validation"]), default="test", help="The range of seeds."
)
@click.option("--channels", metavar="DIR", help="Run on a folder of channel files.")
@click.option(
    "--held-out", is_flag=True, default=None, help="Only the files that training keeps for the split."
)
@options.pilot_options
@options.worker_options
@options.scenario_options
@options.traffic_options
@options.file_options
def command(methods: str | None, count: int | None, out: str | None, overwrite: bool, **flags: Any) -> None:
    """Run methods on the same seeded networks, and write tables and plots."""
    from ..eval import one_step, report, traffic
    from ..eval.contenders import split_list
    from ..eval.jobs import Workers
    from ..eval.networks import Networks
    from ..eval.standings import overview

    if flags["env"] == "traffic" and flags["task"]:
        raise ValueError(
            "--task does not apply to --env traffic; --task traffic alone is the -v1 environment"
        )
    is_v1 = flags["task"] == "traffic"
    flags["env"] = "traffic" if is_v1 else flags["env"]
    is_traffic = flags["env"] == "traffic"
    if stray := options.given(flags, _ONE_STEP_ONLY if is_traffic else ("loads",)):
        raise ValueError(f"--{next(iter(stray)).replace('_', '-')} does not apply to --env {flags['env']}")
    settings = options.network_settings(flags)
    workers = Workers(flags["workers"], flags["scheduler"])
    scenario = Scenario(**settings["scenario"])
    pilots = options.pilots(flags)
    names = None if methods is None else split_list(methods)
    if is_traffic:
        episodes = traffic.Episodes(
            count=count or traffic.Episodes.count,
            loads=flags["loads"] or (traffic.V1_LOADS if is_v1 and "load" not in settings["traffic"] else ()),
            scenario=scenario,
            traffic=Traffic(**settings["traffic"]),
            split=flags["split"],
            engine=flags["engine"] or "fp",
            objective=flags["objective"] or "geomean",
            pilots=pilots,
            version=int(is_v1),
        )
        usual = traffic.V1_METHODS if is_v1 else traffic.DEFAULT_METHODS
        folder = traffic.run_traffic_benchmark(
            usual if names is None else names, episodes, out, workers, overwrite
        )
        click.echo(traffic.write_traffic_report(folder))
        click.echo(f"The rows, tables and plots are in {folder}")
        return
    if flags["records"] and not flags["task"]:
        raise ValueError("--records needs --task")
    runs, by_task = [], {}
    for task in TASKS if flags["task"] == "all" else [flags["task"]]:
        networks = Networks(
            count=min(count, TASK_TABLE[task].test_networks) if count and flags["task"] == "all" else count,
            scenario=scenario,
            uplink_fractions=flags["uplink_fractions"] or (),
            split=flags["split"],
            channels=flags["channels"],
            channel_options=settings["channel_options"],
            held_out=bool(flags["held_out"]),
            task=task,
        )
        if task:
            load_records(task, flags["records"])  # a wrong folder is told before the run
        changes = options.given(flags | {"pilots": pilots}, ("engine", "objective", "pilots"))
        runs.append((networks, replace(one_step.Scoring.of(networks), **changes)))
    for networks, scoring in runs:
        place = user_path(out, str(networks.task)) if out and len(runs) > 1 else out
        chosen = one_step.default_methods(networks) if names is None else names
        folder = one_step.run_benchmark(chosen, networks, place, scoring, workers, overwrite)
        click.echo(report.write_report(folder, flags["records"]))
        click.echo(f"The rows, tables and plots are in {folder}")
        if len(runs) > 1:
            by_task[str(networks.task)] = report.read_standings(folder, flags["records"])
    if by_task and all(by_task.values()):
        table = overview(by_task)
        click.echo(f"\n{table}")
        if out:
            write_text(user_path(out, "overview.md"), table)
