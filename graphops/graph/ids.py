"""Batches of the user's ids, held in the work folder until they are ranked."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.graph.text_ids import numbered
from graphops.jit import LOOKAHEAD, frozen, kernel, position, prefetch
from graphops.storage.folder import Folder

ROWS = "rows"
"""The folder of the batches as they were read."""
_SPARSEST_TABLE = 8
"""A table indexed by id is used only if it is at most this many times the size of the data."""
_SAMPLED = 128


@dataclass(frozen=True)
class Spooled:
    """A batch of ids in the work folder, with the distinct ones beside it.

    Integers are kept as they are, and text as positions among the batch's distinct ids.
    """

    name: str
    text: bool
    side: str
    count: int
    """Of the distinct ids, as are the next two."""
    nbytes: int
    sample: tuple[int | str, ...]


def spool(folder: Folder, columns: Sequence[pa.ChunkedArray], side: str) -> Spooled:
    """Store the columns end to end."""
    name = uuid.uuid4().hex
    ids = pa.chunked_array(
        [chunk for column in columns for chunk in column.chunks], columns[0].type
    )
    text = not pa.types.is_integer(ids.type)
    if text:
        values, distinct = numbered(ids)
    else:
        extremes = pc.min_max(ids).as_py()
        narrow = extremes["min"] >= -(2**30) and extremes["max"] < 2**30
        values = to_numpy(ids, np.int32 if narrow else np.int64)
        distinct = to_arrow(distinct_integers([values]))
    folder.save(f"{ROWS}/{name}", values)
    folder.save_column(f"{name}-distinct", distinct)
    places = np.linspace(0, len(distinct) - 1, min(_SAMPLED, len(distinct))).astype(np.int64)
    sample = distinct.take(to_arrow(places)).to_pylist()
    return Spooled(name, text, side, len(distinct), distinct.nbytes, tuple(sample))


def distinct_integers(parts: Sequence[np.ndarray]) -> np.ndarray:
    """The distinct values, sorted, in the widest of the parts' types."""
    low, high = min(int(part.min()) for part in parts), max(int(part.max()) for part in parts)
    if high - low > _SPARSEST_TABLE * sum(map(len, parts)):
        ordered = np.sort(np.concatenate(parts))
        return ordered[firsts(ordered)]
    present = np.zeros(high - low + 1, bool)
    for part in parts:
        _mark(present, frozen(part), low)
    found = np.flatnonzero(present)
    found += low
    return found.astype(np.result_type(*{part.dtype for part in parts}), copy=False)


@kernel
def _mark(present: np.ndarray, values: np.ndarray, low: int) -> None:
    for value in values:
        present[np.uint64(value - low)] = True


def firsts(ordered: np.ndarray) -> np.ndarray:
    """Marks the first value of each run."""
    first = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return first


def positions(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The int32 place of each value among distinct, sorted integers that include them all."""
    low, span = int(ordered[0]), int(ordered[-1]) - int(ordered[0]) + 1
    if span <= _SPARSEST_TABLE * len(ordered):
        table = np.empty(span, np.int32)
        table[ordered - low] = np.arange(len(ordered), dtype=np.int32)
        return table[np.subtract(values, low, dtype=np.int64) if low else values]
    # Cut the span into about as many cells as there are ids, and search only in a value's own.
    shift = np.uint64((span // len(ordered)).bit_length() - 1)
    ordered, values = (frozen(own.astype(np.int64, copy=False)) for own in (ordered, values))
    cells = ((ordered - ordered[0]).view(np.uint64) >> shift).view(np.int64)
    starts = np.concatenate([[0], np.cumsum(np.bincount(cells))]).astype(np.int32)
    return _search(ordered, starts, shift, values, np.empty(len(values), np.int32))


@kernel
def _search(
    ordered: np.ndarray, starts: np.ndarray, shift: np.uint64, values: np.ndarray, out: np.ndarray
) -> np.ndarray:
    low, last = np.uint64(ordered[0]), len(values) - 1
    for row, value in enumerate(values):
        prefetch(starts, (np.uint64(values[min(row + LOOKAHEAD // 2, last)]) - low) >> shift)
        soon = (np.uint64(values[min(row + LOOKAHEAD // 4, last)]) - low) >> shift
        prefetch(ordered, starts[soon])
        cell = np.int64((np.uint64(value) - low) >> shift)
        out[row] = position(ordered, np.int64(starts[cell]), np.int64(starts[cell + 1]), value)
    return out
