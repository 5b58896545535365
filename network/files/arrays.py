"""Named arrays in .npz, .npy, .mat and HDF5 files. A file's content decides how it is read, and no pickle is loaded."""

import functools
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from ...support.storage import PathLike, atomic_file, user_path
from .foreign import refusal, zip_refusal
from .mat5 import HEADER_BYTES, mat5_variables
from .variables import UNNAMED, Variable, listing, unreadable

SUFFIXES = (".npz", ".mat")
MOST_ENTRIES = 2**27  # of one array: 2 GiB
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_LONGEST_ITEM = 2**14  # bytes: far more than any text that the project stores
# What the decoders raise on bytes that are not what they claim to be.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, tokenize.TokenError, SyntaxError),
    *(EOFError, LookupError, OSError, OverflowError, RuntimeError, TypeError, ValueError),
)


class ArrayFile:
    """The variables beside `anchor`: those of the top level, of the struct that holds it, and its attributes.

    The anchor is the first of `choices` that the file has. Names match in any letter case.
    """

    def __init__(self, variables: list[Variable], *choices: str) -> None:
        # A variable that the user has named comes before one that has its key in the file.
        keys = [{variable.alias for variable in variables}, {variable.key for variable in variables}]
        anchor = next((choice for some in keys for choice in choices if choice.lower() in some), choices[0])
        self._all, self.anchor = variables, anchor
        paths = {variable.path for variable in variables}
        anchors = {one.path for one in variables if one.key == anchor.lower() and one.path[:-1] not in paths}
        scopes = {path[:-1] for path in anchors}
        if len(scopes) > 1:
            places = ", ".join(sorted(".".join((*scope, anchor)) for scope in scopes))
            raise ValueError(f"{anchor} is there more than once ({places}): keep one")
        self._visible = [one for one in variables if one.alias or one.path[:-1] in {(), *scopes, *anchors}]

    def find(self, key: str) -> Variable | None:
        found = [variable for variable in self._visible if variable.key == key.lower()]
        if len(found) > 1 and key != key.lower():
            found = [variable for variable in found if variable.path[-1] == key]
        if not all(self._repeats(found[0], other) for other in found[1:]):
            places = ", ".join(variable.name for variable in found)
            raise ValueError(f"{key} is there more than once ({places}): keep one")
        if found and found[0].refusal:
            raise ValueError(f"{found[0].name} {found[0].refusal}")
        return found[0] if found else None

    def _repeats(self, first: Variable, other: Variable) -> bool:
        """Whether a value is only said again in another place, such as an attribute."""
        if first.path[:-1] == other.path[:-1] or first.refusal or other.refusal:
            return False
        one, two = (self.read(variable, MOST_ENTRIES).ravel() for variable in (first, other))
        return np.array_equal(*((one.astype(str), two.astype(str)) if one.dtype.kind in "SU" else (one, two)))

    def require(self, key: str, advice: str = "") -> Variable:
        if variable := self.find(key):
            return variable
        raise ValueError(f"{key} is missing{advice}. The file has: {listing(self._all)}")

    def unread(self, keys: tuple[str, ...]) -> list[Variable]:
        """The variables that none of these keys would find."""
        found = {variable.path for variable in self._visible if variable.key in keys}
        return [variable for variable in self._all if variable.path not in found]

    @staticmethod
    def read(variable: Variable, most_entries: int) -> np.ndarray:
        if not 0 <= variable.size <= most_entries:
            raise ValueError(
                f"{variable.name} has shape {variable.shape}; at most {most_entries:,} entries are expected"
            )
        try:
            return variable.read()
        except _DAMAGE as error:
            raise ValueError(f"{variable.name} is cut short or damaged ({error})") from None


def _npy_variable(name: str, opened: Callable[[], AbstractContextManager[IO[bytes]]]) -> Variable:
    def read() -> np.ndarray:
        with opened() as file:
            file.seek(0)
            return npy.read_array(file, allow_pickle=False)

    with opened() as file:
        file.seek(0)
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = npy.read_array_header_1_0(file) if is_first else npy.read_array_header_2_0(file)
    if dtype.hasobject:
        return unreadable((name,), "object array")
    if dtype.itemsize > (_LONGEST_ITEM if np.prod(shape) == 1 else 32):
        return unreadable((name,), "array of text or records")
    return Variable((name,), shape, read)


def _npz_variables(archive: zipfile.ZipFile) -> Iterator[Variable]:
    for member in archive.namelist():
        if member.lower().endswith(".npy") and "/" not in member:
            yield _npy_variable(member[:-4], functools.partial(archive.open, member))


def _list_variables(file: BinaryIO, stack: ExitStack) -> list[Variable]:
    head = file.read(520)
    cause = ""
    try:
        if head.startswith(npy.MAGIC_PREFIX):
            return [_npy_variable(UNNAMED, lambda: nullcontext(file))]
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = stack.enter_context(zipfile.ZipFile(file))
            if (variables := list(_npz_variables(archive))) or not archive.namelist():
                return variables
            cause = zip_refusal(archive.namelist())
        if _HDF5_MARK in (head[:8], head[512:]) or head.startswith(b"MATLAB 7.3"):
            import h5py  # only these files need it

            from .hdf5 import hdf5_variables

            opened = stack.enter_context(h5py.File(file, "r"))
            return list(hdf5_variables(opened, from_matlab=head.startswith(b"MATLAB 7.3")))
        if head[HEADER_BYTES - 4 : HEADER_BYTES] in (b"\x00\x01IM", b"\x01\x00MI"):
            return list(mat5_variables(file))
    except _DAMAGE as error:
        raise ValueError(f"the file is cut short or damaged ({error})") from None
    raise ValueError(cause or refusal(head))


@contextmanager
def naming_file(path: PathLike) -> Iterator[None]:
    """Every ValueError inside the block gets the file's name."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def open_file(path: PathLike) -> BinaryIO:
    try:
        return user_path(path).open("rb")
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None


@contextmanager
def open_variables(path: PathLike) -> Iterator[list[Variable]]:
    with open_file(path) as file, ExitStack() as stack:
        yield _list_variables(file, stack)


@contextmanager
def open_arrays(path: PathLike, *anchors: str) -> Iterator[ArrayFile]:
    with naming_file(path), open_variables(path) as variables:
        yield ArrayFile(variables, *anchors)


def check_version(file: ArrayFile, newest: int) -> None:
    """Files from other programs have no version, and that of another kind of file means nothing here."""
    if file.find(file.anchor) and (variable := file.find("format_version")):
        version = file.read(variable, 1).ravel().tolist()
        if version not in [[known] for known in range(1, newest + 1)]:
            raise ValueError(
                f"format_version is {version}, and this release reads up to {newest}: upgrade cellfree-gym"
            )


def check_suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path}: the name must end in .npz or .mat")
    return suffix


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Write atomically, in the format of the path's extension. A .mat file is version 5."""
    suffix = check_suffix(path)
    with atomic_file(path) as file:
        if suffix == ".npz":
            # Cross-links of zeros would take most of the space, and random numbers do not compress.
            links = [value for value in arrays.values() if np.ndim(value) > 1]
            is_sparse = 2 * sum(map(np.count_nonzero, links)) < sum(map(np.size, links))
            (np.savez_compressed if is_sparse else np.savez)(file, **arrays)
        else:
            from scipy.io import savemat

            # MATLAB cannot mix int64 with doubles in most arithmetic.
            counts = [name for name, value in arrays.items() if np.asarray(value).dtype.kind == "i"]
            doubles = {name: np.asarray(arrays[name], float) for name in counts}
            savemat(file, {**arrays, **doubles}, oned_as="column", do_compression=True)
