"""Edges that the caller holds in memory. They are written to scratch, so that tasks stay small."""

import hashlib
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import cell_text, chunked, from_strings, to_column
from graphops.readers.batches import block_batch, gathered, vertex_batch
from graphops.readers.columns import choose_columns
from graphops.readers.files import File, write_scratch
from graphops.readers.formats.edgelist import describe_table, table_batches
from graphops.readers.frames import frame_table, is_frame, memory_table
from graphops.readers.ids import as_ids
from graphops.readers.source import BATCH_ROWS, EdgeBatch, EdgeSource, ReadOptions
from graphops.readers.streams import open_stored
from graphops.readers.table import SAMPLE_ROWS, Block, Table


@dataclass(frozen=True)
class SpooledSplit:
    """An Arrow stream in scratch that holds either edges or declared vertices."""

    file: File
    weighted: bool

    def batches(self) -> Iterator[EdgeBatch]:
        with open_stored(self.file) as stream:
            table = pa.ipc.open_stream(stream).read_all()
        if "vertex" in table.column_names:
            yield vertex_batch(table["vertex"], self.weighted)
        else:
            weight = to_numpy(table["weight"], np.float64) if self.weighted else None
            yield EdgeBatch(table["source"], table["target"], weight)


@dataclass(frozen=True)
class PartitionSplit:
    """One partition of a Dask dataframe, on the worker that computed it."""

    frame: Any
    columns: list[int]
    number: int

    def batches(self) -> Iterator[EdgeBatch]:
        table = frame_table(self.frame, f"Dask dataframe, partition {self.number}")
        return table_batches(table, self.columns)


def open_memory(edges: Any, options: ReadOptions, scratch: str) -> EdgeSource:
    if hasattr(edges, "to_delayed") and hasattr(edges, "columns"):
        return _dask_frame(edges, options)
    if hasattr(edges, "tocoo"):
        return _sparse_matrix(edges, options, scratch)
    if hasattr(edges, "adj") and hasattr(edges, "nodes"):
        return _networkx_graph(edges, options, scratch)
    table = frame_table(edges) if is_frame(edges) else _rows_table(edges)
    if not table.sample:
        raise InputError(f"the {table.name} has no rows")
    columns = choose_columns(table, options)
    batches = table_batches(table, columns.positions)
    return _spooled(batches, columns.weight is not None, *describe_table(table, columns), scratch)


def _rows_table(rows: Any) -> Table:
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.shape[1] in (2, 3):
        return memory_table("array", None, list(rows.T))
    if isinstance(rows, list | tuple) and all(isinstance(row, list | tuple) for row in rows):
        if len({len(row) for row in rows}) > 1:
            raise InputError("the edges in the list differ in length")
        return memory_table("list of edges", None, list(zip(*rows, strict=True)))
    raise InputError(
        f"cannot read edges from a {type(rows).__name__}; give a path or URL, a dataframe, "
        "an Arrow table, a SciPy sparse matrix, a NetworkX graph or a list of pairs"
    )


def _spooled(
    batches: Iterable[EdgeBatch], weighted: bool, text: str, details: dict[str, Any], scratch: str
) -> EdgeSource:
    content, splits = hashlib.sha256(), []
    for batch in gathered(batches):
        edges = {"source": batch.source, "target": batch.target}
        if batch.weight is not None:
            edges["weight"] = chunked(to_arrow(batch.weight))
        for columns in [edges] + [{"vertex": batch.vertices}] * (batch.vertices is not None):
            table = pa.Table.from_arrays(list(columns.values()), list(columns))
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema) as writer:
                writer.write_table(table)
            data = memoryview(sink.getvalue())
            content.update(data)
            if len(table):
                file = write_scratch(scratch, f"edges-{uuid.uuid4().hex}.arrows", [data])
                splits.append(SpooledSplit(file, weighted))
    return EdgeSource(splits, weighted, text, content.hexdigest()[:32], details)


def _dask_frame(frame: Any, options: ReadOptions) -> EdgeSource:
    from dask import delayed

    table = frame_table(frame._meta, "Dask dataframe")
    # Computing a partition may be costly, so it is done only if the names leave doubt.
    has_weight = options.unweighted or options.weight or names.find(table.names, ["weight"])
    has_ends = (options.source and options.target) or names.find_ends(table.names or [])
    if table.width > 2 and not (has_weight and has_ends):
        heads = (part.map_partitions(_head).compute() for part in frame.partitions)
        table = frame_table(next((h for h in heads if len(h)), frame._meta), "Dask dataframe")
    columns = choose_columns(table, options)
    splits = [
        delayed(PartitionSplit, pure=True)(part, columns.positions, number)
        for number, part in enumerate(frame.to_delayed())
    ]
    text, details = describe_table(table, columns)
    return EdgeSource(splits, columns.weight is not None, text, None, details)


def _head(partition: Any) -> Any:
    return partition.head(SAMPLE_ROWS)


def _whole_graph(kind: str, vertices: pa.ChunkedArray, edges: Block, scratch: str) -> EdgeSource:
    if not len(vertices):
        raise InputError(f"the {kind} has no vertices")
    weighted = len(edges.columns) > 2

    def batches() -> Iterator[EdgeBatch]:
        yield vertex_batch(vertices, weighted)
        for start in range(0, len(edges.columns[0]), BATCH_ROWS):
            columns = [column.slice(start, BATCH_ROWS) for column in edges.columns]
            where = lambda row, start=start: edges.where(start + row)  # noqa: E731
            yield block_batch(replace(edges, columns=columns, where=where))

    text = f"{kind}; " + ("weighted" if weighted else "no weights")
    return _spooled(batches(), weighted, text, {"format": kind}, scratch)


def _sparse_matrix(matrix: Any, options: ReadOptions, scratch: str) -> EdgeSource:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind == "c":
        raise InputError(
            f"an adjacency matrix must be square and real, not {matrix.dtype} of {matrix.shape}"
        )
    entries = matrix.tocsr().tocoo()
    rows, columns, values = entries.row, entries.col, entries.data
    if options.unweighted or np.isin(values, (0, 1)).all():
        data = [rows[values != 0], columns[values != 0]]  # A stored zero is no edge.
    else:
        data = [rows, columns, values.astype(np.float64)]
    edges = Block(
        list(map(to_column, data)), lambda at: f"matrix entry ({rows[at]}, {columns[at]})"
    )
    return _whole_graph("SciPy matrix", to_column(np.arange(matrix.shape[0])), edges, scratch)


def _networkx_graph(graph: Any, options: ReadOptions, scratch: str) -> EdgeSource:
    position = {node: index for index, node in enumerate(graph)}
    texts = [cell_text(node) for node in position]
    if len(set(texts)) < len(texts):
        raise InputError("two nodes of the graph are written alike, as 1 and '1' are; rename one")
    vertices = as_ids(from_strings(texts), lambda row: f"node {row + 1} of the graph")
    key = options.weight or "weight"
    rows = list(graph.edges(data=key))
    ends = (np.array([position[row[end]] for row in rows], np.int64) for end in (0, 1))
    columns = [vertices.take(to_arrow(positions)) for positions in ends]
    if not options.unweighted and any(row[2] is not None for row in rows):
        columns.append(to_column([1 if row[2] is None else row[2] for row in rows]))
    elif options.weight and rows and not options.unweighted:
        raise InputError(f"no edge of the graph has the attribute {key!r} that weight names")
    edges = Block(columns, lambda at: f"edge {rows[at][:2]!r} of the graph")
    return _whole_graph("NetworkX graph", vertices, edges, scratch)
