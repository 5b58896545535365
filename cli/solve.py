"""`cellfree-gym solve`."""

from pathlib import Path
from typing import Any

import click

from ..beamforming import ENGINES, OBJECTIVES
from ..eval.solve import DRAWS, solve_network
from ..eval.store import check_new
from ..network.files.arrays import check_suffix
from ..support.storage import user_path
from . import options


@click.command("solve", epilog=options.METHODS_HELP)
@click.argument("file")
@click.option(
    "--method",
    metavar="M",
    help="One of those below, ppo, or your own as file.py:function.  "
    "[default: a search from the agent's η; ppo for mean gains of over 256 APs or 100 UEs]",
)
@click.option("--eta", metavar="0110...", help="A fixed direction for each AP; 1 receives.")
@click.option(
    "--engine",
    type=click.Choice(ENGINES, case_sensitive=False),
    help="[default: the method's own beams, or fp]",
)
@click.option(
    "--objective",
    type=click.Choice(OBJECTIVES, case_sensitive=False),
    help="[default: the method's own, or geomean]",
)
@click.option("--agent", metavar="DIR", help="A saved agent, for ppo.  [default: the shipped one]")
@click.option("--samples", type=click.IntRange(1), help="For ppo: take the best of this many.  [default: 1]")
@click.option(
    "--seed", type=click.IntRange(0), default=0, help="Of the method, the pilots and --cross-links."
)
@click.option(
    "--draws", type=click.IntRange(1), help=f"Of --cross-links, for the range of results.  [default: {DRAWS}]"
)
@click.option("--out", metavar="FILE", help="Write the solution, as .npz or .mat.")
@click.option(
    "--plot",
    metavar="[FILE]",
    is_flag=False,
    flag_value="",
    help="Draw it; by default beside --out, or as solution.png.",
)
@options.overwrite_option
@options.file_options
@options.power_options
@options.hardware_options
@options.pilot_options
@options.local_options
def command(file: str, out: str | None, plot: str | None, **flags: Any) -> None:
    """Choose the APs' directions and the beams for the channels or mean gains in FILE (.npz, .mat, HDF5, .npy, CSV).

    The result stands beside the rules and conventional TDD, and without --method or --eta beside the agent too.
    """
    if out is not None:
        check_suffix(out)
        if user_path(out).exists() and user_path(file).exists() and user_path(out).samefile(user_path(file)):
            raise ValueError(f"--out would replace the channel file {file}")
    if plot is not None:
        from ..support.pictures import picture_format

        picture_format(plot := plot or str(Path(out or "solution").with_suffix(".png")))
    check_new((out, plot), flags["overwrite"])
    chosen = options.given(flags, ("method", "eta", "agent", "samples", "seed", "draws"))
    solved = solve_network(file, **chosen, **options.file_settings(flags), **options.engine_keywords(flags))
    click.echo(solved.report())
    if out is not None:
        solved.solution.save(out)
        click.echo(f"Wrote {out}")
    if plot is not None:
        solved.save_map(plot)
        click.echo(f"Wrote {plot}")
