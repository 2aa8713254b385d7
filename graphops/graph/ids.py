"""Dense ids: a vertex's rank among all the ids, so that row order and file split do not matter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.graph.text_ids import numbered
from graphops.jit import frozen, kernel
from graphops.readers.arrays import chunked, joined
from graphops.storage.folder import Folder

ROWS = "rows"
"""The folder of the batches as they were read."""
_SPARSEST_TABLE = 8
"""A table indexed by id is used only if it is at most this many times the size of the data."""
_MERGED_AT_ONCE = 8_000_000


@dataclass(frozen=True)
class Spooled:
    """A batch of ids in the work folder, with the distinct ones beside it.

    Integers are kept as they are, and text as positions among the batch's distinct ids.
    """

    name: str
    text: bool


def spool(folder: Folder, name: str, columns: Sequence[pa.ChunkedArray]) -> Spooled:
    """Store the columns end to end."""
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
    return Spooled(name, text)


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


def merge(folder: Folder, batches: Sequence[Spooled]) -> int:
    """Store every id in dense order, and return their number."""
    text = any(batch.text for batch in batches)
    known = pa.nulls(0, pa.large_string() if text else pa.int64())
    pending: dict[str, pa.Array] = {}
    for batch in batches:
        pending[batch.name] = folder.load_column(f"{batch.name}-distinct")
        waiting = sum(map(len, pending.values()))
        if batch is batches[-1] or waiting > max(_MERGED_AT_ONCE, len(known)):
            if text:
                known = _number_text(folder, known, pending)
            else:
                parts = [to_numpy(ids) for ids in (known, *pending.values()) if len(ids)]
                known = to_arrow(distinct_integers(parts).astype(np.int64, copy=False))
            pending.clear()
    if text:
        order = pc.sort_indices(known)
        rank = np.empty(len(known), np.int32)
        rank[to_numpy(order)] = np.arange(len(known), dtype=np.int32)
        folder.save("rank", rank)
        known = known.take(order)
    folder.save_column("ids", known)
    return len(known)


def _number_text(folder: Folder, known: pa.Array, pending: dict[str, pa.Array]) -> pa.Array:
    """Number ids as they are first seen. Known ids come first, so their numbers do not change."""
    numbers, distinct = numbered(joined(map(chunked, [known, *pending.values()]), known.type))
    for name, ids in reversed(pending.items()):
        numbers, own = np.split(numbers, [len(numbers) - len(ids)])
        folder.save(f"{name}-seen", own)
    return distinct


def dense(folder: Folder, batch: Spooled, any_text: bool) -> np.ndarray:
    """The batch's ids as dense ones."""
    values = folder.load(f"{ROWS}/{batch.name}")
    if not any_text:
        return _positions(to_numpy(folder.load_column("ids")), values)
    if not batch.text:
        values = _positions(to_numpy(folder.load_column(f"{batch.name}-distinct")), values)
    return folder.mapped("rank")[folder.load(f"{batch.name}-seen")][values]


def _positions(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    low, span = int(ordered[0]), int(ordered[-1]) - int(ordered[0]) + 1
    if span > _SPARSEST_TABLE * len(ordered):
        order = np.argsort(values)  # Searching in order keeps to the cache.
        found = np.empty(len(values), np.int32)
        found[order] = np.searchsorted(ordered, values[order])
        return found
    shifted = np.subtract(values, low, dtype=np.int64) if low else values
    if span == len(ordered):
        return shifted.astype(np.int32, copy=False)
    table = np.empty(span, np.int32)
    table[ordered - low] = np.arange(len(ordered), dtype=np.int32)
    return table[shifted]
