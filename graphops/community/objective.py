"""Modularity, of every kind: the weight inside communities, less what chance would put there."""

from functools import partial
from typing import NamedTuple

import numpy as np

from graphops.engine import Graph, Vector, by_row, reduce_by, total_of
from graphops.engine.folds import highest
from graphops.graph.layout import Layout, MemoryLayout
from graphops.graph.partition import Partition
from graphops.jit import frozen, kernel


class Objective(NamedTuple):
    """Chance puts ``volumes[u] @ chance @ volumes[v]`` between two vertices.

    Plain modularity has one volume, the strength. With directions (Leicht and Newman 2008) or
    sides (Barber 2007) a vertex's weight out meets the other's weight in. With signs (Gomez, Jensen
    and Arenas 2009) the negative edges have volumes of their own, whose term is taken away.
    """

    name: str
    volumes: Vector
    form: np.ndarray
    signs: np.ndarray
    """Of each column of the volumes."""
    scale: float
    """The sum of the weights' sizes, counted at both ends."""
    resolution: float
    chance: np.ndarray

    @classmethod
    def of(cls, graph: Graph, resolution: float = 1.0) -> "Objective":
        layout = graph.layout
        signed, directed, sided = layout.signed, layout.directed, layout.bipartite
        if signed or directed or sided:
            volumes = graph.vector(graph.map_partitions(volumes_of, signed, directed or sided))
        else:
            volumes = graph.vector(graph.strength)[:, None]
        totals, columns = volumes.sum(axis=0), np.arange(volumes.shape[1])
        signs = np.where(signed & (columns >= len(columns) / 2), -1.0, 1.0)
        form = np.zeros((len(columns), len(columns)))
        form[columns, columns ^ (directed or sided)] = signs / np.where(totals > 0, totals, np.inf)
        scale = float(totals.sum()) or 1.0
        return cls(objective_name(layout), volumes, form, signs, scale, 1.0, form).at(resolution)

    def at(self, resolution: float) -> "Objective":
        """The resolution leaves the negative edges' term alone, so more always divides more."""
        chance = np.where(self.form > 0, resolution, 1.0) * self.form
        return self._replace(resolution=float(resolution), chance=frozen(chance))

    def totals(self, labels: Vector, count: int | None = None) -> Vector:
        return reduce_by(labels, self.volumes, count or highest(labels) + 1)

    def terms(self, cuts: Vector | float, totals: Vector) -> Vector:
        """Each community's term, from the weight that leaves it and its volumes."""
        return (by_row(partial(_excess, self.signs, self.chance), totals) - cuts) / self.scale

    def value(self, cut: float, totals: Vector) -> float:
        """Of communities with these volumes, and this weight between them."""
        return (
            total_of(partial(_total_excess, self.signs, self.chance), totals) - cut
        ) / self.scale


def objective_name(layout: Layout | MemoryLayout) -> str:
    ends = "bipartite " if layout.bipartite else "directed " * layout.directed
    return f"{'signed ' * layout.signed}{ends}modularity"


def _excess(signs: np.ndarray, chance: np.ndarray, totals: np.ndarray) -> np.ndarray:
    return totals @ signs - np.einsum("ij,ij->i", totals @ chance, totals)


def _total_excess(signs: np.ndarray, chance: np.ndarray, totals: np.ndarray) -> float:
    return totals.sum(axis=0) @ signs - (chance * (totals.T @ totals)).sum()


def volumes_of(partition: Partition, signed: bool, directed: bool) -> np.ndarray:
    """Each vertex's weight out and in, or just its weight; and then the same of negative edges."""
    volumes = np.zeros((partition.size, (1 + signed) * (1 + directed)))
    _add_volumes(partition.offsets, partition.weights, partition.inward, signed, volumes)
    return volumes


@kernel
def _add_volumes(
    offsets: np.ndarray, weights: np.ndarray, inward: np.ndarray, signed: bool, volumes: np.ndarray
) -> None:
    ways = 2 if inward.size else 1
    for row in range(len(volumes)):
        out = into = negative_out = negative_into = 0.0
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            coming = inward[edge] if inward.size else 0.0
            going = (weights[edge] if weights.size else 1.0) - coming
            out, negative_out = out + max(going, 0.0), negative_out - min(going, 0.0)
            into, negative_into = into + max(coming, 0.0), negative_into - min(coming, 0.0)
        for way in range(ways):
            volumes[row, way] = into if way else out
            if signed:
                volumes[row, ways + way] = negative_into if way else negative_out
