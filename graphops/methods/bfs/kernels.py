"""The loops over a partition's edges."""

import numpy as np

from graphops.engine import Groups
from graphops.engine.choice import tie_break
from graphops.jit import LOOKAHEAD, kernel, prefetch

_WHITE = -1


@kernel
def search(groups: Groups, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's cluster, named by its first vertex, and the vertex that reached it.

    The queue holds a cluster and the vertex that starts the next. The paper queues the other
    neighbours too, only to turn them white again.
    """
    offsets, sources, _, _, start = groups
    size = len(offsets) - 1
    root, parent = np.empty(size, np.int32), np.full(size, _WHITE, np.int32)
    queue = np.empty(min(limit, size) + 1, np.int32)
    for first in range(size):
        if parent[first] != _WHITE:
            continue
        queue[0], parent[first] = first, start + first
        head, tail = 0, 1
        while head < tail:
            row = queue[head]
            root[row] = start + queue[0]
            for edge in range(offsets[row], offsets[row + 1]):
                if tail > limit:
                    break
                other = sources[edge] - start
                if 0 <= other < size and parent[other] == _WHITE:
                    queue[tail], parent[other] = other, start + row
                    tail += 1
            head += 1
            if head == limit < tail:
                queue[0], parent[queue[limit]] = queue[limit], start + queue[limit]
                head, tail = 0, 1
    return root, parent


@kernel
def partners(groups: Groups, clusters: np.ndarray, salt: int) -> np.ndarray:
    """Each vertex's neighbour in the smallest other cluster, or -1. A row is (root, size)."""
    offsets, sources, _, _, start = groups
    partner = np.full(len(offsets) - 1, -1, np.int32)
    for row in range(len(partner)):
        least = 1 << 62
        for edge in range(offsets[row], offsets[row + 1]):
            prefetch(clusters, sources[min(edge + LOOKAHEAD, len(sources) - 1)])
            other = sources[edge]
            key = (int(clusters[other, 1]) << 31) + tie_break(salt << 20, start + row, other)
            if key < least and clusters[other, 0] != clusters[start + row, 0]:
                least, partner[row] = key, other
    return partner
