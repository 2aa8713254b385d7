"""Cluster strength (Eqs. 3 and 4): the sum of a vertex's attractions to a cluster's members."""

import numpy as np

from graphops.community.labels import compact
from graphops.community.network import Network
from graphops.engine.graph import Graph
from graphops.engine.groups import LabelGroups
from graphops.jit import kernel

_MOST_SWEEPS = 12
_SETTLED = 1e-3
_MOVING_SHARE = 0.7
"""Neighbours that all moved at once would swap places for ever."""


def settle(network: Network, labels: np.ndarray) -> np.ndarray:
    """Move every vertex to its strongest cluster, until few would move."""
    for _ in range(_MOST_SWEEPS):
        best = strengths(network.graph, labels, network.strength)[0]
        if np.mean(best != labels) <= _SETTLED:
            break
        labels = np.where(network.random.random(network.size) < _MOVING_SHARE, best, labels)
    return compact(labels)


def strengths(graph: Graph, labels: np.ndarray, strength: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each vertex's strongest cluster, and the strength of its present one, to scale."""
    attraction = np.divide(strength.mean(), strength, out=np.zeros(len(labels)), where=strength > 0)
    joined = graph.join((labels, attraction.clip(max=1e30).astype(np.float32)), "multiply")
    found = joined.groupby("dst", "label").sum().collect(_strongest, graph.table(labels))
    return tuple(map(np.concatenate, zip(*found, strict=True)))


@kernel
def _strongest(links: LabelGroups, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    best, present = own.copy(), np.zeros(len(own))
    for row in range(len(own)):
        most = 0.0
        for at in range(links.offsets[row], links.offsets[row + 1]):
            value = links.weights[at]
            if links.labels[at] == own[row]:
                present[row], value = value, value * (1 + 1e-9)
            if value > most:
                best[row], most = links.labels[at], value
    return best, present
