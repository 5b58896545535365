"""`cellfree-gym train`."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from ..envs.registry import KINDS, TASK_ALIASES, find_kind, kind_for, kind_of_id
from ..network import ChannelFolder
from ..support.options import parse_options
from ..support.storage import user_path
from ..tasks.keywords import LOCAL_KEYWORDS, make_task
from ..tasks.named import TASKS, env_id_of
from ..train.notices import each_warning_once
from ..train.settings import CHOICES, ENV_FLAGS, Settings
from . import options

_RUNS = Path("runs")
_SETTINGS = [one.name for one in fields(Settings) if "help" in one.metadata]
_POLICIES = list(dict.fromkeys(policy for kind in KINDS.values() for policy in kind.policies))
_TYPES = {name: click.Choice(choices) for name, choices in (CHOICES | {"policy": _POLICIES}).items()}
_TYPES["env"] = options.KindChoice()


def _default_folder(resume: bool) -> Path:
    """runs/ppo, then runs/ppo-2 and so on: the first that is free, or to resume, the last that is not."""
    last, folder, number = _RUNS / "ppo", _RUNS / "ppo", 1
    while any(folder.glob("*.json")):
        number += 1
        last, folder = folder, _RUNS / f"ppo-{number}"
    return last if resume else folder


def _apply_task(flags: dict[str, Any], env_options: dict[str, Any]) -> None:
    """A named task has an id of its own. Another environment on one network takes it as a keyword."""
    task, has_environment = flags["task"], flags["env_id"] or flags["env"] not in (None, Settings.env)
    if task and has_environment:
        kind = kind_of_id(flags["env_id"]) if flags["env_id"] else find_kind(flags["env"])
        if task in TASK_ALIASES or kind is None or kind.has_queues:
            raise ValueError("give either --task, or an --env or --env-id for traffic or of your own")
    if task in TASK_ALIASES:
        flags["env"] = TASK_ALIASES[task]
    elif task and has_environment:
        env_options["task"] = task
    elif task:
        flags["env_id"] = env_id_of(task)


def _settings(start: Settings, flags: dict[str, Any]) -> Settings:
    env_options = parse_options(flags["env_option"])
    options.refuse(flags, env_options, "is given as --env-option too")
    env_options |= options.given(flags, ENV_FLAGS)
    _apply_task(flags, env_options)
    if not (flags["env"] or flags["env_id"] or start.env_id):  # local beams and mean gains have their own
        files = flags["channels"] and ChannelFolder(flags["channels"], **options.file_settings(flags))
        chosen = make_task(**options.given({"source": files, **flags}, ("source", *LOCAL_KEYWORDS)))
        flags["env"] = kind_for(chosen).name
    env, env_id = flags["env"] or start.env, flags["env_id"] or start.env_id
    kind = kind_of_id(env_id) if env_id and env == Settings.env else find_kind(env)
    network = options.network_settings(
        flags | {"channels": flags["channels"] or start.channels}, kind.has_queues if kind else None
    )
    changes = {
        name: getattr(start, name) | values
        for name, values in (network | {"env_options": env_options}).items()
    }
    settings = replace(start, **options.given(flags, _SETTINGS), **changes)
    if flags["complex_channels"] and settings.policy != "mlp":
        click.echo("Warning: of the project's policies, only --policy mlp reads --complex-channels", err=True)
    return settings


@click.command("train")
@options.field_options(Settings, _TYPES)
@click.option(
    "--task",
    type=click.Choice([*TASKS, *TASK_ALIASES]),
    help="A named task, also with --env; or CellFreeDTDDTraffic-v1.",
)
@click.option("--out", metavar="DIR", help="[default: runs/ppo, then runs/ppo-2, ...]")
@click.option("--resume", is_flag=True, help="Go on from the checkpoint in --out, with its settings.")
@options.overwrite_option
@options.pilot_options
@options.local_options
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
@click.option("--threads", type=options.THREADS, help="[default: all cores; with --seeds, one for each run]")
@click.option(
    "--seeds", type=options.Numbers(int), help="One run for each of these seeds, as independent jobs."
)
@options.worker_options
@options.scenario_options
@options.traffic_options
@options.file_options
@each_warning_once()
def command(out: str | None, resume: bool, overwrite: bool, **flags: Any) -> None:
    """Train an agent with PPO, and compare it with the baselines on unseen networks."""
    from ..agents.files import CARD  # torch takes seconds to import
    from ..train.resuming import stored_settings
    from ..train.run import TABLE, train

    if resume and overwrite:
        raise ValueError("--resume and --overwrite contradict each other")
    if flags["seeds"] is None:
        options.refuse(flags, ("scheduler", "workers"), "spreads several runs: add --seeds")
    else:
        options.refuse(flags, ["seed"], "does not go with --seeds")
    folder = user_path(out) if out else _default_folder(resume or overwrite)
    now = {"channels": flags["channels"], "env_options": parse_options(flags["env_option"])}
    settings = _settings(stored_settings(folder, now) if resume and not flags["seeds"] else Settings(), flags)
    if flags["seeds"]:
        from ..eval.jobs import Workers
        from ..eval.multi_seed import train_seeds

        workers, threads = Workers(flags["workers"], flags["scheduler"]), flags["threads"] or 1
        click.echo(train_seeds(settings, flags["seeds"], folder, workers, overwrite, threads))
        return
    click.echo(f"Training into {folder}", err=True)
    try:
        train(settings, folder, resume=resume, overwrite=overwrite, threads=flags["threads"])
    except KeyboardInterrupt:
        if (folder / CARD).exists():
            click.echo(f"\nThe last checkpoint is in {folder}; --resume goes on from it.", err=True)
        raise
    click.echo(f"\n{(folder / TABLE).read_text('utf-8')}\nThe agent, logs and pictures are in {folder}")
