"""For reductions of one's own: leave out the edges along which nothing is sent.

A kernel that skipped them itself would mispredict, and fetch rows that it never reads.
"""

import numpy as np

from graphops.engine.groups import Groups
from graphops.jit import frozen, kernel


def active_edges(groups: Groups, sending: np.ndarray, listening: np.ndarray) -> Groups:
    """The edges from any ``sending`` vertex of the graph into the run's ``listening`` vertices."""
    return _only(groups, sending, np.empty(0), listening)


def edges_into(groups: Groups, rows: np.ndarray) -> Groups:
    """The edges into these rows of the run."""
    listening = np.zeros(len(groups.strength), bool)
    listening[rows] = True
    return _only(groups, np.empty(0, bool), np.empty(0), listening)


def heavy_edges(groups: Groups, lightest: np.ndarray) -> Groups:
    """The edges that weigh at least the ``lightest`` of their ``src``."""
    sending = np.empty(0, bool) if groups.weights.size else lightest <= 1
    return _only(groups, sending, lightest, np.ones(len(groups.strength), bool))


def _only(groups: Groups, *rules: np.ndarray) -> Groups:
    offsets = np.zeros_like(groups.offsets)
    sources = np.empty(len(groups.sources) + 1, np.int32)
    weights = np.empty(len(sources) if groups.weights.size else 0)
    sending, lightest, listening = map(frozen, rules)
    _keep(groups, sending, lightest, listening, offsets, sources, weights)
    sources, weights = frozen(sources[: offsets[-1]]), frozen(weights[: offsets[-1]])
    return groups._replace(offsets=frozen(offsets), sources=sources, weights=weights)


@kernel
def _keep(
    groups: Groups,
    sending: np.ndarray,
    lightest: np.ndarray,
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
                if sending.size:
                    kept = sending[sender]
                else:
                    kept = not lightest.size or groups.weights[edge] >= lightest[sender]
                count += np.uint64(kept)
        offsets[row + 1] = count
