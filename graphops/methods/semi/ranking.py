"""The global list: from every vertex's clusters to the communities of the result."""

import numpy as np

from graphops.engine.cover import UNPLACED
from graphops.jit import kernel, prefetch
from graphops.methods.semi.lists import INSIDE, SIZE, VOLUME, merit, score

_CLUSTERS_AHEAD = 8


def best_clusters(
    members: np.ndarray, sums: np.ndarray, factor: float, top: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's communities, best first and padded with -1, and the communities' scores.

    Equal scores go to the larger cluster, and then to the one that the lower vertex listed.
    """
    held = np.full(members.shape[:2], UNPLACED, np.int32)
    members, sums = members.reshape(held.size, -1), sums.reshape(held.size, -1)
    sizes = sums[:, SIZE].astype(np.int16)
    scores, merits = _rate(sums, factor)
    order = np.lexsort((-sizes, -merits))[: np.count_nonzero(sizes > 1)]
    scores = scores[order[_admit(order, members, sizes, held)]]
    # Merits are rounded; the published scores must fall to the last digit.
    best = np.argsort(-scores, kind="stable")[:top]
    past = len(best)
    numbers = np.full(len(scores) + 1, past, np.int32)
    numbers[best] = np.arange(past)
    held = np.sort(numbers[held], axis=1)
    held[held == past] = UNPLACED
    return held, scores[best]


@kernel
def _rate(sums: np.ndarray, factor: float) -> tuple[np.ndarray, np.ndarray]:
    scores, merits = np.empty(len(sums)), np.empty(len(sums))
    for cluster in range(len(sums)):
        size, inside, volume = sums[cluster, SIZE], sums[cluster, INSIDE], sums[cluster, VOLUME]
        scores[cluster] = score(size, inside, volume, factor)
        merits[cluster] = merit(size, inside, volume, factor) if size > 1 else -np.inf
    return scores, merits


@kernel
def _admit(
    order: np.ndarray, members: np.ndarray, sizes: np.ndarray, held: np.ndarray
) -> np.ndarray:
    """Take each cluster in turn, whole or not at all, and enter it in its members' rows.

    A cluster is passed over if a member's row is full, or if an earlier cluster contains it,
    which also covers the copies that its other members listed.
    """
    taken = np.zeros(len(order), np.bool_)
    shared = np.zeros(len(order), np.int16)
    count, slots = 0, held.shape[1]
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
