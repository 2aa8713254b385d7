"""Communities as a planted partition: edges fall at one rate inside them, and another between."""

import math
from typing import NamedTuple

import numpy as np

from graphops.community.labels import alone_if_unplaced, entropy, intersection, of_groups
from graphops.community.leiden import optimise
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.engine import Vector


class Planted(NamedTuple):
    kept: float
    """The share of the weight that is inside communities."""
    by_chance: float
    """The share that chance would put there."""
    floor: float
    """The share of half an edge, which stands for none."""

    @classmethod
    def of(cls, network: Network, labels: Vector) -> "Planted":
        """A vertex with no place is alone. Signed weights count as modularity counts them."""
        labels = alone_if_unplaced(labels)
        objective = network.objective.at(1)
        totals = objective.totals(labels)
        by_chance = float(np.square(totals.sum(axis=1) / objective.scale).sum())
        modularity = objective.value(network.cut(labels), totals)
        return cls.fitted(modularity, by_chance, network.graph.edge_count)

    @classmethod
    def fitted(cls, modularity: float, by_chance: float, edges: float) -> "Planted":
        return cls(min(max(modularity, 0) + by_chance, 1), by_chance, 0.5 / edges)

    @property
    def inside(self) -> float:
        """The rate, as a multiple of chance."""
        return max(self.kept, self.floor) / max(self.by_chance, self.floor)

    @property
    def outside(self) -> float:
        return max(1 - self.kept, self.floor) / max(1 - self.by_chance, self.floor)

    @property
    def likelihood(self) -> float:
        """In nats for each edge, over that with no communities."""
        return self.kept * math.log(self.inside) + (1 - self.kept) * math.log(self.outside)

    @property
    def resolution(self) -> float:
        """That at which modularity is this likelihood (Newman 2016)."""
        odds = math.log(self.inside / self.outside)
        return (self.inside - self.outside) / odds if odds > 1e-9 else 1.0


def worth(network: Network, labels: Vector) -> float:
    """The nats that the labels save on the edges for each that they take. By chance, under 1."""
    cost = np.count_nonzero(network.strength) * entropy(np.bincount(labels, network.strength > 0))
    return network.graph.edge_count * Planted.of(network, labels).likelihood / max(float(cost), 1)


def settled(network: Network, labels: Vector, second: Vector) -> Vector:
    """Divide the communities that a ``second`` opinion divides, if that gains; then move vertices.

    The resolution is no higher than the communities fit, so that none shatters.
    """
    network = network.at(min(Planted.of(network, labels).resolution, network.objective.resolution))
    cores = intersection(labels, second)
    return move(network, network.regroup(cores, optimise, within=of_groups(cores, labels)))
