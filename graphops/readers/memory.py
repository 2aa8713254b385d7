"""Edges that the caller holds in memory: dataframes, matrices and other libraries' graphs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.choice.columns import choose_columns
from graphops.readers.formats.dense import dense_reading
from graphops.readers.formats.edgelist import described, table_batches
from graphops.readers.formats.objects import igraph_reading, networkx_reading
from graphops.readers.frames import frame_table, is_frame, memory_table
from graphops.readers.matrices import array_reading, is_adjacency
from graphops.readers.source import EdgeBatch, EdgeSource, ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.spool import spool
from graphops.readers.table import SAMPLE_ROWS, Table


@dataclass(frozen=True)
class PartitionSplit:
    """One partition of a Dask dataframe, on the worker that computed it."""

    frame: Any
    columns: list[int]
    number: int
    options: ReadOptions

    def batches(self) -> Iterator[EdgeBatch]:
        table = frame_table(self.frame, f"Dask dataframe, partition {self.number}")
        return table_batches(table, self.columns, self.options)


def open_memory(edges: Any, options: ReadOptions, scratch: str) -> EdgeSource:
    if hasattr(edges, "to_delayed") and hasattr(edges, "columns"):
        return _dask_frame(edges, options)
    reading = object_reading(edges, options)
    assert isinstance(reading.reader, Iterator)
    return reading.source(*spool(reading.reader, reading.weighted, scratch), options)


def object_reading(
    edges: Any, options: ReadOptions, name: str = "", kind: str = "array"
) -> Reading:
    """Open anything but a Dask dataframe. An array from a file has a ``name`` and ``kind``."""
    if hasattr(edges, "tocoo"):
        return array_reading(edges, name or "SciPy matrix", options, kind if name else "")
    if hasattr(edges, "adj") and hasattr(edges, "nodes"):
        return networkx_reading(edges, options)
    if hasattr(edges, "get_edgelist") and hasattr(edges, "vcount"):
        return igraph_reading(edges, options)
    if isinstance(edges, np.ndarray) and (edges.ndim == 2 or name):
        edges = np.asarray(edges)
        if edges.ndim != 2 or _is_matrix(edges, options):
            return array_reading(edges, name or kind, options, kind)
        # PyTorch Geometric and others keep the sources in one row and the targets in another.
        table: Table = memory_table(
            name or kind, None, list(edges if len(edges) == 2 < edges.shape[1] - 1 else edges.T)
        )
    else:
        table = frame_table(edges) if is_frame(edges) else _rows_table(edges)
    if not table.sample:
        raise InputError(f"the {table.name} has no rows")
    if matrix := dense_reading(table, options):
        return matrix
    columns = choose_columns(table, options)
    return described(table_batches(table, columns.positions, options), table, columns, options)


def _is_matrix(array: np.ndarray, options: ReadOptions) -> bool:
    rows, columns = array.shape
    if options.source or options.target or array.dtype.kind not in "biufc":
        return False
    if options.format == "matrix" or array.dtype.kind == "b":
        return True
    if options.bipartite and rows > 4 and np.isin(array, (0, 1)).all():
        return True  # The ids 0 and 1 could make no more than four edges.
    if columns < 4:
        return rows == columns == 3 and is_adjacency(array.astype(np.float64))
    return rows != 2 or (options.bipartite and array.max() <= 1)


def _rows_table(rows: Any) -> Table:
    if isinstance(rows, list | tuple) and all(isinstance(row, list | tuple) for row in rows):
        if len({len(row) for row in rows}) > 1:
            raise InputError("the edges in the list differ in length")
        return memory_table("list of edges", None, list(zip(*rows, strict=True)))
    raise InputError(
        f"cannot read edges from a {type(rows).__name__}; give a path or URL, a dataframe, "
        "an Arrow table, a NumPy or SciPy matrix, a NetworkX or igraph graph, or a list of pairs"
    )


def _dask_frame(frame: Any, options: ReadOptions) -> EdgeSource:
    from dask import delayed

    table = frame_table(frame._meta, "Dask dataframe")
    # Computing a partition may be costly, so it is done only if the names leave doubt.
    has_weight = options.unweighted or options.weight or names.find(table.names, ["weight"])
    has_ends = (options.source and options.target) or names.find_ends(table.names or [])
    if not (has_ends and (has_weight or table.width == 2)):
        heads = (part.map_partitions(_head).compute() for part in frame.partitions)
        table = frame_table(next((h for h in heads if len(h)), frame._meta), "Dask dataframe")
    columns = choose_columns(table, options)
    splits = [
        delayed(PartitionSplit, pure=True)(part, columns.positions, number, options)
        for number, part in enumerate(frame.to_delayed())
    ]
    return described(iter(()), table, columns, options).source(splits, None, options)


def _head(partition: Any) -> Any:
    return partition.head(SAMPLE_ROWS)
