"""Channel sources other than a scenario: one network, or a folder of channel files."""

import os
from collections.abc import Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ...support.checks import check_keywords
from ...support.seeds import SPLIT_SIZE, SPLITS, split_of
from ...support.storage import PathLike, user_path
from ..channels import Channels
from ..hardware import HARDWARE, WithHardware, with_hardware
from ..scenario import ChannelSource, Scenario
from .arrays import SUFFIXES
from .channels import FILE_OPTIONS
from .scenarios import is_scenario_file, make_scenario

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
        self.folder, self.options = user_path(folder), options
        if not self.folder.is_dir():
            raise ValueError(f"{self.folder}: no such folder")
        # Hidden files include the "._name" companions that macOS leaves beside copies.
        listed = (path for path in self.folder.iterdir() if path.is_file() and not path.name.startswith("."))
        found = {path: path.suffix.lower() for path in sorted(listed)}
        self.files = [path for path, suffix in found.items() if suffix in SUFFIXES]
        self.files = self.files or [path for path, suffix in found.items() if suffix in (".h5", ".hdf5")]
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
        self._cache: dict[Path, tuple[tuple[int, int], Channels]] = {}

    def path(self, seed: int) -> Path:
        files = self.splits[split_of(seed)]
        return files[seed % SPLIT_SIZE % len(files)]

    def sample(self, seed: int) -> Channels:
        path = self.path(seed)
        status = path.stat()
        stamp = (status.st_mtime_ns, status.st_size)  # an edited file is read again
        cached_stamp, channels = self._cache.get(path, (None, None))
        if channels is None or cached_stamp != stamp:
            channels = Channels.load(path, **self.options)
            size = channels.h_ue_ap.nbytes + channels.h_ap_ap.nbytes + channels.h_ue_ue.nbytes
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


def open_source(source: ChannelSource | Channels | PathLike | None, **options: Any) -> ChannelSource:
    """The source for whatever names one. None is Table 1.

    The options are changes to a scenario or a scenario file, or for channel files those of `Channels.load`.
    """
    scenario_fields = [field.name for field in fields(Scenario)]
    check_keywords(options, [*scenario_fields, *FILE_OPTIONS])
    if source is None or isinstance(source, Scenario) or is_scenario_file(source):
        _refuse_others(options, scenario_fields, "a scenario")
        return make_scenario(source, options)
    if isinstance(source, str | os.PathLike):
        _refuse_others(options, FILE_OPTIONS, "channel files")
        if user_path(source).is_dir():
            return ChannelFolder(source, **options)
        return SingleNetwork(Channels.load(source, **options))
    _refuse_others(options, HARDWARE, "a source that is no Scenario")
    if isinstance(source, Channels):
        return SingleNetwork(with_hardware(source, **options))
    if isinstance(source, type) or not callable(getattr(source, "sample", None)):
        raise ValueError(f"a source is a path, Channels, or an object with sample(seed); got {source!r:.60}")
    return WithHardware(source, options) if options else source


def _refuse_others(options: dict[str, Any], allowed: Collection[str], what: str) -> None:
    if stray := [name for name in options if name not in allowed]:
        raise ValueError(f"{', '.join(stray)} cannot apply to {what}")
