"""Dense ids: a vertex's rank among all the ids, so that row order and file split do not matter.

It is a sample sort. A sample of the ids cuts them into ranges, each batch groups its distinct ids
by range, and one task ranks each range. So no task holds more than a batch or a range.
Integers that lie close together need no sort (see ``marks``).
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.graph.executor import Executor
from graphops.graph.ids import (
    ROWS,
    Spooled,
    distinct_integers,
    listed,
    load_distinct,
    load_text,
    positions,
    save_text,
)
from graphops.graph.marks import Marks
from graphops.graph.partition import offsets_of
from graphops.graph.text_ids import numbered
from graphops.readers.arrays import from_strings, to_mask
from graphops.storage.folder import Folder

_RANGE_INTEGERS, _RANGE_TEXTS = 12_000_000, 4_000_000
"""About the most ids that a task holds, counting an id once for each batch that has it."""
_REPEATS = 3
"""Integers that recur in more batches than this are cut by their values, into fewer ranges."""

_Stored = tuple[int, int | None]
"""A range's number of ids, and its ``lowest``."""


@dataclass(frozen=True)
class Range:
    """The ids of the dense ids ``start`` to ``stop``, in the column of this name."""

    name: str
    start: int
    stop: int
    lowest: int | None
    """Given if the ids are integers with no gaps."""


@dataclass(frozen=True)
class Ranked(ABC):
    """A batch whose ids have their ranks."""

    batch: Spooled
    ranges: tuple[Range, ...]

    def dense(self, folder: Folder) -> np.ndarray:
        """The batch's ids as int32 dense ones."""
        values = folder.load(f"{ROWS}/{self.batch.name}")
        shifts = {None if own.lowest is None else own.lowest - own.start for own in self.ranges}
        if len(shifts) == 1 and (shift := shifts.pop()) is not None:
            shifted = np.subtract(values, shift, dtype=np.int64) if shift else values
            return shifted.astype(np.int32, copy=False)
        return self._ranks(folder, values)

    @abstractmethod
    def _ranks(self, folder: Folder, values: np.ndarray) -> np.ndarray:
        """``dense``, for ids that are text or have gaps."""


@dataclass(frozen=True)
class _Marked(Ranked):
    marks: Marks

    def _ranks(self, folder: Folder, values: np.ndarray) -> np.ndarray:
        return self.ranges[0].start + self.marks.ranks(folder, values)


@dataclass(frozen=True)
class _Sorted(Ranked):
    text: bool
    starts: np.ndarray
    counts: np.ndarray
    """With ``starts``, where each range keeps the ranks of the batch's distinct ids."""

    def _ranks(self, folder: Folder, values: np.ndarray) -> np.ndarray:
        name, first = self.batch.name, self.ranges[0]
        if len(self.ranges) == 1 and not self.text:
            return first.start + positions(to_numpy(folder.load_column(first.name)), values)
        if not self.batch.text:
            distinct = folder.load(f"{ROWS}/{name}-distinct")
            values = positions(distinct, values)
        ranks = np.empty(self.batch.count, np.int32)
        pieces = zip(
            self.ranges, self.starts.tolist(), pairwise(offsets_of(self.counts)), strict=True
        )
        for own, start, (low, high) in pieces:
            if own.lowest is not None:
                places = np.subtract(distinct[low:high], own.lowest, dtype=np.int64)
                ranks[low:high] = own.start + places
            elif low < high:
                rows = slice(start, start + high - low)
                ranks[low:high] = own.start + folder.load(f"{ROWS}/{own.name}-ranks", rows)
        if len(self.ranges) > 1 and self.text:
            ranks[folder.load(f"{ROWS}/{name}-order")] = ranks.copy()
        return ranks.take(values)


def rank(
    folder: Folder, executor: Executor, batches: Sequence[Spooled], text: bool, first: int = 0
) -> tuple[tuple[Range, ...], dict[str, Ranked]]:
    """Give the batches' ids the dense ids from ``first`` on, in their order as text or integers."""
    if not batches:
        return (), {}
    if not text and (marks := Marks.suiting(batches)):
        marks.fill(folder, executor, batches)
        ranges = _marked_ranges(folder, executor, marks, batches[0], first)
        return ranges, {own.name: _Marked(own, ranges, marks) for own in batches}
    if any(batch.unlisted for batch in batches):
        batches = executor.map("list", partial(listed, folder), batches)
    splitters = _splitters(batches, text)
    if splitters:
        cuts = np.array(executor.map("cut", partial(_cut, folder, text, splitters), batches))
    else:
        cuts = np.array([(0, batch.count) for batch in batches])
    names = [f"ids-{batches[0].name}-{number}" for number in range(len(splitters) + 1)]
    task = partial(
        _rank_range, folder, text, bool(splitters), [replace(batch, sample=()) for batch in batches]
    )
    work = [(name, cuts[:, at : at + 2]) for at, name in enumerate(names)]
    ranges = _end_to_end(names, executor.map("number", task, work), first)
    counts = np.diff(cuts)
    starts = np.cumsum(counts, axis=0) - counts
    return ranges, {
        batch.name: _Sorted(batch, ranges, text, starts[at], counts[at])
        for at, batch in enumerate(batches)
    }


def load_ids(folder: Folder, ranges: Sequence[Range], start: int, stop: int) -> pa.Array:
    """A copy of the user's ids of the dense ids ``start`` to ``stop``."""
    return pa.concat_arrays(
        [
            folder.load_column(own.name)[max(start - own.start, 0) : stop - own.start]
            for own in ranges
            if own.start < stop and start < own.stop
        ]
    )


def _end_to_end(names: list[str], stored: list[_Stored], first: int) -> tuple[Range, ...]:
    sizes, lowest = zip(*stored, strict=True)
    bounds = (first + offsets_of(np.array(sizes))).tolist()
    ranges = map(Range, names, bounds, bounds[1:], lowest)
    return tuple(own for own in ranges if own.start < own.stop)


def _marked_ranges(
    folder: Folder, executor: Executor, marks: Marks, batch: Spooled, first: int
) -> tuple[Range, ...]:
    work = {f"ids-{batch.name}-{own.start}": own for own in marks.cut(_RANGE_INTEGERS // _REPEATS)}
    stored = executor.map("number", partial(_store_marked, folder, marks), list(work.items()))
    return _end_to_end(list(work), stored, first)


def _store_marked(folder: Folder, marks: Marks, work: tuple[str, slice]) -> _Stored:
    return _store_integers(folder, work[0], marks.ids(folder, work[1]))


def _store_integers(folder: Folder, name: str, ids: np.ndarray) -> _Stored:
    folder.save_column(name, to_arrow(ids))
    is_whole = len(ids) and int(ids[-1]) - int(ids[0]) < len(ids)
    return len(ids), int(ids[0]) if is_whole else None


def _splitters(batches: Sequence[Spooled], text: bool) -> list[Any]:
    """The first id of each range but the first. Python orders text as Arrow does."""
    total = sum(batch.count for batch in batches)
    wanted = math.ceil(total / (_RANGE_TEXTS if text else _RANGE_INTEGERS))
    if wanted == 1:
        return []
    sample: list[tuple[Any, float]] = sorted(
        (str(value) if text else value, batch.count / len(batch.sample))
        for batch in batches
        for value in batch.sample
    )
    values, stands_for = zip(*sample, strict=True)
    running = np.cumsum(stands_for)
    if not text and _REPEATS * (values[-1] - values[0] + 1) < total:
        running = np.array([value - values[0] + 1 for value in values]) * _REPEATS
        wanted = math.ceil(running[-1] / _RANGE_INTEGERS)
    places = np.searchsorted(running, running[-1] * np.arange(1, wanted) / wanted)
    return sorted({values[place] for place in places} - {values[0]})


def _distinct(folder: Folder, batch: Spooled, text: bool) -> pa.Array:
    ids = load_distinct(folder, batch)
    return ids.cast(pa.large_string()) if text else ids


def _cut(folder: Folder, text: bool, splitters: list[Any], batch: Spooled) -> np.ndarray:
    """Store the distinct ids by range, as arrays whose rows can be read apart from the rest."""
    if not text:  # They are sorted, and so stored by range already.
        ordered = folder.mapped(f"{ROWS}/{batch.name}-distinct")
        return np.array([0, *(bisect_left(ordered, first) for first in splitters), len(ordered)])
    ids = _distinct(folder, batch, text)
    firsts, own = from_strings(splitters).cast(ids.type), np.zeros(len(ids), np.int32)
    for bit in reversed(range(len(splitters).bit_length())):  # A binary search, of all at once.
        tried = np.minimum(own + (1 << bit), len(splitters))
        own = np.where(to_mask(pc.greater_equal(ids, firsts.take(to_arrow(tried - 1)))), tried, own)
    order = np.argsort(own, kind="stable").astype(np.int32)
    folder.save(f"{ROWS}/{batch.name}-order", order)
    save_text(folder, f"{ROWS}/{batch.name}", ids.take(to_arrow(order)))
    return offsets_of(np.bincount(own, minlength=len(splitters) + 1))


def _rank_range(
    folder: Folder, text: bool, is_cut: bool, batches: list[Spooled], work: tuple[str, np.ndarray]
) -> _Stored:
    """Store the range's ids in order, and the rank of each that a batch brought."""
    name, cuts = work
    if not text:
        return _rank_integers(folder, is_cut, batches, name, cuts)
    pieces = [
        load_text(folder, f"{ROWS}/{batch.name}", start, stop)
        if is_cut
        else _distinct(folder, batch, text)
        for batch, (start, stop) in zip(batches, cuts.tolist(), strict=True)
        if start < stop
    ]
    numbers, distinct = numbered(pa.chunked_array(pieces))
    order = pc.sort_indices(distinct)
    ranks = np.empty(len(distinct), np.int32)
    ranks[to_numpy(order)] = np.arange(len(distinct), dtype=np.int32)
    folder.save(f"{ROWS}/{name}-ranks", ranks[numbers])
    folder.save_column(name, distinct.take(order))
    return len(distinct), None


def _rank_integers(
    folder: Folder, is_cut: bool, batches: list[Spooled], name: str, cuts: np.ndarray
) -> _Stored:
    ids = None
    for parts in _in_lots(folder, batches, cuts):
        ids = distinct_integers(parts if ids is None else [ids, *parts])
    assert ids is not None
    ids = ids.astype(np.int64, copy=False)
    count, lowest = _store_integers(folder, name, ids)
    if is_cut and lowest is None:
        ranks = (positions(ids, np.concatenate(lot)) for lot in _in_lots(folder, batches, cuts))
        folder.save_parts(f"{ROWS}/{name}-ranks", np.int32, int(np.diff(cuts).sum()), ranks)
    return count, lowest


def _in_lots(
    folder: Folder, batches: list[Spooled], cuts: np.ndarray
) -> Iterator[list[np.ndarray]]:
    """The batches' integers in a range, as many at a time as a task may hold."""
    lot, held = [], 0
    for batch, (start, stop) in zip(batches, cuts.tolist(), strict=True):
        if start < stop:
            lot.append(folder.load(f"{ROWS}/{batch.name}-distinct", slice(start, stop)))
            held += stop - start
        if held > _RANGE_INTEGERS:
            yield lot
            lot, held = [], 0
    if lot:
        yield lot
