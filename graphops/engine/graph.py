"""The graph as methods and users see it: join, group by ``dst``, reduce, update, aggregate."""

import uuid
import weakref
from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from graphops.engine.join import Joined, Weighting
from graphops.engine.plan import Apply, OwnPartition, Plan, Whole
from graphops.engine.table import Summary, Table
from graphops.graph.executor import Executor, Serial
from graphops.graph.layout import Layout, MemoryLayout
from graphops.graph.partition import Partition
from graphops.runtime.exchange import FolderSlot, MemorySlot, Slot

if TYPE_CHECKING:
    import dask.dataframe as dd

Engine = Literal["compiled", "dataframe"]


class Graph:
    """An undirected graph whose vertices have the dense ids 0 to ``vertex_count - 1``."""

    def __init__(
        self, layout: Layout | MemoryLayout, executor: Executor, engine: Engine = "compiled"
    ) -> None:
        self.layout = layout
        self.executor = executor
        self.engine = engine
        self.vertex_count = layout.bounds[-1]
        self.edge_count = layout.edges
        self.partitions = len(layout.bounds) - 1
        self.volume = layout.volume
        self._unused: list[Slot] = []
        self._tables: dict[str, Table] = {}

    @classmethod
    def in_memory(cls, whole: Partition) -> "Graph":
        """A graph of one partition whose supersteps are plain calls, for use inside a task."""
        return cls(MemoryLayout(whole, float(whole.strength.sum())), Serial())

    @property
    def stored(self) -> Layout:
        if not isinstance(self.layout, Layout):
            raise TypeError("a graph in memory has no files")
        return self.layout

    @property
    def edges(self) -> "dd.DataFrame":
        """``src``, ``dst`` (dense ids) and ``weight``; each edge appears in both directions."""
        from graphops.engine.frames import edge_frame

        return edge_frame(self.stored)

    @property
    def vertices(self) -> "dd.DataFrame":
        """``index`` (the dense id), ``vertex`` (the user's id), ``degree`` and ``strength``."""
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

    def table(self, values: Any) -> Table:
        """A table of the driver's array, which must not change while the table is in use."""
        array = np.asarray(values)
        if array.shape[:1] != (self.vertex_count,):
            raise ValueError(f"a table needs {self.vertex_count} rows, one for each vertex")
        return self._upload(array, self.layout.bounds)

    def broadcast(self, array: np.ndarray) -> Whole:
        """An argument that gives a large array to every task, sent once to each worker."""
        return Whole(self._upload(array, (0, len(array))))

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

    def map_partitions(self, function: Callable[..., Any], *arguments: Any) -> Table:
        """A table of ``function(partition, *arguments)``: a reduction of one's own."""
        return Table(self, Apply.of(function, OwnPartition, *arguments))

    def collect(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Run ``function(partition, *arguments)`` now, and list each partition's value."""
        return self.compute(Summary(self.map_partitions(function, *arguments)))[0]

    def compute(self, *wanted: Table | Summary) -> list[Any]:
        """Store tables and collect summaries in one superstep that shares their common work."""
        lazy = {id(item): item for item in wanted if isinstance(item, Table) and _is_lazy(item)}
        summaries = [item.table for item in wanted if isinstance(item, Summary)]
        if not lazy and not summaries:
            return list(wanted)
        while self._unused:
            self._unused.pop().release()
        slots = [self._new_slot(self.layout.bounds) for _ in lazy]
        tables = [*lazy.values(), *summaries]
        resolver = _Resolver()
        nodes = [resolver.resolve(table) for table in tables]
        outputs = list(zip(nodes, [*slots, *[None] * len(summaries)], strict=True))
        plan = Plan(self.layout, outputs, frozenset(resolver.wholes))
        try:
            rows = self.executor.map(resolver.name, plan, range(self.partitions))
        except BaseException:
            self._unused.extend(slots)
            raise
        for table, slot in zip(lazy.values(), slots, strict=True):
            self._own(table, slot)
        values = iter(list(zip(*rows, strict=True))[len(slots) :])
        return [list(next(values)) if isinstance(item, Summary) else item for item in wanted]

    def _kept(self, name: str, table: Table) -> Table:
        """A table refers to its graph, so keeping it would keep a graph in memory alive."""
        return self._tables.setdefault(name, table) if isinstance(self.layout, Layout) else table

    def _upload(self, array: np.ndarray, bounds: tuple[int, ...]) -> Table:
        slot = self._new_slot(bounds)
        slot.write_whole(array)
        return self._own(Table(self, slot), slot)

    def _new_slot(self, bounds: tuple[int, ...]) -> Slot:
        if self.executor.shares_memory:
            return MemorySlot(bounds)
        return FolderSlot(bounds, self.stored.folder / f"state/{uuid.uuid4().hex}")

    def _own(self, table: Table, slot: Slot) -> Table:
        table._node = slot
        if isinstance(slot, MemorySlot):
            weakref.finalize(table, slot.release)
        else:  # A finalizer may run in any thread, where a store must not be called.
            weakref.finalize(table, self._unused.append, slot)
        return table


class _Resolver:
    """Turns tables into the slots and recipes that can travel to a worker."""

    def __init__(self) -> None:
        self.wholes: set[Slot] = set()
        self.name = "update"
        self._done: dict[int, Apply] = {}

    def resolve(self, item: Any) -> Any:
        if isinstance(item, Whole):
            self.wholes.add(item.table._node)
            return Whole(item.table._node)
        if not isinstance(item, Table):
            return item
        node = item._node
        if not isinstance(node, Apply):
            return node
        if id(node) not in self._done:
            if any(isinstance(argument, Whole) for argument in node.arguments):
                self.name = getattr(node.function, "__name__", "join")
            self._done[id(node)] = Apply(node.function, tuple(map(self.resolve, node.arguments)))
        return self._done[id(node)]


def _is_lazy(table: Table) -> bool:
    return isinstance(table._node, Apply)


def _settled(after: np.ndarray, before: np.ndarray, tolerance: float) -> bool:
    moved = after != before
    if tolerance == 0:
        return not moved.any()
    return bool((np.abs(after[moved].astype(np.float64) - before[moved]) <= tolerance).all())
