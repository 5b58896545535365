"""`cellfree-gym tune`."""

from typing import Any

import click

from ..envs import ONE_STEP
from ..envs.registry import TASK_ALIASES
from ..network import Scenario
from . import options


@click.command("tune")
@click.option("--env", type=options.KindChoice(), help="[default: one-step]")
@click.option("--task", type=click.Choice(list(TASK_ALIASES)), help="CellFreeDTDDTraffic-v1, at each load.")
@click.option("--methods", metavar="a,b,...", default="", help="[default: all]")
@click.option(
    "--networks", "--episodes", "count", type=options.COUNT, help="[default: 24 networks; 10 episodes]"
)
@options.field_options(Scenario, only=["radio"])
@options.run_options("results/tune-ENV, or results/tune-ENV-RADIO")
def command(
    env: str | None, methods: str, count: int | None, out: str | None, overwrite: bool, **flags: Any
) -> None:
    """Search the baselines' settings, such as λ⁺ and ρ, on validation seeds."""
    from ..eval.method_specs import split_list
    from ..eval.tune import tune

    if flags["task"] and env:
        raise ValueError("give either --task or --env")
    env = env or TASK_ALIASES.get(flags["task"], ONE_STEP.name)
    ending = f"-{flags['radio'].lower()}" if flags["radio"] else ""
    folder, workers = out or f"results/tune-{env}{ending}", options.workers(flags)
    result = tune(env, split_list(methods), count, folder, workers, overwrite, flags["radio"])
    for case in result.get("cases", [result]):
        if "load" in case:
            click.echo(f"Load {case['load']:g}, of which {case['uplink_share']:g} in uplink:")
        for name, settings in case["best"].items():
            click.echo(f"{name}: {', '.join(f'{key}={value}' for key, value in settings.items())}")
    click.echo(f"Every score is in {folder}")
