"""Finding the parts of a group without moving its vertices.

Random values, averaged over neighbours again and again, level out inside a community long before
they do between communities. Their signs then name its parts. If no value is passed back along the
edge that it came by, this works for communities that are nearly as faint as any method can find
(Krzakala et al. 2013), with uneven degrees too.

This starts large, sparse communities. In those hardly any two neighbours share a third, so local
moving ends with pairs, and level after level keeps nearly all the edges.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from graphops.community.labels import compact, count, of_groups, only
from graphops.community.moves import move, sweeps
from graphops.community.network import Network
from graphops.community.specks import taken_in
from graphops.engine import Groups, Named, Table, Vector, reduce_by, summed, take
from graphops.engine.folds import most
from graphops.engine.kernels import add_lanes
from graphops.jit import LOOKAHEAD, kernel, prefetch

_VALUES = 7
"""With its group after them, a vertex's row is half a cache line."""
_WEIGHT, _STEADY, _ENDS, _ONWARD = range(-4, 0)

_STALLED = 0.25
"""A share of the weight. Mere trees hold 0.2 at degree 10, and above it nuclei seldom win."""
SMALL_GROUP = 100
"""Local moving does not stall in a smaller group."""
_HALVING_STEPS = 8
"""At degree 20 these find 98% of splits into halves of 100 to 2,500 vertices. Six find 90%."""
_MOST_ROUNDS, _TRIAL_STEPS, _MOST_STEPS = 5, 20, 30
_PROMISING, _LEVELLED = 0.6, 0.96
"""Shares of a group's values that keep their sign in a step. With no parts to find, half do."""
_LARGEST = 256.0
"""Unbounded, the values of one tight knot outgrow all others, and take over the mean."""
_RARE = 0.25
"""Of a group's commonest signs. Rarer ones mark unsure vertices, and would grow by chance."""


class _Pace(NamedTuple):
    scale: float
    """What a step multiplies by. Patterns that averaging shrinks to under ``2 / scale`` fade."""
    kept: float = 0.0
    """The share of its own value that a vertex keeps."""


_NO_RETURN = _Pace(0.0)
"""Each vertex has its own scale, at which all that a random graph has would just fade."""
_SMOOTHING, _HALVING = _Pace(1.0), _Pace(3.0, 1 / 6)
"""The second keeps just enough that a bipartite community's sides do not pass for its halves."""


def first_groups(network: Network) -> Vector:
    """Local moving from singletons, or groups grown from nuclei where that stalls.

    The vertices with no edges are one group. Apart, they would fill every coarse graph.
    """
    groups, linked = _moved_or_grown(network), network.strength > 0
    return groups if linked.all() else only(groups, linked) + 1


def _moved_or_grown(network: Network) -> Vector:
    movement, total, before, largest = network.moving(network.singletons), 0.0, 0.0, 0.0
    for gain in sweeps(network, movement, are_alone=True):
        total, labels = total + gain, movement.labels
        if total < _STALLED:
            # While the largest group doubles in each sweep, hubs are starting communities.
            largest, earlier = reduce_by(labels, network.strength, network.size).max(), largest
            if gain < before / 2 and largest < 2 * earlier:
                grown = grown_groups(network)
                better = network.value(grown) > max(0, network.value(labels))
                return grown if better else compact(labels)
        before = gain
    return compact(movement.labels)


def may_hide_stall(network: Network) -> bool:
    """Whether the graph is so sparse that mere trees hold enough weight to pass for progress."""
    return int(np.count_nonzero(network.strength)) >= _STALLED * network.graph.edge_count


def parts_of(network: Network, labels: Vector, doubted: np.ndarray) -> tuple[Vector, Vector]:
    """First groups from communities, so that each may merge and each that is ``doubted`` split.

    Also returns the groups' labels.
    """
    rows = _levelled(network, labels, doubted, 1, _HALVING_STEPS, _HALVING)[0]
    halves = (network.graph.vector(rows.map(np.take, 0, 1)) > 0) & take(doubted, labels)
    parts = compact(2 * labels.astype(np.int64) + halves)
    return parts, of_groups(parts, labels)


def seams(network: Network, labels: Vector, steps: int) -> Vector:
    """A value for each vertex, about 0 in each community, that changes most across its seams."""
    rows = _levelled(network, labels, np.ones(count(labels), bool), 1, steps, _SMOOTHING)[0]
    return network.graph.vector(rows.map(np.take, 0, 1))


def grown_groups(network: Network) -> Vector:
    """Divide by signs and let the parts grow, until no group has parts or a round gains nothing."""
    labels, untried = np.zeros_like(network.singletons), np.ones(1, bool)
    negligible, reached = network.tolerance * network.objective.scale, -math.inf
    for _ in range(_MOST_ROUNDS):
        tried = only(labels, take(untried, labels)) + 1  # The others are one group, which rests.
        going = np.arange(count(tried)) > 0
        # One value shows whether a group has parts, at half the cost of telling them apart.
        by_chance = 2 / np.sqrt(np.asarray(np.bincount(tried)).clip(1))  # Four deviations.
        goal = _PROMISING + by_chance
        going = _levelled(network, tried, going, 1, _TRIAL_STEPS, _NO_RETURN, goal)[1]
        # A few stray groups always seem to have parts, and a round costs the whole graph.
        if np.bincount(tried, network.strength)[going].sum() <= negligible:
            break
        rows = _levelled(network, tried, going, _VALUES, _MOST_STEPS, _NO_RETURN)[0]
        unsure, signs = take(going, tried), network.graph.vector(rows.map(_signs))
        del rows
        parts = compact(labels.astype(np.int64) << _VALUES | signs * unsure)
        sizes, whole = np.bincount(parts), of_groups(parts, labels)
        is_rare = sizes < _RARE * take(reduce_by(whole, sizes, count(whole), most), whole)
        labels = move(network, taken_in(network, parts, is_rare))
        untried = np.bincount(labels, unsure) > np.maximum(np.bincount(labels) / 2, SMALL_GROUP)
        if not untried.any():
            break
        # Hubs make any group seem to have parts.
        reached, before = network.value(labels), reached
        if reached - before <= network.tolerance:
            break
    return labels


def _levelled(
    network: Network,
    labels: np.ndarray,
    going: np.ndarray,
    values: int,
    steps: int,
    pace: _Pace,
    goal: float | np.ndarray = _LEVELLED,
) -> tuple[Table, np.ndarray]:
    """Each vertex's values, and the groups in which they levelled out as far as the ``goal``."""
    graph, sizes = network.graph, np.asarray(np.bincount(labels)).clip(1)
    rows = graph.table(labels).map(_random_rows, graph.index, values, network.draw_seed())
    before = rows.map(np.zeros_like)
    levelled, means = np.zeros_like(going), np.zeros((len(sizes), values + 1))
    for _ in range(steps):
        joined, keyed = graph.join(Named([rows])), map(graph.broadcast, (going, means))
        after, sums = joined.groupby("dst").apply(_level_out, *keyed, before, pace).split(2)
        totals = summed(graph.compute(after, sums.summary(np.asarray))[1])
        rows, before = after, before if pace is _SMOOTHING else rows
        means = totals[:, :values] / np.maximum(totals[:, _WEIGHT, None], 1e-300)
        means = np.column_stack([means, totals[:, _ONWARD] / totals[:, _ENDS].clip(1)])
        levelled |= totals[:, _STEADY] >= goal * values * sizes
        going = going & ~levelled
        if not going.any():
            break
    return rows, levelled


def _random_rows(labels: np.ndarray, index: np.ndarray, values: int, seed: int) -> np.ndarray:
    random = np.random.default_rng([seed, index[0]])
    rows = random.random((len(labels), values + 1), np.float32) - np.float32(0.5)
    rows[:, values] = labels
    return rows


def _signs(rows: np.ndarray) -> np.ndarray:
    return np.packbits((rows > 0).ravel(), bitorder="little") & np.uint8((1 << _VALUES) - 1)


def _level_out(groups: Groups, rows: np.ndarray, *given: Any) -> tuple[np.ndarray, ...]:
    after = rows[groups.start : groups.start + len(groups.strength)].copy()
    return after, _average(groups, after, rows, (0,) * rows.shape[1], *given)


@kernel
def _average(
    groups: Groups,
    after: np.ndarray,
    rows: np.ndarray,
    lanes: tuple[int, ...],
    going: np.ndarray,
    means: np.ndarray,
    before: np.ndarray,
    pace: _Pace,
) -> np.ndarray:
    """Average inside each group that is ``going``, and take away its mean, which says nothing.

    Taking away the values of the step before cancels what has come straight back. At one scale for
    all, that is Chebyshev's acceleration. The last of the ``means`` is the ways on from an edge.

    Returns each group's weighted values, its inner weight, the values that kept their sign, the
    ends of its edges, and the ways on from those.
    """
    offsets, sources, weights, _, _ = groups
    values, last, flat = len(lanes) - 1, np.uint64(len(sources) - 1), rows.reshape(-1)
    totals, around = np.zeros((len(going), values + 4)), np.zeros(values + 1)
    for row in range(len(after)):
        own, group, inside, degree = after[row, values], np.uint32(after[row, values]), 0.0, 0
        if not going[group]:
            continue
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            prefetch(flat, np.int64(sources[min(edge + np.uint64(LOOKAHEAD), last)]) * len(lanes))
            source = np.uint32(sources[edge])
            alike = flat[np.uint64(source * len(lanes) + values)] == own
            weight = alike * (weights[edge] if weights.size else 1.0)
            add_lanes(around, 0, rows, source, weight, lanes)
            inside, degree = inside + abs(weight), degree + alike
        steady, scale, back = 0, pace.scale, 1.0
        if scale == 0:
            ways = max(means[group, values], 1.0)
            scale, back = degree / math.sqrt(ways), (degree - 1) / ways
        for column in range(values):
            value = 0.0
            if inside > 0:
                value = around[column] / inside
                value += pace.kept * (after[row, column] - value)
                value = scale * (value - means[group, column]) - back * before[row, column]
                value = min(max(value, -_LARGEST), _LARGEST)
            steady += (value > 0) == (after[row, column] > 0)
            after[row, column], around[column] = value, 0.0
            totals[group, column] += inside * value
        totals[group, _WEIGHT] += inside
        totals[group, _STEADY] += steady
        totals[group, _ENDS] += degree
        totals[group, _ONWARD] += degree * (degree - 1)
    return totals
