"""`cellfree-gym benchmark`."""

from typing import TYPE_CHECKING, Any

import click

from ..beamforming import ENGINES, OBJECTIVES
from ..envs import ONE_STEP
from ..envs.registry import TASK_ALIASES, find_kind
from ..network import Traffic
from ..network.estimation import make_pilots
from ..network.files.scenarios import make_scenario
from ..support.storage import user_path, write_text
from ..tasks.keywords import PILOT_KEYWORDS
from ..tasks.named import TASK_TABLE, TASKS
from ..tasks.records import load_records
from . import options

if TYPE_CHECKING:
    from ..eval.networks import Networks
    from ..eval.one_step import Scoring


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
@options.run_options()
@click.option(
    "--task",
    type=click.Choice([*TASKS, "all", *TASK_ALIASES]),
    help="A named task, measured against its records; all of those; or CellFreeDTDDTraffic-v1.",
)
@click.option("--records", metavar="DIR", help="For --task: your own records.  [default: the shipped ones]")
@click.option(
    "--env",
    type=options.KindChoice(),
    help="The kind of environment; traffic is CellFreeDTDDTraffic-v0.  [default: one-step]",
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
@click.option(
    "--channels", metavar="PATH", help="Run on a folder of network files, on one, or on a stack of setups."
)
@click.option(
    "--held-out", is_flag=True, default=None, help="Only the files that training keeps for the split."
)
@options.pilot_options
@options.local_options
@options.scenario_options
@options.traffic_options
@options.file_options
def command(**flags: Any) -> None:
    """Run methods on the same seeded networks as conventional TDD, and write tables and plots."""
    if flags["task"] in TASK_ALIASES and not flags["env"]:
        flags["env"], flags["task"] = TASK_ALIASES[flags["task"]], None
    elif flags["task"] in TASK_ALIASES or (
        flags["task"] and flags["env"] and find_kind(flags["env"]).has_queues
    ):
        raise ValueError(
            f"--task does not apply to --env {flags['env']}; --task traffic alone is the -v1 environment"
        )
    find_kind(flags["env"] or ONE_STEP.name).load("benchmark")(flags)


def on_episodes(flags: dict[str, Any]) -> None:
    from ..eval.traffic import Episodes, run_traffic_benchmark, write_traffic_report

    options.refuse(
        flags,
        ("channels", "held_out", "uplink_fractions", "records", "local_beams", "cluster"),
        "does not apply to traffic",
    )
    kind, settings = find_kind(flags["env"]), options.network_settings(flags, has_queues=True)
    if flags["loads"]:
        options.refuse(flags, ["load"], "does not go with --loads")
        settings["traffic"].pop("load", None)
    has_own_load = "load" in settings["traffic"] or settings["traffic"].get("full_buffer")
    episodes = Episodes(
        loads=flags["loads"] or (() if has_own_load else kind.loads),
        scenario=make_scenario(None, settings["scenario"]),
        traffic=Traffic(**settings["traffic"]),
        pilots=make_pilots(*map(flags.get, PILOT_KEYWORDS)),
        **options.given(flags, ("count", "split", "engine", "objective", "env")),
    )
    methods = [*kind.baselines, "ppo"] if flags["methods"] is None else flags["methods"]
    folder = run_traffic_benchmark(
        methods, episodes, flags["out"], options.workers(flags), flags["overwrite"]
    )
    click.echo(write_traffic_report(folder))
    click.echo(f"The rows, tables and plots are in {folder}")


def _networks_and_scoring(task: str | None, flags: dict[str, Any]) -> "tuple[Networks, Scoring]":
    from ..eval.networks import Networks
    from ..eval.one_step import Scoring

    settings, count = options.network_settings(flags), flags["count"]
    if task:
        options.refuse(
            flags,
            ["scenario_file", *settings["scenario"]],
            "does not apply to a task, which has its own networks and radios, and records that hold only for those. "
            "Leave out --task, and describe the scenario with flags or a file",
        )
    if count and task and flags["task"] == "all":
        count = min(count, TASK_TABLE[task].test_networks)
    networks = Networks(
        count=count,
        scenario=make_scenario(None, settings["scenario"]),
        uplink_fractions=flags["uplink_fractions"] or (),
        split=flags["split"],
        channels=flags["channels"],
        channel_options=settings["channel_options"],
        held_out=bool(flags["held_out"]),
        task=task,
    )
    scoring = Scoring.of(networks, flags["env"], **options.engine_keywords(flags))
    if not task:
        options.refuse(flags, ["records"], "needs --task")
    elif flags["split"] != "test" or scoring.engine != Scoring.of(networks).engine:
        options.refuse(flags, ["records"], "applies only to the test networks, with the task's own engine")
    else:
        load_records(task, flags["records"])  # a wrong folder is told before the run
    return networks, scoring


def on_networks(flags: dict[str, Any]) -> None:
    from ..eval.one_step import default_methods, run_benchmark
    from ..eval.report import overview_of, write_report

    options.refuse(flags, ["loads"], "needs --task traffic or --env traffic")
    workers, out, folders = options.workers(flags), flags["out"], []
    runs = [
        _networks_and_scoring(task, flags) for task in (TASKS if flags["task"] == "all" else [flags["task"]])
    ]
    for networks, scoring in runs:
        place = user_path(out, str(networks.task)) if out and len(runs) > 1 else out
        methods = default_methods(networks, scoring) if flags["methods"] is None else flags["methods"]
        folders.append(run_benchmark(methods, networks, place, scoring, workers, flags["overwrite"]))
        click.echo(write_report(folders[-1], flags["records"]))
        click.echo(f"The rows, tables and plots are in {folders[-1]}")
    if len(runs) > 1 and (table := overview_of(folders, flags["records"])):
        click.echo(f"\n{table}")
        if out:
            write_text(user_path(out, "overview.md"), table)
