"""The graph as methods and users see it: join, group by ``dst``, reduce, update, aggregate."""

from collections.abc import Callable
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from graphops.engine.join import Joined
from graphops.engine.reductions import Weighting
from graphops.engine.store import Engine, Store
from graphops.engine.table import Table
from graphops.graph.executor import Serial
from graphops.graph.layout import Layout, MemoryLayout
from graphops.graph.partition import Partition

if TYPE_CHECKING:
    import dask.dataframe as dd


class Graph(Store):
    """An undirected graph whose vertices have the dense ids 0 to ``vertex_count - 1``."""

    @classmethod
    def in_memory(cls, whole: Partition, engine: Engine = "compiled") -> "Graph":
        """A graph of one partition whose supersteps are plain calls, for use inside a task."""
        return cls(MemoryLayout(whole, float(whole.strength.sum())), Serial(), engine)

    @property
    def edge_count(self) -> int:
        return self.layout.edges

    @property
    def volume(self) -> float:
        return self.layout.volume

    @property
    def edges(self) -> "dd.DataFrame":
        """``src``, ``dst`` (dense ids) and ``weight``; each edge appears in both directions."""
        from graphops.engine.frames import edge_frame

        return edge_frame(self.stored)

    @property
    def vertices(self) -> "dd.DataFrame":
        """``index`` (the dense id), ``vertex`` (the user's id), ``degree`` and ``strength``.

        A two-mode graph's have ``side`` too.
        """
        from graphops.engine.frames import vertex_frame

        return vertex_frame(self.stored)

    @property
    def index(self) -> Table:
        """Each vertex's dense id."""
        return self._kept("index", self.map_partitions(Partition.vertices))

    @property
    def degree(self) -> Table:
        """Each vertex's number of neighbours."""
        return self._kept("degree", self.map_partitions(attrgetter("offsets")).map(np.diff))

    @property
    def strength(self) -> Table:
        """Each vertex's total edge weight."""
        return self._kept("strength", self.map_partitions(attrgetter("strength")))

    def join(self, table: Table | np.ndarray | tuple[Any, ...], weight: Weighting = None) -> Joined:
        """Give each edge the row of its ``src``, times or plus the edge's weight if asked.

        A reduction of one's own may join a tuple of tables, or of none.
        """
        return Joined(self, table if isinstance(table, tuple) else (table,), weight)

    def iterate(
        self,
        superstep: Callable[[Table], Table],
        state: Table,
        *,
        max_iter: int = 1000,
        tolerance: float = 0.0,
    ) -> Table:
        """Repeat a superstep until every vertex votes to halt, or ``max_iter`` times.

        A vertex votes to halt when no value in its row moves by more than ``tolerance``.
        """
        for _ in range(max_iter):
            state, before = superstep(state.persist()), state
            if all(state.aggregate(_settled, before, tolerance)):
                break
        return state

    @cached_property
    def _tables(self) -> dict[str, Table]:
        return {}

    def _kept(self, name: str, table: Table) -> Table:
        """A table refers to its graph, so keeping it would keep a graph in memory alive."""
        return self._tables.setdefault(name, table) if isinstance(self.layout, Layout) else table


def _settled(after: np.ndarray, before: np.ndarray, tolerance: float) -> bool:
    moved = after != before
    if tolerance == 0:
        return not moved.any()
    return bool((np.abs(after[moved].astype(np.float64) - before[moved]) <= tolerance).all())
