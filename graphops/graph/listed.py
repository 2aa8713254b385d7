"""Reading listed vertices and display names, and joining them with the graph on the workers."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from graphops.graph import joining, sides
from graphops.graph.executor import Executor
from graphops.graph.ids import Spooled
from graphops.graph.ingest import Ingested
from graphops.graph.joining import Held, Matched, Sided
from graphops.graph.layout import Layout
from graphops.graph.lookup import Lookup
from graphops.graph.names import save_names, stored_batch
from graphops.readers.ids import match_ids
from graphops.readers.shares import Share
from graphops.storage.folder import Folder


class _Batch(NamedTuple):
    vertices: list[Spooled]
    rows: Held


@dataclass(frozen=True)
class Listed:
    """The vertices that the user listed, in the work folder until the graph has its dense ids."""

    batches: Sequence[_Batch] = ()

    @property
    def vertices(self) -> list[Spooled]:
        return [own for batch in self.batches for own in batch.vertices]

    def has(self, ids: Any) -> np.ndarray:
        """Which of these ids are listed, on either side."""
        found = np.zeros(len(ids), bool)
        for _, rows in self.batches:
            found |= match_ids(ids, rows.column("vertex")) >= 0
        return found


def read_listed(
    shares: Sequence[Share], shuffle: Folder, executor: Executor, bipartite: bool
) -> Listed:
    """The vertices join the others in the ``shuffle``."""
    reader, task = joining.executor_for(shares, executor), partial(_spool, shuffle, bipartite)
    return Listed(joining.each_batch(reader, "vertices", task, shares))


def _spool(shuffle: Folder, bipartite: bool, table: pa.Table) -> _Batch:
    return _Batch(sides.spool_vertices(shuffle, table, bipartite), Held.of(shuffle, table))


def store_names(layout: Layout, executor: Executor, listed: Listed, edges: Ingested) -> None:
    """Those of the listed vertices, and then those that came with the edges."""
    named = [rows for _, rows in listed.batches if "name" in rows.columns]
    if named:
        executor.map("names", partial(_store_listed, layout, layout.lookup()), [*enumerate(named)])
    if edges.named:
        task = partial(_store_read, layout.folder, edges.folder)
        executor.map("names", task, [*enumerate(edges.named, len(named))])


def _store_listed(layout: Layout, lookup: Lookup, work: tuple[int, Held]) -> None:
    batch, table = stored_batch(layout.folder, work[0]), work[1].table()
    save_names(batch, lookup.find(table, "the vertices"), table["name"])


def _store_read(graph: Folder, shuffle: Folder, work: tuple[int, Spooled]) -> None:
    batch, name = stored_batch(graph, work[0]), work[1].name
    save_names(batch, shuffle.load(f"{name}-dense"), shuffle.load_column(f"{name}-names"))


def join_names(
    layout: Layout, executor: Executor, shares: Sequence[Share], sided: Sided, what: str
) -> list[Folder]:
    """Batches that last as long as the run. Some id must match."""
    lookup = layout.lookup()
    task = partial(_locate, joining.state_folder(layout), lookup, sided, what)
    found = joining.each_batch(joining.executor_for(shares, executor), "names", task, shares)
    joining.require_match([matched for _, matched in found], lookup, what)
    return [batch for batch, _ in found]


def _locate(
    folder: Folder, lookup: Lookup, sided: Sided, what: str, table: pa.Table
) -> tuple[Folder, Matched]:
    vertex = lookup.find(sided(table), what)
    batch = save_names(folder / uuid.uuid4().hex, vertex, table["name"])
    return batch, Matched.of(table["vertex"], vertex)
