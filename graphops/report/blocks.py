"""Columns as compressed blocks of text, which ``assets/unpack.js`` reads back."""

import base64
import zlib
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.readers.arrays import chunked, string_parts

Block = dict[str, Any]

_SHORT_BYTES = 1000


def numbers(values: np.ndarray) -> Block:
    """Whole numbers exactly, and others to four or five digits.

    All the lowest bytes come first, then all the next: the high ones then compress to little.
    """
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    fits = -(2**30) < low <= high < 2**30
    if fits and (values.dtype.kind != "f" or (values == np.rint(values)).all()):
        words = (values.astype(np.int32) - np.int32(low)).astype("<u4")
        planes = slice(((int(high) - int(low)).bit_length() + 7) // 8)
        head = {"kind": "whole", "low": int(low)}
    else:
        with np.errstate(over="ignore"):
            words = values.astype("<f4").view("<u4") + np.uint32(0x80)  # Rounds the lost byte.
        planes, head = slice(1, 4), {"kind": "real"}
    data = words.view(np.uint8).reshape(-1, 4).T[planes].tobytes()
    return head | {"count": len(values), "data": _compressed(data, zlib.Z_RLE)}


def texts(values: pa.Array | pa.ChunkedArray) -> Block:
    """A null is read back as the empty text."""
    strings = pa.concat_arrays(
        [pa.nulls(0, pa.string()), *chunked(values.cast(pa.string())).chunks]
    )
    data, offsets = string_parts(strings) if len(strings) else (np.empty(0), np.zeros(1))
    packed = _compressed(data.tobytes(), zlib.Z_DEFAULT_STRATEGY)
    return {"kind": "text", "lengths": numbers(np.diff(offsets)), "data": packed}


def size(item: Any) -> int:
    """About the bytes that the blocks in an item add to the page."""
    if isinstance(item, dict):
        return sum(map(size, item.values()))
    if isinstance(item, list):
        return sum(map(size, item))
    return len(item) if isinstance(item, str) else 0


def _compressed(data: bytes, strategy: int) -> str:
    # Clearing the tables that long data needs takes longer than packing short data.
    room = zlib.DEF_MEM_LEVEL if len(data) > _SHORT_BYTES else 1
    packer = zlib.compressobj(1, memLevel=room, strategy=strategy)
    return base64.b64encode(packer.compress(data) + packer.flush()).decode()
