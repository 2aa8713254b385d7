"""The loops over a partition's edges."""

import numpy as np

from graphops.engine.groups import Groups
from graphops.jit import LOOKAHEAD, inline, kernel, prefetch

_WHITE = -1


@kernel
def search(
    offsets: np.ndarray, sources: np.ndarray, start: int, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's cluster, named by its first vertex, and the vertex that reached it.

    The queue holds a cluster and the vertex that starts the next. The paper queues the other
    neighbours too, only to turn them white again.
    """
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


@inline
def _scramble(vertex: int, other: int, salt: int) -> int:
    """31 bits that look random, and differ from round to round."""
    bits = np.uint64((np.int64(vertex) << 32) + other) + np.uint64(salt) * np.uint64(0x632BE5AB)
    bits *= np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return int(np.int64(bits >> np.uint64(33)))


@kernel
def sample(groups: Groups, places: np.ndarray, salt: int) -> np.ndarray:
    """As many of each row's neighbours as ``places`` has room for, evenly spaced."""
    offsets, sources, _, _, start = groups
    taken = np.empty(places[-1], np.int32)
    for row in range(len(places) - 1):
        degree, quota = offsets[row + 1] - offsets[row], places[row + 1] - places[row]
        shift = _scramble(start + row, 0, salt) % max(degree, 1)
        for nth in range(quota):
            step = ((nth + 1) * degree - shift - 1) // quota
            taken[places[row] + nth] = sources[offsets[row] + step]
    return taken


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
            key = (int(clusters[other, 1]) << 31) + _scramble(start + row, other, salt)
            if key < least and clusters[other, 0] != clusters[start + row, 0]:
                least, partner[row] = key, other
    return partner
