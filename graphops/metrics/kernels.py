"""The loops behind the structure scores."""

import math

import numpy as np

from graphops.jit import inline, kernel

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
    members: np.ndarray,
    strength: np.ndarray,
    primary: tuple[np.ndarray, ...],
    every: tuple[np.ndarray, ...],
    count: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sums by community, of its primary members and of all; and its best-connected member's row.

    ``primary`` and ``every`` are each vertex's weight and edges to those members.
    """
    sums = np.zeros((count, 2, 4))
    center, center_weight = np.zeros(count, np.int64), np.full(count, -np.inf)
    for row in range(len(members)):
        for slot in range(members.shape[1]):
            own, weight = members[row, slot], every[0][row, slot]
            if own < 0:
                break
            if slot == 0:
                _add_member(
                    sums, own, PRIMARY, strength[row], primary[0][row, 0], primary[1][row, 0]
                )
            _add_member(sums, own, EVERY, strength[row], weight, every[1][row, slot])
            if weight > center_weight[own]:
                center[own], center_weight[own] = row, weight
    return sums, center, center_weight


@inline
def _add_member(
    sums: np.ndarray, community: int, kind: int, strength: float, weight: float, edges: int
) -> None:
    sums[community, kind, SIZE] += 1
    sums[community, kind, VOLUME] += strength
    sums[community, kind, WEIGHT_INSIDE] += weight
    sums[community, kind, EDGES_INSIDE] += edges
