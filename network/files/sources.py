"""Channel sources other than a scenario: one network, or a folder of channel files."""

import hashlib
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ...support.checks import check_keywords
from ...support.seeds import SPLIT_SIZE, SPLITS, split_of
from ...support.storage import PathLike, user_path
from ..channels import Channels
from ..gains import Gains
from ..hardware import HARDWARE, WithHardware, with_hardware
from ..mixture import Mixture
from ..scenario import ChannelSource, Scenario
from ..wideband import AnyChannels, Wideband
from .arrays import SUFFIXES
from .channels import NETWORK_OPTIONS
from .networks import load_network
from .scenarios import is_scenario_file, make_scenario

_CACHED_BYTES = 2**28
_MAT_TEXT_BYTES = 116  # a .mat file begins with the time at which it was saved


@dataclass(frozen=True)
class SingleNetwork:
    """The same network for every seed."""

    channels: Any  # `Channels`, a `Wideband` or `Gains`

    def sample(self, seed: int) -> AnyChannels:
        return self.channels

    def describe(self) -> str:
        return f"One network with {self.channels.describe()}."


def _network_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        if not folder.exists():
            raise ValueError(f"{folder}: no such folder or file")
        return [folder]
    # Hidden files include the "._name" companions that macOS leaves beside copies.
    listed = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    files = [path for path in listed if path.suffix.lower() in SUFFIXES]
    return files or [path for path in listed if path.suffix.lower() in (".h5", ".hdf5")]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(_MAT_TEXT_BYTES if file.read(6) == b"MATLAB" else 0)
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


class ChannelFolder:
    """A folder of network files as a source. Seed s gives file s modulo their number, in the order of their names.

    Args:
        folder: It holds `.npz` or `.mat` files, or else `.h5` or `.hdf5` files. A file stands for a folder of one.
        split: If true, no file serves two splits of the seeds. Of every ten files the first is then for testing,
            the second for validation, and the rest for training.
        **options: Those of `Channels.load`, for every file.

    Attributes:
        files: The paths of all files.
        splits: The paths for each of "train", "validation" and "test".
    """

    def __init__(self, folder: PathLike, *, split: bool = False, **options: Any) -> None:
        check_keywords(options, NETWORK_OPTIONS)
        self.folder, self.options = user_path(folder), options
        self.files = _network_files(self.folder)
        if split and self.files == [self.folder]:
            load_network(self.folder, **options)  # it may be no network at all
            raise ValueError(
                f"{self.folder} is one network, and training, validation and testing need one each: name a folder"
            )
        if len(self.files) < (3 if split else 1):
            need = (
                "training, validation and testing need one each"
                if self.files
                else "none is .npz, .mat or .h5"
            )
            raise ValueError(f"{self.folder} has {len(self.files)} channel files: {need}")
        self.splits = dict.fromkeys(SPLITS, self.files)
        if split:
            training = [path for index, path in enumerate(self.files) if index % 10 > 1]
            self.splits = {"train": training, "validation": self.files[1::10], "test": self.files[::10]}
        self._cache: dict[Path, tuple[tuple[int, int], Any]] = {}

    @property
    def is_split(self) -> bool:
        """Whether training and testing have different files."""
        return self.splits["train"] != self.splits["test"]

    def digests(self) -> dict[str, str]:
        """Internal: what each file holds, by its name."""
        return {path.name: _digest(path) for path in self.files}

    def keep_splits(self, names: Mapping[str, Collection[str]], digests: Mapping[str, str]) -> None:
        """Internal: hold out the files of these names for validation and testing. All others are for training.

        The files that `digests` lists must still be there with that content, under any name.
        """
        by_name, now = {path.name: path for path in self.files}, self.digests()
        renamed: dict[str, list[Path]] = {}
        for name in (name for name in now if now[name] != digests.get(name)):
            renamed.setdefault(now[name], []).append(by_name[name])
        held_out = dict.fromkeys(name for split in SPLITS[1:] for name in names[split])
        for name in {**held_out, **digests}:
            is_there = name in now and now[name] == digests.get(name, now[name])
            if not is_there and not renamed.get(digests.get(name, "")):
                cause = "has other content in" if name in now else "no longer has"
                use = "holds out" if name in held_out else "trains on"
                raise ValueError(f"{self.folder} {cause} {name}, which this run {use}")
            if not is_there:
                by_name[name] = renamed[digests[name]].pop(0)
        self.splits = {split: [by_name[name] for name in names[split]] for split in SPLITS[1:]}
        self.splits["train"] = sorted(set(self.files) - {by_name[name] for name in held_out})
        if not self.splits["train"]:
            raise ValueError(f"{self.folder} has no file left to train on")

    def describe(self) -> str:
        """The folder and its first network in words."""
        options = "".join(f", {name}={value}" for name, value in self.options.items())
        files, one = ("files of", "One") if self.folder.is_dir() else ("file", "It")
        return f"The {files} {self.folder}{options}. {one} has {self.sample(0).describe()}."

    def path(self, seed: int) -> Path:
        """The file that a seed stands for.

        Args:
            seed: A seed of any split, such as one from `split_seeds`.
        """
        files = self.splits[split_of(seed)]
        return files[seed % SPLIT_SIZE % len(files)]

    def sample(self, seed: int) -> Any:
        """The network of the file that a seed stands for.

        Args:
            seed: A seed of any split, such as one from `split_seeds`.

        Returns:
            `Channels`, or a `Wideband` or `Gains` if the file holds those.
        """
        path = self.path(seed)
        status = path.stat()
        stamp = (status.st_mtime_ns, status.st_size)  # an edited file is read again
        cached_stamp, channels = self._cache.get(path, (None, None))
        if channels is None or cached_stamp != stamp:
            channels = load_network(path, **self.options)
            size = sum(getattr(band, name).nbytes for band in channels.bands for name in band.format.links)
            if path in self._cache or len(self._cache) < _CACHED_BYTES // size:
                self._cache[path] = stamp, channels
        return channels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ChannelFolder) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[Any, ...]:
        return type(self), repr(self.splits), repr(self.options)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}}


def open_source(source: ChannelSource | AnyChannels | PathLike | None, **options: Any) -> ChannelSource:
    """The source for whatever names one. None is Table 1.

    The options are changes to a scenario or a scenario file, or for channel files those of `Channels.load`.
    """
    scenario_fields = [field.name for field in fields(Scenario)]
    check_keywords(options, [*scenario_fields, *NETWORK_OPTIONS])
    if isinstance(source, dict):
        source = _from_fields(source)
    if source is None or isinstance(source, Scenario) or is_scenario_file(source):
        _refuse_others(options, scenario_fields, "a scenario")
        return make_scenario(source, options)
    if isinstance(source, str | os.PathLike):
        _refuse_others(options, NETWORK_OPTIONS, "channel files")
        if user_path(source).is_dir():
            return ChannelFolder(source, **options)
        return SingleNetwork(load_network(source, **options))
    if "subbands" in options:
        raise ValueError(
            "`subbands=...` needs a plain Scenario, or files with subcarriers. Other sources, such as those of the "
            "tasks city and paper, cannot draw their networks over a wider band"
        )
    _refuse_others(options, HARDWARE, "a source that is no Scenario")
    if isinstance(source, Channels | Wideband | Gains):
        return SingleNetwork(with_hardware(source, **options))
    if isinstance(source, type) or not callable(getattr(source, "sample", None)):
        raise ValueError(f"a source is a path, Channels, or an object with sample(seed); got {source!r:.60}")
    return WithHardware(source, options) if options else source


def holds_gains(source: object) -> bool:
    """Whether it gives mean gains whatever the engine, as files of them do."""
    return isinstance(source, SingleNetwork | ChannelFolder) and isinstance(source.sample(0), Gains)


def _from_fields(entries: dict[str, Any]) -> ChannelSource:
    """Gymnasium turns a dataclass into a dict when it writes an `EnvSpec` as JSON. Only all its fields name it."""
    for kind in (Scenario, Mixture):
        needed = {field.name for field in fields(kind) if not field.metadata.get("added")}
        if needed <= entries.keys() <= {field.name for field in fields(kind)}:
            return kind(**entries)
    raise ValueError(
        f"a source is no dict, unless it has every field of Scenario or Mixture; got {entries!r:.60}. "
        "Give a scenario's fields as keywords"
    )


def _refuse_others(options: dict[str, Any], allowed: Collection[str], what: str) -> None:
    if stray := [name for name in options if name not in allowed]:
        raise ValueError(f"{', '.join(stray)} cannot apply to {what}")
