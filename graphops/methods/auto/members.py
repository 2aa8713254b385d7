"""From one label a vertex to a few weights, with further memberships where they are significant."""

import math
from typing import Any

import numpy as np

from graphops.engine.cover import UNPLACED, Cover
from graphops.engine.tally import NOWHERE, new_tally, release, tally
from graphops.graph.partition import Partition
from graphops.jit import LOOKAHEAD, inline, kernel, prefetch
from graphops.methods.auto.search.phases import Level

WIDTH = 8
"""The most communities in which a vertex has a weight."""

_LEAST_TIE, _LEAST_MEMBER_TIE = 0.2, 0.25
"""Edge weight into another community, as a share of that into the primary one."""
_LEAST_RATE = 0.1
"""However clean the communities, chance is taken to put this share of the edges anywhere."""
_STEPS_PER_NAT = 4


def cover(level: Level, labels: np.ndarray, count: int, false_share: float, **extras: Any) -> Cover:
    """Test each strong tie against a Poisson count of stray edges, at a false discovery rate."""
    graph = level.graph
    placed = np.where(labels < 0, np.int32(count), labels)
    rate = max(level.quality(placed).rates(0.0)[1], _LEAST_RATE)
    chance = np.bincount(placed, level.strength) * rate / graph.volume
    community, weight, surprise = graph.map_partitions(
        membership, graph.broadcast(labels), graph.broadcast(chance)
    ).split(3)
    *_, counts = graph.compute(community, weight, surprise, surprise.summary(_histogram))
    least = _least_surprise(
        np.sum(counts, axis=0), graph.vertex_count * max(count - 1, 1), false_share
    )
    return Cover(community, weight, surprise.map(_members, community, least), count, **extras)


def _least_surprise(counts: np.ndarray, tests: int, false_share: float) -> int:
    """Benjamini and Hochberg's threshold, over every pair of a vertex and another community."""
    steps = np.arange(1, len(counts))
    found = np.cumsum(counts[:0:-1])[::-1]
    passes = np.exp(-steps / _STEPS_PER_NAT) * tests <= false_share * found
    return int(steps[passes][0]) if passes.any() else len(counts)


def _histogram(surprise: np.ndarray) -> np.ndarray:
    return np.bincount(surprise[surprise > 0], minlength=256)


def _members(surprise: np.ndarray, community: np.ndarray, least: int) -> np.ndarray:
    member = surprise > least - 1
    member[:, 0] = community[:, 0] >= 0
    return member


def membership(
    partition: Partition, labels: np.ndarray, chance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return _ties(*partition.csr, partition.strength, partition.start, labels, chance)


@kernel
def _ties(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    start: int,
    labels: np.ndarray,
    chance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each vertex's strongest communities, its weights in them, and ``-log p`` in steps."""
    community = np.full((len(strength), WIDTH), UNPLACED, np.int32)
    weight, surprise = np.zeros(community.shape, np.float32), np.zeros(community.shape, np.uint8)
    around, keys, totals, found = new_tally(offsets)
    tie = np.empty(WIDTH)
    for row in range(len(strength)):
        own, first, degree = labels[start + row], offsets[row], offsets[row + 1] - offsets[row]
        if own < 0:
            continue
        inside = 0.0
        for position in range(degree):
            prefetch(labels, sources[min(first + position + LOOKAHEAD, len(sources) - 1)])
            label = labels[sources[first + position]]
            around[position] = label if label >= 0 else NOWHERE
            inside += (label == own) * (weights[first + position] if weights.size else 1.0)
        community[row, 0], weight[row, 0] = own, 1
        if inside == 0 or strength[row] - inside < _LEAST_TIE * inside:
            continue
        kept = 1
        for group in range(tally(around, degree, weights, first, keys, totals, found)):
            label, total = release(keys, totals, found[group])
            if total >= _LEAST_TIE * inside and label != own and label != NOWHERE:
                kept = _insert(community[row], tie, kept, label, total)
        whole = inside
        for slot in range(1, kept):
            whole += min(tie[slot], inside)
        for slot in range(1, kept):
            label = community[row, slot]
            weight[row, slot] = min(tie[slot], inside) / whole * (1 - 1e-7)
            # Heavy edges are not more evidence than their number, and light ones are less.
            edges = round(tie[slot] * degree / strength[row])
            if edges > 1 and tie[slot] >= _LEAST_MEMBER_TIE * inside:
                if weights.size:
                    edges = min(edges, _occurrences(around, degree, label))
                nats = _poisson_surprise(edges, degree * chance[label])
                surprise[row, slot] = min(nats * _STEPS_PER_NAT, 255)
        if kept > 1:
            weight[row, 0] = inside / whole * (1 - 1e-7)
    return community, weight, surprise


@inline
def _insert(labels: np.ndarray, ties: np.ndarray, kept: int, label: int, tie: float) -> int:
    """Keep the slots after the first in falling order. Returns how many slots are in use."""
    slot = kept
    while slot > 1 and ties[slot - 1] < tie:
        if slot < WIDTH:
            labels[slot], ties[slot] = labels[slot - 1], ties[slot - 1]
        slot -= 1
    if slot < WIDTH:
        labels[slot], ties[slot] = label, tie
    return min(kept + 1, WIDTH)


@inline
def _occurrences(values: np.ndarray, length: int, value: int) -> int:
    count = 0
    for position in range(length):
        count += values[position] == value
    return count


@inline
def _poisson_surprise(count: int, mean: float) -> float:
    """``-log P(X >= count)``, with the tail bounded by a geometric series. One edge is no sign."""
    if count < 2 or count <= mean:
        return 0.0
    first = count * math.log(mean) - mean - math.lgamma(count + 1)
    return max(0.0, math.log(1 - mean / (count + 1)) - first)
