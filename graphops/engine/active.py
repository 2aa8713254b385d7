"""For reductions of one's own: leave out the edges along which nothing is sent.

A kernel that skipped them itself would mispredict, and fetch rows that it never reads.
"""

import numpy as np

from graphops.engine.groups import Groups
from graphops.jit import frozen, kernel


def active_edges(groups: Groups, sending: np.ndarray, listening: np.ndarray) -> Groups:
    """The edges from any ``sending`` vertex of the graph into the run's ``listening`` vertices."""
    return _only(groups, sending, listening)


def edges_into(groups: Groups, rows: np.ndarray) -> Groups:
    """The edges into these rows of the run, given by number or as a mask."""
    listening = np.zeros(len(groups.strength), bool)
    listening[rows] = True
    return _only(groups, np.empty(0, bool), listening)


def _only(groups: Groups, sending: np.ndarray, listening: np.ndarray) -> Groups:
    offsets = np.zeros_like(groups.offsets)
    sources = np.empty(len(groups.sources) + 1, np.int32)
    weights = np.empty(len(sources) if groups.weights.size else 0)
    _keep(groups, frozen(sending), frozen(listening), offsets, sources, weights)
    sources, weights = frozen(sources[: offsets[-1]]), frozen(weights[: offsets[-1]])
    return groups._replace(offsets=frozen(offsets), sources=sources, weights=weights)


@kernel
def _keep(
    groups: Groups,
    sending: np.ndarray,
    listening: np.ndarray,
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
) -> None:
    count = np.uint64(0)
    for row in range(len(listening)):
        if listening[row]:
            for edge in range(np.uint64(groups.offsets[row]), np.uint64(groups.offsets[row + 1])):
                sender = np.uint32(groups.sources[edge])
                sources[count] = sender
                if weights.size:
                    weights[count] = groups.weights[edge]
                count += np.uint64(not sending.size or sending[sender])
        offsets[row + 1] = count
