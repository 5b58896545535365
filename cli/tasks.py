"""`cellfree-gym tasks`."""

import sys
from typing import Any

import click
import numpy as np

from ..eval import record_search
from ..support.comparison import markdown_table
from ..support.storage import user_path
from ..tasks.named import TASK_TABLE, TASKS, env_id_of
from ..tasks.records import Record, load_records, save_records
from . import options


def _listing(names: tuple[str, ...], folder: str | None) -> str:
    lines = []
    for name in names:
        entry, records = TASK_TABLE[name], record_search.newest_records(name, folder)
        mean = f"{np.mean([record.value for record in records]):.3f}" if records else "none"
        lines.append([name, env_id_of(name), entry.description, str(entry.test_networks), mean])
    return markdown_table(
        ["task", "environment", "networks", "test networks", "mean record (bit/s/Hz)"], lines
    )


def _keep(name: str, old: list[Record] | None, new: list[Record], folder: str) -> None:
    better = len(new) if old is None else sum(was.eta != now.eta for was, now in zip(old, new, strict=True))
    click.echo(f"{name}: {better} of {len(new)} records are new, in {save_records(name, new, folder)}")


@click.command("tasks")
@click.argument("names", nargs=-1, type=click.Choice(TASKS))
@click.option("--verify", is_flag=True, help="Recompute every record. The status is 1 if one does not hold.")
@click.option(
    "--improve", "budget", type=options.COUNT, help="Search with this many evaluations for each network."
)
@click.option(
    "--adopt", metavar="DIR", multiple=True, help="Take the better η from this task's benchmark folder."
)
@click.option(
    "--records",
    metavar="DIR",
    help="Your own records: read if there, and written only where an η is better.  [default for writing: records]",
)
@click.option("--seed", type=click.IntRange(0), help="Of the search.  [default: 0]")
@options.worker_options
def command(
    names: tuple[str, ...], verify: bool, budget: int | None, adopt: tuple[str, ...], **flags: Any
) -> None:
    """List the named tasks, and verify or improve their records. NAMES are tasks; by default all."""
    if not budget:
        options.refuse(flags, ["seed"], "is that of --improve")
    names, workers, failed = names or TASKS, options.workers(flags), False
    folder = flags["records"] or ("records" if budget or adopt else None)
    if folder and not (budget or adopt or user_path(folder).is_dir()):
        raise ValueError(f"{folder}: no such folder of records")
    for results in adopt:
        if (name := record_search.benchmarked_task(results)) not in names:
            raise ValueError(f"{results} is a benchmark of {name}, which is not among the tasks named")
        old = record_search.newest_records(name, folder) or load_records(name)
        _keep(name, old, record_search.adopt_records(results, old), str(folder))
    for name in names if budget else ():
        known = record_search.newest_records(name, folder)
        found = record_search.search_records(name, known, budget or 1, flags["seed"] or 0, workers)
        _keep(name, known, found, str(folder))
    for name in names if verify else ():
        records = record_search.newest_records(name, folder) or load_records(name)
        false = record_search.false_records(name, records, workers)
        click.echo(f"{name}: {len(records) - len(false)} of {len(records)} records hold")
        for index, true in false.items():
            click.echo(f"  network {index}: stated {records[index].value:.4f}, found {true.value:.4f}")
        failed = failed or bool(false)
    click.echo(_listing(names, folder))
    if failed:
        sys.exit(1)
