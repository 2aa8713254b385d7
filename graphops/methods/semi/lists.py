"""Each vertex's list of semi-clusters, best first, and the superstep that improves it.

Three arrays hold the lists, indexed by vertex and slot: ``members`` (rising ids, then padding),
``sums`` (the columns below; a free slot has size 0) and ``fresh`` (new in the last superstep).
"""

import numpy as np

from graphops.engine import Graph, Groups, Table
from graphops.engine.active import active_edges
from graphops.jit import bare_kernel, inline, prefetch

Lists = tuple[np.ndarray, np.ndarray, np.ndarray]

SIZE, INSIDE, VOLUME = range(3)
"""The members, the weight of the edges between them, and the sum of their strengths."""

_PADDING = -1
_NONE = -(2**63)
_HEAD = 6
"""A message is int32: this many hold the sums, and the members follow."""
_EDGES_AHEAD = 16
"""Fewer than usual, since each edge takes several times the usual work."""


def singletons(graph: Graph, taking_part: np.ndarray, slots: int, width: int) -> list[Table]:
    """Superstep 0: each vertex that takes part is a cluster of its own."""
    alone = graph.table(taking_part).map(_alone, graph.index, graph.strength, slots, width)
    return graph.compute(*alone.split(3))


def superstep(
    graph: Graph, lists: list[Table], factor: float, most: int
) -> tuple[list[Table], int]:
    """Each vertex keeps the best of its own clusters and, with itself added, its neighbours'.

    A vertex sends the first ``most`` of its list. Also returns in how many lists those changed.
    """
    members, sums, fresh = lists
    sent = graph.compute(*members.map(_messages, sums, fresh, most).split(2))
    after = graph.join(tuple(sent)).groupby("dst").apply(_receive, members, sums, factor)
    members, sums, fresh, changed = after.split(4)
    *lists, counts = graph.compute(members, sums, fresh, changed.summary(int))
    return lists, sum(counts)


@inline
def score(size: float, inside: float, volume: float, factor: float) -> float:
    return (inside - factor * (volume - 2 * inside)) / (size * (size - 1) / 2)


@inline
def merit(size: float, inside: float, volume: float, factor: float) -> int:
    """Orders clusters by score and then by size, which takes the place of the score's last bits.

    The score is rounded to ten digits, so that the order of adding weights settles no tie.
    """
    exact = score(size, inside, volume, factor)
    spread = exact * (2.0**20 + 1)
    bits = np.float64(spread - (spread - exact) + 0.0).view(np.int64)
    return int(np.int64((bits if bits >= 0 else _NONE - bits) + np.int64(size)))


def _alone(
    taking_part: np.ndarray, index: np.ndarray, strength: np.ndarray, slots: int, width: int
) -> Lists:
    members = np.full((len(index), slots, width), _PADDING, np.int32)
    sums = np.zeros((len(index), slots, 3))
    members[:, 0, 0], sums[:, 0, SIZE], sums[:, 0, VOLUME] = index, taking_part, strength
    return members, sums, sums[:, :, SIZE] > 0


def _messages(
    members: np.ndarray, sums: np.ndarray, fresh: np.ndarray, most: int
) -> tuple[np.ndarray, ...]:
    """Lists only improve, so a cluster that was sent before cannot win now: it gets size 0."""
    members, sums, fresh = members[:, :most], sums[:, :most], fresh[:, :most]
    to_even = members[:, :, : members.shape[2] % 2]
    sent = np.concatenate([sums.view(np.int32), members, to_even], axis=2)
    sent.view(np.float64)[:, :, SIZE] *= fresh
    return sent, np.asarray(fresh.any(axis=1))


def _receive(
    groups: Groups,
    sent: np.ndarray,
    sending: np.ndarray,
    members: np.ndarray,
    sums: np.ndarray,
    factor: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    heard = active_edges(groups, sending, sums[:, 0, SIZE] > 0)
    after = members.copy(), sums.copy(), np.zeros(sums.shape[:2], bool)
    marks = np.zeros(len(sent) // 8 + 1, np.uint8), np.empty(len(sent) * (groups.weights.size > 0))
    scratch = *marks, np.empty(members.shape[1], np.int64), np.empty(members.shape[2], np.int32)
    _improve(groups, heard, sent, sent.view(np.float64), factor, after, scratch)
    return *after, int(after[2][:, : sent.shape[1]].any(axis=1).sum())


@bare_kernel
def _improve(
    groups: Groups,
    heard: Groups,
    sent: np.ndarray,
    sent_sums: np.ndarray,
    factor: float,
    lists: Lists,
    scratch: tuple[np.ndarray, ...],
) -> None:
    """A vertex marks its neighbours to find its edges, so a hub costs no more than its degree."""
    offsets, sources, weights, strength, start = groups
    (near, weight_to, merits, offer), sums = scratch, lists[1]
    senders, last = heard.sources, np.uint64(len(heard.sources) - 1)
    ends = sent[:, 0, _HEAD + len(offer) - 1]  # A message seldom starts a cache line.
    for row in range(len(strength)):
        if sums[row, 0, SIZE] == 1:  # The paper's score of 1 would crowd out real clusters.
            sums[row, 0, SIZE] = 0
        if heard.offsets[row] == heard.offsets[row + 1]:
            continue
        for slot in range(len(merits)):
            size, inside = sums[row, slot, SIZE], sums[row, slot, INSIDE]
            merits[slot] = merit(size, inside, sums[row, slot, VOLUME], factor) if size else _NONE
        vertex, edges = start + row, range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]))
        for edge in edges:
            near[np.uint32(sources[edge]) >> np.uint32(3)] |= 1 << (sources[edge] & 7)
            if weights.size:
                weight_to[sources[edge]] = weights[edge]
        for edge in range(np.uint64(heard.offsets[row]), np.uint64(heard.offsets[row + 1])):
            coming = senders[min(edge + np.uint64(_EDGES_AHEAD), last)]
            prefetch(sent, coming)
            prefetch(ends, coming)
            sender = np.uint32(senders[edge])
            for slot in range(sent.shape[1]):
                size, links, weight, joins = sent_sums[sender, slot, SIZE], 0, 0.0, True
                for at in range(np.uint64(_HEAD), np.uint64(_HEAD + size)):
                    other = np.uint32(sent[sender, slot, at])
                    linked = (near[other >> np.uint32(3)] >> (other & 7)) & 1
                    links, joins = links + linked, joins & (other != vertex)
                    if weights.size and linked:
                        weight += weight_to[other]
                if size == 0 or size + joins > len(offer):
                    continue
                added = joins * (weight if weights.size else links)
                inside = sent_sums[sender, slot, INSIDE] + added
                volume = sent_sums[sender, slot, VOLUME] + joins * strength[row]
                value = merit(size + joins, inside, volume, factor)
                if value >= merits[-1]:
                    _spell(offer, sent[sender, slot, _HEAD:], vertex, joins)
                    _insert(lists, row, merits, offer, value, (size + joins, inside, volume))
        for edge in edges:
            near[np.uint32(sources[edge]) >> np.uint32(3)] = 0


@inline
def _spell(offer: np.ndarray, members: np.ndarray, vertex: int, joins: bool) -> None:
    """Write out the members, with the vertex in its place. As unsigned, the padding is last."""
    before = 0
    for at in range(len(offer)):
        before += int(np.uint32(members[at]) < vertex)
    for at in range(len(offer)):
        offer[at] = members[np.uint64(at - (joins & (at > before)))]
    offer[before] = vertex


@inline
def _insert(
    lists: Lists, row: int, merits: np.ndarray, offer: np.ndarray, value: int, its_sums: tuple
) -> None:
    """Put a cluster in its place, by merit and then by ids, unless the list has it already."""
    (members, sums, fresh), place = lists, 0
    while place < len(merits) and merits[place] >= value:
        if merits[place] == value:
            at = 0
            while at < len(offer) and members[row, place, at] == offer[at]:
                at += 1
            if at == len(offer):
                return
            if members[row, place, at] > offer[at]:
                break
        place += 1
    for slot in range(len(merits) - 1, place - 1, -1):
        shifted = slot > place
        merits[slot] = merits[slot - 1] if shifted else value
        fresh[row, slot] = fresh[row, slot - 1] if shifted else True
        for at in range(len(offer)):
            members[row, slot, at] = members[row, slot - 1, at] if shifted else offer[at]
        for at in range(3):
            sums[row, slot, at] = sums[row, slot - 1, at] if shifted else its_sums[at]
