"""Leiden's loops. A task sees its own moves at once, and other partitions' a turn later.

No task allocates in proportion to the whole graph, apart from one bit for each vertex.
"""

import numpy as np

from graphops.engine.tally import NOWHERE, new_tally, release, tally
from graphops.jit import LOOKAHEAD, inline, kernel, prefetch

_MARGIN = 1e-10


@inline
def _new_ledger(size: int) -> np.ndarray:
    """Volumes that this task has changed: (label, volume) by the label's low bits.

    A clash forgets a change, which is no worse than one made by another partition. With one
    partition there is a place for every label.
    """
    places = 1
    while places < size:
        places *= 2
    return np.full((places, 2), -1.0)


@inline
def _volume(ledger: np.ndarray, volume: np.ndarray, label: int) -> float:
    place = np.uint32(label & (len(ledger) - 1))
    shared, noted = volume[np.uint32(label)], ledger[place, 1]
    return noted if ledger[place, 0] == label else shared


@inline
def _note(ledger: np.ndarray, label: int, value: float) -> None:
    place = np.uint32(label & (len(ledger) - 1))
    ledger[place, 0], ledger[place, 1] = label, value


@inline
def _look_ahead(
    offsets: np.ndarray, sources: np.ndarray, order: np.ndarray, at: int, table: np.ndarray
) -> None:
    last = len(order) - 1
    prefetch(offsets, order[min(at + 24, last)])
    coming = offsets[order[min(at + 14, last)]]
    prefetch(sources, coming)
    prefetch(sources, coming + 16)
    row = order[min(at + 6, last)]
    for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
        prefetch(table, sources[edge])


@kernel
def active_rows(
    blocks: np.ndarray, block: int, start: int, size: int, awake: np.ndarray
) -> np.ndarray:
    """The rows of the blocks, in that order, whose vertex has its bit set."""
    rows, count = np.empty(len(blocks) * block + 1, np.int32), 0
    for first in blocks:
        for row in range(first * block, min(size, (first + 1) * block)):
            rows[count] = row
            count += (awake[(start + row) >> 3] >> ((start + row) & 7)) & 1
    return rows[:count]


@kernel
def move(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    start: int,
    order: np.ndarray,
    labels: np.ndarray,
    volume: np.ndarray,
    penalty: float,
    most_ties: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Move each vertex to the community where ``weight - penalty * strength * volume`` is most.

    Of the communities that tie on weight with the best so far, which at first is the vertex's own,
    only ``most_ties`` have their volume read.
    Returns the moved vertices, their labels, the inside weight that each gains, and bits to wake.
    """
    size = np.uint32(len(strength))
    own = labels[start : start + len(strength)].copy()
    around, keys, totals, found = new_tally(offsets)
    ledger = _new_ledger(len(strength) if len(strength) == len(labels) else len(order))
    wake = np.zeros((len(labels) + 7) // 8, np.uint8)
    moved, won, count = np.empty(len(order), np.int32), np.empty(len(order)), 0
    for at, row in enumerate(order):
        _look_ahead(offsets, sources, order, at, labels)
        coming = own[order[min(at + 4, len(order) - 1)]]
        prefetch(volume, coming)
        prefetch(ledger, coming & (len(ledger) - 1))
        first, degree = offsets[row], offsets[row + 1] - offsets[row]
        current, inside = own[row], 0.0
        for position in range(degree):
            edge = np.uint64(first + position)
            local = np.uint32(sources[edge] - start)
            shared, mine = (
                labels[np.uint32(sources[edge])],
                own[local if local < size else np.uint32(0)],
            )
            around[position] = mine if local < size else shared
            inside += (around[position] == current) * (weights[edge] if weights.size else 1.0)
        pressure = penalty * strength[row]
        rest = _volume(ledger, volume, current) - strength[row]
        stay = inside - pressure * rest
        if stay >= strength[row] - inside:  # All its other edges together could not outbid.
            continue
        best, choice = stay + _MARGIN * strength[row], current
        # The search starts at the row's own place, or ties would all go to the lowest ids.
        lead = np.uint32(row) % np.uint32(max(degree, 1))
        for position in range(lead, min(degree, lead + 4)):
            prefetch(volume, around[position])
            prefetch(ledger, around[position] & (len(ledger) - 1))
        groups = tally(around, degree, weights, first, keys, totals, found)
        tied, ties, group = inside, 0, np.uint32(lead if lead < groups else 0)
        for _ in range(groups):
            label, weight = release(keys, totals, found[group])
            group = np.uint32(group + 1 if group + 1 < groups else 0)
            if weight > best and label != current and (weight != tied or ties < most_ties):
                ties += weight == tied
                gain = weight - pressure * _volume(ledger, volume, label)
                if gain > best:
                    best, choice, tied, ties = gain, label, weight, ties * (weight == tied)
        vertex = start + row
        if best < 0 and vertex != current and _volume(ledger, volume, vertex) <= _MARGIN * rest:
            choice, tied = vertex, 0.0  # It does better alone, and its own id is a free label.
        if choice == current:
            continue
        own[row], moved[count], won[count] = choice, row, tied - inside
        count += 1
        _note(ledger, current, rest)
        _note(ledger, choice, _volume(ledger, volume, choice) + strength[row])
        for position in range(degree):
            other = np.uint32(sources[np.uint64(first + position)])
            # A neighbour elsewhere may be leaving `choice` in this very turn.
            unsure = (around[position] != choice) | (np.uint32(other - start) >= size) & (rest <= 0)
            wake[other >> 3] |= np.uint8(unsure) << (other & 7)
    return moved[:count] + np.int32(start), own[moved[:count]], won[:count].copy(), wake


@kernel
def refine(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    start: int,
    order: np.ndarray,
    pairs: np.ndarray,
    volume: np.ndarray,
    penalty: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Let each vertex that is still alone join the best piece of its own community.

    ``pairs`` holds (community, piece). The piece is NOWHERE for the vertices whose turn it is, so
    that none is joined from another partition while it leaves. Pieces thus stay connected.
    """
    size = np.uint32(len(strength))
    own, alone = pairs[start : start + len(strength), 1].copy(), np.zeros(len(strength), np.bool_)
    for row in order:
        own[row], alone[row] = start + row, True
    around, keys, totals, found = new_tally(offsets)
    ledger = _new_ledger(len(strength))
    moved, count = np.empty(len(order), np.int32), 0
    for at, row in enumerate(order):
        _look_ahead(offsets, sources, order, at, pairs)
        if not alone[row]:
            continue
        first, degree = offsets[row], offsets[row + 1] - offsets[row]
        for position in range(degree):
            other = np.uint32(sources[first + position])
            local = np.uint32(other - start)
            piece = own[local] if local < size else pairs[other, 1]
            around[position] = piece if pairs[other, 0] == pairs[start + row, 0] else NOWHERE
        best, choice = 0.0, NOWHERE
        for group in range(tally(around, degree, weights, first, keys, totals, found)):
            piece, weight = release(keys, totals, found[group])
            if weight > best and piece != NOWHERE:
                gain = weight - penalty * strength[row] * _volume(ledger, volume, piece)
                if gain > best:
                    best, choice = gain, piece
        if choice != NOWHERE:
            own[row], moved[count] = choice, row
            count += 1
            _note(ledger, choice, _volume(ledger, volume, choice) + strength[row])
            if 0 <= choice - start < size:
                alone[choice - start] = False
    return moved[:count] + np.int32(start), own[moved[:count]]


@kernel
def admit_moves(
    labels: np.ndarray,
    volume: np.ndarray,
    strength: np.ndarray,
    penalty: float,
    moved: np.ndarray,
    to: np.ndarray,
    won: np.ndarray,
    wake: np.ndarray,
) -> float:
    """Apply the moves that still gain at the true volumes, wake the others, and return the gain.

    Partitions do not see each other's moves, and would all crowd into one light community.
    """
    gained = 0.0
    for at, vertex in enumerate(moved):
        coming = min(at + LOOKAHEAD // 2, len(moved) - 1)
        prefetch(volume, to[coming])
        prefetch(volume, labels[moved[coming]])
        rest = volume[labels[vertex]] - strength[vertex]
        gain = won[at] - penalty * strength[vertex] * (volume[to[at]] - rest)
        if gain > 0:
            volume[labels[vertex]], labels[vertex] = rest, to[at]
            volume[to[at]] += strength[vertex]
            gained += gain
        else:
            wake[vertex >> 3] |= 1 << (vertex & 7)
    return gained


@kernel
def apply_moves(
    labels: np.ndarray, volume: np.ndarray, strength: np.ndarray, moved: np.ndarray, to: np.ndarray
) -> None:
    for at, vertex in enumerate(moved):
        volume[labels[vertex]] -= strength[vertex]
        volume[to[at]] += strength[vertex]
        labels[vertex] = to[at]


@kernel
def other_pieces(
    offsets: np.ndarray, sources: np.ndarray, start: int, keys: np.ndarray, open_: np.ndarray
) -> np.ndarray:
    """Another piece of its community next to each vertex, or its own. A key is (community, piece).

    The search starts in the middle of a row: the lowest neighbours would join up more slowly.
    """
    found = np.empty(len(offsets) - 1, np.int32)
    for row in range(len(found)):
        key, first, degree = keys[start + row], offsets[row], offsets[row + 1] - offsets[row]
        found[row] = key & 0xFFFFFFFF
        coming = min(row + 8, len(found) - 1)
        middle = (offsets[coming] + offsets[coming + 1]) >> 1
        for edge in range(middle, min(middle + 3, len(sources))):
            prefetch(keys, sources[edge])
        for step in range(degree if open_[key >> 32] else 0):
            position = step + (degree >> 1)
            other = keys[np.uint32(sources[first + position - degree * (position >= degree)])]
            if other != key and other >> 32 == key >> 32:
                found[row] = other & 0xFFFFFFFF
                break
    return found


@kernel
def unite(parent: np.ndarray, other: np.ndarray) -> int:
    """Join each vertex's piece with ``other``; leave every vertex pointing at its lowest."""
    joined, last = 0, len(parent) - 1
    for vertex in range(len(parent)):
        prefetch(parent, other[min(vertex + LOOKAHEAD // 4, last)])
        prefetch(parent, parent[other[min(vertex + LOOKAHEAD // 8, last)]])
        prefetch(parent, parent[min(vertex + LOOKAHEAD // 8, last)])
        one, two = parent[vertex], other[vertex]
        if one == two:
            continue
        while parent[one] != one:
            parent[one] = parent[parent[one]]
            one = parent[one]
        while parent[two] != two:
            parent[two] = parent[parent[two]]
            two = parent[two]
        parent[max(one, two)] = min(one, two)
        joined += one != two
    for vertex in range(len(parent)):
        prefetch(parent, parent[min(vertex + LOOKAHEAD // 4, last)])
        parent[vertex] = parent[parent[vertex]]
    return joined


@kernel
def cut_weights(
    offsets: np.ndarray, sources: np.ndarray, weights: np.ndarray, start: int, labels: np.ndarray
) -> np.ndarray:
    """Each vertex's weight to other communities."""
    cuts = np.empty(len(offsets) - 1)
    for row in range(len(cuts)):
        own, crossing, weight = labels[start + row], 0, 0.0
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(labels, sources[min(int(np.int64(edge)) + LOOKAHEAD, len(sources) - 1)])
            crosses = labels[np.uint32(sources[edge])] != own
            if weights.size:
                weight += crosses * weights[edge]
            else:
                crossing += crosses
        cuts[row] = weight + crossing
    return cuts


@kernel
def average_inside(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    start: int,
    labels: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """The mean value of each vertex's neighbours in its community.

    ``labels`` (column 0) and ``values`` (column 1) view one array, so a neighbour is one read.
    """
    means = np.empty(len(offsets) - 1, np.float32)
    for row in range(len(means)):
        own, total, count = labels[start + row, 0], 0.0, 0.0
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            other = np.uint32(sources[edge])
            weight = (labels[other, 0] == own) * (weights[edge] if weights.size else 1.0)
            total, count = total + weight * values[other, 1], count + weight
        means[row] = total / count if count else values[start + row, 1]
    return means
