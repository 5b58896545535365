"""`cellfree-gym generate`."""

from typing import Any

import click

from ..beamforming import LocalBeams
from ..eval.network_files import write_networks
from ..network.files.scenarios import make_scenario
from ..tasks import Task
from ..tasks.keywords import make_task
from . import options

format_option = click.option(
    "--format", type=click.Choice(["npz", "mat"]), help="For a folder.  [default: npz]"
)


@click.command("generate")
@click.option("--out", default="networks", help="A .npz or .mat file, or a folder.")
@click.option("--networks", "--count", "count", type=options.COUNT, default=1, help="How many.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the first network; the others follow it.")
@format_option
@options.overwrite_option
@options.scenario_options
@options.pilot_options
@options.local_options
def command(out: str, count: int, seed: int, format: str | None, overwrite: bool, **flags: Any) -> None:
    """Write random networks as channel files. With pilots, the files hold the estimates and their errors.

    With --local-beams or --cluster they hold the mean gains.
    """
    scenario = make_scenario(None, options.network_settings(flags)["scenario"])
    task = make_task(Task(scenario), **options.engine_keywords(flags))
    if isinstance(task.engine, LocalBeams):
        click.echo(
            "Files of mean gains hold no settings of beams or pilots: give those to the command that reads them.",
            err=True,
        )
    numbers = range(seed, seed + count)
    click.echo(write_networks(out, format, numbers, lambda number: task.draw(number).known, overwrite))
    click.echo(scenario.describe(), err=True)  # the files do not hold all of it, such as a moved origin
