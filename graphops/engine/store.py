"""Computing tables, a task for each partition, and keeping them where the next tasks can read."""

import uuid
import weakref
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from graphops.engine.groups import groups_of
from graphops.engine.plan import Apply, OwnPartition, Plan, Whole, read_only
from graphops.engine.table import Summary, Table
from graphops.graph.executor import Executor
from graphops.graph.layout import Layout, MemoryLayout
from graphops.runtime.exchange import FolderSlot, MemorySlot, Slot

Engine = Literal["compiled", "dataframe"]


class Store:
    """A graph's partitions, and the tables that are cut the same way."""

    def __init__(
        self, layout: Layout | MemoryLayout, executor: Executor, engine: Engine = "compiled"
    ) -> None:
        self.layout = layout
        self.executor = executor
        self.engine = engine
        self.vertex_count = layout.bounds[-1]
        self.partitions = len(layout.bounds) - 1
        self._unused: list[Slot] = []

    @property
    def stored(self) -> Layout:
        if not isinstance(self.layout, Layout):
            raise TypeError("a graph in memory has no files")
        return self.layout

    @property
    def is_at_hand(self) -> bool:
        return isinstance(self.layout, MemoryLayout)

    def table(self, values: Any) -> Table:
        """A table of the driver's array, which must not change while the table is in use."""
        array = np.asarray(values)
        if array.shape[:1] != (self.vertex_count,):
            raise ValueError(f"a table needs {self.vertex_count} rows, one for each vertex")
        return self._upload(array, self.layout.bounds)

    def adopt(self, table: Table) -> Table:
        """Another graph's table, of the same vertices, for supersteps on this one's edges."""
        adopted = Table(self, table._slot())
        weakref.finalize(adopted, id, table)  # Its owner must outlive it.
        return adopted

    def broadcast(self, array: np.ndarray) -> Whole:
        """An argument that gives a large array to every task, sent once to each worker."""
        return Whole(self._upload(array, (0, len(array))))

    def map_partitions(self, function: Callable[..., Any], *arguments: Any) -> Table:
        """A table of ``function(partition, *arguments)``: a reduction of one's own."""
        return Table(self, Apply.of(function, OwnPartition, *arguments))

    def collect(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Run ``function(partition, *arguments)`` now, and list each partition's value."""
        return self.compute(Summary(self.map_partitions(function, *arguments)))[0]

    def apply(
        self, function: Callable[..., Any], joined: tuple[Any, ...], *arguments: Any
    ) -> Table:
        """A table of ``function(groups, *joined, *arguments)``; each joined table comes whole."""
        wholes = [one.whole if isinstance(one, Table) else self.broadcast(one) for one in joined]
        return Table(self, Apply.of(function, self.map_partitions(groups_of), *wholes, *arguments))

    def each(
        self, function: Callable[..., Any], joined: tuple[Any, ...], *arguments: Any
    ) -> list[Any]:
        """As ``apply``, but run now, and list each partition's value."""
        given = (*joined, *arguments)
        if self.is_at_hand and not any(isinstance(one, Table | Whole) for one in given):
            # On a small graph, planning a superstep would take longer than doing it.
            return [function(groups_of(self.layout.partition(0)), *map(read_only, given))]
        return self.compute(Summary(self.apply(function, joined, *arguments)))[0]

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
