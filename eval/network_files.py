"""Writing many networks as files, if the disk has room for them."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from tqdm import tqdm

from ..network import Network
from ..network.files.arrays import SUFFIXES
from ..support.storage import user_path
from ..train.pace import Pace
from .store import check_new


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
    out: str, format: str | None, numbers: Sequence[int], make: Callable[[int], Network], overwrite: bool
) -> str:
    """Write one file, or a folder with a file for each number. Returns a sentence that says which."""
    suffix = Path(out).suffix.lower()
    if suffix in SUFFIXES and (len(numbers) > 1 or suffix != f".{format or suffix[1:]}"):
        cause = (
            f"there are {len(numbers)} networks: name a folder"
            if len(numbers) > 1
            else f"`format=...` is {format}"
        )
        raise ValueError(f"`out=...` {out} is one {suffix} file, and {cause}")

    def path(number: int) -> Path:
        return Path(out) if suffix in SUFFIXES else Path(out, f"network-{number:06d}.{format or 'npz'}")

    existing = []
    if user_path(out).exists():
        existing = [old for old in map(user_path, map(path, numbers)) if old.exists()]
    check_new(existing, overwrite)
    _write_first(make(numbers[0]), user_path(path(numbers[0])), len(numbers), existing)
    pace = Pace(len(numbers), "networks", seconds=1)
    others = tqdm(numbers[1:], total=len(numbers), initial=1, unit="network", delay=2)
    for done, number in enumerate(others, 1):
        pace.report(done)
        make(number).save(path(number))
    return f"Wrote {path(numbers[0])}" if len(numbers) == 1 else f"Wrote {len(numbers)} networks to {out}"
