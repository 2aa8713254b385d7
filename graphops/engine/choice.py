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

from typing import Any, NamedTuple

import numpy as np

from graphops.engine.groups import Groups
from graphops.engine.tally import NOWHERE, new_tally, release, tally
from graphops.jit import bare_kernel, frozen, inline, kernel, prefetch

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
def tie_break(seed: int, vertex: int | np.int32, label: int) -> int:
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


class _Task(NamedTuple):
    """What one partition reads in a turn, and its own copies of the rows that it changes."""

    labels: np.ndarray
    within: np.ndarray
    totals: np.ndarray
    volumes: np.ndarray
    chance: np.ndarray
    seed: int
    names: np.ndarray
    own_labels: np.ndarray
    own_totals: np.ndarray
    pressure: np.ndarray
    """``volumes[vertex] @ chance``, for the vertex that is choosing."""
    is_bounded: bool
    """With no negative weight, no gain is above the weight."""
    lanes: tuple[int, ...]
    """The number of volumes as a type, if it is one; see ``kernels.sums``."""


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
    own = slice(groups.start, groups.start + len(groups.strength))
    copies = labels[own].copy(), totals[own].copy(), np.empty(len(chance))
    form = bool(chance.min() >= 0), (0,) * (len(chance) == 1)
    task = _Task(labels, within, totals, volumes, chance, seed, names, *copies, *form)
    moved, to, won = np.empty_like(order), np.empty_like(order), np.empty(len(order))
    wake = np.zeros((len(labels) + 7) >> 3, np.uint8)
    count = _with_room(groups, order, task, Choices(moved, to, won, wake))
    return Choices(moved[:count], to[:count], won[:count], wake)


@kernel
def _with_room(groups: Groups, order: np.ndarray, task: _Task, made: Choices) -> int:
    room = new_tally(groups.offsets)
    most = len(room[0]) + 1
    return _choose(groups, order, task, made, room, np.empty(most, np.int32), np.empty(most))


@bare_kernel
def _choose(
    groups: Groups,
    order: np.ndarray,
    task: _Task,
    made: Choices,
    room: tuple[np.ndarray, ...],
    met: np.ndarray,
    ties: np.ndarray,
) -> int:
    """Whether a row is the partition's own cannot be predicted, so no branch depends on it."""
    offsets, sources, weights, strength, start = groups
    size, width = np.uint32(len(strength)), len(task.lanes) or len(task.chance)
    (around, keys, sums, found), volumes, near, count = room, task.volumes, task.own_totals, 0
    for at in range(len(order)):
        _look_ahead(groups, order, at, task.labels)
        coming = task.own_labels[np.uint32(order[np.uint64(min(at + 4, len(order) - 1))])]
        prefetch(task.totals, coming)
        prefetch(near, coming - start)
        row = np.uint32(order[at])
        vertex, current, first = np.uint32(start + row), task.own_labels[row], offsets[row]
        degree = np.uint64(offsets[row + np.uint32(1)] - first)
        made.wake[vertex >> np.uint32(3)] &= ~np.uint8(1 << (vertex & 7))
        if task.within.size:
            _look_ahead(groups, order, at, task.within)
            alone = current == vertex
            for column in range(width):
                alone &= near[row, column] - volumes[row, column] <= ALONE * volumes[row, column]
            if not alone:
                continue
        inside, whole = _join(groups, task, row, around)
        itself = 0.0
        for column in range(width):
            task.pressure[column] = 0.0
            for other in range(width):
                task.pressure[column] += volumes[row, other] * task.chance[other, column]
            itself += task.pressure[column] * volumes[row, column]
        stay = inside + itself - _expected(task, start, current)
        if (task.is_bounded and stay >= whole - inside) or strength[row] == 0:
            continue
        if inside == 0:  # Any label may win, and each one's total is far away.
            for position in range(degree):
                local = np.uint32(around[position] - start)
                prefetch(near, local * (local < size))
                prefetch(task.totals, around[position] * (local >= size))

        distinct = np.uint64(tally(around, degree, weights, np.uint64(first), keys, sums, found))
        top = -np.inf
        heaviest: Any = np.uint64(0)
        for group in range(distinct):
            label, weight = release(keys, sums, found[group])
            weight = weight if (label != current) & (label != NOWHERE) else -np.inf
            met[group], ties[group] = label, weight
            heaviest, top = group if weight > top else heaviest, weight if weight > top else top
        # The heaviest label's gain rules out most others by their weight alone.
        scale, grains = 1 / strength[row], strength[row] * (2 / _GRAINS)
        floor = stay - grains
        if top > floor:
            gain = top - _expected(task, start, met[heaviest])
            floor = gain - grains if gain > stay else floor
        may_leave = floor < 0 or not task.is_bounded
        if may_leave and current != vertex and not _holds(around, degree, vertex):
            met[distinct], ties[distinct], distinct = vertex, 0.0, distinct + np.uint64(1)
        best, choice, gained = score(stay, scale) | STAYS, current, inside
        for group in range(distinct):
            label, weight = met[group], ties[group]
            if weight > (floor if task.is_bounded else -np.inf):
                gain = weight - _expected(task, start, label)
                if gain > floor:
                    who = task.names[row] if task.names.size else np.int32(vertex)
                    what = task.names[label] if task.names.size else label
                    rank = score(gain, scale) | tie_break(task.seed, who, what)
                    if rank > best:
                        best, floor, choice, gained = rank, gain - grains, label, weight
        if choice == current:
            continue

        task.own_labels[row] = choice
        made.moved[count], made.to[count], made.won[count] = vertex, choice, gained - inside
        count += 1
        for changed, sign in ((np.int64(current), -1.0), (np.int64(choice), 1.0)):
            local = np.uint32(changed - start)
            for column in range(width):
                change = (local < size) * sign * volumes[row, column]
                near[np.uint32(local * (local < size)), column] += change
        for position in range(np.uint64(0) if task.within.size else degree):
            source = np.uint32(sources[np.uint64(first) + position])
            # A neighbour elsewhere may be leaving `choice` in this very turn.
            apart = (around[position] != choice) | (not task.is_bounded)
            unsure = apart | (np.uint32(source - start) >= size) & (inside == 0)
            made.wake[source >> np.uint32(3)] |= np.uint8(unsure) << (source & 7)
    return count


@inline
def _look_ahead(groups: Groups, order: np.ndarray, at: int, table: np.ndarray) -> None:
    last, offsets = len(order) - 1, groups.offsets
    prefetch(offsets, order[np.uint64(min(at + 24, last))])
    coming = offsets[np.uint32(order[np.uint64(min(at + 14, last))])]
    prefetch(groups.sources, coming)
    prefetch(groups.sources, coming + 16)
    row = np.uint32(order[np.uint64(min(at + 4, last))])
    for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + np.uint32(1)])):
        prefetch(table, groups.sources[edge])


@inline
def _join(groups: Groups, task: _Task, row: Any, around: np.ndarray) -> tuple[float, float]:
    """Write each neighbour's label. Returns the weight to the vertex's own, and to all."""
    offsets, sources, weights, strength, start = groups
    first, last = np.uint64(offsets[row]), np.uint64(offsets[row + np.uint32(1)])
    current, within, alike, inside, whole = task.own_labels[row], task.within, 0, 0.0, 0.0
    for edge in range(first, last):
        source = np.uint32(sources[edge])
        local = np.uint32(source - start)
        is_own = local < np.uint32(len(strength))
        shared, own = task.labels[source], task.own_labels[np.uint32(local * is_own)]
        label = np.int32(shared + (own - shared) * is_own)
        if within.size:
            label = np.int32(label if within[source] == within[start + row] else NOWHERE)
        around[edge - first] = label
        alike += label == current
        if weights.size:
            inside, whole = inside + (label == current) * weights[edge], whole + weights[edge]
    return (inside, whole) if weights.size else (float(alike), float(last - first))


@inline
def _expected(task: _Task, start: int, label: int) -> float:
    """What chance would put between the vertex and a label."""
    local, value = np.uint32(label - start), 0.0
    is_own = local < np.uint32(len(task.own_totals))
    here, there = np.uint32(local * is_own), np.uint32(label * (not is_own))
    for column in range(len(task.lanes) or len(task.chance)):
        total = task.own_totals[here, column] * is_own + task.totals[there, column] * (not is_own)
        value += task.pressure[column] * total
    return value


@inline
def _holds(values: np.ndarray, length: Any, value: Any) -> bool:
    found = False
    for position in range(length):
        found |= values[position] == value
    return found
