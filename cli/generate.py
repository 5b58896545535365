"""`cellfree-gym generate`."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from ..beamforming import LocalBeams
from ..network import Network
from ..network.files.arrays import SUFFIXES
from ..network.files.scenarios import make_scenario
from ..support.storage import user_path
from ..tasks import Task
from ..tasks.keywords import make_task
from ..train.pace import Pace
from . import options

format_option = click.option(
    "--format", "kind", type=click.Choice(["npz", "mat"]), help="For a folder.  [default: npz]"
)


def _write_first(network: Network, path: Path, count: int, replaced: Sequence[Path]) -> None:
    """Only if `count` such files fit. Their size depends on how they compress, so a trial measures it."""
    disk = next(folder for folder in path.absolute().parents if folder.is_dir())
    free = shutil.disk_usage(disk).free + sum(old.stat().st_size for old in replaced)
    with tempfile.TemporaryDirectory(prefix=".", dir=disk) as scratch:
        network.save(trial := Path(scratch, path.name))
        if (needed := count * trial.stat().st_size) > free:
            sizes = [tqdm.format_sizeof(size, "B") for size in (needed, free)]
            raise ValueError(
                f"these networks need about {sizes[0]} of disk space, and {disk} has {sizes[1]} free"
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        trial.replace(path)


def write_networks(
    out: str, kind: str | None, numbers: Sequence[int], make: Callable[[int], Network], overwrite: bool
) -> None:
    """Write one file, or a folder with a file for each number."""
    suffix = Path(out).suffix.lower()
    if suffix in SUFFIXES and (len(numbers) > 1 or suffix != f".{kind or suffix[1:]}"):
        cause = (
            f"there are {len(numbers)} networks: name a folder" if len(numbers) > 1 else f"--format is {kind}"
        )
        raise ValueError(f"--out {out} is one {suffix} file, and {cause}")

    def path(number: int) -> Path:
        return Path(out) if suffix in SUFFIXES else Path(out, f"network-{number:06d}.{kind or 'npz'}")

    existing = []
    if user_path(out).exists():
        existing = [old for old in map(user_path, map(path, numbers)) if old.exists()]
    options.check_new(existing, overwrite)
    _write_first(make(numbers[0]), user_path(path(numbers[0])), len(numbers), existing)
    pace = Pace(len(numbers), "networks", seconds=1)
    others = tqdm(numbers[1:], total=len(numbers), initial=1, unit="network", delay=2)
    for done, number in enumerate(others, 1):
        pace.report(done)
        make(number).save(path(number))
    click.echo(
        f"Wrote {path(numbers[0])}" if len(numbers) == 1 else f"Wrote {len(numbers)} networks to {out}"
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
def command(out: str, count: int, seed: int, kind: str | None, overwrite: bool, **flags: Any) -> None:
    """Write random networks as channel files. With pilots, the files hold the estimates and their errors.

    With --local-beams or --cluster they hold the mean gains.
    """
    options.refuse(
        flags, ["bandwidth_hz"], "matters only to traffic, and the noise does not follow it: set --noise-dbm"
    )
    scenario = make_scenario(None, options.network_settings(flags)["scenario"])
    task = make_task(Task(scenario), **options.engine_keywords(flags))
    if isinstance(task.engine, LocalBeams):
        click.echo(
            "Files of mean gains hold no settings of beams or pilots: give those to the command that reads them.",
            err=True,
        )
    write_networks(out, kind, range(seed, seed + count), lambda number: task.draw(number).known, overwrite)
    click.echo(scenario.describe(), err=True)  # the files do not hold all of it, such as a moved origin
