"""What sets each community apart: the attributes that its members hold more often than chance."""

import math

import numpy as np
import pyarrow as pa

from graphops.buffers import table_of, to_arrow
from graphops.engine.graph import Graph
from graphops.engine.holders import holders_by_community
from graphops.engine.table import Table
from graphops.graph.attributes import Attributes
from graphops.jit import inline, kernel

MOST_ATTRIBUTES = 10


def explain(graph: Graph, attributes: Attributes, members: Table, numbers: np.ndarray) -> pa.Table:
    """Each community's most over-represented attributes, the least likely by chance first.

    ``p_value`` is the hypergeometric tail, times the number of (community, attribute) pairs.
    """
    held, size = holders_by_community(graph, attributes, members, len(numbers))
    overall, vertices = attributes.holders(), graph.vertex_count
    offsets = held.indptr.astype(np.int64)
    columns, counts = held.indices.astype(np.int32, copy=False), held.data
    cells, log_p = _least_likely(offsets, columns, counts, size, overall, vertices)

    published = np.flatnonzero(numbers >= 0)
    published = published[np.argsort(numbers[published])]
    row, rank = np.nonzero(cells[published] >= 0)
    community = published[row]
    cell = cells[community, rank]
    tests = len(published) * attributes.count
    return table_of(
        community=numbers[community],
        attribute=attributes.names().take(to_arrow(columns[cell])),
        share_inside=counts[cell] / size[community],
        share_overall=overall[columns[cell]] / vertices,
        p_value=np.minimum(np.exp(log_p[community, rank]) * tests, 1),
    )


@kernel
def _least_likely(
    offsets: np.ndarray,
    columns: np.ndarray,
    counts: np.ndarray,
    size: np.ndarray,
    overall: np.ndarray,
    vertices: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For each community, its best cells (padded with -1) and the logarithms of their tails."""
    cells = np.full((len(size), MOST_ATTRIBUTES), -1, np.int64)
    log_p = np.full(cells.shape, np.inf)
    for row in range(len(size)):
        for cell in range(offsets[row], offsets[row + 1]):
            inside, holders = np.int64(counts[cell]), overall[columns[cell]]
            if inside * vertices <= size[row] * holders:
                continue
            tail = _log_tail(int(inside), size[row], holders, vertices)
            rank = MOST_ATTRIBUTES
            while rank > 0 and tail < log_p[row, rank - 1]:
                rank -= 1
                if rank + 1 < MOST_ATTRIBUTES:
                    cells[row, rank + 1], log_p[row, rank + 1] = cells[row, rank], log_p[row, rank]
                cells[row, rank], log_p[row, rank] = cell, tail
    return cells, log_p


@inline
def _log_tail(inside: int, size: int, holders: int, vertices: int) -> float:
    """SciPy's hypergeometric tail underflows on large communities, and is too slow for millions."""
    neither = vertices - size - holders
    first = -math.lgamma(vertices + 1.0)
    for margin in (size, holders, vertices - size, vertices - holders):
        first += math.lgamma(margin + 1.0)
    for count in (inside, size - inside, holders - inside, neither + inside):
        first -= math.lgamma(count + 1.0)
    term = total = 1.0
    for count in range(inside, min(size, holders)):
        term *= (size - count) / (count + 1) * (holders - count) / (neither + count + 1)
        total += term
        if term < 1e-12 * total:
            break
    return first + math.log(total)
