"""`cellfree-gym figures`."""

from typing import Any

import click

from . import options


@click.command("figures")
@click.argument("names", nargs=-1)
@click.option("--networks", "count", type=options.COUNT, default=50, help="For each curve.")
@click.option(
    "--out", metavar="DIR", help="The same command resumes there.  [default: results/figures-NETWORKS]"
)
@options.overwrite_option
@options.worker_options
def command(names: tuple[str, ...], count: int, out: str | None, overwrite: bool, **flags: Any) -> None:
    """Regenerate the paper's figures as PNG and PDF.

    NAMES are 2 to 8, complexity, csi, pilots, fronthaul and claims; by default all.
    """
    from ..eval.jobs import Workers
    from ..eval.paper.figures import make_figures

    workers = Workers(flags["workers"], flags["scheduler"])
    for path in make_figures(
        [name for name in names if name != "all"],
        count,
        out or f"results/figures-{count}",
        workers,
        overwrite,
    ):
        click.echo(f"Wrote {path}")
