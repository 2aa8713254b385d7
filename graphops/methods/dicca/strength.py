"""Cluster strength (Eqs. 3 and 4): the sum of a vertex's attractions to a cluster's members."""

import numpy as np

from graphops.community.labels import compact
from graphops.community.moves import named_by_a_member
from graphops.community.network import Network
from graphops.engine.moving import Moving

_SETTLED, _MOST_SWEEPS = 1e-3, 12
"""The share of the vertices that may still be moving, and a cap. The next round takes them up."""
_TURNS = 2
"""Neighbours in two partitions that always moved at once would swap places for ever."""


def settle(network: Network, labels: np.ndarray) -> np.ndarray:
    """Move every vertex to the cluster whose strength most exceeds chance, until few move.

    By chance, each member attracts a vertex by that vertex's share of all the edge weight.
    A reduced vertex with half of its weight inside is a community already, and stays.
    """
    graph, strength, labels = network.graph, network.strength, named_by_a_member(labels)
    # In units of the mean strength, so that any weights fit float32.
    attraction = np.divide(strength.mean(), strength, out=np.zeros(len(labels)), where=strength > 0)
    factors = attraction.clip(max=1e30).astype(np.float32)
    volumes, chance = np.column_stack([strength, strength > 0]), [[0, 1 / network.size], [0, 0]]
    loose = 2 * network.outward > strength
    movement = Moving(graph, labels, volumes, np.array(chance), factors=factors, free=loose)
    for _ in range(_MOST_SWEEPS):
        moves = movement.sweep(network.draw_seed(), _TURNS if graph.partitions > 1 else 1)[1]
        if moves <= _SETTLED * network.size:
            break
    return compact(movement.labels)
