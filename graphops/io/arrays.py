"""Moves between NumPy, Arrow and lists by way of buffers, as Arrow's own ways import pandas."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa


def chunked(array: pa.Array | pa.ChunkedArray) -> pa.ChunkedArray:
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def joined(arrays: Iterable[pa.ChunkedArray], kind: pa.DataType) -> pa.ChunkedArray:
    """Put arrays end to end as type ``kind``, copying only those of another type."""
    same = (array if array.type == kind else array.cast(kind) for array in arrays)
    return pa.chunked_array([chunk for array in same for chunk in array.chunks], kind)


def to_numpy(array: pa.Array | pa.ChunkedArray, dtype: type) -> np.ndarray:
    """Copy out the numbers of an array of that type which has no nulls."""
    size = np.dtype(dtype).itemsize
    views = [
        np.frombuffer(chunk.buffers()[1], dtype, len(chunk), chunk.offset * size)
        for chunk in chunked(array).chunks
        if len(chunk)
    ]
    return np.concatenate(views) if views else np.empty(0, dtype)


def to_mask(flags: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Copy out an array of booleans which has no nulls."""
    return to_numpy(flags.cast(pa.uint8()), np.uint8).view(bool)


def from_numpy(values: np.ndarray) -> pa.Array:
    if values.dtype == bool:
        return from_numpy(values.view(np.uint8)).cast(pa.bool_())
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def from_bytes(data: bytes, offsets: np.ndarray) -> pa.Array:
    """View UTF-8 bytes as the strings that lie between consecutive offsets."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def from_strings(values: Iterable[str]) -> pa.ChunkedArray:
    encoded = [value.encode(errors="backslashreplace") for value in values]
    return chunked(from_bytes(b"".join(encoded), np.cumsum([0, *map(len, encoded)])))


def string_parts(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the bytes of a string array that is not empty, and each string's offset in them."""
    _, offsets, data = strings.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(strings) + 1, strings.offset * 4)
    text = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
    return text, bounds - bounds[0] if bounds[0] else bounds


def is_blank(values: pa.ChunkedArray) -> np.ndarray:
    """Flag the nulls and the empty strings."""
    blank = to_mask(values.is_null()) if values.null_count else np.zeros(len(values), bool)
    if values.type == pa.string() and len(values):
        lengths = [np.diff(string_parts(chunk)[1]) for chunk in values.chunks if len(chunk)]
        blank |= np.concatenate(lengths) == 0
    return blank
