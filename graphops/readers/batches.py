"""Building the batches that ingest receives."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from graphops.readers.arrays import joined, to_mask
from graphops.readers.ids import as_ids, common_type
from graphops.readers.source import BATCH_ROWS, EdgeBatch, ReadOptions
from graphops.readers.table import Block
from graphops.readers.weights import as_weights, refuse_negative


def edge_batch(
    source: pa.ChunkedArray,
    target: pa.ChunkedArray,
    weight: np.ndarray | None = None,
    vertices: pa.ChunkedArray | None = None,
) -> EdgeBatch:
    """Make a batch of checked ids, giving them one type."""
    source, target, *declared = common_type([source, target] + [vertices] * (vertices is not None))
    return EdgeBatch(source, target, weight, declared[0] if declared else None)


def vertex_batch(
    vertices: pa.ChunkedArray,
    weighted: bool,
    names: pa.ChunkedArray | None = None,
    side: str = "source",
) -> EdgeBatch:
    batch = edge_batch(vertices[:0], vertices[:0], np.empty(0) if weighted else None, vertices)
    return replace(batch, names=names, side=side)


def block_batch(block: Block, options: ReadOptions, decimal: str | None = None) -> EdgeBatch:
    """Check a block whose columns are the source, the target and perhaps the weight."""
    source, target, *weight = block.columns
    batch = edge_batch(
        as_ids(source, block.where, "source"),
        as_ids(target, block.where, "target"),
        as_weights(weight[0], block.where, decimal) if weight else None,
    )
    if batch.weight is not None and options.negative is None:
        ends = None if options.bipartite else (batch.source, batch.target)
        refuse_negative(batch.weight, ends, block.where)
    return batch


def turned(batch: EdgeBatch) -> EdgeBatch:
    """The same edges the other way, which undirected ones need in a directed graph."""
    import pyarrow.compute as pc

    kept = pc.not_equal(batch.source, batch.target)
    weight = None if batch.weight is None else batch.weight[to_mask(kept)]
    return EdgeBatch(batch.target.filter(kept), batch.source.filter(kept), weight)


def gathered(batches: Iterable[EdgeBatch]) -> Iterator[EdgeBatch]:
    """Join small batches, since ingest pays for each one."""
    held: list[EdgeBatch] = []
    rows = 0
    for batch in batches:
        if batch.names is not None or batch.side != "source" or batch.warnings:
            yield batch
            continue
        size = len(batch.source) + (0 if batch.vertices is None else len(batch.vertices))
        if held and rows + size > BATCH_ROWS:
            yield _drained(held)
            rows = 0
        if size:
            held.append(batch)
            rows += size
    if held:
        yield _drained(held)


def _drained(held: list[EdgeBatch]) -> EdgeBatch:
    """Join the batches and empty the list, so that the reader alone keeps them alive."""
    kind = pa.string() if any(batch.source.type == pa.string() for batch in held) else pa.int64()
    weights = [batch.weight for batch in held if batch.weight is not None]
    vertices = [batch.vertices for batch in held if batch.vertices is not None]
    whole = EdgeBatch(
        joined((batch.source for batch in held), kind),
        joined((batch.target for batch in held), kind),
        np.concatenate(weights) if weights else None,
        joined(vertices, kind) if vertices else None,
    )
    held.clear()
    return whole
