"""Vertex tables: lazy columns of state, computed one partition to a task."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from graphops.engine.folds import add, folded
from graphops.engine.mail import Mail
from graphops.engine.plan import Apply, Stored, Whole
from graphops.graph.layout import Layout
from graphops.graph.sides import side_column
from graphops.runtime.exchange import MemorySlot, Slot

if TYPE_CHECKING:
    import pandas as pd


class Owner(Protocol):
    """What a table needs of the ``Store`` that it belongs to."""

    layout: Any
    vertex_count: int
    partitions: int

    @property
    def stored(self) -> Layout: ...

    def compute(self, *wanted: Any) -> list[Any]: ...

    def vector(self, values: Any) -> Any: ...

    def spreads(self, rows: int) -> bool: ...

    def cut(self, bounds: tuple[int, ...]) -> "Owner": ...

    def broadcast(self, array: np.ndarray) -> Whole: ...

    def mail(self, **fields: Any) -> AbstractContextManager[Mail]: ...


class Table:
    """An array with one row for each vertex, in the order of the dense ids.

    A table is a recipe until it is joined, aggregated or fetched. Then it is stored, with every
    step since the last stored table fused into one task for each partition.
    """

    def __init__(self, graph: Owner, node: Apply | Slot) -> None:
        self._graph = graph
        self._node = node

    def map(self, function: Callable[..., Any], *arguments: Any) -> "Table":
        """Apply ``function(rows, *arguments)`` to each partition's rows.

        A table among the arguments stands for its rows in the same partition. The function
        returns a new array, and does not change those that it is given.
        """
        return Table(self._graph, Apply.of(function, self, *arguments))

    def split(self, count: int) -> tuple["Table", ...]:
        """The parts of a table whose function returns a tuple."""
        return tuple(self.map(itemgetter(position)) for position in range(count))

    def summary(self, function: Callable[..., Any], *arguments: Any) -> "Summary":
        """A small value from each partition, for ``Graph.compute`` to collect."""
        return Summary(self.map(function, *arguments))

    def aggregate(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Store this table, and list ``function(rows, *arguments)`` for each partition."""
        return self._graph.compute(self, self.summary(function, *arguments))[1]

    def sum(self) -> Any:
        """Each column's total, in 64 bits."""
        return sum(self.aggregate(column_sums))

    def max(self) -> Any:
        return np.max(self.aggregate(np.max, 0), axis=0)

    def min(self) -> Any:
        return np.min(self.aggregate(np.min, 0), axis=0)

    def groupby(self, labels: "Table") -> "ByCommunity":
        """The rows grouped by their vertices' labels. Negative labels are left out."""
        return ByCommunity(self, labels)

    def persist(self) -> "Table":
        """Store the table now, so that later uses do not compute it again."""
        self._graph.compute(self)
        return self

    @property
    def whole(self) -> Whole:
        """As an argument, stands for every vertex's row and not just the partition's."""
        return Whole(self.persist())

    @property
    def source(self) -> Stored:
        """As an argument, stands for what ``named.rows_at`` reads any rows from."""
        return Stored(self.persist())

    def to_numpy(self) -> np.ndarray:
        """A copy of the whole table on the driver."""
        slot = self._slot()
        return slot.read_whole().copy() if isinstance(slot, MemorySlot) else slot.read_whole()

    def to_pandas(self) -> "pd.Series | pd.DataFrame":
        """The whole table, indexed by the user's ids; in a two-mode graph, by their side too."""
        import pandas as pd

        values, layout = self.to_numpy(), self._graph.stored
        index = pd.Index(layout.ids().to_pandas(), name="vertex")
        if layout.bipartite:
            sides = side_column(np.arange(len(index)) >= layout.source_vertices).to_pandas()
            index = pd.MultiIndex.from_arrays([index, sides], names=["vertex", "side"])
        return pd.Series(values, index) if values.ndim == 1 else pd.DataFrame(values, index)

    def _slot(self) -> Slot:
        node = self.persist()._node
        assert not isinstance(node, Apply)
        return node


@dataclass(frozen=True)
class Summary:
    """Marks a recipe whose values go to the driver, as a list in partition order."""

    table: Table


@dataclass(frozen=True)
class ByCommunity:
    table: Table
    labels: Table

    def sum(self) -> np.ndarray:
        """A table keyed by community: row ``c`` has the float64 totals of label ``c``."""
        count = max(int(self.labels.max()) + 1, 0)
        return summed(self.labels.aggregate(folded, self.table, count, add))


def summed(parts: Iterable[Any]) -> Any:
    """The sum of the partitions' values, in their order."""
    return sum(parts)


def column_sums(rows: np.ndarray) -> Any:
    wide = np.float64 if rows.dtype.kind == "f" else np.int64
    return np.einsum("i...->...", rows, dtype=wide)  # Several times quicker than sum(axis=0).
