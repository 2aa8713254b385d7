"""The connected pieces of communities."""

import numpy as np

from graphops.engine.folds import last, least
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups
from graphops.engine.keyed import ranks, reduce_by, take
from graphops.engine.named import Named
from graphops.engine.spread import Spread, Vector, ids_like
from graphops.jit import LOOKAHEAD, inline, kernel, prefetch


def connected(graph: Graph, labels: Vector) -> Vector:
    """Split each community into its connected components, numbered by their lowest vertices.

    Two neighbours of each vertex join up nearly all of a community (Sutton, Ben-Nun and Barak
    2018). After that, one piece of each need not ask, since the others will find it. Any member's
    piece is likely to be the largest.
    """
    labels = graph.vector(labels)
    pieces, count, asking = ids_like(labels), int(labels.max()) + 1, labels >= 0
    known = len(pieces)
    while asking.any():  # Ends: every round but the last joins pieces, most by half or more.
        asking = asking if graph.is_at_hand else graph.table(asking)
        others = graph.vector_of(
            _other_pieces, Named([labels.astype(np.int64) << 32 | pieces]), asking
        )
        joined = ranks(_lowest_joined(pieces, others, known))
        known, before = int(joined.max()) + 1, known
        if known == before:
            break
        pieces = joined if before == len(pieces) else take(joined, pieces)
        asking = pieces != take(reduce_by(labels, pieces, count, last), labels)
    return pieces


def _lowest_joined(pieces: Vector, others: Vector, count: int) -> Vector:
    """For each piece. On the workers it hooks onto the lowest that it met, and pointers jump."""
    if not isinstance(pieces, Spread):
        _unite(parent := np.arange(count, dtype=np.int32), pieces, others)
        return parent
    one, two = (
        reduce_by(np.maximum(pieces, other), np.minimum(pieces, other), count, least, count)
        for other in (others[:, 0], others[:, 1])
    )
    parent = np.minimum(ids_like(one), np.minimum(one, two))
    while not np.array_equal(above := take(parent, parent), parent):
        parent = above
    return parent


@kernel
def _other_pieces(groups: Groups, keys: np.ndarray, asking: np.ndarray) -> np.ndarray:
    """Two other pieces of its community next to each vertex, or its own.

    A key is (community, piece).
    """
    offsets, sources, _, _, start = groups
    found = np.empty((len(offsets) - 1, 2), np.int32)
    reach = 0  # About how far the last searches went, and so how much to ask ahead for.
    for row in range(len(found)):
        key, first, degree = keys[start + row], offsets[row], offsets[row + 1] - offsets[row]
        found[row, 0] = found[row, 1] = key & 0xFFFFFFFF
        count = 0
        coming = min(row + 6, len(found) - 1)
        theirs, many = offsets[coming], offsets[coming + 1] - offsets[coming]
        for step in range(min(reach >> 2, many) if asking[coming] else 0):
            prefetch(keys, sources[_searched(theirs, many, step)])
        reach -= reach >> 3 if asking[row] else 0
        for step in range(degree if asking[row] else 0):
            other = keys[np.uint32(sources[_searched(first, degree, step)])]
            reach += 1
            if other != key and other >> 32 == key >> 32:
                found[row, count] = other & 0xFFFFFFFF
                count += 1
                if count == 2:
                    break
    return found


@inline
def _searched(first: int, degree: int, step: int) -> np.uint64:
    """Edges from the start of a row and from its middle, by turns.

    A low neighbour gives nearly every piece one to hook onto, but low ones alone join up slowly.
    """
    return np.uint64(first + (step >> 1) + (step & 1) * (degree + 1 >> 1))


@kernel
def _unite(parent: np.ndarray, pieces: np.ndarray, others: np.ndarray) -> None:
    """Join each vertex's piece with its ``others``; leave every piece pointing at its lowest."""
    for column in range(others.shape[1]):
        end = len(pieces) - 1
        for vertex in range(len(pieces)):
            near = np.uint64(min(vertex + LOOKAHEAD // 8, end))
            prefetch(parent, others[np.uint64(min(vertex + LOOKAHEAD // 4, end)), column])
            if others[vertex, column] != pieces[vertex]:
                prefetch(parent, parent[np.uint32(others[near, column])])
                prefetch(parent, parent[np.uint32(pieces[near])])
                one, two = _root(parent, pieces[vertex]), _root(parent, others[vertex, column])
                parent[np.uint32(max(one, two))] = min(one, two)
        end = len(parent) - 1
        for piece in range(len(parent)):
            prefetch(parent, parent[np.uint64(min(piece + LOOKAHEAD // 4, end))])
            parent[piece] = parent[np.uint32(parent[piece])]


@inline
def _root(parent: np.ndarray, piece: int) -> np.uint32:
    """Most are within two steps, which are taken with no branch to mispredict."""
    at = np.uint32(parent[np.uint32(parent[np.uint32(piece)])])
    while parent[at] != at:
        parent[at] = parent[np.uint32(parent[at])]
        at = np.uint32(parent[at])
    return at
