"""Cluster strength (Eqs. 3 and 4): the sum of a vertex's attractions to a cluster's members."""

import numpy as np

from graphops.community.labels import compact
from graphops.community.moves import named_by_a_member
from graphops.community.network import Network
from graphops.engine import Vector
from graphops.engine.moving import moving
from graphops.engine.spread import by_row

_SETTLED, _MOST_SWEEPS = 1e-3, 12
"""The share of the vertices that may still be moving, and a cap. The next round takes them up."""
_TURNS = 2
"""Neighbours in two partitions that always moved at once would swap places for ever."""
_CREDIT = 14
"""A scrap with little of its weight inside is denser than its community, having been picked for
that. Without this cap such scraps merge in three times the rounds; 12 to 16 do equally well."""


def attraction(strength: np.ndarray, unit: float) -> np.ndarray:
    """Eq. 3 for an edge of weight 1, times a typical strength so that any weights fit float32."""
    inverse = np.divide(unit, strength, out=np.zeros(len(strength)), where=strength > 0)
    return inverse.clip(max=1e30).astype(np.float32)


def settle(network: Network, labels: Vector) -> Vector:
    """Move every vertex to the cluster whose strength most exceeds chance, until few move.

    By chance, each member attracts a vertex by that vertex's share of all the edge weight. Another
    piece of a reduced vertex's own community would attract it as strongly as it holds together.
    The two are equally likely at their logarithmic mean, so a whole community stays apart.
    """
    graph, strength, labels = network.graph, network.strength, named_by_a_member(labels)
    linked = np.where(strength > 0, strength, np.inf)
    inside = 1 - network.outward / linked
    density = (inside * strength.sum() / linked).clip(1 + 1e-9)
    bar = np.minimum((density - 1) / np.log(density), np.exp(_CREDIT * inside))
    volumes = by_row(_side_by_side, strength * bar, strength > 0)
    chance = np.array([[0, 1 / network.size], [0, 0]])
    factors = by_row(attraction, strength, strength.mean())
    movement = moving(graph, labels, volumes, chance, factors=factors)
    for _ in range(_MOST_SWEEPS):
        moves = movement.sweep(network.draw_seed(), _TURNS if graph.partitions > 1 else 1)[1]
        if moves <= _SETTLED * network.size:
            break
    return compact(movement.labels)


def _side_by_side(*columns: np.ndarray) -> np.ndarray:
    return np.column_stack(columns)
