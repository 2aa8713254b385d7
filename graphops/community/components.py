"""The connected pieces of communities."""

import numpy as np

from graphops.community.labels import compact, singletons
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups
from graphops.jit import LOOKAHEAD, kernel, prefetch


def connected(graph: Graph, labels: np.ndarray) -> np.ndarray:
    """Split each community into its connected components."""
    ids = singletons(len(labels))
    pieces, upper, split = ids.copy(), labels.astype(np.int64) << 32, np.bincount(labels) > 1
    while split.any():  # Ends: every round but the last joins pieces, most by half or more.
        others = graph.join((upper | pieces, split)).groupby("dst").collect(_other_pieces)
        if not _unite(pieces, np.concatenate(others)):
            break
        split = np.bincount(labels[pieces == ids]) > 1
    return compact(pieces)


@kernel
def _other_pieces(groups: Groups, keys: np.ndarray, split: np.ndarray) -> np.ndarray:
    """Another piece of its community next to each vertex, or its own. A key is (community, piece).

    The search starts in the middle of a row: the lowest neighbours would join up more slowly.
    """
    offsets, sources, _, _, start = groups
    found = np.empty(len(offsets) - 1, np.int32)
    for row in range(len(found)):
        key, first, degree = keys[start + row], offsets[row], offsets[row + 1] - offsets[row]
        found[row] = key & 0xFFFFFFFF
        coming = min(row + 8, len(found) - 1)
        middle = (offsets[coming] + offsets[coming + 1]) >> 1
        for edge in range(middle, min(middle + 3, len(sources))):
            prefetch(keys, sources[edge])
        for step in range(degree if split[key >> 32] else 0):
            position = step + (degree >> 1)
            other = keys[np.uint32(sources[first + position - degree * (position >= degree)])]
            if other != key and other >> 32 == key >> 32:
                found[row] = other & 0xFFFFFFFF
                break
    return found


@kernel
def _unite(parent: np.ndarray, other: np.ndarray) -> int:
    """Join each vertex's piece with ``other``; leave every vertex pointing at its lowest."""
    joined, last = 0, len(parent) - 1
    for vertex in range(len(parent)):
        prefetch(parent, other[min(vertex + LOOKAHEAD // 4, last)])
        prefetch(parent, parent[other[min(vertex + LOOKAHEAD // 8, last)]])
        prefetch(parent, parent[min(vertex + LOOKAHEAD // 8, last)])
        one, two = parent[vertex], other[vertex]
        if one == two:
            continue
        while parent[one] != one:
            parent[one] = parent[parent[one]]
            one = parent[one]
        while parent[two] != two:
            parent[two] = parent[parent[two]]
            two = parent[two]
        parent[max(one, two)] = min(one, two)
        joined += one != two
    for vertex in range(len(parent)):
        prefetch(parent, parent[min(vertex + LOOKAHEAD // 4, last)])
        parent[vertex] = parent[parent[vertex]]
    return joined
