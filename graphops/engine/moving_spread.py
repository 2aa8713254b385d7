"""Local moving with nothing on the driver. It makes the very moves that ``Moving`` does.

A label is a vertex's id, so that vertex's partition keeps its total. A turn is four supersteps:
vertices choose; the owners of the labels say what total each move met; the vertices make the moves
that gain at those totals; and the owners take back the others.
"""

from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from graphops.engine import named
from graphops.engine.active import edges_into
from graphops.engine.choice import ALONE, NO_LABELS, Turn, choose_in_turn, visiting_order
from graphops.engine.distinct import distinct
from graphops.engine.folds import add
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups
from graphops.engine.keyed import reduce_by
from graphops.engine.link_kernels import multiplied
from graphops.engine.mail import Mail
from graphops.engine.named import Source
from graphops.engine.plan import OwnIndex, OwnRows
from graphops.engine.spread import Vector
from graphops.engine.table import Table
from graphops.jit import frozen, kernel
from graphops.jit.bitmaps import places_of_ones


class _Post(NamedTuple):
    """A turn's mail, and the rules that its tasks share."""

    moves: Mail
    """From each partition to its own next task."""
    wake: Mail
    changes: Mail
    """Two for each move: to the label that it leaves, and to the one that it joins."""
    met: Mail
    undo: Mail
    bounds: tuple[int, ...]
    chance: np.ndarray
    confined: bool


class SpreadMoving:
    def __init__(
        self,
        graph: Graph,
        labels: Vector,
        volumes: Vector,
        chance: np.ndarray,
        within: Vector,
        factors: Vector,
    ) -> None:
        self.graph, self.chance, self.confined = graph, chance, len(within) > 0
        self._labels, self._volumes = graph.table(labels), graph.table(volumes).persist()
        self._totals = graph.table(reduce_by(self.labels, volumes, len(labels)))
        self._fixed = graph.source(within), graph.source(factors)
        self._awake = self._labels.map(np.ones_like, bool)

    @property
    def labels(self) -> Vector:
        return self.graph.vector(self._labels)

    def sweep(self, seed: int, turns: int, wakes: bool = True) -> tuple[float, int]:
        woken, made = self._awake.map(np.zeros_like), []
        for number in range(turns):
            woken, parts = self._turn(Turn(seed, number, turns, wakes), woken)
            made += parts
        self._awake = woken if wakes else woken.map(np.ones_like)
        return sum(gain for gain, _, _ in made), sum(moves for _, moves, _ in made)

    def _turn(self, turn: Turn, woken: Table) -> tuple[Table, list[tuple[float, int, int]]]:
        graph, row = self.graph, (np.float64, (len(self.chance),))
        letters = (
            {"row": np.int32, "to": np.int32, "won": np.float64},
            {"key": np.int32},
            {"key": np.int32, "leaves": bool, "change": row},
            {"total": row},
            {"key": np.int32, "change": row},
        )
        with ExitStack() as stack:
            mails = [stack.enter_context(graph.mail(**fields)) for fields in letters]
            post = _Post._make([*mails, graph.layout.bounds, self.chance, self.confined])
            own, awake = (OwnIndex, OwnRows, post), self._awake.map(np.logical_or, woken)
            joined = self._labels.source, *self._fixed, self._totals.source
            if not sum(graph.each(_choose, (), *own, awake, self._volumes, turn, *joined)):
                return woken, []
            self._totals = self._totals.map(_meet, *own).persist()
            self._labels, woken, made = self._labels.map(_move, *own, self._volumes, woken).split(3)
            parts = graph.compute(self._labels, woken, made.summary(tuple))[-1]
            if any(refused for *_, refused in parts):
                self._totals = self._totals.map(_undo, *own).persist()
        return woken, parts


def _choose(
    groups: Groups,
    index: int,
    own: range,
    post: _Post,
    awake: np.ndarray,
    volumes: np.ndarray,
    turn: Turn,
    *joined: Source,
) -> int:
    order, given = visiting_order(own.start, awake, turn), (volumes, frozen(post.chance), turn)
    if named.fit(joined):
        labels, within, factors, totals = map(named.whole, joined)
        groups = multiplied(groups, factors, order)
        made = choose_in_turn(groups, order, labels, within, totals, *given, NO_LABELS)
        rows, to, old = made.moved - own.start, made.to, labels[made.moved]
        wake = _set_bits(made.wake)
        post.wake.post(index, np.searchsorted(wake, np.array(post.bounds, np.int32)), key=wake)
    else:
        groups, (labels, within, factors), way = named.narrowed(
            edges_into(groups, order), joined[:3]
        )
        groups = multiplied(groups, factors, order)
        ids = np.arange(own.start, own.stop, dtype=np.int32)
        names, local = _numbered(ids, labels)
        totals = frozen(named.rows_at(joined[3], names))
        made = choose_in_turn(groups, order, local, within, totals, *given, names)
        rows, to, old = made.moved, names[made.to], labels[made.moved]
        post.wake.address(index, post.bounds, np.concatenate([ids, way.keys])[_set_bits(made.wake)])
    post.moves.post(index, np.array([0, len(rows)]), row=rows, to=to, won=made.won)
    keys, change = _transfers(old, to, volumes[rows])
    leaves = np.arange(len(keys)) % 2 == 0
    post.changes.address(index, post.bounds, keys, leaves=leaves, change=change)
    return len(rows)


def _numbered(ids: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The labels met, and each one's place there. The run's own ids, which are labels, lead."""
    names, place = distinct(np.concatenate([labels, ids]))
    before = place[len(labels)]
    place = place[: len(labels)] - before
    place += (place < 0) * np.int32(len(names))
    return frozen(np.roll(names, -before)), frozen(place)


def _set_bits(bits: np.ndarray) -> np.ndarray:
    return places_of_ones(bits.view("<u8"), 0, np.int32)


def _transfers(old: np.ndarray, new: np.ndarray, volumes: np.ndarray) -> tuple[np.ndarray, ...]:
    change = np.stack([-volumes, volumes], axis=1).reshape(-1, volumes.shape[1])
    return np.column_stack([old, new]).ravel(), change


def _meet(totals: np.ndarray, index: int, own: range, post: _Post) -> np.ndarray:
    (letters, ends), totals = post.changes.read(index), totals.copy()
    met, closes = np.empty(letters["change"].shape), letters["leaves"] & post.confined
    _in_order(totals, letters["key"] - own.start, closes, letters["change"].copy(), met)
    post.met.post(index, ends, total=met)
    return totals


@kernel
def _in_order(
    totals: np.ndarray, keys: np.ndarray, closes: np.ndarray, change: np.ndarray, met: np.ndarray
) -> None:
    """Write the total that each change meets; to join a label that is closed, NaN."""
    closed = np.zeros(len(totals), np.bool_)
    for at in range(len(keys)):
        for column in range(totals.shape[1]):
            met[at, column] = np.nan if closed[keys[at]] else totals[keys[at], column]
            totals[keys[at], column] += change[at, column]
        closed[keys[at]] |= closes[at]


def _move(
    labels: np.ndarray, index: int, own: range, post: _Post, volumes: np.ndarray, woken: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[float, int, int]]:
    """``moving.admit``, for all of a partition's moves at once."""
    made, labels, woken = post.moves.sent(index), labels.copy(), woken.copy()
    rows, to, gain = made["row"], made["to"], made["won"].copy()
    old, volumes = labels[rows], volumes[rows]
    way = named.route(np.column_stack([old, to]).ravel(), post.bounds)
    met = post.met.read(index)[0]["total"][way.place]
    rest = met[::2] - volumes
    for one, other in np.ndindex(post.chance.shape):
        gain -= volumes[:, other] * post.chance[other, one] * (met[1::2, one] - rest[:, one])
    admitted = (gain > 0) & (not post.confined or (rest <= ALONE * volumes).all(axis=1))
    labels[rows[admitted]], refused = to[admitted], ~admitted
    keys, change = _transfers(to[refused], old[refused], volumes[refused])
    post.undo.address(index, post.bounds, keys, change=change)
    woken[rows[refused]] = True
    for letters in post.wake.each(index):
        woken[letters["key"] - own.start] = True
    return labels, woken, (float(gain[admitted].sum()), int(admitted.sum()), int(refused.sum()))


def _undo(totals: np.ndarray, index: int, own: range, post: _Post) -> np.ndarray:
    letters, totals = post.undo.read(index)[0], totals.copy()
    add(totals, letters["key"] - own.start, letters["change"])
    return totals
