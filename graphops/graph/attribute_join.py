"""Reading the attributes beside the edges, and joining them with the graph on the workers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from graphops.graph import joining, sides
from graphops.graph.executor import Executor
from graphops.graph.ids import Spooled, firsts, load_distinct, spool
from graphops.graph.ingest import Extent
from graphops.graph.joining import Dealt, Held, Rows
from graphops.graph.layout import Layout
from graphops.graph.lookup import Lookup
from graphops.graph.partition import offsets_of
from graphops.graph.ranking import Ranked, load_ids, rank
from graphops.readers.arrays import chunked
from graphops.readers.ids import no_match
from graphops.readers.shares import Share
from graphops.storage.folder import Folder


class _Batch(NamedTuple):
    vertices: list[Spooled]
    first_ids: pa.Array
    holders: "_Holders | None"


class _Holders(NamedTuple):
    """The rows that have an attribute."""

    ids: Held
    attributes: Spooled
    rows: int


@dataclass(frozen=True)
class AttributeRows:
    """In the work folder, until the graph has its dense ids."""

    folder: Folder
    executor: Executor
    batches: list[_Batch]
    only_here: int
    """How many of their vertices the edges' input lacks."""

    @property
    def vertices(self) -> list[Spooled]:
        return [own for batch in self.batches for own in batch.vertices]

    @property
    def held(self) -> list[_Holders]:
        return [batch.holders for batch in self.batches if batch.holders is not None]

    def added_to(self, extent: Extent) -> Extent:
        attributes = max((own.attributes.count for own in self.held), default=0)
        rows = sum(own.rows for own in self.held)
        return replace(extent, attributes=attributes, attribute_rows=rows)


def read_rows(
    shares: Sequence[Share],
    shuffle: Folder,
    executor: Executor,
    known: Sequence[Spooled],
    bipartite: bool,
    what: str,
) -> AttributeRows:
    """The vertices join the ``known`` ones in the ``shuffle``. Some must be among those."""
    folder, reader = shuffle / "attributes", joining.executor_for(shares, executor)
    task = partial(_spool, shuffle, folder, bipartite)
    batches = joining.each_batch(reader, "attributes", task, shares)
    rows = AttributeRows(folder, executor, batches, 0)
    text = any(own.text for own in (*known, *rows.vertices))
    count = partial(sides.distinct_count, shuffle, executor, text)
    only_here = count([*known, *rows.vertices]) - count(known)
    if only_here == count(rows.vertices):
        theirs = batches[0].first_ids if batches else pa.array([], pa.int64())
        ours = load_distinct(shuffle, known[0])[:5] if known else theirs[:0]
        raise no_match(what, chunked(theirs), chunked(ours))
    return replace(rows, only_here=only_here)


def _spool(shuffle: Folder, folder: Folder, bipartite: bool, table: pa.Table) -> _Batch:
    vertices = sides.spool_vertices(shuffle, table, bipartite)
    first, table = table["vertex"][:1000].unique()[:5], table.filter(table["attribute"].is_valid())
    if not len(table):
        return _Batch(vertices, first, None)
    ids = Held.of(folder, table.select(["vertex", *["side"] * bipartite]))
    attributes = spool(folder, [table["attribute"].cast(pa.string())], "attribute")
    return _Batch(vertices, first, _Holders(ids, attributes, len(table)))


def attach(layout: Layout, rows: AttributeRows) -> Layout:
    """Store the attributes in the graph's folder. They are numbered by a distributed sort."""
    folder, executor, held = rows.folder, rows.executor, rows.held
    ranges, ranked = rank(folder, executor, [own.attributes for own in held], text=True)
    count = ranges[-1].stop if ranges else 0
    work = [(own.ids, ranked[own.attributes.name]) for own in held]
    dealt = executor.map("deal", partial(_deal, layout.bounds, layout.lookup(), folder), work)
    dealt = dealt or [joining.deal(layout.bounds, folder, *np.empty((2, 0), np.int32))]
    task = partial(_sort, layout.bounds, Rows(folder, dealt))
    sizes, bare = zip(*executor.map("sort", task, range(len(layout.bounds) - 1)), strict=True)
    executor.map("gather", partial(_gather, folder, layout), [offsets_of(np.array(sizes))])
    names = load_ids(folder, ranges, 0, count) if count else pa.array([], pa.large_string())
    layout.folder.save_column("attribute-names", names)
    counts = {
        "attributes": count,
        "attribute_rows": sum(sizes),
        "vertices_without_attributes": sum(bare),
        "vertices_only_in_attributes": rows.only_here,
    }
    return replace(layout, attributes=count, counts={**layout.counts, **counts})


def _deal(
    bounds: tuple[int, ...], lookup: Lookup, folder: Folder, work: tuple[Held, Ranked]
) -> Dealt:
    ids, attributes = work
    vertex = lookup.find(ids.table(), "the attributes")
    return joining.deal(bounds, folder, vertex, attributes.dense(folder))


def _sort(bounds: tuple[int, ...], rows: Rows, index: int) -> tuple[int, int]:
    """Returns the partition's distinct pairs, and its vertices that have none."""
    vertex, attribute = rows.of(index).T
    keys = vertex.astype(np.int64) << 32 | attribute
    keys.sort()
    keys = keys[firsts(keys)]
    held = np.bincount(keys >> 32, minlength=bounds[index + 1] - bounds[index])
    rows.folder.save(f"ends-{index}", np.cumsum(held))
    rows.folder.save(f"codes-{index}", keys.astype(np.int32))
    return len(keys), int(np.count_nonzero(held == 0))


def _gather(folder: Folder, layout: Layout, starts: np.ndarray) -> None:
    """Into two files, which a task can map whole or read a range of."""
    parts = range(len(starts) - 1)
    ends = chain([np.zeros(1, np.int64)], (starts[at] + folder.load(f"ends-{at}") for at in parts))
    layout.folder.save_parts("attribute-offsets", np.int64, layout.bounds[-1] + 1, ends)
    codes = (folder.load(f"codes-{at}") for at in parts)
    layout.folder.save_parts("attribute-codes", np.int32, int(starts[-1]), codes)
