"""Choosing labels in turn: the fused kernel, and the rules that both back ends follow.

In a turn, a random share of each partition's awake vertices choose, one after another. Each sees
the earlier choices of its own partition, in its neighbours' labels and in the totals of the labels
that are that partition's ids. All else is as it was when the turn began. A vertex may also take its
own id for a label, and so stand alone.

The choice of a label from another partition is not seen until the turn ends. Its total would not
grow, so it would seem light however many took it, and flood the communities that lie together.

``within`` confines the choice, as Leiden's refinement needs: only edges between vertices that are
alike there count, and only a vertex that is still alone may choose. No label can flood then, and
every choice is seen.

Partitions do not see each other's choices, and would all crowd into one light community. So each
move is then judged at the totals that all the turn's earlier choices would leave, and is taken back
if it does not gain there. That needs only a running sum for each label, which its owner can keep.
"""

from typing import Any, NamedTuple

import numpy as np

from graphops.engine.groups import Groups
from graphops.engine.tally import NOWHERE, new_tally, release, tally
from graphops.jit import CACHED_ROWS, bare_kernel, frozen, inline, kernel, prefetch
from graphops.jit.overlay import overlaid, prefetch_overlaid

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
    wakes: bool
    """Whether to note whose neighbours move. In a large graph that can take a third of the time."""


class Choices(NamedTuple):
    """Of one partition, in the order in which they were made."""

    moved: np.ndarray
    to: np.ndarray
    won: np.ndarray
    """The weight to the new label, less that to the old."""
    wake: np.ndarray
    """A bit for each vertex that did not see a neighbour move to another label than its own."""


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


def no_bits(size: int) -> np.ndarray:
    """In whole words of eight bytes."""
    return np.zeros((size + 63 >> 6) * 8, np.uint8)


def is_set(bits: np.ndarray, start: int, size: int) -> np.ndarray:
    flags = np.unpackbits(bits[start >> 3 :], count=(start & 7) + size, bitorder="little")
    return frozen(flags[start & 7 :].view(bool))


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
    """Flat, as ``own_totals`` is."""
    volumes: np.ndarray
    chance: np.ndarray
    turn: Turn
    names: np.ndarray
    own_labels: np.ndarray
    own_totals: np.ndarray
    unseen: np.ndarray
    """The partition's own bytes of ``wake``, for the moves that it does not see."""
    pressure: np.ndarray
    """``volumes[vertex] @ chance``, for the vertex that is choosing."""
    is_bounded: bool
    """With no negative weight, no gain is above the weight."""
    lanes: tuple[int, ...]
    """The number of volumes as a type, if it is one or two; see ``kernels.sums``."""


def choose_in_turn(
    groups: Groups,
    order: np.ndarray,
    labels: np.ndarray,
    within: np.ndarray,
    totals: np.ndarray,
    volumes: np.ndarray,
    chance: np.ndarray,
    turn: Turn,
    names: np.ndarray,
    wake: np.ndarray | None = None,
) -> Choices:
    """Where the task has numbered the labels for itself, ``names`` has the true ones.

    If ``wake`` is given, the choices' bits are added to it.
    """
    own = slice(groups.start, groups.start + len(groups.strength))
    wake = no_bits(len(labels)) if wake is None else wake
    own_bits = wake[own.start >> 3 : (own.stop + 7) >> 3]
    copies = labels[own].copy(), totals[own].flatten(), own_bits.copy(), np.empty(len(chance))
    form = bool(min(chance.flat) >= 0), (0,) * len(chance) * (len(chance) <= 2)
    task = _Task(labels, within, totals.ravel(), volumes, chance, turn, names, *copies, *form)
    moved, to, won = np.empty_like(order), np.empty_like(order), np.empty(len(order))
    count = _with_room(groups, order, task, Choices(moved, to, won, wake))
    own_bits |= task.unseen  # A vertex has cleared its bit as it chose.
    return Choices(moved[:count], to[:count], won[:count], wake)


@kernel
def _with_room(groups: Groups, order: np.ndarray, task: _Task, made: Choices) -> int:
    room = new_tally(groups.offsets)
    most = len(room[0]) + 1
    rivals = np.empty(most, np.int32), np.empty(most), np.empty(most)
    return _choose(groups, order, task, made, room, rivals)


@bare_kernel
def _choose(
    groups: Groups,
    order: np.ndarray,
    task: _Task,
    made: Choices,
    room: tuple[np.ndarray, ...],
    rival_room: tuple[np.ndarray, ...],
) -> int:
    offsets, sources, weights, strength, start = groups
    size, width = np.uint32(len(strength)), len(task.lanes) or len(task.chance)
    (around, keys, sums, found), volumes, near, count = room, task.volumes, task.own_totals, 0
    met, ties, gains = rival_room
    demand = 0  # Above 0 while vertices have been needing the totals of many labels.
    for at in range(len(order)):
        if len(task.labels) > CACHED_ROWS:
            _look_ahead(groups, order, at, task, demand > 0)
        row = np.uint32(order[at])
        vertex, current, first = np.uint32(start + row), task.own_labels[row], offsets[row]
        degree = np.uint64(offsets[row + np.uint32(1)] - first)
        made.wake[vertex >> np.uint32(3)] &= ~np.uint8(1 << (vertex & 7))
        if task.within.size:
            alone = current == vertex
            for column in range(width):
                rest = near[row * width + column] - volumes[row, column]
                alone &= rest <= ALONE * volumes[row, column]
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
        demand = max(min(demand - 1, 8), -8)
        if (task.is_bounded and stay >= whole - inside) or strength[row] == 0:
            continue

        # Each loop keeps the labels that can still win, with no branch that depends on one.
        scale, grains = 1 / strength[row], strength[row] * (2 / _GRAINS)
        least, rivals = stay - grains if task.is_bounded else -np.inf, np.uint64(0)
        distinct = tally(around, degree, weights, np.uint64(first), keys, sums, found)
        for group in range(np.uint64(distinct)):
            label, weight = release(keys, sums, found[group])
            met[rivals], ties[rivals] = label, weight
            rivals += np.uint64((weight > least) & (label != current) & (label != NOWHERE))
        demand += 2 if 4 * rivals > degree else 0
        top = stay
        for rival in range(rivals):
            gains[rival] = ties[rival] - _expected(task, start, met[rival])
            top = max(top, gains[rival])
        may_leave = top < grains or not task.is_bounded
        if may_leave and current != vertex and not _holds(around, degree, vertex):
            met[rivals], ties[rivals], gains[rivals] = vertex, 0.0, -_expected(task, start, vertex)
            rivals += np.uint64(1)
        leaders = np.uint64(0)
        for rival in range(rivals):
            found[leaders] = rival
            leaders += np.uint64(gains[rival] > top - grains)
        best, choice, gained = score(stay, scale) | STAYS, current, inside
        who = task.names[row] if task.names.size else np.int32(vertex)
        for leader in range(leaders):
            label, weight = met[found[leader]], ties[found[leader]]
            rank = score(gains[found[leader]], scale)
            rank |= tie_break(task.turn.seed, who, task.names[label] if task.names.size else label)
            choice, gained = label if rank > best else choice, weight if rank > best else gained
            best = max(rank, best)
        if choice == current:
            continue

        is_seen = np.uint32(choice - start) < size or task.within.size > 0
        task.own_labels[row] = choice if is_seen else current
        made.moved[count], made.to[count], made.won[count] = vertex, choice, gained - inside
        count += 1
        for changed, sign in ((np.int64(current), -1.0), (np.int64(choice), 1.0)):
            local = np.uint32(changed - start)
            for column in range(width):
                change = (is_seen & (local < size)) * sign * volumes[row, column]
                near[np.uint32(local * (local < size)) * width + column] += change
        for position in range(degree if task.turn.wakes else np.uint64(0)):
            source = np.uint32(sources[np.uint64(first) + position])
            # A neighbour that does not see the move may be leaving `choice` in this very turn.
            apart = (around[position] != choice) | (not task.is_bounded)
            is_own = np.uint32(source - start) < size
            bit = np.uint8(apart | (inside == 0) & (not (is_own & is_seen))) << (source & 7)
            made.wake[source >> np.uint32(3)] |= bit
            if not is_seen:
                task.unseen[np.uint32(((source >> 3) - (start >> 3)) * is_own)] |= bit * is_own
    return count


@inline
def _look_ahead(groups: Groups, order: np.ndarray, at: int, task: _Task, totals: bool) -> None:
    """Ask for each thing that a coming vertex will read, once what gives its address has come."""
    offsets, sources, _, strength, start = groups
    last, width = len(order) - 1, len(task.lanes) or len(task.chance)
    prefetch(offsets, order[np.uint64(min(at + 24, last))])
    row = np.uint32(order[np.uint64(min(at + 14, last))])
    for line in range(4):
        prefetch(sources, offsets[row] + 16 * line)
    prefetch(task.own_labels, row)
    prefetch(task.volumes, row)
    prefetch(strength, row)
    row = np.uint32(order[np.uint64(min(at + 6, last))])
    prefetch_overlaid(task.totals, task.own_totals, start * width, task.own_labels[row] * width)
    for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + np.uint32(1)])):
        prefetch_overlaid(task.labels, task.own_labels, start, sources[edge])
    if task.within.size:
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + np.uint32(1)])):
            prefetch(task.within, sources[edge])
    if totals:
        row = np.uint32(order[np.uint64(min(at + 2, last))])
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + np.uint32(1)])):
            label = overlaid(task.labels, task.own_labels, start, sources[edge])
            prefetch_overlaid(task.totals, task.own_totals, start * width, label * width)


@inline
def _join(groups: Groups, task: _Task, row: Any, around: np.ndarray) -> tuple[float, float]:
    """Write each neighbour's label. Returns the weight to the vertex's own, and to all."""
    offsets, sources, weights, _, start = groups
    first, last = np.uint64(offsets[row]), np.uint64(offsets[row + np.uint32(1)])
    current, within, alike, inside, whole = task.own_labels[row], task.within, 0, 0.0, 0.0
    for edge in range(first, last):
        label = overlaid(task.labels, task.own_labels, start, np.uint32(sources[edge]))
        around[edge - first] = label
        alike += label == current
    if within.size:
        for edge in range(first, last):
            is_apart = within[np.uint32(sources[edge])] != within[start + row]
            alike -= is_apart & (around[edge - first] == current)
            around[edge - first] = NOWHERE if is_apart else around[edge - first]
    if not weights.size:
        return float(alike), float(last - first)
    for edge in range(first, last):
        inside += (around[edge - first] == current) * weights[edge]
        whole += weights[edge]
    return inside, whole


@inline
def _expected(task: _Task, start: int, label: Any) -> float:
    """What chance would put between the vertex and a label."""
    value, width = 0.0, len(task.lanes) or len(task.chance)
    for column in range(width):
        total = overlaid(task.totals, task.own_totals, start * width, label * width + column)
        value += task.pressure[column] * total
    return value


@inline
def _holds(values: np.ndarray, length: Any, value: Any) -> bool:
    found = False
    for position in range(length):
        found |= values[position] == value
    return found
