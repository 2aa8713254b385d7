"""The loops of the survey."""

import numpy as np

from graphops.jit import LOOKAHEAD, inline, kernel, prefetch
from graphops.result.rows import STRONGEST


@kernel
def scan(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    start: int,
    strengths: np.ndarray,
    community: np.ndarray,
    members: np.ndarray,
    rank: np.ndarray,
    each: int,
    bridges: int,
    volumes: np.ndarray,
    links: np.ndarray,
    best: np.ndarray,
    score: np.ndarray,
) -> np.ndarray:
    """For each row of the memberships, the vertex's edge weight to that community's members.

    It fills the last four arrays, whose communities go by ``rank``. That ends with an entry for
    the padding, -1. ``best`` takes ``each`` central members, and in its last row the ``bridges``.
    """
    ties, filled = np.empty(community.size), 0
    weight_to, linked, listed = np.zeros(len(rank)), len(links), len(best) - 1
    for row in range(len(community)):
        vertex, first, last = start + row, np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        for slot in range(community.shape[1]):
            weight_to[community[row, slot]] = 0.0
        for edge in range(first, last):
            prefetch(members, sources[min(int(np.int64(edge)) + LOOKAHEAD, len(sources) - 1)])
            source, weight = np.uint32(sources[edge]), weights[edge] if weights.size else 1.0
            for slot in range(members.shape[1]):
                if members[source, slot] < 0:
                    break
                weight_to[np.uint32(members[source, slot])] += weight
        primary = members[vertex, 0]
        if 0 <= rank[primary] < linked:
            for edge in range(first, last):
                other = min(rank[members[np.uint32(sources[edge]), 0]], linked)
                links[rank[primary], other] += weights[edge] if weights.size else 1.0

        for slot in range(community.shape[1]):
            own = community[row, slot]
            if slot == 0 or rank[own] >= 0:
                ties[filled] = weight_to[own] if rank[own] >= 0 else 0.0
                filled += 1
        for slot in range(members.shape[1]):
            own = members[vertex, slot]
            if own < 0:
                break
            for part in range(len(strengths)):
                volumes[part, rank[own]] += strengths[part, row]
            if rank[own] < listed:
                _enter(best, score, rank[own], each, vertex, weight_to[own])
        if bridges:
            strength = 0.0
            for part in range(len(strengths)):
                strength += strengths[part, row]
            outside = strength - weight_to[primary] if primary >= 0 else 0.0
            _enter(best, score, listed, bridges, vertex, outside)
    return ties[:filled]


@inline
def _enter(
    best: np.ndarray, score: np.ndarray, group: int, length: int, item: int, value: float
) -> None:
    """Put an item on a group's list of the best, if it beats the last one."""
    place = length - 1
    if value > score[group, place]:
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
    start: int,
    rows: np.ndarray,
    row_of: np.ndarray,
    members: np.ndarray,
    strength: np.ndarray,
    every_edge: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """How many edges each of ``rows`` keeps, and each one's far end, weight and place by strength.

    A row keeps its strongest edges to vertices that have a ``row_of``. With ``every_edge`` it keeps
    those to higher ids too, in place ``STRONGEST``.
    """
    room = len(rows) * STRONGEST + len(sources) * every_edge
    ends, kept, places = np.empty(room, np.int32), np.empty(room), np.empty(room, np.int8)
    counts, filled = np.zeros(len(rows), np.int64), 0
    best, score = np.zeros((1, STRONGEST), np.int64), np.empty((1, STRONGEST))
    place_of = np.full(len(row_of), STRONGEST, np.int8)
    for at in range(len(rows)):
        row, before = rows[at], filled
        for place in range(STRONGEST):
            score[0, place] = -np.inf
        for edge in range(offsets[row], offsets[row + 1]):
            source = sources[edge]
            if row_of[source] < 0:
                continue
            weight = weights[edge] if weights.size else 1.0
            # Among equal weights, its own community comes first, and then the better connected.
            close = members[source, 0] == members[start + row, 0]
            nudge = 1e-9 * (close + strength[source] / (strength[source] + strength[start + row]))
            _enter(best, score, 0, STRONGEST, edge, abs(weight) * (1 + nudge))
        for place in range(STRONGEST):
            if score[0, place] > -np.inf:
                place_of[best[0, place] - offsets[row]] = place
        for edge in range(offsets[row], offsets[row + 1]):
            place, place_of[edge - offsets[row]] = place_of[edge - offsets[row]], STRONGEST
            if place < STRONGEST or (every_edge and sources[edge] > start + row):
                ends[filled], places[filled] = row_of[sources[edge]], place
                kept[filled] = weights[edge] if weights.size else 1.0
                filled += 1
        counts[at] = filled - before
    return counts, ends[:filled], kept[:filled], places[:filled]
