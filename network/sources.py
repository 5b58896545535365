"""Channel sources other than a scenario: one network, or a folder of channel files."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .array_files import SUFFIXES
from .channels import Channels
from .scenario import ChannelSource
from .seeds import SPLIT_SIZE, SPLITS, split_of
from .storage import PathLike

_CACHED_BYTES = 2**28


@dataclass(frozen=True)
class SingleNetwork:
    """The same network for every seed."""

    channels: Channels

    def sample(self, seed: int) -> Channels:
        return self.channels


class ChannelFolder:
    """The channel files of a folder, in the order of their names. Seed s gives file s modulo their number.

    With `split`, no file serves two splits: of every ten files the first is for testing, the second for
    validation, and the rest for training. `options` are those of `Channels.load`.
    """

    def __init__(self, folder: PathLike, *, split: bool = False, **options: Any) -> None:
        self.folder, self.options = Path(folder), options
        if not self.folder.is_dir():
            raise ValueError(f"{self.folder}: no such folder")
        # Hidden files include the "._name" companions that macOS leaves beside copies.
        listed = (path for path in self.folder.iterdir() if path.is_file() and not path.name.startswith("."))
        self.files = sorted(path for path in listed if path.suffix.lower() in SUFFIXES)
        if len(self.files) < (3 if split else 1):
            need = "training, validation and testing need one each" if self.files else "none is .npz or .mat"
            raise ValueError(f"{self.folder} has {len(self.files)} channel files: {need}")
        self.splits = dict.fromkeys(SPLITS, self.files)
        if split:
            training = [path for index, path in enumerate(self.files) if index % 10 > 1]
            self.splits = {"train": training, "validation": self.files[1::10], "test": self.files[::10]}
        self._cache: dict[Path, Channels] = {}

    @functools.cached_property
    def _cache_size(self) -> int:
        first = Channels.load(self.files[0], **self.options)
        return _CACHED_BYTES // (first.h_ue_ap.nbytes + first.h_ap_ap.nbytes + first.h_ue_ue.nbytes)

    def path(self, seed: int) -> Path:
        files = self.splits[split_of(seed)]
        return files[seed % SPLIT_SIZE % len(files)]

    def sample(self, seed: int) -> Channels:
        path = self.path(seed)
        channels = self._cache.get(path) or Channels.load(path, **self.options)
        if len(self._cache) < self._cache_size:
            self._cache[path] = channels
        return channels

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}}


def open_source(source: Channels | PathLike, **options: Any) -> ChannelSource:
    """The source for a network, a channel file or a folder of them."""
    if isinstance(source, Channels):
        return SingleNetwork(source)
    if Path(source).is_dir():
        return ChannelFolder(source, **options)
    return SingleNetwork(Channels.load(source, **options))
