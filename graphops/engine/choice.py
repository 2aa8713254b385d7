"""Choosing labels in turn: the fused kernel, and the rules that both back ends follow.

In a turn, a random share of each partition's awake vertices choose, one after another. Each sees
the earlier choices of its own partition, in its neighbours' labels and in the totals of the labels
that are that partition's ids. All else is as it was when the turn began. A vertex may also take its
own id for a label, and so stand alone.

``within`` confines the choice, as Leiden's refinement needs: only edges between vertices that are
alike there count, and only a vertex that is still alone may choose.

Partitions do not see each other's choices, and would all crowd into one light community. So each
move is then judged at the totals that all the turn's earlier choices would leave, and is taken back
if it does not gain there. That needs only a running sum for each label, which its owner can keep.
"""

from typing import NamedTuple

import numpy as np

from graphops.engine.groups import Groups
from graphops.engine.tally import NOWHERE, new_tally, release, tally
from graphops.jit import LOOKAHEAD, frozen, inline, kernel, prefetch

NO_LABELS = frozen(np.empty(0, np.int32))
ALONE = 1e-9
"""Under this share of a vertex's volume, what else its label holds is a rounding error."""
_GRAINS, _TIE_BITS = 2.0**30, 20
"""Gains are compared in grains of a vertex's strength, so rounding cannot decide between equals."""
STAYS = (1 << _TIE_BITS) - 1
_LONGEST_RUN = 64
"""A large partition is visited in runs of vertices, which keeps its reads sequential."""


class Turn(NamedTuple):
    seed: int
    number: int
    of: int
    """The turns of one seed visit each vertex once."""


class Choices(NamedTuple):
    """Of one partition, in the order in which they were made."""

    moved: np.ndarray
    to: np.ndarray
    won: np.ndarray
    """The weight to the new label, less that to the old."""
    wake: np.ndarray
    """A bit for each vertex that chose before a neighbour moved to another label than its own."""


@inline
def _mixed(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return (value ^ (value >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


@inline
def tie_break(seed: int, vertex: int, label: int) -> int:
    key = np.uint64(seed) + (np.uint64(vertex) << np.uint64(32)) + np.uint64(label)
    return min(int(np.int64(_mixed(key) >> np.uint64(64 - _TIE_BITS))), STAYS - 1)


@inline
def score(gain: float, scale: float) -> int:
    """Orders gains, with room below for a tie-break. The offset is no round number's border."""
    return int(np.int64((max(gain * scale, -1024.0) + 1024.0) * _GRAINS + 0.382)) << _TIE_BITS


def is_set(bits: np.ndarray, start: int, size: int) -> np.ndarray:
    flags = np.unpackbits(bits[start >> 3 : (start + size + 7) >> 3], bitorder="little")
    return frozen(flags[start & 7 :][:size].view(bool))


@kernel
def visiting_order(start: int, awake: np.ndarray, turn: Turn) -> np.ndarray:
    size = len(awake)
    run = min(max(size // _LONGEST_RUN**2, 1), _LONGEST_RUN)
    runs = np.arange(-(-size // run))
    for at in range(len(runs) - 1, 0, -1):
        other = _mixed(np.uint64(turn.seed) + np.uint64(start + at)) >> np.uint64(32)
        other = other * np.uint64(at + 1) >> np.uint64(32)
        runs[at], runs[other] = runs[other], runs[at]
    rows, count = np.empty(size + 1, np.int32), 0
    for first in runs[(turn.number + start) % turn.of :: turn.of]:
        for row in range(first * run, min(size, (first + 1) * run)):
            rows[count] = row
            count += awake[row]
    return rows[:count]


@inline
def _look_ahead(groups: Groups, order: np.ndarray, at: int, table: np.ndarray) -> None:
    last, offsets = len(order) - 1, groups.offsets
    prefetch(offsets, order[min(at + 24, last)])
    coming = offsets[order[min(at + 14, last)]]
    prefetch(groups.sources, coming)
    prefetch(groups.sources, coming + 16)
    row = order[min(at + 6, last)]
    for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
        prefetch(table, groups.sources[edge])


@inline
def _expected(
    pressure: np.ndarray, totals: np.ndarray, near: np.ndarray, start: int, label: int
) -> float:
    local, value = np.uint32(label - start), 0.0
    for column in range(len(pressure)):
        total = near[local, column] if local < len(near) else totals[np.uint32(label), column]
        value += pressure[column] * total
    return value


@kernel
def choose_in_turn(
    groups: Groups,
    order: np.ndarray,
    labels: np.ndarray,
    within: np.ndarray,
    totals: np.ndarray,
    volumes: np.ndarray,
    chance: np.ndarray,
    seed: int,
    names: np.ndarray,
) -> Choices:
    """Where the task has numbered the labels for itself, ``names`` has the true ones."""
    offsets, sources, weights, strength, start = groups
    size, width = np.uint32(len(strength)), len(chance)
    own, near = labels[start : start + size].copy(), totals[start : start + size].copy()
    around, keys, sums, found = new_tally(offsets)
    wake, pressure = np.zeros((len(labels) + 7) >> 3, np.uint8), np.empty(width)
    moved, won, count = np.empty(len(order), np.int32), np.empty(len(order)), 0
    bounded = True  # With no negative weight, no gain is above the weight.
    for value in chance.ravel():
        bounded &= value >= 0
    for at, row in enumerate(order):
        _look_ahead(groups, order, at, labels)
        coming = own[order[min(at + 4, len(order) - 1)]]
        prefetch(totals, coming)
        prefetch(near, coming - start)
        vertex, current = start + row, own[row]
        wake[vertex >> 3] &= ~np.uint8(1 << (vertex & 7))
        first, degree = offsets[row], offsets[row + 1] - offsets[row]
        if within.size:
            _look_ahead(groups, order, at, within)
            alone = current == vertex
            for column in range(width):
                alone &= near[row, column] - volumes[row, column] <= ALONE * volumes[row, column]
            if not alone:
                continue
        inside = whole = 0.0
        for position in range(degree):
            edge = np.uint64(first + position)
            other = np.uint32(sources[edge])
            local = np.uint32(other - start)
            shared, mine = labels[other], own[local if local < size else np.uint32(0)]
            label = mine if local < size else shared
            if within.size:
                label = label if within[other] == within[vertex] else NOWHERE
            around[position], weight = label, weights[edge] if weights.size else 1.0
            inside, whole = inside + (label == current) * weight, whole + weight
        itself = 0.0
        for column in range(width):
            pressure[column] = 0.0
            for other_column in range(width):
                pressure[column] += volumes[row, other_column] * chance[other_column, column]
            itself += pressure[column] * volumes[row, column]
        stay = inside + itself - _expected(pressure, totals, near, start, current)
        if (bounded and stay >= whole - inside) or strength[row] == 0:
            continue
        if inside * 4 < whole:  # Many labels may win, and each one's total is far away.
            for position in range(degree):
                local = np.uint32(around[position] - start)
                if local < size:
                    prefetch(near, local)
                else:
                    prefetch(totals, around[position])
        scale, choice, gained = 1 / strength[row], current, inside
        best, most = score(stay, scale) | STAYS, stay
        distinct, floor = tally(around, degree, weights, first, keys, sums, found), -np.inf
        for group in range(distinct + 1):
            label, weight = release(keys, sums, found[group]) if group < distinct else (vertex, 0.0)
            if bounded:
                floor = most - 2 * strength[row] / _GRAINS
            if weight > floor and label != current and label != NOWHERE:
                if group == distinct and _holds(around, degree, label):
                    break
                gain = weight - _expected(pressure, totals, near, start, label)
                who = names[row] if names.size else vertex
                what = names[label] if names.size else label
                rank = score(gain, scale) | tie_break(seed, who, what)
                if rank > best:
                    best, most, choice, gained = rank, gain, label, weight
        if choice == current:
            continue
        own[row], moved[count], won[count] = choice, row, gained - inside
        count += 1
        for label, sign in ((np.int64(current), -1.0), (np.int64(choice), 1.0)):
            if np.uint32(label - start) < size:
                for column in range(width):
                    near[label - start, column] += sign * volumes[row, column]
        for position in range(0 if within.size else degree):
            other = np.uint32(sources[np.uint64(first + position)])
            # A neighbour elsewhere may be leaving `choice` in this very turn.
            apart = (around[position] != choice) | (not bounded)
            unsure = apart | (np.uint32(other - start) >= size) & (inside == 0)
            wake[other >> 3] |= np.uint8(unsure) << (other & 7)
    movers, to = np.empty(count, np.int32), np.empty(count, np.int32)
    for at in range(count):
        movers[at], to[at] = start + moved[at], own[moved[at]]
    return Choices(movers, to, won[:count].copy(), wake)


@inline
def _holds(values: np.ndarray, length: int, value: int) -> bool:
    found = False
    for position in range(length):
        found |= values[position] == value
    return found


@kernel
def admit(
    choices: Choices,
    labels: np.ndarray,
    totals: np.ndarray,
    volumes: np.ndarray,
    chance: np.ndarray,
    confined: bool,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Make the moves, and wake the vertices of those that do not gain.

    Returns the gain of the others, and the vertices to send back with the labels that they left.
    """
    moved, to, won, wake = choices
    refused, gained, count = np.empty((2, len(moved)), np.int32), 0.0, 0
    for at, vertex in enumerate(moved):
        coming = min(at + LOOKAHEAD // 4, len(moved) - 1)
        prefetch(totals, to[coming])
        prefetch(totals, labels[moved[coming]])
        old, new, gain = labels[vertex], to[at], won[at]
        allowed = not confined or labels[new] == new
        for one in range(len(chance)):
            rest = totals[old, one] - volumes[vertex, one]
            allowed &= not confined or rest <= ALONE * volumes[vertex, one]
            for other in range(len(chance)):
                gain -= volumes[vertex, other] * chance[other, one] * (totals[new, one] - rest)
            totals[old, one] = rest
            totals[new, one] += volumes[vertex, one]
        labels[vertex] = new
        if gain > 0 and allowed:
            gained += gain
        else:
            refused[0, count], refused[1, count] = vertex, old
            wake[vertex >> 3] |= 1 << (vertex & 7)
            count += 1
    return gained, refused[0, :count], refused[1, :count]
