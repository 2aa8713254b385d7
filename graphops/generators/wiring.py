"""A random simple graph with given degrees: pair the stubs, then rewire the bad pairs.

A stub is one end of an edge. Vertex ``v`` owns the stubs ``starts[v]`` to ``starts[v + 1]``.
"""

import numpy as np

from graphops.generators.plan import Pairs
from graphops.jit import LOOKAHEAD, inline, kernel, prefetch

_TRIES = 200
"""How long a loose stub looks for a place. It is dropped if the degrees leave none."""


def wire(
    degrees: np.ndarray, bounds: np.ndarray, groups: np.ndarray, rng: np.random.Generator
) -> Pairs:
    """Join vertices within each range of ``bounds``, but never two that share a group."""
    starts = np.concatenate([[0], np.cumsum(degrees, dtype=np.int64)])
    owner = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
    neighbour = np.full_like(owner, -1)
    order = np.arange(len(owner), dtype=np.int32)
    _match(starts[bounds], order, np.empty_like(owner), owner, starts, neighbour, groups, rng)
    once = owner < neighbour
    return owner[once], neighbour[once]


@inline
def _allowed(u: int, v: int, starts: np.ndarray, neighbour: np.ndarray, groups: np.ndarray) -> bool:
    clash = u == v
    for i in range(groups.shape[1]):
        for j in range(groups.shape[1]):
            clash |= groups[u, i] == groups[v, j]
    if starts[u + 1] - starts[u] > starts[v + 1] - starts[v]:
        u, v = v, u
    for stub in range(starts[u], starts[u + 1]):
        clash |= neighbour[stub] == v
    return not clash


@inline
def _link(a: int, b: int, mate: np.ndarray, owner: np.ndarray, neighbour: np.ndarray) -> None:
    mate[a], mate[b] = b, a
    neighbour[a], neighbour[b] = owner[b], owner[a]


@kernel
def _match(
    bounds: np.ndarray,
    order: np.ndarray,
    mate: np.ndarray,
    owner: np.ndarray,
    starts: np.ndarray,
    neighbour: np.ndarray,
    groups: np.ndarray,
    rng: np.random.Generator,
) -> None:
    for part in range(len(bounds) - 1):
        first, stop = bounds[part], bounds[part + 1]
        for i in range(first, stop):
            j = i + int(rng.random() * (stop - i))
            order[i], order[j] = order[j], order[i]
        bad = first  # The stubs of bad pairs move to the part of `order` that is already read.
        for i in range(first, stop - 1, 2):
            for ahead in range(i + LOOKAHEAD, min(i + LOOKAHEAD + 2, stop - LOOKAHEAD)):
                prefetch(owner, order[ahead + LOOKAHEAD])
                prefetch(neighbour, order[ahead])
                prefetch(mate, order[ahead])
                prefetch(starts, owner[order[ahead]])
                prefetch(groups, owner[order[ahead]])
            a, b = order[i], order[i + 1]
            if _allowed(owner[a], owner[b], starts, neighbour, groups):
                _link(a, b, mate, owner, neighbour)
            else:
                order[bad], order[bad + 1] = a, b
                bad += 2
        while bad - first >= 2:
            bad -= 1
            a = order[bad]
            # Failing a match with another loose stub, take over one end of a random edge and go
            # on with its other end. That walk also finds the last gaps in a dense community.
            for _ in range(_TRIES):
                i = first + int(rng.random() * (bad - first))
                if _allowed(owner[a], owner[order[i]], starts, neighbour, groups):
                    _link(a, order[i], mate, owner, neighbour)
                    bad -= 1
                    order[i] = order[bad]
                    break
                b = first + int(rng.random() * (stop - first))
                if neighbour[b] >= 0 and _allowed(owner[a], owner[b], starts, neighbour, groups):
                    freed = mate[b]
                    neighbour[freed] = -1
                    _link(a, b, mate, owner, neighbour)
                    a = freed
