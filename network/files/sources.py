"""Channel sources other than a scenario: one network, or the networks of a folder or of a stack of setups."""

import functools
import hashlib
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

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
from .axes import takes_all_setups
from .channels import Setups, read_setups
from .formats import NETWORK_OPTIONS
from .networks import load_network, network_of
from .scenarios import is_scenario_file, make_scenario

_CACHED_BYTES = 2**28
_KINDS_OF_FILES = (
    SUFFIXES,
    (".h5", ".hdf5"),
    (".npy",),
    (".csv",),
)  # a folder is read for the first that it has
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
    kinds = ([path for path in listed if path.suffix.lower() in suffixes] for suffixes in _KINDS_OF_FILES)
    return next(filter(None, kinds), [])


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(_MAT_TEXT_BYTES if file.read(6) == b"MATLAB" else 0)
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


class Member(NamedTuple):
    """One network of a folder."""

    path: Path
    setup: int | None = None  # if the file is a stack

    @property
    def suffix(self) -> str:
        return "" if self.setup is None else f"[{self.setup}]"

    @property
    def name(self) -> str:
        return self.path.name + self.suffix


def _stamp(path: Path) -> tuple[int, int]:
    """An edited file is read again."""
    status = path.stat()
    return status.st_mtime_ns, status.st_size


@dataclass(frozen=True)
class _Stack:
    path: Path
    version: object
    options: dict[str, Any] = field(compare=False)


@functools.lru_cache(maxsize=2)
def _read(stack: _Stack) -> Setups:
    return read_setups(stack.path, stack.options, None)


def _setups(path: Path, options: dict[str, Any]) -> Setups:
    """A stack is read once in a process, since a worker may get a new copy of the source with each job."""
    return _read(_Stack(path, (path.absolute(), _stamp(path), repr(options)), options))


class ChannelFolder:
    """A folder of network files as a source. Seed s gives network s modulo their number, in the order of their names.

    If the option `axes` names an axis `setup`, each file gives one network for each of its setups.

    Args:
        folder: It holds `.npz` or `.mat` files, or else `.h5` or `.hdf5`, `.npy` or `.csv` files. A file stands for
            a folder of one.
        split: If true, no network serves two splits of the seeds. Of every ten the first is then for testing,
            the second for validation, and the rest for training.
        **options: Those of `Channels.load`, for every file.

    Attributes:
        files: The paths of all files.
    """

    def __init__(self, folder: PathLike, *, split: bool = False, **options: Any) -> None:
        check_keywords(options, NETWORK_OPTIONS)
        self.folder, self.options = user_path(folder), options
        self.files = _network_files(self.folder)
        self.members = members = [Member(path) for path in self.files]
        if has_stacks := takes_all_setups(options.get("axes")):
            stacks = ((path, _setups(path, options)) for path in self.files)
            self.members = members = [
                Member(path, setup) for path, stack in stacks for setup in stack.indices
            ]
        if split and members == [Member(self.folder)]:
            load_network(self.folder, **options)  # it may be no network at all
            raise ValueError(
                f"{self.folder} is one network, and training, validation and testing need one each: name a folder"
            )
        if len(members) < (3 if split else 1):
            need = (
                "training, validation and testing need one each"
                if members
                else "none is .npz, .mat or .h5, .npy or .csv"
            )
            raise ValueError(
                f"{self.folder} has {len(members)} {'setups' if has_stacks else 'channel files'}: {need}"
            )
        self.by_split = dict.fromkeys(SPLITS, members)
        if split:
            training = [member for index, member in enumerate(members) if index % 10 > 1]
            self.by_split = {"train": training, "validation": members[1::10], "test": members[::10]}
        self._cache: dict[Member, tuple[tuple[int, int], Any]] = {}

    @property
    def splits(self) -> dict[str, list[Path]]:
        """The path of each network, for each of "train", "validation" and "test"."""
        return {split: [member.path for member in members] for split, members in self.by_split.items()}

    @property
    def is_split(self) -> bool:
        """Whether training and testing have different networks."""
        return self.by_split["train"] != self.by_split["test"]

    def digests(self) -> dict[str, str]:
        """Internal: what each network holds, by its name."""
        by_path = {path: _digest(path) for path in self.files}
        return {member.name: by_path[member.path] + member.suffix for member in self.members}

    def keep_splits(self, names: Mapping[str, Collection[str]], digests: Mapping[str, str]) -> None:
        """Internal: hold out the networks of these names for validation and testing. All others are for training.

        Those that `digests` lists must still be there with that content, under any name.
        """
        by_name, now = {member.name: member for member in self.members}, self.digests()
        renamed: dict[str, list[Member]] = {}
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
        self.by_split = {split: [by_name[name] for name in names[split]] for split in SPLITS[1:]}
        self.by_split["train"] = sorted(set(self.members) - {by_name[name] for name in held_out})
        if not self.by_split["train"]:
            raise ValueError(f"{self.folder} has no file left to train on")

    def describe(self) -> str:
        """The folder and its first network in words."""
        options = "".join(f", {name}={value}" for name, value in self.options.items())
        files, one = ("files of", "One") if self.folder.is_dir() else ("file", "It")
        if self.members[0].setup is not None:
            files, one = f"{len(self.members)} setups of", "One"
        return f"The {files} {self.folder}{options}. {one} has {self.sample(0).describe()}."

    def member(self, seed: int) -> Member:
        """Internal: the file and the setup that a seed stands for."""
        members = self.by_split[split_of(seed)]
        return members[seed % SPLIT_SIZE % len(members)]

    def path(self, seed: int) -> Path:
        """The file that a seed stands for.

        Args:
            seed: A seed of any split, such as one from `split_seeds`.
        """
        return self.member(seed).path

    def sample(self, seed: int) -> Any:
        """The network that a seed stands for.

        Args:
            seed: A seed of any split, such as one from `split_seeds`.

        Returns:
            `Channels`, or a `Wideband` or `Gains` if the file holds those.
        """
        path, setup = member = self.member(seed)
        stamp = _stamp(path)
        cached, channels = self._cache.get(member, (None, None))
        if channels is None or cached != stamp:
            if setup is None:
                channels = load_network(path, **self.options)
            else:
                channels = network_of(path, _setups(path, self.options).contents(setup), self.options)
            size = sum(getattr(band, name).nbytes for band in channels.bands for name in band.format.links)
            if member in self._cache or len(self._cache) < _CACHED_BYTES // size:
                self._cache[member] = stamp, channels
        return channels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ChannelFolder) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[Any, ...]:
        return type(self), repr(self.by_split), repr(self.options)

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
        if user_path(source).is_dir() or takes_all_setups(options.get("axes")):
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
