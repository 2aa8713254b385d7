"""The automatic threshold (Eqs. 5 to 8)."""

import math

import numpy as np

from graphops.engine import Graph, Groups
from graphops.jit import kernel, position

_WEDGES = 2_000_000
"""About the most pairs of neighbours that are looked up, which bounds the time that it takes."""
_FACTOR = 2.0
"""The printed threshold lets clusters run across borders; twice as much does not."""


def automatic(graph: Graph, clustering: float, round_: int) -> float:
    """Eq. 6 with a mean in place of its sum, which would put every threshold above 1."""
    total, count = np.sum(graph.degree.aggregate(_heaviest_messages), axis=0)
    size = max(count, math.e**math.e)  # Below that, log log n falls to nothing.
    average = math.log(math.log(size)) / math.log(size) * total / count
    return min(1.0, _FACTOR * average * (1 + (round_ - 1) * (1 - clustering)))


def clustering_coefficient(graph: Graph) -> float:
    """Eq. 8. A vertex with more pairs of neighbours than its share looks up an even sample.

    Each vertex lists its pairs, and the first of a pair answers whether it knows the second.
    """
    each = max(1, _WEDGES // graph.vertex_count)
    stride = math.ceil(graph.vertex_count / _WEDGES)
    wedges = graph.join(()).groupby("dst").collect(_wedges, each, stride)
    one, other, share = map(np.concatenate, zip(*wedges, strict=True))
    asked = graph.broadcast(one), graph.broadcast(other)
    closed = np.concatenate(graph.join(()).groupby("dst").collect(_closed, *asked))
    return math.fsum(share[closed]) / math.ceil(graph.vertex_count / stride)


def _heaviest_messages(degree: np.ndarray) -> tuple[float, int]:
    k = degree[degree > 0].astype(np.float64)
    return float((1 / k + (k - 1) / k**2 + (k - 2) / k**3).clip(1 / k).sum()), len(k)


def _wedges(groups: Groups, each: int, stride: int) -> tuple[np.ndarray, ...]:
    offsets, sources, _, _, start = groups
    degree = np.diff(offsets)
    pairs = degree * (degree - 1) // 2
    taken = np.minimum(pairs, each) * ((start + np.arange(len(degree))) % stride == 0)
    row = np.repeat(np.arange(len(degree)), taken)
    nth = np.arange(len(row)) - (np.cumsum(taken) - taken)[row]
    phase = (start + row) * 0.6180339887498949 % 1
    pair = np.minimum(((nth + phase) * (pairs[row] / taken[row])).astype(np.int64), pairs[row] - 1)
    pair = np.where(taken[row] == pairs[row], nth, pair)
    # Round a circle of the neighbours, pair j starts at j and spans 1 + j // degree places.
    first = pair % degree[row]
    second = (first + 1 + pair // degree[row]) % degree[row]
    ends = (sources[offsets[row] + place] for place in (first, second))
    return *ends, 1 / taken[row]


@kernel
def _closed(groups: Groups, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Which of the pairs that start at these vertices are edges."""
    offsets, sources, _, strength, start = groups
    found = np.zeros(len(one), np.bool_)
    for at, row in enumerate(one - start):
        if 0 <= row < len(strength):
            found[at] = position(sources, offsets[row], offsets[row + 1], other[at]) >= 0
    return np.flatnonzero(found)
