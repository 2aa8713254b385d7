"""Each vertex's list of semi-clusters, best first, and the superstep that improves it.

Three arrays hold the lists, indexed by vertex and slot: ``members`` (rising ids, then padding),
``sums`` (the columns below; a free slot has size 0) and ``fresh`` (new in the last superstep).
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from graphops.engine.active import active_edges
from graphops.engine.groups import Groups
from graphops.jit import inline, kernel, prefetch

Lists = tuple[np.ndarray, np.ndarray, np.ndarray]

SIZE, INSIDE, VOLUME = range(3)
"""The members, the weight of the edges between them, and the sum of their strengths."""

_PADDING = -1
_NONE = -(2**63)
_HEAD = 6
"""A message is int32: this many hold the sums, and the members follow. Ten fill a cache line."""
_EDGES_AHEAD = 32
"""Fewer than usual, since each edge takes several times the usual work."""


class _Offers(NamedTuple):
    """The clusters that one vertex chooses among."""

    merits: np.ndarray
    sums: np.ndarray
    origins: np.ndarray
    """Twice the row of a message, plus 1 if the vertex is added; from -1 down, its own slots."""


def singletons(
    taking_part: np.ndarray, index: np.ndarray, strength: np.ndarray, slots: int, width: int
) -> Lists:
    """Superstep 0: each vertex that takes part is a cluster of its own."""
    members = np.full((len(index), slots, width), _PADDING, np.int32)
    sums = np.zeros((len(index), slots, 3))
    members[:, 0, 0], sums[:, 0, SIZE], sums[:, 0, VOLUME] = index, taking_part, strength
    return members, sums, sums[:, :, SIZE] > 0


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


def messages(
    members: np.ndarray, sums: np.ndarray, fresh: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """The best clusters of each list, and whether it has any to send.

    Lists only improve, so a cluster that was sent before cannot win a place now: it gets size 0.
    """
    _, slots, width = members.shape
    sent = np.empty((len(members), min(most, slots), _HEAD + width + width % 2), np.int32)
    return sent, _pack(members, sums, fresh, sent, sent.view(np.float64))


@kernel
def _pack(
    members: np.ndarray, sums: np.ndarray, fresh: np.ndarray, sent: np.ndarray, head: np.ndarray
) -> np.ndarray:
    sending = np.zeros(len(sent), np.bool_)
    for row in range(len(sent)):
        for slot in range(sent.shape[1]):
            sending[row] |= fresh[row, slot]
            for at in range(3):
                head[row, slot, at] = sums[row, slot, at] if fresh[row, slot] else 0
            for at in range(members.shape[2] * fresh[row, slot]):
                sent[row, slot, _HEAD + at] = members[row, slot, at]
    return sending


def receive(
    groups: Groups,
    sent: np.ndarray,
    sending: np.ndarray,
    members: np.ndarray,
    sums: np.ndarray,
    factor: float,
) -> Lists:
    """Each vertex keeps the best of its own clusters and, with itself added, its neighbours'."""
    heard = active_edges(groups, sending, sums[:, 0, SIZE] > 0)
    rows, each = sent.reshape(-1, sent.shape[2]), sent.shape[1]
    after = members.copy(), sums.copy(), np.zeros(sums.shape[:2], bool)
    most = np.diff(heard.offsets).max() * each + sums.shape[1] + 1
    offers = _Offers(np.empty(most, np.int64), np.empty((most, 3)), np.empty(most, np.int64))
    marks = np.zeros(len(sent) // 8 + 1, np.uint8), np.empty(len(sent) * (groups.weights.size > 0))
    scratch = *marks, np.empty(most, np.uint32), np.empty(members.shape[2], np.int32)
    given = rows, rows.view(np.float64), each, members, sums, factor
    _receive(groups, heard, *given, after, offers, scratch)
    return after


# Without Numba's counting of references, which took a quarter of the time. So it cannot allocate.
@partial(kernel, _nrt=False)
def _receive(
    groups: Groups,
    heard: Groups,
    sent: np.ndarray,
    sent_sums: np.ndarray,
    each: int,
    members: np.ndarray,
    sums: np.ndarray,
    factor: float,
    after: Lists,
    offers: _Offers,
    scratch: tuple[np.ndarray, ...],
) -> None:
    """Edges are found by marks, so a hub costs no more than its degree."""
    offsets, sources, weights, strength, start = groups
    (near, weight_to, tied, spelt), (_, slots, width) = scratch, members.shape
    senders, last = heard.sources, np.uint64(len(heard.sources) - 1)
    for row in range(len(strength)):
        if sums[row, 0, SIZE] == 1:  # The paper's score of 1 would crowd out real clusters.
            after[1][row, 0, SIZE] = 0
        if heard.offsets[row] == heard.offsets[row + 1]:
            continue
        vertex, count, least = start + row, np.uint64(0), _NONE
        for slot in range(slots):
            size, inside = sums[row, slot, SIZE], sums[row, slot, INSIDE]
            least = _enter(offers, count, size, inside, sums[row, slot, VOLUME], factor, -1 - slot)
            count += np.uint64(size > 1)
            least = least if size > 1 else _NONE
        own, edges = count, range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]))
        for edge in edges:
            near[np.uint32(sources[edge]) >> np.uint32(3)] |= 1 << (sources[edge] & 7)
            if weights.size:
                weight_to[sources[edge]] = weights[edge]
        for edge in range(np.uint64(heard.offsets[row]), np.uint64(heard.offsets[row + 1])):
            coming = np.int64(senders[min(edge + np.uint64(_EDGES_AHEAD), last)])
            for slot in range(each):
                prefetch(sent, coming * each + slot)
                one = np.uint64(np.int64(senders[edge]) * each + slot)
                size, links, weight, joins = sent_sums[one, SIZE], 0, 0.0, True
                for at in range(np.uint64(_HEAD), np.uint64(_HEAD + size)):
                    other = np.uint32(sent[one, at])
                    linked = (near[other >> np.uint32(3)] >> (other & 7)) & 1
                    links, joins = links + linked, joins & (other != vertex)
                    if weights.size and linked:
                        weight += weight_to[other]
                inside = sent_sums[one, INSIDE] + joins * (weight if weights.size else links)
                volume = sent_sums[one, VOLUME] + joins * strength[row]
                origin = 2 * np.int64(one) + joins
                value = _enter(offers, count, size + joins, inside, volume, factor, origin)
                count += np.uint64((value >= least) & (size > 0) & (size + joins <= width))
        for edge in edges:
            near[np.uint32(sources[edge]) >> np.uint32(3)] = 0
        filled = 0
        for _ in range(slots * (count > own)):
            if filled == slots:
                break
            first, ties = filled, _take_best(offers.merits, count, tied)
            for turn in range(ties):
                _spell(spelt, offers.origins[tied[turn]], sent, members, row, vertex)
                filled = _insert(after, row, first, filled, spelt, offers, tied[turn])


@inline
def _enter(
    offers: _Offers, at: Any, size: float, inside: float, volume: float, factor: float, origin: Any
) -> int:
    value = merit(size, inside, volume, factor)
    offers.merits[at], offers.origins[at] = value, origin
    offers.sums[at, SIZE], offers.sums[at, INSIDE], offers.sums[at, VOLUME] = size, inside, volume
    return value


@inline
def _take_best(merits: np.ndarray, count: Any, tied: np.ndarray) -> int:
    """List the offers that have the highest merit, strike them out, and return their number."""
    best, ties = _NONE, np.uint64(0)
    for at in range(count):
        best = max(best, merits[at])
    for at in range(count):
        tied[ties] = at
        ties += np.uint64(merits[at] == best)
    for turn in range(ties):
        merits[tied[turn]] = _NONE
    return int(np.int64(ties)) * (best != _NONE)


@inline
def _spell(
    spelt: np.ndarray, origin: int, sent: np.ndarray, members: np.ndarray, row: int, vertex: int
) -> None:
    """Write out an offer's members, with the vertex in its place."""
    if origin < 0:
        for at in range(len(spelt)):
            spelt[at] = members[row, np.uint64(-1 - origin), at]
    else:
        one, joins, before = np.uint64(origin >> 1), origin & 1, 0
        for at in range(len(spelt)):
            before += int(np.uint32(sent[one, _HEAD + at]) < vertex)
        for at in range(len(spelt)):
            spelt[at] = sent[one, np.uint64(_HEAD + at - (joins & (at > before)))]
        spelt[before] = vertex


@inline
def _insert(
    lists: Lists, row: int, place: int, filled: int, spelt: np.ndarray, offers: _Offers, one: int
) -> int:
    """Put an offer among its equals, from ``place`` on, by ids and once. Returns the length."""
    members, sums, fresh = lists
    slots, width = members.shape[1], members.shape[2]
    while place < filled:
        at = 0
        while at < width and members[row, place, at] == spelt[at]:
            at += 1
        if at < width and members[row, place, at] > spelt[at]:
            break
        place = place + 1 if at < width else slots
    if place < slots:
        filled = min(filled + 1, slots)
        for slot in range(filled - 1, place - 1, -1):
            own = slot > place
            fresh[row, slot] = fresh[row, slot - 1] if own else offers.origins[one] >= 0
            for at in range(width):
                members[row, slot, at] = members[row, slot - 1, at] if own else spelt[at]
            for at in range(3):
                sums[row, slot, at] = sums[row, slot - 1, at] if own else offers.sums[one, at]
    return filled
