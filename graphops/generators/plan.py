"""What a graph model hands to the writer: the truth, and blocks that each draw some rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from graphops.jit import kernel

BLOCK_ROWS = 2_000_000
"""About the most rows that one task draws or writes. It bounds memory and shapes the output."""

Pairs = tuple[np.ndarray, np.ndarray]
Block = Callable[[np.random.Generator], Pairs]


@dataclass(frozen=True)
class Plan:
    """Row ``v`` of ``groups`` lists the communities of vertex ``v``, padded with its first.

    With fewer than ``least_edges`` edges, the graph is too far from what was asked to be kept.
    """

    groups: np.ndarray
    edges: Sequence[Block]
    attributes: Sequence[Block] = ()
    least_edges: int = 0


def memberships(groups: np.ndarray) -> Pairs:
    """Each (vertex, community) once, in vertex order."""
    if groups.shape[1] == 1:
        return np.arange(len(groups), dtype=np.int32), groups[:, 0]
    real = groups != groups[:, :1]
    real[:, 0] = True
    return np.nonzero(real)[0].astype(np.int32), groups[real]


def stable_order(keys: np.ndarray) -> np.ndarray:
    """The int32 order that sorts small numbers from 0, and keeps equal ones as they stand."""
    counts = np.bincount(keys)
    return _deal(np.ascontiguousarray(keys), np.cumsum(counts) - counts, np.empty_like(keys))


@kernel
def _deal(keys: np.ndarray, free: np.ndarray, order: np.ndarray) -> np.ndarray:
    for row, key in enumerate(keys):
        order[free[key]] = row
        free[key] += 1
    return order


def together(groups: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Whether the two ends of each edge share a community."""
    left, right = groups.take(source, axis=0), groups.take(target, axis=0)
    return np.any([(left == column[:, None]).any(axis=1) for column in right.T], axis=0)


def ranges(rows: np.ndarray) -> list[slice]:
    """Cut items, which give ``rows`` rows each, into runs of about one block.

    An item that is larger than a block stands alone.
    """
    total = np.cumsum(rows)
    cuts = np.searchsorted(total, np.arange(BLOCK_ROWS, total[-1], BLOCK_ROWS))
    cuts = np.concatenate([[0, len(rows)], cuts, np.flatnonzero(rows > BLOCK_ROWS) + 1])
    return [slice(*ends) for ends in pairwise(np.unique(cuts).tolist())]
