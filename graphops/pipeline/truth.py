"""The truth of a run: read, joined with the graph and compared with a result on the workers."""

import uuid
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from graphops.engine.graph import Graph
from graphops.engine.table import Table
from graphops.graph import joining
from graphops.graph.ids import Spooled, spool
from graphops.graph.joining import Dealt, Matched, Rows, Sided
from graphops.graph.lookup import Lookup
from graphops.graph.partition import Partition
from graphops.graph.ranking import Ranked, rank
from graphops.metrics import truth
from graphops.metrics.overlaps import sets_of
from graphops.metrics.partials import Arrays, one_by_one
from graphops.readers.source import SIDES, Warn
from graphops.readers.truth import TruthSource
from graphops.storage.folder import Folder


@dataclass(frozen=True)
class Truth:
    graph: Graph
    rows: Rows
    """Of a vertex and one of its labels."""
    labels: int

    def scores(self, members: Table, count: int) -> dict[str, float]:
        """Of each vertex's communities, the primary first and padded with -1."""
        parts = one_by_one(self.graph, _compare, self.rows, self.labels, members, count)
        return truth.scores(parts, count + 1, self.labels, self.graph.vertex_count)


class _Batch(NamedTuple):
    vertices: str
    """The file of the rows' dense ids."""
    rows: int
    labels: Spooled
    matched: Matched
    ids: list[Spooled]


def join_truth(graph: Graph, source: TruthSource, sided: Sided, what: str, warn: Warn) -> Truth:
    """The labels are numbered by the same distributed sort as the ids."""
    layout, executor = graph.stored, joining.executor_for(source.shares, graph.executor)
    folder, lookup = joining.state_folder(layout), layout.lookup()
    scratch = folder / "read"
    task = partial(_locate, scratch, lookup, sided, what)
    batches = joining.each_batch(executor, "truth", task, source.shares)
    spools = [batch.labels for batch in batches]
    ranges, ranked = rank(scratch, executor, spools, any(own.text for own in spools))
    labels = ranges[-1].stop if ranges else 0
    source.check(sum(batch.rows for batch in batches), labels, warn)
    joining.require_match([batch.matched for batch in batches], lookup, what)
    joining.warn_of_absent(executor, scratch, [(b.matched, b.ids) for b in batches], what, warn)
    work = [(batch.vertices, ranked[batch.labels.name]) for batch in batches]
    dealt = executor.map("deal", partial(_deal, layout.bounds, scratch, folder), work)
    scratch.remove()
    return Truth(graph, Rows(folder, dealt), labels)


def _locate(folder: Folder, lookup: Lookup, sided: Sided, what: str, table: pa.Table) -> _Batch:
    ids, vertex, name = table["vertex"], lookup.find(sided(table), what), uuid.uuid4().hex
    folder.save(name, vertex.astype(np.int32))
    labels, matched = spool(folder, [table["label"]], SIDES[0]), Matched.of(ids, vertex)
    return _Batch(name, len(table), labels, matched, joining.spool_ids(folder, ids, vertex))


def _deal(
    bounds: tuple[int, ...], scratch: Folder, folder: Folder, work: tuple[str, Ranked]
) -> Dealt:
    vertices, labels = work
    return joining.deal(bounds, folder, scratch.load(vertices), labels.dense(scratch))


def _compare(
    partition: Partition, rows: Rows, labels: int, members: np.ndarray, count: int
) -> Arrays:
    labelled, label = rows.of(partition.index).T
    true = sets_of(labelled, label, (partition.size, labels))
    listed = members >= 0
    listed[:, 0] = True
    vertex, slot = np.nonzero(listed)
    community = members[vertex, slot]
    return truth.compare(true, vertex, community + 1, slot == 0, community >= 0, count + 1)
