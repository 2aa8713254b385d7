"""The first centres (section 5.1 of the paper)."""

import numpy as np

from graphops.engine.graph import Graph
from graphops.engine.groups import Groups

_CANDIDATES_PER_HEAD = 8
"""Only how many are looked at in one superstep: the heads do not depend on it."""


def choose_heads(graph: Graph, k: int, seed: int | None = None) -> np.ndarray:
    """The k highest-degree vertices, no two adjacent; or, given a seed, k drawn at random."""
    strength = graph.strength.to_numpy()
    if seed is not None:
        order = np.random.default_rng(seed).permutation(len(strength))
        return order[np.argsort(strength[order] == 0, kind="stable")][:k]
    free = strength > 0
    heads: list[int] = []
    while len(heads) < k and free.any():
        candidates = _strongest(strength * free, _CANDIDATES_PER_HEAD * k)
        neighbours = {}
        for part in graph.join(()).groupby("dst").collect(_neighbours_of, candidates):
            neighbours.update(part)
        for candidate in candidates.tolist():
            if free[candidate] and len(heads) < k:
                heads.append(candidate)
                free[candidate] = free[neighbours[candidate]] = False
    # A dense graph may not have k vertices that are apart; the next highest then make up the rest.
    rest = _strongest(strength, 2 * k) if len(heads) < k else np.empty(0, np.int64)
    return np.concatenate([np.array(heads, np.int64), rest[~np.isin(rest, heads)]])[:k]


def at_heads(index: np.ndarray, heads: np.ndarray, there: float, elsewhere: float) -> np.ndarray:
    """Rows with a column for each head."""
    return np.where(index[:, None] == heads, np.float32(there), np.float32(elsewhere))


def _strongest(strength: np.ndarray, count: int) -> np.ndarray:
    """The first ``count`` vertices by falling strength, and then by id."""
    place = max(0, len(strength) - count)
    strong = np.flatnonzero(strength >= np.partition(strength, place)[place])
    return strong[np.argsort(-strength[strong], kind="stable")[:count]]


def _neighbours_of(groups: Groups, vertices: np.ndarray) -> dict[int, np.ndarray]:
    offsets, sources, _, strength, start = groups
    rows = vertices[(vertices >= start) & (vertices < start + len(strength))] - start
    return {start + row: sources[offsets[row] : offsets[row + 1]] for row in rows.tolist()}
