"""`cellfree-gym tune`."""

from typing import Any

import click

from . import options


@click.command("tune")
@click.option("--env", type=click.Choice(["one-step", "traffic"]), default="one-step")
@click.option("--methods", metavar="a,b,...", default="", help="[default: all]")
@click.option(
    "--networks", "--episodes", "count", type=options.COUNT, help="[default: 24 networks; 10 episodes]"
)
@click.option("--out", metavar="DIR", help="The same command resumes there.  [default: results/tune-ENV]")
@options.overwrite_option
@options.worker_options
def command(
    env: str, methods: str, count: int | None, out: str | None, overwrite: bool, **flags: Any
) -> None:
    """Search the baselines' settings, such as λ⁺ and ρ, on validation seeds."""
    from ..eval.contenders import split_list
    from ..eval.jobs import Workers
    from ..eval.tune import tune

    folder, workers = out or f"results/tune-{env}", Workers(flags["workers"], flags["scheduler"])
    result = tune(
        env, split_list(methods), count or (10 if env == "traffic" else 24), folder, workers, overwrite
    )
    for name, settings in result["best"].items():
        click.echo(f"{name}: {', '.join(f'{key}={value}' for key, value in settings.items())}")
    click.echo(f"Every score is in {folder}")
