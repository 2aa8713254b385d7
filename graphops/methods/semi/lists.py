"""Each vertex's list of semi-clusters, best first, and the superstep that improves it.

Three arrays hold the lists, indexed by vertex and slot: ``members`` (rising ids, then padding),
``sums`` (the columns below; a free slot has size 0) and ``fresh`` (new in the last superstep).
"""

import numpy as np

from graphops.graph.partition import Partition
from graphops.jit import inline, kernel, prefetch

SIZE, INSIDE, VOLUME = range(3)
"""The members, the weight of the edges between them, and the sum of their strengths."""

_PADDING = -1
_EDGES_AHEAD = 12
"""Fewer than usual, since each edge brings several cache lines."""


def singletons(
    partition: Partition, taking_part: np.ndarray, slots: int, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Superstep 0: each vertex that takes part is a cluster of its own."""
    members = np.full((partition.size, slots, width), _PADDING, np.int32)
    sums = np.zeros((partition.size, slots, 3))
    members[:, 0, 0] = partition.vertices()
    sums[:, 0, SIZE], sums[:, 0, VOLUME] = taking_part, partition.strength
    return members, sums, sums[:, :, SIZE] > 0


@inline
def score(size: float, inside: float, volume: float, factor: float) -> float:
    return (inside - factor * (volume - 2 * inside)) / (size * (size - 1) / 2)


@inline
def merit(size: float, inside: float, volume: float, factor: float) -> float:
    """The score to ten digits, so that the order in which weights were added settles no tie."""
    exact = score(size, inside, volume, factor)
    spread = exact * (2.0**20 + 1)
    return spread - (spread - exact)


@kernel
def receive(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    start: int,
    members: np.ndarray,
    sums: np.ndarray,
    fresh: np.ndarray,
    factor: float,
    own_members: np.ndarray,
    own_sums: np.ndarray,
    own_fresh: np.ndarray,
) -> None:
    """Offer each vertex its neighbours' clusters, with the vertex added where it is missing.

    Lists only improve, so a cluster that was offered before cannot win a place now: only the
    fresh ones are read. Edges are found by marks, so a hub costs no more than its degree.
    """
    count, slots, width = members.shape
    flat_members, flat_sums = members.reshape(-1), sums.reshape(-1)
    near = np.zeros(count // 8 + 1, np.uint8)
    weight_to = np.empty(count if weights.size else 0)
    merits, offer = np.empty(slots), np.empty(width, np.int32)
    for row in range(len(strength)):
        vertex = start + row
        if own_sums[row, 0, SIZE] == 0:  # It takes no part, or has no neighbour that does.
            continue
        if own_sums[row, 0, SIZE] == 1:  # The paper's score of 1 would crowd out real clusters.
            own_sums[row, 0, SIZE] = 0
        for slot in range(slots):
            size = own_sums[row, slot, SIZE]
            inside, volume = own_sums[row, slot, INSIDE], own_sums[row, slot, VOLUME]
            merits[slot] = merit(size, inside, volume, factor) if size else -np.inf
        for edge in range(offsets[row], offsets[row + 1]):
            near[sources[edge] >> 3] |= 1 << (sources[edge] & 7)
            if weights.size:
                weight_to[sources[edge]] = weights[edge]
        for edge in range(offsets[row], offsets[row + 1]):
            prefetch(fresh, sources[min(edge + 2 * _EDGES_AHEAD, len(sources) - 1)])
            coming = np.int64(sources[min(edge + _EDGES_AHEAD, len(sources) - 1)])
            for slot in range(slots):
                if fresh[coming, slot]:
                    prefetch(flat_sums, (coming * slots + slot) * 3 + 1)
                    prefetch(flat_members, (coming * slots + slot) * width)
                    prefetch(flat_members, (coming * slots + slot + 1) * width - 1)
            sender = np.uint32(sources[edge])
            for slot in range(slots):
                if not fresh[sender, slot]:
                    continue
                sent = int(sums[sender, slot, SIZE])
                links, is_member = 0, False
                for position in range(sent):
                    other = np.uint32(members[sender, slot, position])
                    links += (near[other >> 3] >> (other & 7)) & 1
                    is_member |= other == vertex
                size, inside, volume = sent, sums[sender, slot, INSIDE], sums[sender, slot, VOLUME]
                if not is_member:
                    if sent == width:
                        continue
                    size, volume = sent + 1, volume + strength[row]
                    if weights.size:
                        for position in range(sent):
                            other = np.uint32(members[sender, slot, position])
                            if (near[other >> 3] >> (other & 7)) & 1:
                                inside += weight_to[other]
                    else:
                        inside += links
                value = merit(size, inside, volume, factor)
                if value >= merits[slots - 1]:
                    _spell_out(offer, members, sender, slot, sent, vertex, is_member)
                    place = _place(offer, size, value, merits, own_members, own_sums, row)
                    if place < slots:
                        _insert(offer, place, merits, own_members, own_sums, own_fresh, row)
                        own_sums[row, place, SIZE], own_sums[row, place, INSIDE] = size, inside
                        own_sums[row, place, VOLUME], merits[place] = volume, value
        for edge in range(offsets[row], offsets[row + 1]):
            near[sources[edge] >> 3] = 0


@inline
def _spell_out(
    offer: np.ndarray,
    members: np.ndarray,
    sender: np.uint32,
    slot: int,
    sent: int,
    vertex: int,
    is_member: bool,
) -> None:
    """Write the sender's cluster into ``offer``, with the vertex in its place."""
    for position in range(len(offer)):
        offer[position] = members[sender, slot, position]
    if not is_member:
        position = sent
        while position and offer[position - 1] > vertex:
            offer[position] = offer[position - 1]
            position -= 1
        offer[position] = vertex


@inline
def _place(
    offer: np.ndarray,
    size: int,
    value: float,
    merits: np.ndarray,
    members: np.ndarray,
    sums: np.ndarray,
    row: int,
) -> int:
    """The offer's slot: by score, then size, then ids. Past the end if the list has it already."""
    place = 0
    for slot in range(len(merits)):
        wins_tie = sums[row, slot, SIZE] > size
        if sums[row, slot, SIZE] == size:
            position = 0
            while position < size and members[row, slot, position] == offer[position]:
                position += 1
            if position == size:
                place = len(merits)
                break
            wins_tie = members[row, slot, position] < offer[position]
        place += merits[slot] > value or (merits[slot] == value and wins_tie)
    return place


@inline
def _insert(
    offer: np.ndarray,
    place: int,
    merits: np.ndarray,
    members: np.ndarray,
    sums: np.ndarray,
    fresh: np.ndarray,
    row: int,
) -> None:
    for slot in range(len(merits) - 1, place, -1):
        merits[slot], fresh[row, slot] = merits[slot - 1], fresh[row, slot - 1]
        for column in range(3):
            sums[row, slot, column] = sums[row, slot - 1, column]
        for position in range(len(offer)):
            members[row, slot, position] = members[row, slot - 1, position]
    for position in range(len(offer)):
        members[row, place, position] = offer[position]
    fresh[row, place] = True
