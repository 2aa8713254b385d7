"""The first groups, even where local moving stalls.

In a large, sparse community hardly any two neighbours share a third. Local moving then ends with
pairs, and level after level keeps nearly all the edges. But random values, averaged over neighbours
again and again, level out inside a community long before they do between communities. Their signs
name groups that are large enough to grow.
"""

import math

import numpy as np

from graphops.engine.kernels import add_lanes
from graphops.engine.table import summed
from graphops.graph.partition import Partition
from graphops.jit import LOOKAHEAD, kernel, prefetch
from graphops.methods.auto.search.levels import Aim
from graphops.methods.auto.search.phases import Level, compact

_VALUES = 7
"""With its group after them, a vertex's row is half a cache line."""
_LANES = (0,) * (_VALUES + 1)
_WEIGHT, _STEADY = _VALUES, _VALUES + 1

_STALLED_GAIN, _STALLED_CUT = 0.25, 0.8
_LEAST_ADVANTAGE = 3
"""Coarsening about triples a stalled modularity even in a random graph."""
_SMALL_GROUP = 100
_MOST_ROUNDS, _TRIAL_STEPS, _MOST_STEPS = 5, 16, 30
_PROMISING, _LEVELLED = 0.6, 0.96
"""Shares of a group's values that keep their sign in a step. With no parts to find, half do."""
_MOST_SCALE = 10.0
"""Values can grow by the scale in every step, and must fit 32 bits."""


def first_groups(level: Level, aim: Aim) -> np.ndarray:
    """Local moving from singletons, or groups grown from nuclei where that stalls."""
    labels, gave_up = level.try_moving(aim.resolution, aim.sweep_gain, _STALLED_GAIN)
    if not gave_up:
        return labels
    grown = _better_than(level, labels, aim)
    return level.move(labels, aim.resolution, aim.sweep_gain) if grown is None else grown


def start(level: Level, aim: Aim) -> np.ndarray:
    """Singletons, or groups grown from nuclei where local moving would stall."""
    labels, gave_up = level.try_moving(aim.resolution, aim.sweep_gain, _STALLED_GAIN)
    grown = _better_than(level, labels, aim) if gave_up else None
    return level.singletons() if grown is None else grown


def _better_than(level: Level, labels: np.ndarray, aim: Aim) -> np.ndarray | None:
    stalled = level.quality(labels)
    if stalled.cut <= _STALLED_CUT:
        return None
    grown = _grown(level, aim)
    to_beat = max(0.0, _LEAST_ADVANTAGE * stalled.modularity(aim.resolution))
    return grown if level.quality(grown).modularity(aim.resolution) > to_beat else None


def _grown(level: Level, aim: Aim) -> np.ndarray:
    """Divide by signs and let the parts grow, until the values find no parts in any group."""
    labels, untried = np.zeros(level.size, np.int32), np.ones(1, bool)
    for _ in range(_MOST_ROUNDS):
        signs, divided = _signs(level, labels, untried)
        unsure = divided[labels]
        if not unsure.any():
            break
        parts = compact(labels.astype(np.int64) << _VALUES | signs * unsure)
        labels = level.move(parts, aim.resolution, aim.sweep_gain)
        untried = np.bincount(labels, unsure) > np.maximum(np.bincount(labels) / 2, _SMALL_GROUP)
        if not untried.any():
            break
    return labels


def _signs(level: Level, labels: np.ndarray, untried: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signs of each vertex's values as bits, and the groups in which they levelled out."""
    graph, sizes = level.graph, np.bincount(labels)
    inner_degree = 2 * graph.edge_count / level.size * (1 - level.quality(labels).cut)
    scale = min(math.sqrt(inner_degree), _MOST_SCALE)
    rows = graph.table(labels).map(_random_rows, graph.index, level.draw_seed())
    before = rows.map(np.zeros_like)
    going, levelled, means = untried, np.zeros_like(untried), np.zeros((len(sizes), _VALUES))
    for step in range(1, _MOST_STEPS + 1):
        shared = graph.broadcast(going), graph.broadcast(means)
        after, sums = graph.map_partitions(levelling, rows.whole, before, *shared, scale).split(2)
        totals = summed(graph.compute(after, sums.summary(np.asarray))[1])
        rows, before = after, rows
        means = totals[:, :_VALUES] / np.maximum(totals[:, _WEIGHT, None], 1e-300)
        steady = totals[:, _STEADY] / (_VALUES * sizes)
        levelled |= steady >= _LEVELLED
        going = going & ~levelled & ((steady >= _PROMISING) | (step < _TRIAL_STEPS))
        if not going.any():
            break
    return rows.map(_sign_bits).to_numpy(), levelled


def _random_rows(labels: np.ndarray, index: np.ndarray, seed: int) -> np.ndarray:
    random = np.random.default_rng([seed, index[0]])
    rows = random.random((len(labels), _VALUES + 1), np.float32) - np.float32(0.5)
    rows[:, _VALUES] = labels
    return rows


def _sign_bits(rows: np.ndarray) -> np.ndarray:
    return np.packbits((rows > 0).ravel(), bitorder="little") & np.uint8((1 << _VALUES) - 1)


def levelling(
    partition: Partition,
    rows: np.ndarray,
    before: np.ndarray,
    going: np.ndarray,
    means: np.ndarray,
    scale: float,
) -> tuple[np.ndarray, np.ndarray]:
    after = rows[partition.start : partition.stop].copy()
    return after, _level_out(*partition.csr, rows, before, going, means, scale, after)


@kernel
def _level_out(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    before: np.ndarray,
    going: np.ndarray,
    means: np.ndarray,
    scale: float,
    after: np.ndarray,
) -> np.ndarray:
    """Average inside each group that is ``going``, and take away its mean, which says nothing.

    Taking away the values of the step before is Chebyshev's acceleration: it halves the steps.
    Returns each group's weighted values, its inner weight, and the values that kept their sign.
    """
    totals, around = np.zeros((len(going), _VALUES + 2)), np.zeros(_VALUES + 1)
    last = len(sources) - 1
    for row in range(len(after)):
        group, inside = int(after[row, _VALUES]), 0.0
        if not going[group]:
            continue
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(rows, sources[min(int(np.int64(edge)) + LOOKAHEAD, last)])
            source = np.uint32(sources[edge])
            alike = rows[source, _VALUES] == after[row, _VALUES]
            weight = alike * (weights[edge] if weights.size else 1.0)
            add_lanes(around, 0, rows, source, weight, _LANES)
            inside += weight
        steady = 0
        for column in range(_VALUES):
            value = 0.0
            if inside > 0:
                value = scale * (around[column] / inside - means[group, column])
                value -= before[row, column]
            steady += (value > 0) == (after[row, column] > 0)
            after[row, column], around[column] = value, 0.0
            totals[group, column] += inside * value
        totals[group, _WEIGHT] += inside
        totals[group, _STEADY] += steady
    return totals
