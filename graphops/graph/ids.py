"""Batches of the user's ids, held in the work folder until they are ranked."""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.graph.text_ids import numbered, text_parts
from graphops.jit import LOOKAHEAD, frozen, inline, kernel, position, prefetch
from graphops.jit.bitmaps import ones_before, places_of_ones
from graphops.jit.bits import count_ones
from graphops.storage.folder import Folder

ROWS = "rows"
"""The folder of the batches as they were read, and of all that ranking them takes."""
_SPARSEST_BITMAP = 64
"""Ids are marked in a bitmap, which the cache can hold, if it has at most so many bits for each."""
_FEW = 200_000
"""So few ids are sorted and searched by NumPy sooner than a kernel is loaded."""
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
    """Of integers, it has the lowest and the highest."""
    unlisted: int = 0
    """How many ids there are, if the distinct ones have not been sought (see ``marks``)."""


def spool(folder: Folder, columns: Sequence[pa.ChunkedArray], side: str) -> Spooled:
    """Store the columns end to end."""
    name = uuid.uuid4().hex
    ids = pa.chunked_array(
        [chunk for column in columns for chunk in column.chunks], columns[0].type
    )
    if not pa.types.is_integer(ids.type):
        values, distinct = numbered(ids)
        folder.save(f"{ROWS}/{name}", values)
        folder.save_column(f"{ROWS}/{name}-distinct", distinct)
        return _described(name, side, distinct)
    low, high = pc.min_max(ids).as_py().values()
    values = to_numpy(ids, np.int32 if low >= -(2**30) and high < 2**30 else np.int64)
    folder.save(f"{ROWS}/{name}", values)
    if len(values) > _FEW and are_close(low, high, len(values)):
        return Spooled(name, False, side, 0, 0, (low, high), unlisted=len(values))
    return _list(folder, name, side, values)


def listed(folder: Folder, batch: Spooled) -> Spooled:
    """The batch, with its distinct ids beside it."""
    if not batch.unlisted:
        return batch
    return _list(folder, batch.name, batch.side, folder.load(f"{ROWS}/{batch.name}"))


def _list(folder: Folder, name: str, side: str, integers: np.ndarray) -> Spooled:
    distinct = distinct_integers([integers])
    folder.save(f"{ROWS}/{name}-distinct", distinct)
    return _described(name, side, to_arrow(distinct))


def _described(name: str, side: str, distinct: pa.Array) -> Spooled:
    text = not pa.types.is_integer(distinct.type)
    places = np.linspace(0, len(distinct) - 1, min(_SAMPLED, len(distinct))).astype(np.int64)
    sample = distinct.take(to_arrow(places)).to_pylist()
    return Spooled(name, text, side, len(distinct), distinct.nbytes, tuple(sample))


def load_distinct(folder: Folder, batch: Spooled) -> pa.Array:
    name = f"{ROWS}/{listed(folder, batch).name}-distinct"
    return folder.load_column(name) if batch.text else to_arrow(folder.load(name))


def discard(folder: Folder, batches: Iterable[Spooled]) -> None:
    """Delete the arrays of batches that are spent."""
    parts = ("", "-distinct", "-weights")
    folder.remove_files(f"{ROWS}/{batch.name}{part}.npy" for batch in batches for part in parts)


def distinct_integers(parts: Sequence[np.ndarray]) -> np.ndarray:
    """The distinct values, sorted, in the widest of the parts' types."""
    low, high = min(int(part.min()) for part in parts), max(int(part.max()) for part in parts)
    count = sum(map(len, parts))
    if count <= _FEW or not are_close(low, high, count):
        ordered = np.sort(np.concatenate(parts))
        return ordered[firsts(ordered)]
    widest = np.result_type(*{part.dtype for part in parts})
    return places_of_ones(bitmap(parts, low, high), low, widest)


def are_close(low: int, high: int, count: int) -> bool:
    """Whether so many integers are worth a bitmap."""
    return high - low < _SPARSEST_BITMAP * count


def firsts(ordered: np.ndarray) -> np.ndarray:
    """Marks the first value of each run."""
    first = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return first


def positions(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The int32 place of each value among distinct, sorted integers that include them all."""
    if len(values) <= _FEW:
        return np.searchsorted(ordered, values).astype(np.int32)
    low, high = int(ordered[0]), int(ordered[-1])
    if are_close(low, high, len(ordered)):
        return places_in(bitmap([ordered], low, high), low, values)
    # Cut the span into about as many cells as there are ids, and search only in a value's own.
    shift = np.uint64(((high - low + 1) // len(ordered)).bit_length() - 1)
    ordered, values = (frozen(own.astype(np.int64, copy=False)) for own in (ordered, values))
    cells = ((ordered - ordered[0]).view(np.uint64) >> shift).view(np.int64)
    starts = np.concatenate([[0], np.cumsum(np.bincount(cells))]).astype(np.int32)
    return _search(ordered, starts, shift, values, np.empty(len(values), np.int32))


def bitmap(parts: Iterable[np.ndarray], low: int, high: int) -> np.ndarray:
    """A bit for each integer from ``low`` on."""
    words = np.zeros((high - low) // 64 + 1, np.uint64)
    for part in parts:
        _mark(words, frozen(part), low)
    return words


def places_in(words: np.ndarray, low: int, values: np.ndarray) -> np.ndarray:
    """As ``positions``, among the integers of a ``bitmap``."""
    out = np.empty(len(values), np.int32)
    return _count_marks(words, ones_before(words), low, frozen(values), out)


@kernel
def _mark(words: np.ndarray, values: np.ndarray, low: int) -> None:
    for value in values:
        word, bit = _bit_of(value - low)
        words[word] |= bit


@kernel
def _count_marks(
    words: np.ndarray, before: np.ndarray, low: int, values: np.ndarray, out: np.ndarray
) -> np.ndarray:
    for row in range(len(values)):
        word, bit = _bit_of(values[row] - low)
        out[row] = before[word] + count_ones(words[word] & (bit - np.uint64(1)))
    return out


@inline
def _bit_of(offset: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(offset >> 6), np.uint64(1) << np.uint64(offset & 63)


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


def save_text(folder: Folder, name: str, text: pa.Array) -> None:
    """Store large strings that are not a slice, so that any range of them can be read alone."""
    offsets, data = text_parts(text)
    folder.save(f"{name}-offsets", offsets)
    folder.save(f"{name}-bytes", data)


def load_text(folder: Folder, name: str, start: int, stop: int) -> pa.Array:
    offsets = folder.load(f"{name}-offsets", slice(start, stop + 1))
    data = folder.load(f"{name}-bytes", slice(int(offsets[0]), int(offsets[-1])))
    buffers = [None, pa.py_buffer(offsets - offsets[0]), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), stop - start, buffers)
