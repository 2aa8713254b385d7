"""The label superstep: join the labels, group by (``dst``, label), sum, and choose."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphops.engine import link_kernels
from graphops.engine.named import Named
from graphops.engine.plan import OwnRows
from graphops.engine.reductions import Weighting
from graphops.engine.spread import Vector, by_row
from graphops.engine.store import Store
from graphops.engine.table import Summary, Table

Column = Table | np.ndarray

NO_FACTORS = np.empty(0, np.float32)


@dataclass(frozen=True)
class ByLabel:
    graph: Store
    joined: tuple[Column, ...]
    weight: Weighting

    def sum(self) -> "Links":
        """Count each group's edges or, if the join was with ``"multiply"``, sum their weights."""
        if self.weight not in (None, "multiply"):
            raise ValueError(f"labels are joined with 'multiply' or None, not {self.weight!r}")
        labels: Vector
        labels, factors = (*self.joined, NO_FACTORS)[:2]
        if type(labels) is Table:
            labels = labels.map(_as_labels)
        elif labels.dtype != np.int32 or isinstance(labels, np.ndarray):
            labels = by_row(_as_labels, labels)
        return Links(self.graph, labels, factors, self.weight is not None)


@dataclass(frozen=True)
class Links:
    """Each vertex's total to each label among its neighbours. Negative labels do not count.

    The compiled engine never holds them all: it fuses the grouping with what is asked of it.
    """

    graph: Store
    labels: Column
    factors: Column
    """A float32 for each vertex, which multiplies the edges that come from it; or empty."""
    weighted: bool

    def choose(self) -> Table:
        """The label with the most, and of equals the lowest. With none, a vertex keeps its own."""
        return self.top(1)[0].map(_or_own, self._own_rows)

    def top(self, count: int, asking: Vector | None = None) -> tuple[Table, Table]:
        """The ``count`` labels with the most, in falling order and padded with -1; their totals.

        Where few vertices are ``asking``, it is quick. The others get only padding.
        """
        labels, totals = self._of(asking).map(link_kernels.top, count).split(2)
        return labels, totals

    def apply(self, rule: Callable[..., Any], *arguments: Any) -> Table:
        """A table of ``rule(links, *arguments)``, for runs of vertices (see ``LabelGroups``)."""
        return self._of(None).map(rule, *arguments)

    def collect(self, rule: Callable[..., Any], *arguments: Any) -> list[Any]:
        """As ``apply``, but list each run's value, in the order of the vertices."""
        return self.graph.compute(Summary(self.apply(rule, *arguments)))[0]

    def own(self, count: int = 0) -> Table:
        """To be ``split`` in three: the weight and the number of a vertex's edges to its own
        label and, given the ``count`` of the labels, how many others its neighbours have.

        A row may hold several labels, padded with -1. Each then has a column in the first two.
        """
        if self.graph.engine == "dataframe":
            from graphops.engine.link_frames import own_links, own_rows

            return self.graph.apply(own_rows, own_links(self.graph, _array(self.labels)))
        return self.graph.apply(link_kernels.own_links, Named([self.labels]), count)

    def inside(self) -> Vector:
        """Each vertex's weight to its own label."""
        if self.graph.engine == "dataframe":
            return self.own().split(3)[0].to_numpy()[:, 0]
        return self.graph.vector_of(link_kernels.own_weight, Named([self.labels]))

    def total_inside(self) -> float:
        """The sum of ``inside``, with no row for each vertex."""
        if self.graph.engine == "dataframe":
            return float(self.inside().sum())
        return float(sum(self.graph.each(link_kernels.own_total, Named([self.labels]))))

    def inside_since(self, before: "Links") -> float:
        """The rise in ``total_inside``, from the edges of the vertices whose label is new."""
        if self.graph.engine == "dataframe":
            return self.total_inside() - before.total_inside()
        both = Named([before.labels, self.labels])
        return float(sum(self.graph.each(link_kernels.own_change, both)))

    def _of(self, asking: Vector | None) -> Table:
        graph = self.graph
        if graph.engine == "dataframe":
            from graphops.engine.link_frames import links_of, rows_of

            whole = links_of(graph, _array(self.labels), _array(self.factors), self.weighted)
            return graph.apply(rows_of, (), whole if asking is None else whole[asking[whole.dst]])
        joined, rows = (
            Named([self.labels, self.factors]),
            None if asking is None else graph.table(asking),
        )
        return graph.apply(link_kernels.links_of, joined, self.weighted, OwnRows, rows)

    @property
    def _own_rows(self) -> Table:
        return self.labels if type(self.labels) is Table else self.graph.table(self.labels)


def _array(column: Column) -> np.ndarray:
    return column.to_numpy() if isinstance(column, Table) else column


def _as_labels(labels: np.ndarray) -> np.ndarray:
    if labels.dtype == np.int32:
        return np.ascontiguousarray(labels)
    if labels.dtype.kind not in "iub" or (labels.astype(np.int32) != labels).any():
        raise TypeError("labels are whole numbers that fit 32 bits, such as dense ids")
    return labels.astype(np.int32)


def _or_own(best: np.ndarray, own: np.ndarray) -> np.ndarray:
    return np.where(best[:, 0] < 0, own, best[:, 0])
