"""Adjacency and incidence matrices, from whatever holds them, as graphs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.arrays import to_column
from graphops.readers.ids import concat_ids
from graphops.readers.source import ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.whole import WholeGraph, numbered

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The row, column and value of each cell that is an edge."""


def is_adjacency(cells: np.ndarray) -> bool:
    """Tell a square of numbers that is a matrix from a list of as many edges as it has columns."""
    cells = np.nan_to_num(cells)
    diagonal, is_symmetric = cells.diagonal(), np.allclose(cells, cells.T)
    if len(cells) < 4:
        return is_symmetric and (
            not diagonal.any() or bool(np.allclose(diagonal, 1) and np.isclose(cells.max(), 1))
        )
    is_level = not diagonal.any() or bool((diagonal == 1).all())
    return is_symmetric or is_level or bool(np.count_nonzero(cells[:, :2]) < len(cells))


def dense_entries(cells: np.ndarray, options: ReadOptions) -> Entries:
    """An empty cell and an infinite distance are no edge. Nor is 0, unless it is a value."""
    is_edge = ~np.isnan(cells)
    if options.weights == "distance":
        is_edge &= cells != np.inf
    if not _are_zeros_values(cells, options.weights):
        is_edge &= cells != 0
    rows, columns = np.nonzero(is_edge)
    return rows, columns, cells[is_edge]


def _are_zeros_values(cells: np.ndarray, kind: str | None) -> bool:
    """Tell a distance or p-value of 0 from the 0 that fills a table where there is no edge."""
    if kind not in ("distance", "pvalue"):
        return False
    zeros = cells == 0
    if np.count_nonzero(zeros) - min(cells.shape) <= 0.1 * cells.size:
        return True
    # Two points at no distance are equally far from every other.
    is_metric = kind == "distance" and len(cells) == cells.shape[1] and not zeros.all()
    return is_metric and np.allclose(cells, cells[zeros.argmax(axis=1)], equal_nan=True)


def require_cells(name: str, rows: int, columns: int) -> None:
    if rows * columns > limits.MATRIX_CELLS:
        raise InputError(
            f"{name}: a dense matrix may have {limits.MATRIX_CELLS:,} cells; save a larger one as "
            "a list of edges"
        )


def array_reading(
    matrix: Any, name: str, options: ReadOptions, kind: str = "", first: int = 0
) -> Reading:
    """Read a NumPy array or SciPy matrix, whose vertices count from ``first``."""
    is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or not (is_square or options.bipartite):
        raise InputError(
            f"{name}: an adjacency matrix must be square and real, not {matrix.dtype} of "
            f"{matrix.shape}; for an incidence matrix of two kinds of vertex, pass --bipartite"
        )
    if not min(matrix.shape):
        raise InputError(f"the {name} has no vertices")
    if hasattr(matrix, "tocoo"):
        stored = matrix.tocsr().tocoo()
        entries = stored.row, stored.col, stored.data.astype(np.float64)
    else:
        entries = dense_entries(matrix.astype(np.float64, copy=False), options)
    columns = numbered(matrix.shape[1], first) if options.bipartite else None
    return matrix_reading(
        name, kind or name, entries, numbered(matrix.shape[0], first), columns, options
    )


def matrix_reading(
    name: str,
    kind: str,
    entries: Entries,
    row_ids: pa.ChunkedArray,
    column_ids: pa.ChunkedArray | None,
    options: ReadOptions,
) -> Reading:
    """With ``column_ids``, the columns are vertices of another kind than the rows."""
    rows, columns, values = entries
    is_plain = options.weights in (None, "strength") and np.isin(values, (0, 1)).all()
    weighted = not (options.unweighted or is_plain)
    if not weighted:
        rows, columns = rows[values != 0], columns[values != 0]  # A stored zero is no edge.
    ids, is_target, hints = row_ids, None, {}
    if column_ids is not None:
        ids, columns = concat_ids([row_ids, column_ids]), columns + np.int64(len(row_ids))
        is_target = np.arange(len(ids)) >= len(row_ids)
    elif options.weights is None and _are_distances(entries, len(ids)):
        hints["--weights distance"] = "only the diagonal is 0, as in a matrix of distances"

    def where(at: int) -> str:
        return f"{name}, matrix entry ({ids[int(rows[at])]}, {ids[int(columns[at])]})"

    weights = to_column(values) if weighted else None
    graph = WholeGraph(ids, rows, columns, weights, where, is_target=is_target)
    batches = graph.batches(replace(options, bipartite=column_ids is not None))
    shape = "incidence matrix" if column_ids is not None else "adjacency matrix"
    text = f"{kind}, {shape}; " + ("weighted" if weighted else "no weights")
    details = {"format": kind, "matrix": shape.split()[0]}
    return Reading(batches, weighted, text, details, column_ids is not None, hints=hints)


def _are_distances(entries: Entries, size: int) -> bool:
    rows, columns, values = entries
    is_full = size > 3 and len(values) == size * (size - 1) and not (rows == columns).any()
    return bool(is_full and 0 < values.min() < values.max())
