"""`cellfree-gym solve`."""

from pathlib import Path
from typing import Any

import click

from ..baselines import METHODS, allocate
from ..beamforming import ENGINES, OBJECTIVES, Solution
from ..network import Channels, Quota
from ..network.files.arrays import check_suffix
from ..network.files.channels import parse_bits
from ..support.checks import check_choice
from ..support.comparison import markdown_table
from ..support.storage import user_path
from ..tasks import Task
from . import options


def _solve(channels: Channels, method: str | None, eta: str | None, flags: dict[str, Any]) -> Solution:
    if eta is None and method != "ppo":
        return allocate(
            channels,
            method or "search",
            seed=flags["seed"],
            engine=flags["engine"],
            objective=flags["objective"],
        )
    task = Task(objective=flags["objective"] or "geomean", engine=flags["engine"] or "fp")
    if eta is None:
        from ..agents import load_agent  # torch takes seconds to import

        agent = load_agent(flags["agent"] or "one-step")
        return task.design(
            channels,
            agent.allocate(
                channels,
                flags["samples"] or 1,
                engine=task.engine,
                objective=task.objective,
                seed=flags["seed"],
            ),
        )
    directions = parse_bits("--eta", eta)
    if len(directions) != channels.num_aps:
        raise ValueError(f"--eta has {len(directions)} digits, and the network has {channels.num_aps} APs")
    if not task.quota.allows(channels, directions):
        click.echo("Warning: this η leaves a direction that has UEs without an AP", err=True)
    return task.design(channels, directions)


def _describe(channels: Channels, solution: Solution) -> str:
    rows = [
        [str(ue), "uplink" if sends else "downlink", f"{rate:.4g}" if reachable else "0 (no path)"]
        for ue, (sends, rate, reachable) in enumerate(
            zip(channels.uplink, solution.rates, channels.reachable, strict=True)
        )
    ]
    if solution.uplink_time_share is None:
        split = (
            f"eta {''.join(map(str, solution.eta))} ({solution.eta.sum()} of {channels.num_aps} APs receive)"
        )
    else:
        split = f"all APs receive for {solution.uplink_time_share:.0%} of the time"
    gap = "" if solution.duality_gap is None else f", duality gap {solution.duality_gap:.1e}"
    status = "converged" if solution.converged else f"NOT converged: {solution.message}"
    return (
        f"{markdown_table(['UE', 'direction', 'rate (bit/s/Hz)'], rows)}\n{split}\n"
        f"geometric mean {solution.geomean:.4f}, sum {solution.sum_rate:.4f}, "
        f"minimum {solution.min_rate:.4g} bit/s/Hz; "
        f"Jain's index {solution.jain:.3f}; over {solution.counted.sum()} UEs\n"
        f"beams by {solution.engine}, iterations {solution.iterations}{gap}, {status}"
    )


@click.command("solve", epilog=options.METHODS_HELP)
@click.argument("file")
@click.option("--method", metavar="M", help="One of those below, or ppo.  [default: search]")
@click.option("--eta", metavar="0110...", help="A fixed direction for each AP; 1 receives.")
@click.option("--engine", type=click.Choice(ENGINES), help="[default: the method's own beams, or fp]")
@click.option("--objective", type=click.Choice(OBJECTIVES), help="[default: the method's own, or geomean]")
@click.option("--agent", metavar="DIR", help="A saved agent, for ppo.  [default: the shipped one]")
@click.option("--samples", type=click.IntRange(1), help="For ppo: take the best of this many.  [default: 1]")
@click.option("--seed", type=click.IntRange(0), default=0)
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
def command(
    file: str, method: str | None, eta: str | None, out: str | None, plot: str | None, **flags: Any
) -> None:
    """Choose the APs' directions and the beams for the channels in FILE (.npz, .mat or HDF5)."""
    if (flags["agent"] or flags["samples"]) and (method := method or "ppo") != "ppo":
        raise ValueError("--agent and --samples need --method ppo")
    if method is not None and eta is not None:
        raise ValueError("give either --method or --eta")
    check_choice("method", method or "search", (*METHODS, "ppo"))
    if out is not None:
        check_suffix(out)
        if user_path(out).exists() and user_path(file).exists() and user_path(out).samefile(user_path(file)):
            raise ValueError(f"--out would replace the channel file {file}")
    if plot is not None:
        from ..envs.viewer import save_map
        from ..support.pictures import picture_format

        picture_format(plot := plot or str(Path(out or "solution").with_suffix(".png")))
    options.check_new((out, plot), flags["overwrite"])
    channels = Channels.load(file, **options.file_settings(flags))
    click.echo(f"{file}: {channels.describe()}\n")
    task = Task(pilots=options.pilots(flags), quota=Quota(0, 0))  # a given η is shown even if it breaks (16f)
    instance = task.sound(channels, flags["seed"])
    solution = task.judge(instance, _solve(instance.known, method, eta, flags)).solution
    click.echo(_describe(channels, solution))
    if unserved := [
        str(ue) for ue in range(channels.num_ues) if solution.counted[ue] and not solution.rates[ue]
    ]:
        click.echo(f"Warning: this solution gives nothing to UE {', '.join(unserved)}", err=True)
    if out is not None:
        solution.save(out)
        click.echo(f"Wrote {out}")
    if plot is not None:
        save_map(plot, channels, solution)
        click.echo(f"Wrote {plot}")
