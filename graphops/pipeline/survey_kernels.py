"""The loops of the survey."""

import numpy as np

from graphops.jit import LOOKAHEAD, inline, kernel, prefetch
from graphops.result.rows import STRONGEST


def tags_of(members: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Each vertex in one word, so that a scan's random reads stay in the cache: twice the rank of
    its primary community, and one more if it is a member of others. No place has the last rank."""
    ranks = np.where(rank < 0, len(rank) - 1, rank).astype(np.uint32)
    return 2 * ranks[members[:, 0]] + (members[:, 1:2] >= 0).any(axis=1)


@kernel
def scan(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    community: np.ndarray,
    members: np.ndarray,
    tags: np.ndarray,
    rank: np.ndarray,
    start: int,
    ties: np.ndarray,
    links: np.ndarray,
) -> None:
    """Give each cell of ``community``, in ``ties``, the vertex's edge weight to its members.

    It adds to ``links`` the weight between primary members. Those go by ``rank``, which ends with
    an entry for the padding, -1; the last column takes all the communities that have no other.
    """
    weight_to = np.zeros(len(rank))
    linked, last = np.uint32(len(links)), np.uint64(max(len(sources) - 1, 0))
    for row in range(len(community)):
        for slot in range(community.shape[1]):
            weight_to[rank[community[row, slot]]] = 0.0
        own = np.uint32(tags[start + row] >> 1)
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(tags, sources[min(edge + np.uint64(LOOKAHEAD), last)])
            source, weight = np.uint32(sources[edge]), weights[edge] if weights.size else 1.0
            other = np.uint32(tags[source] >> 1)
            weight_to[other] += weight
            if own < linked:
                links[own, min(other, linked)] += weight
            if tags[source] & 1:
                for slot in range(1, members.shape[1]):
                    weight_to[rank[members[source, slot]]] += weight
        for slot in range(community.shape[1]):
            if rank[community[row, slot]] >= 0:
                ties[row, slot] = weight_to[rank[community[row, slot]]]


@kernel
def best_of_each(group: np.ndarray, score: np.ndarray, groups: int, each: int) -> np.ndarray:
    """The places of the highest scores in each group below ``groups``, padded with -1."""
    best, scores = np.full((groups, each), -1, np.int64), np.full((groups, each), -np.inf)
    for at in range(len(group)):
        if group[at] < groups and score[at] > scores[group[at], each - 1]:
            _enter(best, scores, group[at], each, at, score[at])
    return best


@inline
def _enter(
    best: np.ndarray, score: np.ndarray, group: int, length: int, item: int, value: float
) -> None:
    """Put an item that beats the last one on a group's list of the best."""
    place = length - 1
    while place > 0 and value > score[group, place - 1]:
        best[group, place] = best[group, place - 1]
        score[group, place] = score[group, place - 1]
        place -= 1
    best[group, place], score[group, place] = item, value


@kernel
def neighbours(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    community: np.ndarray,
    strength: np.ndarray,
    start: int,
    every_edge: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """How many edges each row keeps, and each one's far end, weight and place by strength.

    A row keeps its strongest edges. With ``every_edge`` it keeps those to higher ids too, in place
    ``STRONGEST``.
    """
    rows = len(offsets) - 1
    room = rows * STRONGEST + len(sources) * every_edge
    ends, kept, places = np.empty(room, np.int32), np.empty(room), np.empty(room, np.int8)
    counts, filled = np.zeros(rows, np.int64), 0
    best, score = np.zeros((1, STRONGEST), np.int64), np.empty((1, STRONGEST))
    longest = 0
    for row in range(rows):
        longest = max(longest, offsets[row + 1] - offsets[row])
    place_of = np.full(longest, STRONGEST, np.int8)
    for row in range(rows):
        before = filled
        for place in range(STRONGEST):
            score[0, place] = -np.inf
        for edge in range(offsets[row], offsets[row + 1]):
            source = sources[edge]
            weight = weights[edge] if weights.size else 1.0
            # Among equal weights, its own community comes first, and then the better connected.
            close = community[source] == community[start + row]
            nudge = 1e-9 * (close + strength[source] / (strength[source] + strength[start + row]))
            value = abs(weight) * (1 + nudge)
            if value > score[0, STRONGEST - 1]:
                _enter(best, score, 0, STRONGEST, edge, value)
        for place in range(STRONGEST):
            if score[0, place] > -np.inf:
                place_of[best[0, place] - offsets[row]] = place
        for edge in range(offsets[row], offsets[row + 1]):
            place, place_of[edge - offsets[row]] = place_of[edge - offsets[row]], STRONGEST
            if place < STRONGEST or (every_edge and sources[edge] > start + row):
                ends[filled], places[filled] = sources[edge], place
                kept[filled] = weights[edge] if weights.size else 1.0
                filled += 1
        counts[row] = filled - before
    return counts, ends[:filled], kept[:filled], places[:filled]
