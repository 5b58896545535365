"""The variables of an HDF5 file: a plain one, MATLAB's version 7.3, or GNU Octave's `-hdf5`.

MATLAB and Octave store their axes in reverse, and mark what they write. All else is read as written.
"""

import functools
from collections.abc import Iterator

import h5py
import numpy as np

from .variables import Variable, empty, unreadable

_LARGEST_CHUNK = 2**29


def _matlab_class(node: h5py.HLObject) -> str:
    name = node.attrs.get("MATLAB_class", b"")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name)


def _read(dataset: h5py.Dataset, is_text: bool, reverse: bool) -> np.ndarray:
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr(errors="replace")[()], str)
    values = np.asarray(dataset[()]).T if reverse else np.asarray(dataset[()])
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


def _variables(node: h5py.HLObject | None, path: tuple[str, ...], reverse: bool) -> Iterator[Variable]:
    is_text = False
    if isinstance(node, h5py.Group) and "OCTAVE_NEW_FORMAT" in node.attrs:
        kind, reverse = _member(node, "type"), True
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
                yield from _variables(_member(node, name), (*path, name), reverse)
            yield from _attributes(node, path)
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
        yield unreadable(path, "link to other data")
    elif "MATLAB_object_decode" in node.attrs:
        yield unreadable(path, "string or other object")
    elif node.attrs.get("MATLAB_empty", node.attrs.get("OCTAVE_EMPTY_MATRIX", 0)) or node.shape is None:
        yield empty(path)
    elif h5py.check_string_dtype(node.dtype) and node.size == 1 and node.dtype.itemsize < 2**14:
        yield Variable(path, (), functools.partial(_read, node, False, False))
    elif node.dtype.kind not in "biufc" and set(node.dtype.names or ()) != {"real", "imag"}:
        yield unreadable(path, "cell or struct array")
    elif (
        node.dtype.itemsize > 32
        or np.prod(node.chunks or 1, dtype=float) * node.dtype.itemsize > _LARGEST_CHUNK
    ):
        yield unreadable(path, "array stored in pieces that are too large")
    else:
        reverse = reverse or "MATLAB_class" in node.attrs
        read = functools.partial(_read, node, is_text or _matlab_class(node) == "char", reverse)
        yield Variable(path, node.shape[::-1] if reverse else node.shape, read)
        yield from _attributes(node, path)


def _attributes(node: h5py.HLObject, path: tuple[str, ...]) -> Iterator[Variable]:
    """h5py's users often keep scalars there."""
    for name in node.attrs:
        is_member = isinstance(node, h5py.Group) and name in node
        if not is_member and not name.startswith(("MATLAB_", "OCTAVE_")):
            shape = node.attrs.get_id(name).shape or ()
            yield Variable((*path, name), shape, functools.partial(_read_attribute, node, name))


def _read_attribute(node: h5py.HLObject, name: str) -> np.ndarray:
    return np.asarray(node.attrs[name])


def hdf5_variables(file: h5py.File, from_matlab: bool) -> Iterator[Variable]:
    """The top-level variables, and the fields of top-level structs."""
    for name in file:
        if not name.startswith("#"):  # MATLAB's own tables
            yield from _variables(_member(file, name), (name,), from_matlab)
    yield from _attributes(file, ())
