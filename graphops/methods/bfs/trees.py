"""Linking the clusters' spanning trees, and cutting the result into the fewest pieces."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from graphops.jit import kernel

_NONE = -1


def recut(
    parent: np.ndarray, linking: np.ndarray, partner: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """The new roots and parents. Each vertex of ``linking``, in turn, offers its partner's edge.

    Kruskal's tree takes the clusters' own edges, then the offers, and last those to a common top.
    """
    top, vertices = len(parent), np.arange(len(parent), dtype=np.int32)
    is_root = parent == vertices
    ends = np.append(vertices, linking), np.append(np.where(is_root, top, parent), partner[linking])
    turns = np.append(1.0 + is_root * (top + 1.0), 2 + np.arange(len(linking)))
    offers = csr_array((turns, np.array(ends, np.int32)), (top + 1, top + 1))
    tree = csgraph.minimum_spanning_tree(offers, overwrite=True)
    order, above = csgraph.breadth_first_order(tree, top, directed=False)
    return _cut(order[:0:-1].copy(), np.where(above[:top] == top, vertices, above[:top]), limit)


@kernel
def _cut(order: np.ndarray, parent: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """From the leaves up, a vertex keeps its lightest branches while they fit.

    That gives the fewest pieces (Kundu and Misra 1977). ``parent`` is changed in place.
    """
    count = len(order)
    weight, branches = np.empty(count, np.int64), np.empty(count, np.int64)
    first, following = np.full(count, _NONE, np.int32), np.empty(count, np.int32)
    for vertex in order:
        child, found, total = first[vertex], 0, 1
        while child != _NONE:
            branches[found] = (weight[child] << 32) + child
            child, found, total = following[child], found + 1, total + int(weight[child])
        if total > limit and found > 1:
            branches[:found].sort()
        while total > limit:
            found -= 1
            heaviest = branches[found] & 0xFFFFFFFF
            parent[heaviest], total = heaviest, total - weight[heaviest]
        weight[vertex] = total
        if total == limit:
            parent[vertex] = vertex
        if parent[vertex] != vertex:
            following[vertex], first[parent[vertex]] = first[parent[vertex]], vertex
    root = np.empty(count, np.int32)
    for turn in range(count - 1, -1, -1):
        vertex = order[turn]
        root[vertex] = vertex if parent[vertex] == vertex else root[parent[vertex]]
    return root, parent
