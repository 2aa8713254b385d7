"""The edge table joined with a vertex table, and its reductions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args, overload

import numpy as np

from graphops.engine.links import ByLabel
from graphops.engine.reductions import Reduction, Weighting, join_groupby
from graphops.engine.store import Store
from graphops.engine.table import Table


@dataclass(frozen=True)
class Joined:
    graph: Store
    tables: tuple[Table | np.ndarray, ...]
    weight: Weighting

    @overload
    def groupby(self, column: Literal["dst"]) -> "Grouped": ...

    @overload
    def groupby(self, column: Literal["dst"], label: Literal["label"]) -> ByLabel: ...

    def groupby(self, column: str, label: str | None = None) -> "Grouped | ByLabel":
        """By ``"dst"``; or, where the joined table holds labels, by ``"dst", "label"``."""
        if column != "dst" or label not in (None, "label"):
            raise ValueError(
                f"messages are grouped by 'dst', or 'dst' and 'label', not by {label or column!r}"
            )
        if label is not None:
            return ByLabel(self.graph, self.tables, self.weight)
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
        return self.joined.graph.apply(function, self.joined.tables, *arguments)

    def collect(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """As ``apply``, but list each run's value, in the order of the vertices."""
        return self.joined.graph.each(function, self.joined.tables, *arguments)

    def _reduce(self, how: Reduction) -> Table:
        graph, (table,), weight = self.joined.graph, self.joined.tables, self.joined.weight
        table = table if type(table) is Table else graph.table(table)
        if graph.engine == "dataframe":
            from graphops.engine.frames import merge_and_group

            return graph.table(merge_and_group(graph, table._slot(), weight, how))
        return graph.map_partitions(join_groupby, table.source, weight, how)
