"""`cellfree-gym train`."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..beamforming import ENGINES, OBJECTIVES
from . import options

_RUNS = Path("runs")
_SETTINGS = (
    "env",
    "policy",
    "timesteps",
    "seed",
    "engine",
    "objective",
    "learning_rate",
    "mixture",
    "channels",
)


def _default_folder(resume: bool) -> Path:
    """runs/ppo, then runs/ppo-2 and so on: the first that is free, or to resume, the last that is not."""
    last = _RUNS / "ppo"
    for number in itertools.count(1):
        folder = _RUNS / ("ppo" if number == 1 else f"ppo-{number}")
        if not any(folder.glob("*.json")):
            return last if resume else folder
        last = folder
    raise AssertionError


@click.command("train")
@click.option("--timesteps", type=click.IntRange(1), help="Rewards to train on.  [default: 120000]")
@click.option("--seed", type=click.IntRange(0), help="[default: 0]")
@click.option("--out", metavar="DIR", help="[default: runs/ppo, then runs/ppo-2, ...]")
@click.option("--resume", is_flag=True, help="Go on from the checkpoint in --out, with its settings.")
@options.overwrite_option
@click.option("--env", type=click.Choice(["one-step", "traffic"]), help="[default: one-step]")
@click.option("--policy", type=click.Choice(["graph", "mlp"]), help="mlp is stock PPO.  [default: graph]")
@click.option("--mixture", is_flag=True, default=None, help="Train on networks of many sizes and kinds.")
@click.option("--channels", metavar="DIR", help="Train on a folder of channel files.")
@click.option("--engine", type=click.Choice(ENGINES), help="[default: fp]")
@click.option("--objective", type=click.Choice(OBJECTIVES), help="[default: geomean]")
@click.option("--learning-rate", type=float, help="[default: 0.002; traffic: 0.001; mlp: 0.0003]")
@click.option("--threads", type=click.IntRange(1), help="[default: all cores]")
@click.option(
    "--seeds", type=options.Numbers(int), help="One run for each of these seeds, as independent jobs."
)
@options.worker_options
@options.scenario_options
@options.traffic_options
@options.file_options
def command(out: str | None, resume: bool, overwrite: bool, **flags: Any) -> None:
    """Train an agent with PPO, and compare it with the baselines on unseen networks."""
    from ..agents.files import CARD
    from ..train.run import TABLE, stored_settings, train
    from ..train.settings import Settings

    if resume and overwrite:
        raise ValueError("--resume and --overwrite contradict each other")
    if flags["seeds"] is None and (flags["scheduler"] or flags["workers"]):
        raise ValueError("--scheduler and --workers spread several runs: add --seeds")
    if flags["seeds"] is not None and flags["seed"] is not None:
        raise ValueError("give either --seed or --seeds")
    folder = Path(out) if out else _default_folder(resume or overwrite)
    start = stored_settings(folder) if resume and not flags["seeds"] else Settings()
    network = options.network_settings(
        flags | {"env": flags["env"] or start.env, "channels": flags["channels"] or start.channels}
    )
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
    click.echo(
        f"Training into {folder}. The first run on a machine compiles the engines for a minute or two.",
        err=True,
    )
    try:
        train(settings, folder, resume=resume, overwrite=overwrite, threads=flags["threads"])
    except KeyboardInterrupt:
        if (folder / CARD).exists():
            click.echo(f"\nThe last checkpoint is in {folder}; --resume goes on from it.", err=True)
        raise
    click.echo(f"\n{(folder / TABLE).read_text('utf-8')}\nThe agent, logs and pictures are in {folder}")
