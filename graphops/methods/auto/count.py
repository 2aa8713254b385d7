"""Exactly k: divide until there are enough, then merge down a ladder of resolutions."""

from dataclasses import replace

import numpy as np

from graphops.engine.cover import UNPLACED
from graphops.engine.tally import NOWHERE, new_tally, release, tally
from graphops.graph.partition import ONE_TASK_EDGES, Partition
from graphops.jit import kernel
from graphops.methods.auto.search.levels import Aim, from_scratch, on_coarse, on_graph, optimise
from graphops.methods.auto.search.phases import Level, Quality, compact

RUNG = 1.25
_MOST_RUNGS, _STARTS = 100, 3
_HOPELESS = 0.8
_STRAY = 0.1
"""A component is stray if it is lighter than this share of a k-th of the heaviest."""


def has_enough(level: Level, labels: np.ndarray, k: int) -> bool:
    """Whether k communities lie outside the stray components, or no more can."""
    component = level.connected(np.zeros(level.size, np.int32))
    weight = np.bincount(component, level.strength)
    counted = weight[component] >= _STRAY * weight.max() / k
    return bool(np.count_nonzero(np.bincount(labels[counted])) >= min(k, counted.sum()))


def gather(level: Level, labels: np.ndarray, k: int, aim: Aim) -> np.ndarray:
    """Labels below k. Components that none of the k communities reaches have -1."""
    if level.graph.edge_count <= ONE_TASK_EDGES and level.graph.partitions == 1:
        return on_graph(level.graph, level.draw_seed(), _likeliest, labels, k, aim)
    labels = compact(labels)
    apart = np.arange(labels.max() + 1, dtype=np.int32)
    return on_coarse(level, labels, _likeliest, apart, k, aim)[labels]


def quality(level: Level, labels: np.ndarray) -> Quality:
    """The edges of vertices with no place count as cut."""
    placed = labels >= 0
    cut = level.cuts(np.where(placed, labels + 1, np.int32(0)))[1:].sum()
    shares = np.bincount(labels[placed], level.strength[placed]) / level.graph.volume
    return Quality(cut / level.graph.volume + 1 - shares.sum(), float(np.square(shares).sum()))


def _likeliest(level: Level, labels: np.ndarray, k: int, aim: Aim) -> np.ndarray:
    best = _heaviest(level, labels, k)
    most = quality(level, best).likelihood()
    for _ in range(_MOST_RUNGS):
        if level.quality(labels).cut == 0:
            break
        aim = replace(aim, resolution=aim.resolution / RUNG)
        labels = optimise(level, labels, aim)
        weight = np.sort(np.bincount(labels, level.strength))[::-1]
        if np.count_nonzero(weight) < k or level.quality(labels).likelihood() < _HOPELESS * most:
            break
        if weight[:k].sum() >= weight.sum() / 2 or level.quality(labels).cut == 0:
            # A merge that suited a higher rung may not suit this one, so also start afresh.
            for found in (labels, *(from_scratch(level, aim) for _ in range(_STARTS))):
                tried = _heaviest(level, found, k)
                score = quality(level, tried).likelihood()
                if score > most and tried.max() >= best.max():
                    best, most = tried, score
    return best


def _heaviest(level: Level, labels: np.ndarray, k: int) -> np.ndarray:
    """The k heaviest communities take in the other vertices, ring by ring."""
    weight = np.bincount(labels, level.strength)
    rank = np.argsort(np.argsort(-weight, kind="stable")).astype(np.int32)
    labels = np.where((rank < k) & (weight > 0), rank, np.int32(UNPLACED))[labels]
    while True:  # Ends: every round but the last places a vertex.
        after = np.concatenate(level.graph.collect(adoption, level.graph.broadcast(labels)))
        if np.array_equal(after, labels):
            return labels
        labels = after


def adoption(partition: Partition, labels: np.ndarray) -> np.ndarray:
    return _adopt(*partition.csr, partition.start, labels)


@kernel
def _adopt(
    offsets: np.ndarray, sources: np.ndarray, weights: np.ndarray, start: int, labels: np.ndarray
) -> np.ndarray:
    """A vertex with no label takes the one to which it has most weight."""
    own = labels[start : start + len(offsets) - 1].copy()
    around, keys, totals, found = new_tally(offsets)
    for row in range(len(own)):
        if own[row] >= 0:
            continue
        first, degree, most = offsets[row], offsets[row + 1] - offsets[row], 0.0
        for position in range(degree):
            label = labels[sources[first + position]]
            around[position] = label if label >= 0 else NOWHERE
        for group in range(tally(around, degree, weights, first, keys, totals, found)):
            label, weight = release(keys, totals, found[group])
            if weight > most and label != NOWHERE:
                own[row], most = label, weight
    return own
