"""`cellfree-gym speed`."""

import time

import click

from . import options


@click.command("speed")
@click.option(
    "--parts",
    metavar="a,b,...",
    default="engines,hard,local,lbfgs,environments,vector,deciding,scaling",
    help="Of engines, hard, local, lbfgs, environments, vector, deciding, first, joint, search, optima, "
    "radios, subbands and scaling; or all.",
)
@click.option(
    "--networks",
    "count",
    type=options.COUNT,
    help="[default: 24; vector, radios and subbands 12; first 1; joint 6; optima 48]",
)
@click.option(
    "--out", metavar="DIR", help="The same command resumes there.  [default: a new folder under results/]"
)
@options.overwrite_option
def command(parts: str, count: int | None, out: str | None, overwrite: bool) -> None:
    """Measure speed, accuracy and memory. Most of the time goes to the cvxpy + ECOS yardsticks."""
    from ..eval.performance.speed import PARTS, run_speed

    folder = out or time.strftime("results/speed-%Y%m%d-%H%M%S")
    click.echo(run_speed(list(PARTS) if parts == "all" else parts.split(","), count, folder, overwrite))
    click.echo(f"The measurements are in {folder}")
