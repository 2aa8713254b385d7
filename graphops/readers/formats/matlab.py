"""The matrices in a MATLAB file of version 5 to 7.

SciPy's reader allocates whatever sizes a file declares, and a damaged file can crash it.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import File
from graphops.readers.streams import too_large

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _COMPLEX = 2, 5, 0x800


def mat_matrices(file: File, content: bytes) -> dict[str, Any]:
    """Return the real matrices by name. A field of a struct is named as ``Problem.A``."""
    if content.startswith(b"MATLAB 7.3") or content[126:128] != b"IM":
        raise InputError(f"{file.name}: this kind of MATLAB file is not read; save it with -v7")
    found: dict[str, Any] = {}
    room = limits.WHOLE_BYTES
    for kind, data in _elements(memoryview(content)[128:]):
        if kind == _COMPRESSED:
            plain = zlib.decompressobj().decompress(data, room + 1)
            if (room := room - len(plain)) < 0:
                raise too_large(file)
            kind, data = next(_elements(memoryview(plain)))
        if kind == _MATRIX:
            found.update(_variables(data))
    return found


def _elements(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from("<II", data, at)
        if kind >> 16:  # Up to four bytes share the tag's eight.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if not kind or at + 8 + size > len(data):
            raise ValueError("an element is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _variables(data: memoryview, field: str = "") -> Iterator[tuple[str, Any]]:
    from scipy import sparse

    parts = _elements(data)

    def numbers() -> np.ndarray:
        kind, values = next(parts)
        return np.frombuffer(values, "<" + _TYPES[kind])

    flags = int(numbers()[0])
    kind = flags & 0xFF
    if flags & _COMPLEX or not (kind == _STRUCT or _SPARSE <= kind <= 15):
        return
    shape = tuple(numbers().tolist())
    name = bytes(next(parts)[1]).decode("latin-1") or field
    if kind == _STRUCT and not field and shape == (1, 1):
        length, keys = int(numbers()[0]), bytes(next(parts)[1])
        for at, (_, value) in zip(range(0, len(keys), length), parts, strict=False):
            key = keys[at : at + length].split(b"\0")[0].decode("latin-1")
            yield from _variables(value, f"{name}.{key}") if len(value) else ()
    elif kind == _SPARSE:
        rows, starts = numbers(), numbers()
        count, (stored, values) = int(starts[-1]), next(parts)
        # MATLAB tags the bytes of a logical matrix as doubles.
        cells = np.frombuffer(values, "u1" if len(values) < 2 * count else "<" + _TYPES[stored])
        yield name, sparse.csc_array((cells[:count], rows[:count], starts), shape)
    elif kind != _STRUCT:
        yield name, numbers().reshape(shape, order="F")
