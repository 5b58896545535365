"""The variables of a MATLAB file of version 7.3, which is HDF5, and of GNU Octave's `-hdf5` files."""

import functools
from collections.abc import Iterator

import h5py
import numpy as np

from .variables import Variable, unreadable

_LARGEST_CHUNK = 2**29


def _matlab_class(node: h5py.HLObject) -> str:
    name = node.attrs.get("MATLAB_class", b"")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name)


def _read(dataset: h5py.Dataset, is_text: bool) -> np.ndarray:
    values = np.asarray(dataset[()]).T  # HDF5 holds MATLAB's axes in reverse
    if is_text:
        return np.array("".join(map(chr, values.ravel().tolist())))
    if values.dtype.names is None:
        return values
    numbers = values["real"].astype(np.complex128)
    numbers.imag = values["imag"]
    return numbers


def _member(group: h5py.Group, name: str) -> h5py.HLObject | None:
    """Links are not followed, since one can lead into another file."""
    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def _variables(node: h5py.HLObject | None, path: tuple[str, ...]) -> Iterator[Variable]:
    is_text = False
    if isinstance(node, h5py.Group) and "OCTAVE_NEW_FORMAT" in node.attrs:
        kind = _member(node, "type")
        octave_type = kind[()] if isinstance(kind, h5py.Dataset) and kind.nbytes < 100 else b""
        is_text = b"string" in octave_type
        if any(word in octave_type for word in (b"sparse", b"range", b"cell", b"diagonal", b"permutation")):
            yield unreadable(path, "sparse matrix" if b"cell" not in octave_type else "cell array")
            return
        node = _member(node, "value")
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" in node.attrs or len(path) > 1:
            yield unreadable(path, "sparse matrix" if "MATLAB_sparse" in node.attrs else "struct")
        else:
            for name in node:
                yield from _variables(_member(node, name), (*path, name))
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
        yield unreadable(path, "link to other data")
    elif "MATLAB_object_decode" in node.attrs:
        yield unreadable(path, "string or other object")
    elif node.attrs.get("MATLAB_empty", node.attrs.get("OCTAVE_EMPTY_MATRIX", 0)) or node.shape is None:
        yield Variable(path, (0, 0), lambda: np.empty(0))
    elif node.dtype.kind not in "biufc" and set(node.dtype.names or ()) != {"real", "imag"}:
        yield unreadable(path, "cell or struct array")
    elif (
        node.dtype.itemsize > 32
        or np.prod(node.chunks or 1, dtype=float) * node.dtype.itemsize > _LARGEST_CHUNK
    ):
        yield unreadable(path, "array stored in pieces that are too large")
    else:
        yield Variable(
            path, node.shape[::-1], functools.partial(_read, node, is_text or _matlab_class(node) == "char")
        )


def hdf5_variables(file: h5py.File) -> Iterator[Variable]:
    """The top-level variables, and the fields of top-level structs."""
    for name in file:
        if not name.startswith("#"):  # MATLAB's own tables
            yield from _variables(_member(file, name), (name,))
