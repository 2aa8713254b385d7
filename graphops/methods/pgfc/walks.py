"""The heads, and random walks. A table holds each walk's probability over the vertex's strength."""

import numpy as np
from numpy.typing import ArrayLike

from graphops.community.labels import places
from graphops.engine import Graph, Groups, Table, by_row, column_sums, draws, ids_like, summed
from graphops.methods.pgfc import kernels

MOST_HOPS = 10_000
_FIRST_WALK = 8
"""Lazy, so four hops on average: about the distance between vertices in a small world."""
_MOST_PADDED = 32
"""Two cache lines. A wider row gains little by starting on one."""


def choose_heads(graph: Graph, k: int, seed: int | None = None) -> np.ndarray:
    """Section 5.1: the k highest-degree vertices, no two adjacent; or, given a seed, k at random.

    A dense graph may not have k vertices that are apart; the next highest then make up the rest.
    """
    strength = graph.vector(graph.strength)
    ids = ids_like(strength)
    if seed is not None:
        return ids[places(np.zeros_like(ids), by_row(draws, ids, seed) + (strength == 0)) < k]
    free, heads = strength, np.empty(k, np.int64)
    for at in range(k):
        among = free if free.any() else strength
        head = heads[at] = np.where(among == among.max(), ids, len(ids)).min()
        near = np.concatenate(graph.join(()).groupby("dst").collect(_neighbours_of, head))
        free = graph.vector(graph.table(free).map(_except, graph.index, np.append(near, head), 0))
        strength = graph.vector(graph.table(strength).map(_except, graph.index, [head], -1))
    return heads


def at_heads(index: np.ndarray, heads: np.ndarray, there: float, elsewhere: float) -> np.ndarray:
    """Rows with a column for each head."""
    return np.where(index[:, None] == heads, np.float32(there), np.float32(elsewhere))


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

    def superstep(u: Table) -> Table:
        return walk(graph, u, 1).map(_fill_empty, u, fuzziness)

    return graph.iterate(superstep, u, max_iter=MOST_HOPS)


def inverse(mass: np.ndarray) -> np.ndarray:
    return np.divide(1, mass, out=np.zeros(len(mass)), where=mass > 0)


def _mass(rows: np.ndarray, strength: np.ndarray) -> np.ndarray:
    return column_sums(rows * strength[:, None])


def _halfway(moved: np.ndarray, stayed: np.ndarray) -> np.ndarray:
    return (moved + stayed) / 2


def _except(rows: np.ndarray, index: np.ndarray, vertices: ArrayLike, value: float) -> np.ndarray:
    rows, own = rows.copy(), np.subtract(vertices, index[0])
    rows[own[(own >= 0) & (own < len(rows))]] = value
    return rows


def _neighbours_of(groups: Groups, vertex: int) -> np.ndarray:
    ends = np.clip(vertex - groups.start + np.arange(2), 0, len(groups.strength))
    return groups.sources[slice(*groups.offsets[ends])]


def _fill_empty(around: np.ndarray, u: np.ndarray, fuzziness: float) -> np.ndarray:
    adopted = kernels.memberships(around, np.ones(u.shape[1]), fuzziness)
    return np.where((kernels.strongest(u) >= 0)[:, None], u, adopted)
