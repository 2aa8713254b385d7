"""The global list: from every vertex's clusters to the communities of the result."""

from typing import NamedTuple

import numpy as np

from graphops.engine import UNPLACED
from graphops.jit import kernel
from graphops.methods.semi.lists import INSIDE, SIZE, VOLUME, merit, score


class Chosen(NamedTuple):
    held: np.ndarray
    """The numbers of each vertex's clusters, padded with -1."""
    scores: np.ndarray

    def unplaced(self) -> np.ndarray:
        return self.held[:, 0] == UNPLACED


def ranked(sums: np.ndarray, factor: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows that hold a cluster, best first, and their scores.

    Equal scores go to the larger cluster, and then to the earlier row.
    """
    listed = np.flatnonzero(sums[:, SIZE] > 1)
    scores, merits = _rate(sums[listed], factor)
    order = np.argsort(-merits, kind="stable")
    return listed[order], scores[order]


def choose(before: Chosen, members: np.ndarray, sums: np.ndarray, factor: float) -> Chosen:
    """Add the listed clusters, best first, for as long as their members have room."""
    held, (order, scores) = before.held.copy(), ranked(sums, factor)
    taken = _admit(members[order], sums[order, SIZE].astype(np.int32), held, len(before.scores))
    return Chosen(held, np.concatenate([before.scores, scores[taken]]))


def by_score(chosen: Chosen, top: int | None) -> Chosen:
    """The ``top`` clusters, numbered from the best; each vertex's best comes first in its row."""
    best = np.argsort(-chosen.scores, kind="stable")[:top]
    dropped = len(best)
    numbers = np.full(len(chosen.scores) + 1, dropped, np.int32)  # The last is for the padding.
    numbers[best] = np.arange(len(best))
    held = np.sort(numbers[chosen.held], axis=1)
    held[held == dropped] = UNPLACED
    return Chosen(held, chosen.scores[best])


@kernel
def _rate(sums: np.ndarray, factor: float) -> tuple[np.ndarray, np.ndarray]:
    scores, merits = np.empty(len(sums)), np.empty(len(sums), np.int64)
    for row in range(len(sums)):
        scores[row] = score(sums[row, SIZE], sums[row, INSIDE], sums[row, VOLUME], factor)
        merits[row] = merit(sums[row, SIZE], sums[row, INSIDE], sums[row, VOLUME], factor)
    return scores, merits


@kernel
def _admit(members: np.ndarray, sizes: np.ndarray, held: np.ndarray, count: int) -> np.ndarray:
    """Take each cluster in turn, whole or not at all, and enter it in its members' rows.

    A cluster is passed over if a member's row is full, or if an earlier cluster contains it,
    which also covers the copies that its other members listed.
    """
    taken = np.zeros(len(sizes), np.bool_)
    for turn in range(len(sizes)):
        cluster, wanted = members[turn, : sizes[turn]], True
        for vertex in cluster:
            wanted &= held[vertex, -1] == UNPLACED
        for earlier in held[cluster[0]]:
            if wanted and earlier != UNPLACED:
                shared = 0
                for vertex in cluster:
                    shared += earlier in held[vertex]
                wanted = shared < len(cluster)
        if wanted:
            for vertex in cluster:
                held[vertex, np.argmin(held[vertex])] = count
            taken[turn], count = True, count + 1
    return taken
