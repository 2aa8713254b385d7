"""The edge table joined with a vertex table, and its reductions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from graphops.engine import kernels
from graphops.engine.groups import groups_of
from graphops.engine.table import Summary, Table
from graphops.graph.partition import Partition, row_sums

if TYPE_CHECKING:
    from graphops.engine.graph import Graph

Weighting = Literal["multiply", "add", "add_inverse"] | None
Reduction = Literal["sum", "mean", "min", "max"]

_FIXED_WIDTH_EDGES = 100_000
_FIXED_WIDTH_COLUMNS = 32


@dataclass(frozen=True)
class Joined:
    graph: "Graph"
    tables: tuple[Table | np.ndarray, ...]
    weight: Weighting

    def groupby(self, column: Literal["dst"]) -> "Grouped":
        if column != "dst":
            raise ValueError(f"messages are grouped by 'dst', not by {column!r}")
        if self.weight not in (None, *get_args(get_args(Weighting)[0])):
            raise ValueError(
                f"weight is 'multiply', 'add', 'add_inverse' or None, not {self.weight!r}"
            )
        return Grouped(self)


@dataclass(frozen=True)
class Grouped:
    """Each vertex's incoming rows. With none, a sum or mean is 0, and an extreme is infinite.

    For integers the largest or smallest value of the type stands for infinity.
    """

    joined: Joined

    def sum(self) -> Table:
        return self._reduce("sum")

    def mean(self) -> Table:
        """The sum over the degree, or over the strength if the rows were multiplied."""
        return self._reduce("mean")

    def min(self) -> Table:
        return self._reduce("min")

    def max(self) -> Table:
        return self._reduce("max")

    def apply(self, function: Callable[..., Any], *arguments: Any) -> Table:
        """A reduction of one's own: ``function(groups, *joined tables, *arguments)``.

        It is called on runs of vertices (see ``Groups``), and returns their rows. A table among
        the ``arguments`` stands for those vertices' rows.
        """
        graph = self.joined.graph
        joined = [
            table.whole if isinstance(table, Table) else graph.broadcast(table)
            for table in self.joined.tables
        ]
        return graph.map_partitions(groups_of).map(function, *joined, *arguments)

    def collect(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """As ``apply``, but list each run's value, in the order of the vertices."""
        return self.joined.graph.compute(Summary(self.apply(function, *arguments)))[0]

    def _reduce(self, how: Reduction) -> Table:
        graph, (table,), weight = self.joined.graph, self.joined.tables, self.joined.weight
        table = table if isinstance(table, Table) else graph.table(table)
        if graph.engine == "dataframe":
            from graphops.engine.frames import merge_and_group

            client = getattr(graph.executor, "client", None)
            return graph.table(merge_and_group(graph.stored, table._slot(), weight, how, client))
        return graph.map_partitions(join_groupby, table.whole, weight, how)


def result_type(given: np.dtype, weight: Weighting, how: Reduction) -> np.dtype:
    if given in (np.float32, np.float64):
        return given
    if given.kind == "f" or weight is not None or how == "mean":
        return np.dtype(np.float64)
    return np.dtype(np.int64) if how == "sum" or given.kind == "b" else given


def empty_value(dtype: np.dtype, how: Reduction) -> float:
    if how in ("sum", "mean"):
        return 0
    if dtype.kind == "f":
        return np.inf if how == "min" else -np.inf
    return np.iinfo(dtype).max if how == "min" else np.iinfo(dtype).min


def join_groupby(
    partition: Partition, table: np.ndarray, weight: Weighting, how: Reduction
) -> np.ndarray:
    """The compiled superstep: a gather and a segment reduction, with nothing kept per edge."""
    dtype = result_type(table.dtype, weight, how)
    rows = table.reshape(len(table), -1).astype(dtype, copy=False)
    offsets, sources, weights = partition.csr
    if weight is None:
        weights = weights[:0]
    elif weight == "add_inverse":
        weights = 1 / weights
    out = np.empty((partition.size, rows.shape[1]), dtype)
    if how in ("min", "max"):
        out.fill(empty_value(dtype, how))
        if weight is None:
            kernels.extremes(offsets, sources, rows, how == "min", out)
        else:
            add = weight != "multiply"
            kernels.weighted_extremes(offsets, sources, weights, add, rows, how == "min", out)
    elif dtype.kind != "f":
        kernels.integer_sums(offsets, sources, rows, out)
    else:
        degree = np.diff(offsets).astype(np.float64)
        count = partition.strength if weight == "multiply" else degree
        divisor = np.where(count > 0, count, 1.0) if how == "mean" else np.ones(partition.size)
        # Fixing the width makes the kernel much faster, but costs a compilation for each width.
        fixed = len(sources) > _FIXED_WIDTH_EDGES and rows.shape[1] <= _FIXED_WIDTH_COLUMNS
        lanes = (0,) * rows.shape[1] if fixed else ()
        factors = weights if weight == "multiply" else weights[:0]
        kernels.sums(offsets, sources, factors, rows, lanes, divisor, out)
        if weight in ("add", "add_inverse"):
            out += (row_sums(offsets, weights) / divisor)[:, None]
    return out.reshape(partition.size, *table.shape[1:])
