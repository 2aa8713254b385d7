"""Computing tables, a task for each partition, and keeping them where the next tasks can read."""

import uuid
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Literal, Self

import numpy as np

from graphops.engine import placement
from graphops.engine.groups import groups_of
from graphops.engine.keyed import Spread, Vector
from graphops.engine.mail import Mail
from graphops.engine.named import Named, on_named
from graphops.engine.plan import Apply, Blocks, OwnPartition, Plan, Whole, read_only
from graphops.engine.table import Summary, Table
from graphops.graph.executor import Executor, Serial, Value
from graphops.graph.layout import Layout, MemoryLayout
from graphops.runtime.exchange import FolderSlot, MemorySlot, Slot
from graphops.storage import removal
from graphops.storage.folder import Folder

Engine = Literal["compiled", "dataframe"]


class Store:
    """A graph's partitions, and the tables that are cut the same way.

    One that is made ``beside`` another keeps its tables in that one's folder, so they outlast it.
    """

    def __init__(
        self,
        layout: Any,
        executor: Executor,
        engine: Engine = "compiled",
        beside: "Store | None" = None,
    ) -> None:
        self.layout: Layout | MemoryLayout = layout
        self.executor = executor
        self.engine = engine
        self.vertex_count = layout.bounds[-1]
        self.partitions = len(layout.bounds) - 1
        self._home: Layout | MemoryLayout = beside._home if beside else layout
        self._may_spread: bool = beside._may_spread if beside else self.partitions > 1
        self._unused: list[Slot | Mail] = beside._unused if beside else []
        self._length_factor: int = beside._length_factor if beside else 1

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
        array = values if isinstance(values, Spread) else np.asarray(values)
        if array.shape[:1] != (self.vertex_count,):
            raise ValueError(f"a table needs {self.vertex_count} rows, one for each vertex")
        if not isinstance(array, Spread):
            return self._upload(array, self.layout.bounds)
        if self.compute(array)[0]._slot().bounds == self.layout.bounds:
            return self.adopt(array)
        return Table(self, Apply(np.asarray, (array,)))

    def vector(self, values: Table | np.ndarray) -> Vector:
        """The rows as an array; or, if they are too many for the driver, as a ``Spread``."""
        if not self.spreads(self.vertex_count):
            return values.to_numpy() if isinstance(values, Table) else values
        if isinstance(values, Spread):
            return values
        table = values if isinstance(values, Table) else self.table(values)
        slot = table._slot()
        return _sharing(Spread(self.cut(slot.bounds), slot, slot.rows(0, 0)), table)

    def spreads(self, rows: int) -> bool:
        may = self._may_spread and self.engine == "compiled"
        return may and placement.is_spread(rows * self._length_factor, self.executor.shares_memory)

    def shelved(self, vector: Vector) -> Vector:
        """For one of many vectors of any length, which together would fill the driver.

        It leaves the driver at a shorter length, as do the vectors that are made from it.
        """
        if not self.spreads(len(vector) * placement.SHELF_FACTOR):
            return vector
        slot = vector._slot() if isinstance(vector, Spread) else None
        shelf = self.cut(slot.bounds if slot else placement.blocks(len(vector)))
        shelf._length_factor = placement.SHELF_FACTOR
        return _sharing(Spread(shelf, slot, vector.like), vector) if slot else shelf.vector(vector)

    def abreast(self, work: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        """List ``work(item)``, where each runs supersteps of its own; at once, if there is room."""
        has_room = placement.has_room_for_two(self.vertex_count, self.layout.edges)
        is_safe = self.engine == "compiled" and not self.spreads(self.vertex_count)
        return (self.executor if has_room and is_safe else Serial()).abreast(work, items)

    def on_driver(self) -> Self:
        """The same graph, with arrays for all its vectors and those of its coarse graphs."""
        if not self._may_spread:
            return self
        same = type(self)(self.layout, self.executor, self.engine, self)
        same._may_spread = False
        return same

    def cut(self, bounds: tuple[int, ...]) -> "Store":
        """For rows that are not this graph's vertices, or that must outlast it."""
        return Store(Blocks(bounds), self.executor, beside=self)

    def adopt(self, table: Table) -> Table:
        """Another graph's table, of the same vertices, for supersteps on this one's edges."""
        return _sharing(Table(self, table._slot()), table)

    @contextmanager
    def mail(self, **fields: Any) -> Iterator[Mail]:
        """For letters from this store's tasks, with fields of these NumPy types."""
        mail = Mail(self._new_folder(), self.partitions, np.dtype([*fields.items()]))
        try:
            yield mail
        finally:
            self._unused.append(mail)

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
        """A table of ``function(groups, *joined, *arguments)``.

        Each joined table comes whole, unless they are ``Named`` and do not fit the worker.
        """
        groups = self.map_partitions(groups_of)
        if isinstance(joined, Named) and not self._in_memory(self.vertex_count):
            sources = map(self.source, joined)
            named = Apply.of(function).function, len(joined), *sources
            return Table(self, Apply(on_named, (groups, *named, *arguments)))
        wholes = [one.whole if isinstance(one, Table) else self.broadcast(one) for one in joined]
        return Table(self, Apply.of(function, groups, *wholes, *arguments))

    def source(self, column: Table | np.ndarray) -> Any:
        """An argument from which a task can read any vertex's row. An empty array stays one."""
        if isinstance(column, np.ndarray) and not column.size:
            return column
        return (column if type(column) is Table else self.table(column)).source

    def each(
        self, function: Callable[..., Any], joined: tuple[Any, ...], *arguments: Any
    ) -> list[Any]:
        """As ``apply``, but run now, and list each partition's value."""
        given = (*joined, *arguments)
        if self.is_at_hand and not any(isinstance(one, Table | Whole) for one in given):
            # On a small graph, planning a superstep would take longer than doing it.
            return [function(groups_of(self.layout.partition(0)), *map(read_only, given))]
        return self.compute(Summary(self.apply(function, joined, *arguments)))[0]

    def vector_of(
        self, function: Callable[..., Any], joined: tuple[Any, ...], *arguments: Any
    ) -> Vector:
        """As ``apply``, but run now, for a vector."""
        if self.spreads(self.vertex_count):
            return self.vector(self.apply(function, joined, *arguments))
        return np.concatenate(self.each(function, joined, *arguments))

    def compute(self, *wanted: Table | Summary) -> list[Any]:
        """Store tables and collect summaries in one superstep that shares their common work."""
        lazy = {id(item): item for item in wanted if isinstance(item, Table) and _is_lazy(item)}
        summaries = [item.table for item in wanted if isinstance(item, Summary)]
        if not lazy and not summaries:
            return list(wanted)
        if self._unused:
            removal.later(_release, list(_emptying(self._unused)))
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

    def _in_memory(self, rows: int) -> bool:
        return self.executor.shares_memory and not self.spreads(rows)

    def _new_slot(self, bounds: tuple[int, ...]) -> Slot:
        if self._in_memory(bounds[-1]):
            return MemorySlot(bounds)
        return FolderSlot(bounds, self._new_folder())

    def _new_folder(self) -> Folder:
        assert isinstance(self._home, Layout)
        return self._home.folder / f"state/{uuid.uuid4().hex}"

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
            return type(item)(item.table._node)
        if not isinstance(item, Table):
            return item
        node = item._node
        if not isinstance(node, Apply):
            return node
        if id(node) not in self._done:
            if any(isinstance(argument, Whole) for argument in node.arguments):
                doing = node.arguments[1] if node.function is on_named else node.function
                self.name = getattr(doing, "__name__", "join")
            self._done[id(node)] = Apply(node.function, tuple(map(self.resolve, node.arguments)))
        return self._done[id(node)]


def _emptying(items: list[Value]) -> Iterator[Value]:
    """Other threads may add to the list meanwhile, or take from it."""
    with suppress(IndexError):
        while True:
            yield items.pop()


def _release(unused: list[Slot | Mail]) -> None:
    for one in unused:
        one.release()


def _sharing(table: Any, owner: Table) -> Any:
    weakref.finalize(table, id, owner)  # The owner of the slot must outlive the table.
    return table


def _is_lazy(table: Table) -> bool:
    return isinstance(table._node, Apply)
