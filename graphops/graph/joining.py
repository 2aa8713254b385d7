"""Joining an input about the vertices with the graph, on the workers.

A task looks up the ids of one share, and stores its rows grouped by partition. A later task reads
its own partition's rows from every batch, so the driver holds none of them.
"""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.graph.executor import Executor, Serial, Value
from graphops.graph.ids import Spooled, spool
from graphops.graph.layout import Layout
from graphops.graph.lookup import Lookup, by_partition
from graphops.graph.ranking import rank
from graphops.readers.arrays import chunked
from graphops.readers.ids import concat_ids, no_match, some_absent
from graphops.readers.shares import Share, are_for_workers
from graphops.readers.source import SIDES, Warn
from graphops.storage.folder import Folder

Sided = Callable[[pa.Table], pa.Table]
"""Gives a batch of a two-mode graph the side that its header implies."""


class Held(NamedTuple):
    """A batch's table, which waits in the work folder for the graph to have its dense ids."""

    folder: Folder
    columns: list[str]

    @classmethod
    def of(cls, parent: Folder, table: pa.Table) -> "Held":
        folder = parent / uuid.uuid4().hex
        for name in table.column_names:
            folder.save_column(name, pa.concat_arrays(table[name].chunks))
        return cls(folder, table.column_names)

    def column(self, name: str) -> pa.Array:
        return self.folder.load_column(name)

    def table(self) -> pa.Table:
        return pa.Table.from_arrays([*map(self.column, self.columns)], self.columns)


class Dealt(NamedTuple):
    """A batch's file, and the row at which each partition starts in it."""

    name: str
    cuts: np.ndarray


@dataclass(frozen=True)
class Rows:
    """Rows of int32 in the work folder. The first column is a row of the vertex's partition."""

    folder: Folder
    batches: Sequence[Dealt]

    def of(self, partition: int) -> np.ndarray:
        """In the order of the input."""
        spans = [(name, slice(*cuts[partition:][:2].tolist())) for name, cuts in self.batches]
        filled = [(name, rows) for name, rows in spans if rows.start < rows.stop]
        return np.concatenate([self.folder.load(name, rows) for name, rows in filled or spans[:1]])


def deal(
    bounds: tuple[int, ...], folder: Folder, vertex: np.ndarray, *columns: np.ndarray
) -> Dealt:
    """Store rows by the partition of their dense id. Those of -1 are left out."""
    order, cuts = by_partition(bounds, vertex)
    rows = np.empty((len(order), 1 + len(columns)), np.int32)
    rows[:, 0] = vertex[order] - np.repeat(bounds[:-1], np.diff(cuts))
    for at, column in enumerate(columns, 1):
        rows[:, at] = column[order]
    name = uuid.uuid4().hex
    folder.save(name, rows)
    return Dealt(name, cuts)


def state_folder(layout: Layout) -> Folder:
    """A new place for what lasts no longer than the run."""
    return layout.folder / f"state/{uuid.uuid4().hex}"


def executor_for(shares: Sequence[Share], executor: Executor) -> Executor:
    return executor if are_for_workers(shares) else Serial()


def each_batch(
    executor: Executor, name: str, task: Callable[[pa.Table], Value], shares: Sequence[Share]
) -> list[Value]:
    """List ``task(batch)``. The driver streams a share that no worker can read, as its own file."""
    found: list[Any] = [None] * len(shares)
    if not isinstance(executor, Serial):
        found = executor.map(name, partial(_if_in_reach, task), shares)
    return [
        value
        for share, values in zip(shares, found, strict=True)
        for value in (_of_batches(task, share) if values is None else values)
    ]


def _if_in_reach(task: Callable[[pa.Table], Value], share: Share) -> list[Value] | None:
    try:
        is_in_reach = share.is_in_reach
    except (InputError, OSError):
        return None
    return _of_batches(task, share) if is_in_reach else None


def _of_batches(task: Callable[[pa.Table], Value], share: Share) -> list[Value]:
    values = [task(batch) for batch in share.batches() if len(batch)]
    pa.default_memory_pool().release_unused()
    return values


@dataclass(frozen=True)
class Matched:
    """What a message needs to know of a batch's ids."""

    found: int
    first: pa.Array
    first_absent: pa.Array

    @classmethod
    def of(cls, ids: pa.ChunkedArray, vertex: np.ndarray) -> "Matched":
        absent = ids.filter(to_arrow(vertex < 0)) if (vertex < 0).any() else ids[:0]
        heads = (pa.concat_arrays([own.unique()[:5]]) for own in (ids[:1000], absent))
        return cls(len(ids) - len(absent), *heads)


def require_match(batches: Sequence[Matched], lookup: Lookup, what: str) -> None:
    if not any(batch.found for batch in batches):
        ids = concat_ids([chunked(batch.first) for batch in batches])
        raise no_match(what, ids, lookup.first_ids())


def spool_ids(folder: Folder, ids: pa.ChunkedArray, vertex: np.ndarray) -> list[Spooled]:
    """All of a batch's ids and then, if there are any, those that match no vertex."""
    absent = [ids.filter(to_arrow(vertex < 0))] if (vertex < 0).any() else []
    return [spool(folder, [own], SIDES[0]) for own in (ids, *absent)]


def warn_of_absent(
    executor: Executor,
    folder: Folder,
    batches: Sequence[tuple[Matched, list[Spooled]]],
    what: str,
    warn: Warn,
) -> None:
    every, absent = ([own for _, spools in batches for own in spools[at:][:1]] for at in (0, 1))
    if absent:
        text = any(own.text for own in every)
        counts = (rank(folder, executor, own, text)[0][-1].stop for own in (absent, every))
        kind = pa.string() if text else pa.int64()
        first = pa.chunked_array([matched.first_absent.cast(kind) for matched, _ in batches])
        warn(some_absent(what, first.unique(), *counts))
