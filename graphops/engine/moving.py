"""Local moving: vertices choose labels in turns, and the moves that still gain are admitted.

A vertex gains its weight to a label, less ``volumes[vertex] @ chance @ totals[label]``. See
``choice`` for who chooses, and what each sees of the others' choices.
"""

from collections import defaultdict
from threading import get_ident
from typing import Any, Protocol

import numpy as np

from graphops.engine import link_kernels
from graphops.engine.choice import (
    ALONE,
    NO_LABELS,
    Choices,
    Turn,
    choose_in_turn,
    is_set,
    no_bits,
    visiting_order,
)
from graphops.engine.folds import add, folded
from graphops.engine.graph import Graph
from graphops.engine.groups import Groups, groups_of
from graphops.engine.links import NO_FACTORS
from graphops.engine.moving_spread import SpreadMoving
from graphops.engine.spread import Vector, held
from graphops.jit import LOOKAHEAD, frozen, kernel, prefetch

_NO_BITS = no_bits(0)
_Bits = defaultdict[int, np.ndarray]


class Movement(Protocol):
    @property
    def labels(self) -> Vector: ...

    def sweep(self, seed: int, turns: int, wakes: bool = True) -> tuple[float, int]:
        """Let each awake vertex choose once. Returns the gain and the number of moves.

        The next sweep is for those whose neighbours moved or, without ``wakes``, for all.
        """


def moving(
    graph: Graph,
    labels: Vector,
    volumes: Vector,
    chance: np.ndarray,
    within: Vector = NO_LABELS,
    factors: Vector = NO_FACTORS,
) -> Movement:
    """Each label is some vertex's id. ``factors`` multiply the edges that come from each vertex."""
    kind = SpreadMoving if graph.spreads(graph.vertex_count) else Moving
    return kind(graph, labels, volumes, chance, within, factors)


class Moving:
    """With the labels and their totals on the driver, where they change in place."""

    def __init__(
        self,
        graph: Graph,
        labels: Vector,
        volumes: Vector,
        chance: np.ndarray,
        within: Vector,
        factors: Vector,
    ) -> None:
        self.graph, self.labels, self.chance = graph, np.array(labels), frozen(chance)
        self.volumes, self.within, self.factors = map(frozen, held((volumes, within, factors)))
        self.totals = folded(self.labels, self.volumes, len(labels), add)
        self.awake = ~no_bits(len(labels))
        self._own = self.volumes if graph.partitions == 1 else graph.table(self.volumes)
        self._joined = frozen(self.labels), self.within, frozen(self.totals)

    def sweep(self, seed: int, turns: int, wakes: bool = True) -> tuple[float, int]:
        woken, gained, moves = no_bits(len(self.labels)), 0.0, 0
        for number in range(turns):
            refused, state = [], (self.labels, self.totals, self.volumes, self.chance)
            awake = self.awake | woken if number else self.awake
            for made in self._choices(Turn(seed, number, turns, wakes), awake, woken):
                if made.wake.size:
                    woken |= made.wake
                if not made.moved.size:
                    continue
                made = Choices(*made[:3], woken)
                gain, vertices, homes = admit(made, *state, self.within.size > 0)
                gained, moves = gained + gain, moves + len(made.moved) - len(vertices)
                refused += [(vertices, homes)] if len(vertices) else []
            for vertices, homes in refused:
                there_and_back = np.column_stack([self.labels[vertices], homes]).ravel()
                change = np.stack([-self.volumes[vertices], self.volumes[vertices]], axis=1)
                add(self.totals, there_and_back, change.reshape(len(there_and_back), -1))
                self.labels[vertices] = homes
        self.awake = woken if wakes else ~no_bits(len(self.labels))
        return gained, moves

    def _choices(self, turn: Turn, awake: np.ndarray, woken: np.ndarray) -> list[Choices]:
        """With factors, both engines use the compiled kernel."""
        graph, joined = self.graph, self._joined
        if graph.engine == "dataframe" and not self.factors.size:
            from graphops.engine.link_frames import choose_in_turn as literally

            return literally(graph, *joined, awake, self.volumes, self.chance, turn)
        if graph.is_at_hand:  # A small graph has hundreds of turns, and each takes microseconds.
            rows, own = groups_of(graph.layout.partition(0)), (self.volumes, self.chance, turn)
            return [_choose(rows, awake, self.factors, *joined, *own, None)]
        are_near = graph.partitions > 1 and graph.executor.shares_memory
        # With a bit for every vertex in each task, a turn's cost would grow as the size squared.
        by_thread = _Bits(lambda: no_bits(graph.vertex_count)) if are_near else None
        given = self._own, self.chance, turn, by_thread
        choices = graph.each(_choose, (awake, self.factors, *joined), *given)
        for bits in by_thread.values() if by_thread else ():
            woken |= bits
        return choices


def _choose(groups: Groups, awake: np.ndarray, factors: np.ndarray, *given: Any) -> Choices:
    labels, within, totals, volumes, chance, turn, by_thread = given
    order = visiting_order(groups.start, is_set(awake, groups.start, len(groups.strength)), turn)
    groups = link_kernels.multiplied(groups, factors, order)
    state = labels, within, totals, volumes, chance, turn, NO_LABELS
    if by_thread is None:
        return choose_in_turn(groups, order, *state)
    return choose_in_turn(groups, order, *state, by_thread[get_ident()])._replace(wake=_NO_BITS)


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
    (moved, to, won, wake), last = choices, len(choices.moved) - 1
    refused, gained, count = np.empty((2, len(moved)), np.int32), 0.0, 0
    for at in range(len(moved)):
        vertex, coming = np.uint32(moved[at]), np.uint64(min(at + LOOKAHEAD // 4, last))
        prefetch(labels, moved[np.uint64(min(at + LOOKAHEAD // 2, last))])
        prefetch(volumes, moved[coming])
        prefetch(totals, to[coming])
        prefetch(totals, labels[np.uint32(moved[coming])])
        old, new, gain = np.uint32(labels[vertex]), np.uint32(to[at]), won[at]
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
