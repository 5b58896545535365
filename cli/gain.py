"""`cellfree-gym gain`."""

from dataclasses import replace
from typing import Any

import click

from ..eval.gain import BUDGET, ISOLATIONS_DB, LOADS, measure_gain, the_laws
from ..eval.networks import Networks
from ..eval.store import stored_settings
from ..network import Scenario
from ..network.files.scenarios import make_scenario
from ..support.checks import check_numbers
from ..tasks import TASKS, Task
from ..tasks.keywords import make_task
from . import options


def _listed(numbers: tuple[float, ...]) -> str:
    return ",".join(f"{number:g}" for number in numbers)


@click.command("gain")
@click.option(
    "--task", type=click.Choice(TASKS), help="Start from a named task, which the other flags change."
)
@click.option("--networks", "count", type=options.COUNT, help="For each point.  [default: 30; all files]")
@click.option("--channels", metavar="PATH", help="Your own networks: a folder of network files, or one file.")
@click.option(
    "--radios", is_flag=True, help="Add panels with the 5G radio, for UEs with one and with two antennas."
)
@click.option(
    "--ues-per-antenna",
    type=options.Numbers(),
    help=f"The loads of the first panel.  [default: {_listed(LOADS)}]",
)
@click.option(
    "--isolations-db", type=options.Numbers(), default=_listed(ISOLATIONS_DB), help="Those of the second."
)
@click.option(
    "--budget", type=options.COUNT, default=BUDGET, help="The η that the search tries on each network."
)
@options.run_options()
@options.pilot_options
@options.local_options
@options.scenario_options
@options.file_options
def command(task: str | None, count: int | None, out: str | None, overwrite: bool, **flags: Any) -> None:
    """Plot the gain of dynamic over conventional TDD, against the load and the isolation between APs.

    It is for your scenario or your files. Without those, it compares the propagation laws.
    """
    settings, keywords = options.network_settings(flags), options.engine_keywords(flags)
    changes = settings["scenario"]
    if flags["channels"]:
        options.refuse(flags | {"task": task}, ["task", "ues_per_antenna"], "does not apply to --channels")
        files: Any = Networks(count, channels=flags["channels"], channel_options=settings["channel_options"])
        tasks, count = (
            {"your files": replace(make_task(files.as_task, **keywords), source=files)},
            len(files.seeds),
        )
    elif task:
        tasks = {task: make_task(task, **changes, **keywords)}
        # Earlier releases stored the flag, so their folders open only with it.
        if not isinstance(tasks[task].source, Scenario) and not stored_settings(out, overwrite):
            reason = f"does not apply to the task {task}, whose networks keep their own load"
            options.refuse(flags, ["ues_per_antenna"], reason)
    elif changes or keywords:
        tasks = {"your scenario": make_task(Task(make_scenario(None, changes)), **keywords)}
    else:
        tasks = the_laws()
    folder = measure_gain(
        tasks,
        count or 30,
        out,
        options.workers(flags),
        overwrite,
        loads=check_numbers("--ues-per-antenna", flags["ues_per_antenna"] or LOADS, 1e-6, 1000),
        isolations_db=flags["isolations_db"],
        budget=flags["budget"],
        radios=flags["radios"],
    )
    click.echo((folder / "results.md").read_text("utf-8"))
    click.echo(f"The figure, the table and the rows are in {folder}")
