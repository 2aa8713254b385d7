"""The loops behind the structure scores."""

import math

import numpy as np

from graphops.jit import LOOKAHEAD, inline, kernel, prefetch

PRIMARY, EVERY = range(2)
SIZE, VOLUME, WEIGHT_INSIDE, EDGES_INSIDE = range(4)
"""The rows and columns of a community's sums. An edge inside is counted at both its ends."""


@kernel
def fuzziness(weight: np.ndarray, member: np.ndarray) -> tuple[float, float, float, float]:
    """The squared weights, their entropy, the overlapping vertices, and the most memberships."""
    squares = entropy = overlapping = most = 0.0
    for vertex in range(len(weight)):
        memberships = 0.0
        for slot in range(weight.shape[1]):
            value = np.float64(weight[vertex, slot])
            if value > 0:
                squares += value * value
                entropy -= value * math.log(value)
            memberships += member[vertex, slot]
        overlapping += memberships > 1
        most = max(most, memberships)
    return squares, entropy, overlapping, most


@kernel
def pack_members(community: np.ndarray, member: np.ndarray, width: int) -> np.ndarray:
    packed = np.full((len(community), width), -1, np.int32)
    for vertex in range(len(community)):
        filled = 0
        for slot in range(community.shape[1]):
            if member[vertex, slot]:
                packed[vertex, filled] = community[vertex, slot]
                filled += 1
    return packed


@kernel
def community_sums(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    start: int,
    members: np.ndarray,
    count: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Sums by community, of its primary members and of all; and its best-connected member.

    The last value counts, over the vertices, the other primary communities among the neighbours.
    """
    sums = np.zeros((count, 2, 4))
    center, center_weight = np.zeros(count, np.int64), np.full(count, -1.0)
    # The last entry is for the padding, -1, so that the loop over edges need not branch.
    seen_by = np.full(count + 1, -1, np.int32)
    width, foreign = members.shape[1], 0
    for row in range(len(strength)):
        first, last = np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        own, weight, edges, others_overlap = members[start + row, 0], 0.0, 0, False
        seen_by[-1] = seen_by[own] = row
        for edge in range(first, last):
            prefetch(members, sources[min(int(np.int64(edge)) + LOOKAHEAD, len(sources) - 1)])
            source = np.uint32(sources[edge])
            other = members[source, 0]
            foreign += seen_by[other] != row
            seen_by[other] = row
            weight += (other == own) * (weights[edge] if weights.size else 1.0)
            edges += other == own
            others_overlap |= width > 1 and members[source, 1] >= 0
        for slot in range(width):
            own = members[start + row, slot]
            if own < 0:
                break
            if slot == 0:
                _add_member(sums, own, PRIMARY, strength[row], weight, edges)
            if slot or others_overlap:
                weight, edges = 0.0, 0
                for edge in range(first, last):
                    shares = False
                    for theirs in range(width):
                        shares |= members[np.uint32(sources[edge]), theirs] == own
                    weight += shares * (weights[edge] if weights.size else 1.0)
                    edges += shares
            _add_member(sums, own, EVERY, strength[row], weight, edges)
            if weight > center_weight[own]:
                center[own], center_weight[own] = start + row, weight
    return sums, center, center_weight, foreign


@inline
def _add_member(
    sums: np.ndarray, community: int, kind: int, strength: float, weight: float, edges: int
) -> None:
    sums[community, kind, SIZE] += 1
    sums[community, kind, VOLUME] += strength
    sums[community, kind, WEIGHT_INSIDE] += weight
    sums[community, kind, EDGES_INSIDE] += edges
