"""`cellfree-gym figures`."""

from typing import Any

import click

from . import options


@click.command("figures")
@click.argument("names", nargs=-1)
@click.option("--networks", "count", type=options.COUNT, default=50, help="For each curve.")
@options.run_options("results/figures-NETWORKS")
def command(names: tuple[str, ...], count: int, out: str | None, overwrite: bool, **flags: Any) -> None:
    """Regenerate the paper's figures as PNG and PDF.

    NAMES are 2 to 8, complexity, csi, pilots, fronthaul and claims; by default all.
    """
    from ..eval.paper.figures import make_figures

    chosen, folder = [name for name in names if name != "all"], out or f"results/figures-{count}"
    for path in make_figures(chosen, count, folder, options.workers(flags), overwrite):
        click.echo(f"Wrote {path}")
