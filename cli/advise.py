"""`cellfree-gym advise`."""

from pathlib import Path
from typing import Any

import click

from ..eval.advice import PowerModel, advise
from ..eval.advice.run import BEAMS, DRAWS, FILES, FINAL_ENGINES, MOST_DRAWS
from ..network import Scenario
from . import options


@click.command("advise")
@click.argument("site")
@click.option("--out", metavar="DIR", help="For the report and its tables.  [default: results/advice-SITE]")
@options.overwrite_option
@click.option(
    "--beams",
    type=click.Choice(BEAMS, case_sensitive=False),
    help="Those of the verdict and the tables.  [default: central; local for mean gains and large sites]",
)
@click.option(
    "--draws", type=click.IntRange(1, MOST_DRAWS), default=DRAWS, help="Those that judge the schemes."
)
@click.option("--seed", type=click.IntRange(0), default=0, help="It decides the draws.")
@click.option(
    "--engine",
    type=click.Choice(FINAL_ENGINES, case_sensitive=False),
    help="For central beams; converged is better and slower.  [default: fp; converged for one fixed network]",
)
@click.option("--workers", type=options.THREADS, help="Threads.  [default: all cores]")
@click.option("--demand-mbps", type=float, help="The demand of each UE that has none in its table.")
@click.option("--channels", metavar="PATH", help="Your own channels or gains, as a file or a folder.")
@options.field_options(PowerModel)
@options.pilot_options
@options.local_options
@options.field_options(
    Scenario,
    bandwidth_hz=f"The bandwidth in Hz.  [default: {Scenario.bandwidth_hz:g}]",
    noise_dbm="The noise power at each antenna in dBm.  [default: from the bandwidth and a noise figure of 5 dB]",
)
@options.file_options
def command(site: str, out: str | None, **flags: Any) -> None:
    """Say whether each UE of a site gets its demand, which APs should listen or sleep, and what that costs in watts.

    SITE is a TOML file, whose keys the flags override, or your own channels or gains. In place of the defaults below,
    a site has the 5G radio with all streams, 4 sub-bands, power control and a fronthaul of 10 bits.
    """
    folder = Path(out or Path("results", f"advice-{Path(site).resolve().stem}"))
    click.echo(advise(site, folder, **options.given(flags, flags)).summary())
    click.echo(f"Wrote {folder / FILES[0]}, with {FILES[1]} and {FILES[2]} beside it")
