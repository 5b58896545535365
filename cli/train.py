"""`cellfree-gym train`."""

import itertools
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from ..support.options import parse_options
from ..support.storage import user_path
from ..tasks.named import TASKS, env_id_of
from ..train.settings import CHOICES, DEFAULT_IDS, ENV_FLAGS, FIRST_IDS, Settings
from . import options

_RUNS = Path("runs")
_SETTINGS = [one.name for one in fields(Settings) if "help" in one.metadata]


def _default_folder(resume: bool) -> Path:
    """runs/ppo, then runs/ppo-2 and so on: the first that is free, or to resume, the last that is not."""
    last = _RUNS / "ppo"
    for number in itertools.count(1):
        folder = _RUNS / ("ppo" if number == 1 else f"ppo-{number}")
        if not any(folder.glob("*.json")):
            return last if resume else folder
        last = folder
    raise AssertionError


def _apply_task(flags: dict[str, Any]) -> None:
    task, env, env_id = flags["task"], flags["env"], flags["env_id"]
    if task in TASKS and (env == "refine" or env_id == DEFAULT_IDS["refine"]):
        flags["env_option"] = (*flags["env_option"], f"task={task}")
    elif task and (env_id or env not in (None, "one-step")):
        raise ValueError("give either --task, --env-id or --env traffic")
    elif task == "traffic":
        flags["env"] = "traffic-v1"
    elif task:
        flags["env_id"] = env_id_of(task)


@click.command("train")
@options.field_options(Settings, CHOICES)
@click.option(
    "--task",
    type=click.Choice([*TASKS, "traffic"]),
    help="A named task, also with --env refine; or CellFreeDTDDTraffic-v1.",
)
@click.option("--out", metavar="DIR", help="[default: runs/ppo, then runs/ppo-2, ...]")
@click.option("--resume", is_flag=True, help="Go on from the checkpoint in --out, with its settings.")
@options.overwrite_option
@options.pilot_options
@click.option("--min-uplink-aps", type=click.IntRange(0), help="(16f).  [default: 1 if a UE sends]")
@click.option("--min-downlink-aps", type=click.IntRange(0), help="(16g).  [default: 1 if a UE receives]")
@click.option("--weights", type=options.Numbers(), help="One for each UE in the objective.  [default: equal]")
@click.option("--reward", metavar="MODULE:FUNCTION", help="Your own, of the true channels and the solution.")
@click.option(
    "--complex-channels/--no-complex-channels",
    default=None,
    help="Observe the complex channels too; mlp reads them.",
)
@click.option(
    "--env-option", multiple=True, metavar="NAME=VALUE", help="Any other keyword of the environment."
)
@click.option("--threads", type=options.THREADS, help="[default: all cores]")
@click.option(
    "--seeds", type=options.Numbers(int), help="One run for each of these seeds, as independent jobs."
)
@options.worker_options
@options.scenario_options
@options.traffic_options
@options.file_options
def command(out: str | None, resume: bool, overwrite: bool, **flags: Any) -> None:
    """Train an agent with PPO, and compare it with the baselines on unseen networks."""
    from ..agents.files import CARD  # torch takes seconds to import
    from ..train.run import TABLE, stored_settings, train

    if resume and overwrite:
        raise ValueError("--resume and --overwrite contradict each other")
    if flags["seeds"] is None and (flags["scheduler"] or flags["workers"]):
        raise ValueError("--scheduler and --workers spread several runs: add --seeds")
    if flags["seeds"] is not None and flags["seed"] is not None:
        raise ValueError("give either --seed or --seeds")
    _apply_task(flags)
    folder = user_path(out) if out else _default_folder(resume or overwrite)
    start = stored_settings(folder) if resume and not flags["seeds"] else Settings()
    network = options.network_settings(
        flags
        | {
            "env": flags["env"] or start.env,
            "env_id": flags["env_id"] or start.env_id,
            "channels": flags["channels"] or start.channels,
        }
    )
    network["env_options"] = options.given(flags, ENV_FLAGS) | parse_options(flags["env_option"])
    # These override an id's own keywords, even with their default.
    if flags["env_id"] not in (None, *FIRST_IDS.values(), *DEFAULT_IDS.values()):
        network["env_options"] |= options.given(flags, ("engine", "objective"))
    changes = {name: getattr(start, name) | values for name, values in network.items()}
    settings = replace(start, **options.given(flags, _SETTINGS), **changes)
    if flags["seeds"]:
        from ..eval.jobs import Workers
        from ..eval.seeds import train_seeds

        click.echo(
            train_seeds(
                settings, flags["seeds"], folder, Workers(flags["workers"], flags["scheduler"]), overwrite
            )
        )
        return
    click.echo(f"Training into {folder}", err=True)
    try:
        train(settings, folder, resume=resume, overwrite=overwrite, threads=flags["threads"])
    except KeyboardInterrupt:
        if (folder / CARD).exists():
            click.echo(f"\nThe last checkpoint is in {folder}; --resume goes on from it.", err=True)
        raise
    click.echo(f"\n{(folder / TABLE).read_text('utf-8')}\nThe agent, logs and pictures are in {folder}")
