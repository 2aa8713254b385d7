"""A graph, perhaps a coarse one, with what is sought on it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Any, TypeVar

import numpy as np

from graphops.community.effort import effort
from graphops.community.objective import Objective
from graphops.engine import Graph, Groups, Vector, held, ids_like, take
from graphops.engine.choice import NO_LABELS
from graphops.engine.coarsen import coarsened, where_quickest
from graphops.engine.links import Column, Links
from graphops.engine.moving import Movement, moving
from graphops.graph.partition import row_sums

Value = TypeVar("Value")

_LOOSE = 0.9


@dataclass(frozen=True)
class Network:
    graph: Graph
    objective: Objective
    random: np.random.Generator
    tolerance: float
    """The least gain in the objective that is worth another cycle."""
    kept: float = 0.0
    """A coarse graph's share of the edges below it; 0 if it was made to divide communities."""

    @classmethod
    def of(
        cls, graph: Graph, seed: Any, resolution: float = 1.0, tolerance: float = 1e-3
    ) -> "Network":
        return cls(graph, Objective.of(graph, resolution), np.random.default_rng(seed), tolerance)

    @property
    def size(self) -> int:
        return self.graph.vertex_count

    @property
    def is_loose(self) -> bool:
        """Whether this is a large graph of groups that hold hardly any edges, as chance makes them.

        A step here costs more than one below, where vertices will undo its finer work. A further
        cycle below would make groups as loose, and gain less than the default tolerance.
        """
        return self.kept > _LOOSE and not effort(self.graph).thorough

    @cached_property
    def strength(self) -> Vector:
        volumes = self.objective.volumes
        # NumPy sums short rows ten times as slowly as it adds columns.
        return reduce(add, (volumes[:, column] for column in range(volumes.shape[1])))

    @property
    def singletons(self) -> Vector:
        return ids_like(self.strength)

    @cached_property
    def outward(self) -> Vector:
        """The weight of each vertex's edges, less any that coarsening has folded inside it."""
        return self.graph.vector_of(_row_weights, ())

    @cached_property
    def weight(self) -> float:
        """The sum of ``outward``."""
        if not self.graph.layout.weighted:
            return 2.0 * self.graph.edge_count
        return float(sum(self.graph.each(_total_weight, ())))

    def at(self, resolution: float) -> "Network":
        return replace(self, objective=self.objective.at(resolution))

    def on_driver(self) -> "Network":
        """For work that needs every vector to be an array, however long."""
        graph, volumes = self.graph.on_driver(), held(self.objective.volumes)
        if graph is self.graph and volumes is self.objective.volumes:
            return self
        return replace(self, graph=graph, objective=self.objective._replace(volumes=volumes))

    def draw_seed(self) -> int:
        return int(self.random.bit_generator.random_raw()) >> 2

    def moving(self, labels: Vector, within: Vector = NO_LABELS) -> Movement:
        return moving(self.graph, labels, self.objective.volumes, self.objective.chance, within)

    def links(self, labels: Column) -> Links:
        return self.graph.join(labels, "multiply").groupby("dst", "label").sum()

    def cuts(self, labels: Vector) -> Vector:
        """The weight that leaves each community."""
        return np.bincount(labels, self.outward - self.links(labels).inside())

    def cut(self, labels: Vector) -> float:
        """The sum of the ``cuts``."""
        return self.weight - self.links(labels).total_inside()

    def value(self, labels: Vector) -> float:
        return self.objective.value(self.cut(labels), self.objective.totals(labels))

    def gain(self, before: Vector, after: Vector) -> float:
        """The rise in ``value``. It is quick where few vertices have another label."""
        objective, inside = self.objective, self.links(after).inside_since(self.links(before))
        earlier = objective.value(inside, objective.totals(before))
        return objective.value(0, objective.totals(after)) - earlier

    def mean_by_volume(self, labels: Vector, values: Vector) -> float:
        """Of a value for each community. A vertex with no place does not count."""
        return float(np.average(values, weights=np.bincount(labels + 1, self.strength)[1:]))

    def run(self, work: Callable[..., Value], *given: Any) -> Value:
        """``work(network, *given)``, all in one task if the graph is small enough."""
        own, given = (
            (self.on_driver(), held(given)) if self.graph.partitions == 1 else (self, given)
        )
        aim = self.draw_seed(), self.tolerance, self.kept, work
        volumes = own.objective.volumes  # As an argument of its own, it can bypass the scheduler.
        rest = own.objective._replace(volumes=None)
        return where_quickest(own.graph, _call, volumes, rest, *aim, *given)

    def on_groups(
        self,
        groups: Vector,
        work: Callable[..., Value],
        *arguments: Any,
        within: Vector = NO_LABELS,
        spent: bool = False,
    ) -> Value:
        """``work(network, *arguments)`` on the coarse graph whose vertices are the groups.

        ``within`` and ``spent`` are those of ``coarsened``.
        """
        with self.coarse(groups, within, spent) as coarse:
            return coarse.run(work, *arguments)

    def regroup(
        self, groups: Vector, work: Callable[..., Vector], *given: Any, **how: Any
    ) -> Vector:
        """``on_groups`` for work that labels the groups. Returns each vertex's label."""
        return take(self.on_groups(groups, work, *given, **how), groups)

    @contextmanager
    def coarse(
        self, groups: Vector, within: Vector = NO_LABELS, spent: bool = False
    ) -> Iterator["Network"]:
        objective = self.objective._replace(volumes=self.objective.totals(groups))
        edges = max(self.graph.edge_count, 1)  # A spent graph cannot say afterwards.
        with coarsened(self.graph, groups, len(objective.volumes), within, spent) as graph:
            kept = 0.0 if len(within) else graph.edge_count / edges
            yield Network(graph, objective, self.random, self.tolerance, kept)


def _call(
    graph: Graph,
    volumes: np.ndarray,
    objective: Objective,
    seed: int,
    tolerance: float,
    kept: float,
    work: Callable[..., Value],
    *arguments: Any,
) -> Value:
    objective = objective._replace(volumes=volumes)
    return work(Network(graph, objective, np.random.default_rng(seed), tolerance, kept), *arguments)


def _total_weight(groups: Groups) -> float:
    return groups.weights.sum()


def _row_weights(groups: Groups) -> np.ndarray:
    return row_sums(groups.offsets, groups.weights)
