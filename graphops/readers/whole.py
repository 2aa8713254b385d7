"""A graph that is held whole, as documents, matrices and other libraries' objects give it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.readers.arrays import chunked
from graphops.readers.batches import block_batch, vertex_batch
from graphops.readers.source import BATCH_ROWS, SIDES, EdgeBatch, ReadOptions
from graphops.readers.table import Block, Where
from graphops.readers.weights import as_weights


@dataclass(frozen=True)
class WholeGraph:
    """``source`` and ``target`` are positions among ``ids``, and ``where`` names an edge's place.

    ``undirected`` flags the edges that the input says have no direction, and ``is_target`` the
    vertices that it puts on the second of two sides.
    """

    ids: pa.ChunkedArray
    source: np.ndarray
    target: np.ndarray
    weights: pa.ChunkedArray | None
    where: Where
    names: pa.ChunkedArray | None = None
    undirected: np.ndarray | bool = False
    is_target: np.ndarray | None = None

    def batches(self, options: ReadOptions) -> Iterator[EdgeBatch]:
        graph = self._two_mode() if options.bipartite else self._as_meant(options.directed)
        yield from graph._vertices(options.bipartite)
        for start in range(0, len(graph.source), BATCH_ROWS):
            rows = slice(start, start + BATCH_ROWS)
            columns = [graph.ids.take(to_arrow(end[rows])) for end in (graph.source, graph.target)]
            columns += [] if graph.weights is None else [graph.weights[rows]]
            where = lambda row, start=start: graph.where(start + row)  # noqa: E731
            yield block_batch(Block(columns, where), options)

    def _vertices(self, bipartite: bool) -> Iterator[EdgeBatch]:
        weighted = self.weights is not None
        if not bipartite:
            yield vertex_batch(self.ids, weighted, self.names)
            return
        targets = np.zeros(len(self.ids), bool) if self.is_target is None else self.is_target.copy()
        targets[self.target] = True
        sources = ~targets
        sources[self.source] = True
        for side, flags in zip(SIDES, map(to_arrow, (sources, targets)), strict=True):
            names = None if self.names is None else self.names.filter(flags)
            yield vertex_batch(self.ids.filter(flags), weighted, names, side)

    def _rows(self, rows: np.ndarray) -> "WholeGraph":
        return replace(
            self,
            source=self.source[rows],
            target=self.target[rows],
            weights=None if self.weights is None else self.weights.take(to_arrow(rows)),
            where=lambda row: self.where(int(rows[row])),
        )

    def _as_meant(self, directed: bool) -> "WholeGraph":
        """Give the rows that mean, by the rules for tables, what the input says."""
        count = len(self.source)
        undirected = np.broadcast_to(self.undirected, count)
        if directed and undirected.any():
            back = np.flatnonzero(undirected & (self.source != self.target))
            both = self._rows(np.append(np.arange(count), back))
            both.source[count:], both.target[count:] = self.target[back], self.source[back]
            return both
        if self.weights is None or undirected.all() or not undirected.any():
            return self
        # Arcs that all come in equal pairs count once, as they do in a file with only arcs.
        arcs = np.flatnonzero(~undirected)
        weights = as_weights(self.weights, self.where)[arcs]
        there, again = (
            Counter(zip(one[arcs].tolist(), other[arcs].tolist(), weights.tolist(), strict=True))
            for one, other in ((self.source, self.target), (self.target, self.source))
        )
        return (
            self._rows(np.flatnonzero(undirected | (self.source <= self.target)))
            if there == again
            else self
        )

    def _two_mode(self) -> "WholeGraph":
        """Turn each edge to run from the first side, since it may be written either way."""
        is_target = self.is_target
        if is_target is None and np.isin(self.source, self.target).any():
            is_target = self._colours()
        if is_target is None or (is_target[self.source] == is_target[self.target]).any():
            return replace(self, is_target=None)
        flip = is_target[self.source]
        source, target = np.where(flip, [self.target, self.source], [self.source, self.target])
        return replace(self, source=source, target=target, is_target=is_target)

    def _colours(self) -> np.ndarray:
        """Flag the vertices that are an odd number of steps from the first of their component."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        # With each edge crossing between two copies of the vertices, parity parts the components.
        count = len(self.ids)
        ends = np.append(self.source, self.target), np.append(self.target, self.source) + count
        doubled = sparse.coo_array((np.ones(len(ends[0]), bool), ends), (2 * count, 2 * count))
        labels = connected_components(doubled, directed=False)[1]
        return labels[:count] > labels[count:]


def numbered(count: int, first: int = 0) -> pa.ChunkedArray:
    return chunked(to_arrow(np.arange(first, first + count)))
