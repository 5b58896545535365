"""`cellfree-gym soak`."""

import sys
from typing import Any

import click

from ..support.comparison import markdown_table
from . import options


@click.command("soak")
@click.option("--networks", "count", type=options.COUNT, default=100_000)
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the first case.")
@options.run_options()
def command(count: int, seed: int, out: str | None, overwrite: bool, **flags: Any) -> None:
    """Run the engines on random networks and actions. The status is 1 after any fault but an unconverged solve."""
    from ..eval.soak import FAULTS, OUTCOMES, run_soak

    folder = out or f"results/soak-{seed}-{count}"
    result = run_soak(count, seed, folder, options.workers(flags), overwrite)
    rows = [
        [engine, *(f"{counts[name]:,}" for name in OUTCOMES)] for engine, counts in result["counts"].items()
    ]
    click.echo(markdown_table(["engine", *OUTCOMES], rows))
    for name, seeds in result["seeds"].items():
        if seeds:
            click.echo(f"First seeds of '{name}': {', '.join(map(str, seeds[:10]))}")
    if any(result["seeds"][name] for name in FAULTS):
        sys.exit(1)
