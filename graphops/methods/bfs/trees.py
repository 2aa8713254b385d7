"""Linking the clusters' spanning trees, and cutting the result into the fewest pieces."""

import numpy as np

from graphops.jit import inline, kernel

_NONE = -1


def recut(
    root: np.ndarray, parent: np.ndarray, linking: np.ndarray, partner: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """The new roots and parents. Each vertex of ``linking``, in turn, offers its partner's edge."""
    children = np.flatnonzero(parent != np.arange(len(parent)))
    links = linking[_without_cycles(root[linking], root[partner[linking]], len(root))]
    ends = np.concatenate([children, links]), np.concatenate([parent[children], partner[links]])
    return _cut(*_hang(*ends, len(root)), limit)


@inline
def _find(leader: np.ndarray, item: int) -> int:
    while leader[item] != item:
        leader[item] = leader[leader[item]]
        item = leader[item]
    return item


@kernel
def _without_cycles(these: np.ndarray, those: np.ndarray, count: int) -> np.ndarray:
    """Kruskal's choice among the pairs of clusters."""
    leader, kept = np.empty(count, np.int32), np.zeros(len(these), np.bool_)
    for item in range(count):
        leader[item] = item
    for link in range(len(these)):
        this, that = _find(leader, these[link]), _find(leader, those[link])
        kept[link] = this != that
        leader[max(this, that)] = min(this, that)
    return kept


@kernel
def _hang(these: np.ndarray, those: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Root a forest by peeling its leaves: the vertices, children first, and their parents.

    The exclusive or of a vertex's remaining neighbours is its parent once it is a leaf.
    """
    degree, parent = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for edge in range(len(these)):
        degree[these[edge]] += 1
        degree[those[edge]] += 1
        parent[these[edge]] ^= those[edge]
        parent[those[edge]] ^= these[edge]
    order, filled = np.empty(count, np.int32), 0
    for vertex in range(count):
        if degree[vertex] <= 1:
            order[filled] = vertex
            filled += 1
    for turn in range(count):
        vertex = order[turn]
        if degree[vertex] == 0:
            parent[vertex] = vertex
            continue
        above = parent[vertex]
        degree[above] -= 1
        parent[above] ^= vertex
        if degree[above] == 1:
            order[filled] = above
            filled += 1
    return order, parent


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
