"""The global list: from every vertex's clusters to the communities of the result."""

from typing import NamedTuple

import numpy as np

from graphops.engine.cover import UNPLACED
from graphops.jit import kernel, prefetch
from graphops.methods.semi.lists import INSIDE, SIZE, VOLUME, merit, score

_CLUSTERS_AHEAD = 8


class Chosen(NamedTuple):
    held: np.ndarray
    """The numbers of each vertex's clusters, padded with -1."""
    scores: np.ndarray

    def unplaced(self) -> np.ndarray:
        return self.held[:, 0] == UNPLACED


def choose(before: Chosen, members: np.ndarray, sums: np.ndarray, factor: float) -> Chosen:
    """Add the listed clusters, best first, for as long as their members have room.

    Equal scores go to the larger cluster, and then to the one that the lower vertex listed.
    """
    held = before.held.copy()
    members, sums = members.reshape(held.size, -1), sums.reshape(held.size, -1)
    sizes = sums[:, SIZE].astype(np.int16)
    listed = np.flatnonzero(sizes > 1)
    scores, merits = _rate(sums, listed, factor)
    order = np.argsort(-merits, kind="stable")
    taken = _admit(listed[order], members, sizes, held, len(before.scores))
    return Chosen(held, np.concatenate([before.scores, scores[order[taken]]]))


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
def _rate(sums: np.ndarray, listed: np.ndarray, factor: float) -> tuple[np.ndarray, np.ndarray]:
    scores, merits = np.empty(len(listed)), np.empty(len(listed), np.int64)
    for turn, cluster in enumerate(listed):
        size, inside, volume = sums[cluster, SIZE], sums[cluster, INSIDE], sums[cluster, VOLUME]
        scores[turn] = score(size, inside, volume, factor)
        merits[turn] = merit(size, inside, volume, factor)
    return scores, merits


@kernel
def _admit(
    order: np.ndarray, members: np.ndarray, sizes: np.ndarray, held: np.ndarray, count: int
) -> np.ndarray:
    """Take each cluster in turn, whole or not at all, and enter it in its members' rows.

    A cluster is passed over if a member's row is full, or if an earlier cluster contains it,
    which also covers the copies that its other members listed.
    """
    taken = np.zeros(len(order), np.bool_)
    shared = np.zeros(count + len(order) + 1, np.int16)  # The last is for the padding.
    slots = held.shape[1]
    for turn in range(len(order)):
        prefetch(members, order[min(turn + _CLUSTERS_AHEAD, len(order) - 1)])
        cluster = order[turn]
        size, wanted = sizes[cluster], True
        for position in range(size):
            if held[members[cluster, position], slots - 1] != UNPLACED:
                wanted = False
                break
        if not wanted:
            continue
        for slot in range(slots):
            shared[held[members[cluster, 0], slot]] = 0
        for position in range(size):
            for slot in range(slots):
                earlier = held[members[cluster, position], slot]
                if earlier == UNPLACED:
                    break
                shared[earlier] += 1
        for slot in range(slots):
            earlier = held[members[cluster, 0], slot]
            wanted &= earlier == UNPLACED or shared[earlier] < size
        if wanted:
            for position in range(size):
                vertex, slot = members[cluster, position], 0
                while held[vertex, slot] != UNPLACED:
                    slot += 1
                held[vertex, slot] = count
            taken[turn] = True
            count += 1
    return taken
