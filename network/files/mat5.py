"""The variables of a MATLAB file of version 5, 6 or 7.

SciPy reads a struct only as a whole, so it could neither refuse a field from its header nor skip one.
"""

import functools
import math
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from .variables import Variable, empty, unreadable

HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _CHAR, _OPAQUE = 2, 4, 17
_COMPLEX_FLAG = 0x800
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_NUMERIC_CLASSES = range(6, 16)
_OTHER_CLASSES = {1: "cell array", _STRUCT: "struct", 5: "sparse matrix"}
_CHUNK = 2**20


class _Stream:
    """One top-level element's bytes, in order, inflated piece by piece if they are compressed."""

    def __init__(self, file: BinaryIO, start: int, order: str) -> None:
        self.file, self.order, self.position = file, order, 0
        file.seek(start)
        kind, self._left = struct.unpack(order + "II", file.read(8))
        self._next = start + 8
        self.end = self._next + self._left
        if self.end > file.seek(0, 2):
            raise EOFError("it ends inside a variable")
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        if self._inflater is not None:
            kind = self.tag()[0]
        if kind != _MATRIX:
            raise ValueError("a variable has no valid header")

    def _raw(self, count: int) -> bytes:
        self.file.seek(self._next)
        data = self.file.read(min(count, self._left))
        self._next, self._left = self._next + len(data), self._left - len(data)
        return data

    def read(self, count: int) -> bytearray:
        data = bytearray()
        while len(data) < count:
            if self._inflater is None:
                source = piece = self._raw(count - len(data))
            else:
                source = self._inflater.unconsumed_tail or self._raw(2**16)
                piece = self._inflater.decompress(source, count - len(data))
            if not source and not piece:
                raise EOFError("it ends inside a variable")
            data += piece
        self.position += count
        return data

    def skip_to(self, position: int) -> None:
        while self.position < position:
            self.read(min(position - self.position, _CHUNK))

    def verify(self) -> None:
        """Inflate to the end, where zlib checks its checksum."""
        while self._inflater is not None and not self._inflater.eof:
            source = self._inflater.unconsumed_tail or self._raw(2**16)
            if not self._inflater.decompress(source, _CHUNK) and not source:
                raise EOFError("it ends inside a variable")

    def tag(self) -> tuple[int, int]:
        return struct.unpack(self.order + "II", self.read(8))

    def element(self, most_bytes: int = _CHUNK) -> tuple[int, bytearray]:
        self.skip_to(-(-self.position // 8) * 8)
        (kind,) = struct.unpack(self.order + "I", self.read(4))
        if kind >> 16:  # up to four bytes share their tag's eight
            return kind & 0xFFFF, self.read(4)[: kind >> 16]
        (size,) = struct.unpack(self.order + "I", self.read(4))
        if size > most_bytes:
            raise ValueError("a variable has more data than its shape says")
        return kind, self.read(size)

    def numbers(self, most_bytes: int = _CHUNK) -> np.ndarray:
        kind, data = self.element(most_bytes)
        return np.frombuffer(data, self.order + _STORAGE[kind])


def _read(
    file: BinaryIO, start: int, order: str, position: int, flags: int, shape: tuple[int, ...]
) -> np.ndarray:
    stream, most_bytes = _Stream(file, start, order), 8 * math.prod(shape)
    stream.skip_to(position)
    if flags & 0xFF == _CHAR:
        kind, data = stream.element(most_bytes)
        suffix = {"<": "-le", ">": "-be"}[order] if _ENCODINGS[kind] in ("utf-16", "utf-32") else ""
        values = np.array(data.decode(_ENCODINGS[kind] + suffix))
    else:  # each part is stored in the smallest type that holds it, whatever the array's class
        values = stream.numbers(most_bytes)
        if flags & _COMPLEX_FLAG:
            values = values.astype(np.complex128)
            values.imag = stream.numbers(most_bytes).reshape(values.shape)
        values = values.reshape(shape, order="F")
    stream.verify()
    return values


def _matrix(stream: _Stream, start: int, field: tuple[str, ...] = ()) -> Iterator[Variable]:
    flags = int(stream.numbers()[0])
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else tuple(stream.numbers().tolist())
    name = stream.element()[1].decode("latin-1")
    path = field or (name,)
    if kind in _NUMERIC_CLASSES or kind == _CHAR:
        read = functools.partial(_read, stream.file, start, stream.order, stream.position, flags, shape)
        yield Variable(path, shape, read)
    elif kind == _STRUCT and math.prod(shape) == 1 and not field:
        width, names = int(stream.numbers()[0]), stream.element()[1]
        for offset in range(0, len(names), max(width, 1)):
            stream.skip_to(-(-stream.position // 8) * 8)
            size = stream.tag()[1]
            end = stream.position + size
            member = names[offset : offset + width].split(b"\0")[0].decode("latin-1")
            yield from _matrix(stream, start, (name, member)) if size else [empty((name, member))]
            stream.skip_to(end)
    elif kind == _STRUCT and not field:
        yield unreadable(path, "struct array")
    else:
        yield unreadable(path, _OTHER_CLASSES.get(kind, "string or other object"))


def mat5_variables(file: BinaryIO) -> Iterator[Variable]:
    """The top-level variables, and the fields of top-level structs."""
    file.seek(HEADER_BYTES - 2)
    order, start = "<" if file.read(2) == b"IM" else ">", HEADER_BYTES
    while start < file.seek(0, 2):
        stream = _Stream(file, start, order)
        yield from _matrix(stream, start)
        start = stream.end
