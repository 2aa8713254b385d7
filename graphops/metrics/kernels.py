"""The loops behind the structure scores."""

import math

import numpy as np

from graphops.jit import LOOKAHEAD, kernel, prefetch

SIZE, VOLUME, WEIGHT_INSIDE, EDGES_INSIDE = range(4)
"""The columns of ``community_sums``. An edge inside is counted at both its ends."""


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
    """Sums and the best-connected member by community; and the foreign communities touched."""
    sums = np.zeros((count, 4))
    center, center_weight = np.zeros(count, np.int64), np.full(count, -1.0)
    # These have a last entry for the padding, -1, so that the loop over edges need not branch.
    seen_by = np.full(count + 1, -1, np.int32)
    weight_to, edges_to = np.zeros(count + 1), np.zeros(count + 1, np.int32)
    width, foreign = members.shape[1], 0
    for row in range(len(strength)):
        seen_by[-1] = row
        for slot in range(width):
            own = members[start + row, slot]
            seen_by[own], weight_to[own], edges_to[own] = row, 0.0, 0
        for edge in range(offsets[row], offsets[row + 1]):
            prefetch(members, sources[min(edge + LOOKAHEAD, len(sources) - 1)])
            for slot in range(width):
                other = members[sources[edge], slot]
                foreign += seen_by[other] != row
                seen_by[other] = row
                weight_to[other] += weights[edge] if weights.size else 1.0
                edges_to[other] += 1
        for slot in range(width):
            own = members[start + row, slot]
            if own >= 0:
                sums[own, SIZE] += 1
                sums[own, VOLUME] += strength[row]
                sums[own, WEIGHT_INSIDE] += weight_to[own]
                sums[own, EDGES_INSIDE] += edges_to[own]
                if weight_to[own] > center_weight[own]:
                    center[own], center_weight[own] = start + row, weight_to[own]
    return sums, center, center_weight, foreign
