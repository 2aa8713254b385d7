"""A graph, perhaps a coarse one, with what is sought on it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from graphops.community.labels import count
from graphops.community.objective import Objective
from graphops.engine.coarsen import coarsened, where_quickest
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups
from graphops.engine.links import NO_LABELS, Column, Links
from graphops.graph.partition import row_sums

Value = TypeVar("Value")


@dataclass(frozen=True)
class Network:
    graph: Graph
    objective: Objective
    random: np.random.Generator
    tolerance: float
    """The least gain in the objective that is worth another cycle."""

    @classmethod
    def of(
        cls, graph: Graph, seed: Any, resolution: float = 1.0, tolerance: float = 1e-3
    ) -> "Network":
        return cls(graph, Objective.of(graph, resolution), np.random.default_rng(seed), tolerance)

    @property
    def size(self) -> int:
        return self.graph.vertex_count

    @cached_property
    def strength(self) -> np.ndarray:
        volumes = self.objective.volumes
        return volumes[:, 0] if volumes.shape[1] == 1 else volumes.sum(axis=1)

    @cached_property
    def own_volumes(self) -> Column:
        """The objective's volumes, as a superstep takes each vertex's own."""
        volumes = self.objective.volumes
        return volumes if self.graph.partitions == 1 else self.graph.table(volumes)

    @cached_property
    def outward(self) -> np.ndarray:
        """The weight of each vertex's edges, less any that coarsening has folded inside it."""
        return np.concatenate(self.graph.join(()).groupby("dst").collect(_row_weights))

    def at(self, resolution: float) -> "Network":
        return replace(self, objective=self.objective.at(resolution))

    def draw_seed(self) -> int:
        return int(self.random.integers(2**62))

    def links(self, labels: Column) -> Links:
        return self.graph.join(labels, "multiply").groupby("dst", "label").sum()

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """The weight that leaves each community."""
        return np.bincount(labels, self.outward - self.links(labels).inside())

    def value(self, labels: np.ndarray) -> float:
        cut = float(self.outward.sum() - self.links(labels).inside().sum())
        return self.objective.value(cut, self.objective.totals(labels, count(labels)))

    def mean_by_volume(self, labels: np.ndarray, values: np.ndarray) -> float:
        """Of a value for each community. A vertex with no place does not count."""
        return float(np.average(values, weights=np.bincount(labels + 1, self.strength)[1:]))

    def run(self, work: Callable[..., Value], *arguments: Any) -> Value:
        """``work(network, *arguments)``, all in one task if the graph is small enough."""
        aim = self.objective, self.draw_seed(), self.tolerance
        return where_quickest(self.graph, _call, *aim, work, *arguments)

    def on_groups(
        self,
        groups: np.ndarray,
        work: Callable[..., Value],
        *arguments: Any,
        within: np.ndarray = NO_LABELS,
        spent: bool = False,
    ) -> Value:
        """``work(network, *arguments)`` on the coarse graph whose vertices are the groups.

        ``within`` and ``spent`` are those of ``coarsened``.
        """
        with self.coarse(groups, within, spent) as coarse:
            return coarse.run(work, *arguments)

    @contextmanager
    def coarse(
        self, groups: np.ndarray, within: np.ndarray = NO_LABELS, spent: bool = False
    ) -> Iterator["Network"]:
        objective = replace(self.objective, volumes=self.objective.totals(groups, count(groups)))
        with coarsened(self.graph, groups, count(groups), within, spent) as graph:
            yield replace(self, graph=graph, objective=objective)


def _call(
    graph: Graph,
    objective: Objective,
    seed: int,
    tolerance: float,
    work: Callable[..., Value],
    *arguments: Any,
) -> Value:
    return work(Network(graph, objective, np.random.default_rng(seed), tolerance), *arguments)


def _row_weights(groups: Groups) -> np.ndarray:
    return row_sums(groups.offsets, groups.weights)
