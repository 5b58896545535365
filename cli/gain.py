"""`cellfree-gym gain`."""

from typing import Any

import click

from ..eval.gain import BUDGET, ISOLATIONS_DB, LOADS, measure_gain, the_laws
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
@click.option("--networks", "count", type=options.COUNT, default=30, help="For each point.")
@click.option(
    "--ues-per-antenna", type=options.Numbers(), default=_listed(LOADS), help="The loads of the left panel."
)
@click.option(
    "--isolations-db", type=options.Numbers(), default=_listed(ISOLATIONS_DB), help="Those of the right one."
)
@click.option(
    "--budget", type=options.COUNT, default=BUDGET, help="The η that the search tries on each network."
)
@options.run_options()
@options.pilot_options
@options.local_options
@options.scenario_options
def command(task: str | None, count: int, out: str | None, overwrite: bool, **flags: Any) -> None:
    """Plot the gain of dynamic over conventional TDD, against the load and the isolation between APs.

    It is for your scenario. Without one, it compares the propagation laws.
    """
    changes, keywords = options.network_settings(flags)["scenario"], options.engine_keywords(flags)
    if task:
        tasks = {task: make_task(task, **changes, **keywords)}
    elif changes or keywords:
        tasks = {"your scenario": make_task(Task(make_scenario(None, changes)), **keywords)}
    else:
        tasks = the_laws()
    folder = measure_gain(
        tasks,
        count,
        out,
        options.workers(flags),
        overwrite,
        loads=check_numbers("--ues-per-antenna", flags["ues_per_antenna"], 1e-6, 1000),
        isolations_db=flags["isolations_db"],
        budget=flags["budget"],
    )
    click.echo((folder / "results.md").read_text("utf-8"))
    click.echo(f"The figure, the table and the rows are in {folder}")
