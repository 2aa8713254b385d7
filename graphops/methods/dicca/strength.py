"""Cluster strength (Eqs. 3 and 4): the sum of a vertex's attractions to a cluster's members."""

import numpy as np

from graphops.engine.tally import new_tally, release, tally
from graphops.graph.partition import Partition
from graphops.jit import LOOKAHEAD, kernel, prefetch
from graphops.methods.leiden.phases import Level, compact

_MOST_SWEEPS = 12
_SETTLED = 1e-3
_MOVING_SHARE = 0.7
"""Neighbours that all moved at once would swap places for ever."""


def settle(level: Level, labels: np.ndarray) -> np.ndarray:
    """Move every vertex to its strongest cluster, until few would move."""
    graph = level.graph
    for _ in range(_MOST_SWEEPS):
        pairs = graph.broadcast(with_attraction(labels, level.strength))
        best = np.concatenate(graph.collect(strongest, pairs))
        if np.mean(best != labels) <= _SETTLED:
            break
        labels = np.where(level.random.random(level.size) < _MOVING_SHARE, best, labels)
    return compact(labels)


def with_attraction(labels: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """Each label beside ``1 / strength``, to scale, so that a neighbour is one read."""
    attraction = np.divide(strength.mean(), strength, out=np.zeros(len(labels)), where=strength > 0)
    return np.column_stack([labels, attraction.clip(max=1e30).astype(np.float32).view(np.int32)])


def strongest(partition: Partition, pairs: np.ndarray) -> np.ndarray:
    return strengths(partition, pairs)[0]


def strengths(partition: Partition, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's strongest cluster, and the strength of its present one."""
    return _strengths(*partition.csr, partition.start, pairs, pairs.view(np.float32))


@kernel
def _strengths(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    start: int,
    labels: np.ndarray,
    attraction: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    best, present = labels[start : start + len(offsets) - 1, 0].copy(), np.zeros(len(offsets) - 1)
    around, keys, totals, found = new_tally(offsets)
    values = np.empty(len(around))
    for row in range(len(best)):
        first, degree, whole = offsets[row], offsets[row + 1] - offsets[row], 0.0
        for place in range(degree):
            prefetch(labels, sources[min(first + place + LOOKAHEAD, len(sources) - 1)])
            other = sources[first + place]
            around[place] = labels[other, 0]
            values[place] = attraction[other, 1] * (weights[first + place] if weights.size else 1.0)
            present[row] += values[place] * (around[place] == best[row])
            whole += values[place]
        most = present[row] * (1 + 1e-9)
        if whole - present[row] <= most:
            continue
        for group in range(tally(around, degree, values, 0, keys, totals, found)):
            label, value = release(keys, totals, found[group])
            if value > most:
                best[row], most = label, value
    return best, present
