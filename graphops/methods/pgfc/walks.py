"""Random walks as supersteps. A table holds each walk's probability over the vertex's strength."""

import numpy as np

from graphops.engine.graph import Graph
from graphops.engine.table import Table, column_sums, summed
from graphops.methods.pgfc import kernels
from graphops.methods.pgfc.heads import at_heads

MOST_HOPS = 10_000
_FIRST_WALK = 8
"""Lazy, so four hops on average: about the distance between vertices in a small world."""
_MOST_PADDED = 32
"""Two cache lines. A wider row gains little by starting on one."""


def padded(k: int) -> int:
    """The width of a table for k walks. Rows of a power of two touch the fewest cache lines."""
    width = 1 << (k - 1).bit_length()
    return width if width <= min(_MOST_PADDED, 4 * k / 3) else k


def walk(graph: Graph, reach: Table, steps: int) -> Table:
    for _ in range(steps):
        reach = graph.join(reach, "multiply").groupby("dst").mean()
    return reach


def walk_from(graph: Graph, heads: np.ndarray) -> tuple[Table, np.ndarray]:
    """A long walk from each head, and the scale that makes it a distribution.

    It is lazy (it stays put half the time), or it would alternate sides in a bipartite graph.
    """
    reach = graph.index.map(at_heads, heads, 1, 0).persist()
    scale = inverse(summed(reach.aggregate(_mass, graph.strength)))
    for _ in range(_FIRST_WALK):
        reach = walk(graph, reach, 1).map(_halfway, reach)
    return reach, scale


def spread(graph: Graph, u: Table, fuzziness: float) -> Table:
    """Give vertices with no weights those of their neighbours, until no more can be reached."""
    reached = summed(u.aggregate(_count_reached, graph.strength))
    for _ in range(MOST_HOPS):
        if reached[0] == reached[1]:
            break
        u = walk(graph, u, 1).map(_fill_empty, u, fuzziness)
        before, reached = reached, summed(u.aggregate(_count_reached, graph.strength))
        if reached[0] == before[0]:
            break
    return u


def inverse(mass: np.ndarray) -> np.ndarray:
    return np.divide(1, mass, out=np.zeros(len(mass)), where=mass > 0)


def _mass(rows: np.ndarray, strength: np.ndarray) -> np.ndarray:
    return column_sums(rows * strength[:, None])


def _halfway(moved: np.ndarray, stayed: np.ndarray) -> np.ndarray:
    return (moved + stayed) / 2


def _count_reached(u: np.ndarray, strength: np.ndarray) -> np.ndarray:
    connected = strength > 0
    return np.array([np.count_nonzero(connected & (kernels.strongest(u) >= 0)), connected.sum()])


def _fill_empty(around: np.ndarray, u: np.ndarray, fuzziness: float) -> np.ndarray:
    adopted = kernels.memberships(around, np.ones(u.shape[1]), fuzziness)
    return np.where((kernels.strongest(u) >= 0)[:, None], u, adopted)
