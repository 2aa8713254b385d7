"""Attributes as further evidence of where a vertex belongs.

Edges follow a planted partition, and each community draws attributes from a distribution of its
own. That is shrunk towards the whole graph's by as much as predicts held-out attributes best, so
attributes that say nothing about the communities count for nothing.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from graphops.engine.cover import Cover
from graphops.engine.holders import holders_by_community
from graphops.engine.tally import NOWHERE, new_tally, release, tally
from graphops.graph.attributes import Attributes
from graphops.graph.partition import Partition
from graphops.jit import inline, kernel, position
from graphops.methods.auto.count import quality
from graphops.methods.auto.search.phases import Level

TRUST = 0.5
"""A vertex's attributes are not independent, so their evidence is discounted."""
_LEAST_GAIN, _LEAST_NATS = 0.005, 10
"""To count, attributes must gain this many nats for each one held, and this many in all."""
_LEAST_FIT = 0.5
"""The evidence for a further community, as a share of that for the primary one."""
_PRIORS = 2.0 ** np.arange(0, 25)
_MOVING_SHARE = 0.7
"""Neighbours that all moved at once would swap places for ever."""


@dataclass(frozen=True)
class Profiles:
    """How many members of each community hold each attribute, as a sparse matrix."""

    offsets: np.ndarray
    columns: np.ndarray
    counts: np.ndarray
    totals: np.ndarray
    prior: np.ndarray
    """Made-up holders of each attribute, which every community is given."""
    gain: float
    """Nats gained in predicting each attribute from the rest of its community."""

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.offsets, self.columns, self.counts, self.totals, self.prior

    @property
    def informative(self) -> bool:
        return self.gain > max(_LEAST_NATS, _LEAST_GAIN * self.totals.sum())


def profiles(level: Level, attributes: Attributes, labels: np.ndarray) -> Profiles:
    graph = level.graph
    held, _ = holders_by_community(graph, attributes, graph.table(labels), int(labels.max()) + 1)
    overall, totals = held.sum(axis=0).astype(np.float64), held.sum(axis=1).astype(np.float64)
    everything = max(overall.sum(), 1.0)
    # An attribute with one holder predicts nothing, in any community.
    shared = overall[held.indices] > 1
    counts, others = held.data[shared], (overall[held.indices[shared]] - 1) / everything
    rows = np.repeat(np.arange(len(totals)), np.diff(held.indptr))[shared]
    tested, lift = np.bincount(rows, counts, len(totals)), (counts - 1) / others
    rest = np.maximum(totals - 1, 0)
    gains = [counts @ np.log1p(lift / size) - tested @ np.log1p(rest / size) for size in _PRIORS]
    prior = _PRIORS[np.argmax(gains)] * np.maximum(overall, 1) / everything
    matrix = held.indptr.astype(np.int64), held.indices.astype(np.int32), held.data
    return Profiles(*matrix, totals, prior, float(max(gains)))


def evidence(level: Level, attributes: Attributes, labels: np.ndarray) -> float:
    """The log-likelihood of the edges and the attributes, over that with no communities."""
    of_edges = quality(level, labels).likelihood() * level.graph.edge_count
    return of_edges + TRUST * profiles(level, attributes, labels).gain


def reassign(level: Level, attributes: Attributes, labels: np.ndarray) -> np.ndarray:
    """Move vertices to the likeliest community among those of their neighbours."""
    graph, known = level.graph, profiles(level, attributes, labels)
    inside, outside = quality(level, labels).rates(0.5 / graph.edge_count)
    per_weight = math.log(inside / outside) * 2 * graph.edge_count / graph.volume
    penalty = (inside - outside) * 2 * graph.edge_count / graph.volume**2
    volume = np.bincount(labels[labels >= 0], level.strength[labels >= 0])
    shared = map(graph.broadcast, (labels, volume, *known.arrays))
    best = np.concatenate(graph.collect(reassignment, attributes, per_weight, penalty, *shared))
    return np.where(level.random.random(level.size) < _MOVING_SHARE, best, labels)


def vetted(level: Level, attributes: Attributes, labels: np.ndarray, cover: Cover) -> Cover:
    """A further membership stands only if the vertex's attributes suit that community too."""
    graph = level.graph
    shared = map(graph.broadcast, profiles(level, attributes, labels).arrays)
    member = graph.map_partitions(vetting, attributes, cover.community, cover.member, *shared)
    return replace(cover, member=member.persist())


def reassignment(
    partition: Partition,
    attributes: Attributes,
    per_weight: float,
    penalty: float,
    labels: np.ndarray,
    volume: np.ndarray,
    *profile: np.ndarray,
) -> np.ndarray:
    edges = *partition.csr, partition.strength, partition.start
    held = attributes.csr(partition.index)
    return _likeliest(*edges, *held, per_weight, penalty, labels, volume, profile)


def vetting(
    partition: Partition,
    attributes: Attributes,
    community: np.ndarray,
    member: np.ndarray,
    *profile: np.ndarray,
) -> np.ndarray:
    return _suited(*attributes.csr(partition.index), community, member, profile)


@inline
def _fit(
    codes: np.ndarray, label: int, mine: bool, profile: tuple[np.ndarray, ...], made_up: float
) -> float:
    """The log odds of a vertex's attributes in a community, itself left out, against anywhere."""
    offsets, columns, counts, totals, prior = profile
    nats = -len(codes) * math.log1p((totals[label] - mine * len(codes)) / made_up)
    for code in codes:
        cell = position(columns, offsets[label], offsets[label + 1], code)
        if cell >= 0:
            nats += math.log1p((counts[cell] - mine) / prior[code])
    return nats


@kernel
def _suited(
    offsets: np.ndarray,
    held: np.ndarray,
    community: np.ndarray,
    member: np.ndarray,
    profile: tuple[np.ndarray, ...],
) -> np.ndarray:
    suited, made_up = member.copy(), profile[-1].sum()
    for row in range(len(member)):
        codes = held[offsets[row] : offsets[row + 1]]
        for slot in range(1, member.shape[1]):
            if member[row, slot]:
                first = _fit(codes, community[row, 0], True, profile, made_up)
                other = _fit(codes, community[row, slot], False, profile, made_up)
                suited[row, slot] = other >= _LEAST_FIT * max(first, 0)
    return suited


@kernel
def _likeliest(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    strength: np.ndarray,
    start: int,
    held_offsets: np.ndarray,
    held: np.ndarray,
    per_weight: float,
    penalty: float,
    labels: np.ndarray,
    volume: np.ndarray,
    profile: tuple[np.ndarray, ...],
) -> np.ndarray:
    best = labels[start : start + len(strength)].copy()
    around, keys, sums, found = new_tally(offsets)
    made_up = profile[-1].sum()
    for row in range(len(best)):
        own, first, degree = best[row], offsets[row], offsets[row + 1] - offsets[row]
        codes = held[held_offsets[row] : held_offsets[row + 1]]
        for place in range(degree):
            label = labels[sources[first + place]]
            around[place] = label if label >= 0 else NOWHERE
        groups, most = tally(around, degree, weights, first, keys, sums, found), -np.inf
        for group in range(groups + 1):  # Its own community comes last, tied to it or not.
            label, weight = release(keys, sums, found[group]) if group < groups else (own, 0.0)
            if label == NOWHERE or label < 0:
                continue
            mine = label == own
            nats = _fit(codes, label, mine, profile, made_up)
            others = volume[label] - mine * strength[row]
            nats = TRUST * nats + per_weight * weight - penalty * strength[row] * others
            if nats + mine * 1e-9 > most:
                best[row], most = label, nats + mine * 1e-9
    return best
