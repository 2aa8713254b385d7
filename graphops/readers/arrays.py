"""Strings and masks by way of their buffers, as Arrow's own conversions import pandas."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy


def chunked(array: pa.Array | pa.ChunkedArray) -> pa.ChunkedArray:
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def joined(arrays: Iterable[pa.ChunkedArray], kind: pa.DataType) -> pa.ChunkedArray:
    """Put arrays end to end as type ``kind``, copying only those of another type."""
    same = (array if array.type == kind else array.cast(kind) for array in arrays)
    return pa.chunked_array([chunk for array in same for chunk in array.chunks], kind)


def to_mask(flags: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Copy out an array of booleans which has no nulls."""
    return to_numpy(flags.cast(pa.uint8()), bool)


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


def cell_text(value: Any) -> str:
    """Write a value as a file would: ``7`` for 7.0, and nothing for a missing one."""
    if isinstance(value, float | np.floating):
        is_whole = float(value).is_integer() and abs(float(value)) < 2**53
        return "" if np.isnan(value) else str(int(value)) if is_whole else repr(float(value))
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return str(int(value))
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def to_column(values: Any) -> pa.ChunkedArray:
    """Convert a Series, array or collection. Values of mixed types become text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return chunked(values)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iuf":
        return chunked(to_arrow(values))
    if not hasattr(values, "dtype"):
        values = list(values)
    try:
        return chunked(pa.array(values, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):
        return chunked(pa.array([cell_text(value) or None for value in values], pa.string()))


def cells_of(column: pa.ChunkedArray) -> list[str]:
    """Write a few values as text. A time is only marked as one, since Python cannot hold all."""
    if pa.types.is_temporal(column.type):
        return ["2000-01-01"] * len(column)
    try:
        return [cell_text(value) for value in column.to_pylist()]
    except (OverflowError, ValueError):
        return ["(unreadable)"] * len(column)


def plain_strings(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Copy string views, which Polars gives and few of Arrow's functions take."""
    if pa.types.is_dictionary(column.type) and column.type.value_type == pa.string_view():
        chunks = [chunk.dictionary.cast(pa.string()).take(chunk.indices) for chunk in column.chunks]
        return pa.chunked_array(chunks, pa.string())
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column
