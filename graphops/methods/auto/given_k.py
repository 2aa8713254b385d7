"""Exactly k: a rung's heaviest communities take in the others, and the best of a few tries wins."""

import numpy as np

from graphops.community.cores import adopt
from graphops.community.effort import effort
from graphops.community.evidence import Evidence
from graphops.community.labels import alone_if_unplaced, count, majority, of_groups
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.community.planted import Planted
from graphops.community.verdict import SPECK
from graphops.engine import UNPLACED, Vector, connected, held, take

_HEAVY, _DENSE, _LIGHT = 0.1, 2, 0.005
"""A component is a community by itself if it has the first share of a k-th of the graph; or the
second many edges for each vertex, and the third share. Citation graphs have many that are not."""
_LOYALTY = 1.05
"""The earlier communities stay unless others are worth this much more."""


def exactly(network: Network, evidence: Evidence, k: int, earlier: Vector | None) -> Vector:
    """Labels below k. Components that none of the k communities reaches have -1."""
    component, counts = _components(network, k)
    ladder, tries = evidence.ladder, dict[float, Vector]()
    for rung in reversed(range(len(ladder.rungs))):
        if count(ladder.rungs[rung].labels) >= k and len(tries) < effort(network.graph).tries:
            labels = ladder.labels(rung)
            if np.count_nonzero(np.bincount(labels, counts)) >= k:
                tries[evidence.scales[rung]] = labels
    starts = [*tries.values()] or [_divided(network, ladder.labels(0), counts, k)]
    found = [_gathered(network, labels, component, counts, k) for labels in starts]
    worth = [_worth(network, evidence, labels) for labels in found]
    if earlier is not None and count(earlier) == k:
        found.append(_gathered(network, alone_if_unplaced(earlier), component, counts, k))
        worth.append(_LOYALTY * _worth(network, evidence, found[-1]))
    return found[int(np.argmax(np.round(worth, 9)))]


def _worth(network: Network, evidence: Evidence, labels: Vector) -> float:
    """Likelihood alone favours even cuts through real communities, which do not persist."""
    stability = evidence.stability(labels, evidence.nearest(labels))
    return network.mean_by_volume(labels, stability) * Planted.of(network, labels).likelihood


def keep_filled(before: Vector, after: Vector) -> Vector:
    """The members of a community that would be left empty stay in it."""
    filled = np.bincount(before + 1) > 0
    while (emptied := filled & (np.bincount(after + 1, minlength=len(filled)) == 0)).any():
        after = np.where(take(emptied, before + 1), before, after)  # Ends: each undoes some moves.
    return after


def _components(network: Network, k: int) -> tuple[Vector, Vector]:
    """Each vertex's component, and whether that has a claim to one of the k."""
    component = connected(network.graph, np.zeros_like(network.singletons))
    degree = network.graph.vector(network.graph.degree)
    size, edges = np.bincount(component), np.bincount(component, degree) / 2
    volume = np.bincount(component, network.strength)
    share = volume * k / volume.sum()
    claims = (share >= _HEAVY) | (edges >= _DENSE * size) & (share >= _LIGHT)
    return component, take(claims & (size > SPECK) | (volume >= volume.max() / 2), component)


def _divided(network: Network, labels: Vector, counts: Vector, k: int) -> Vector:
    """Move vertices at ever higher resolutions, until there are k communities."""
    resolution = 1.0
    while np.count_nonzero(np.bincount(labels, counts)) < k:
        resolution *= 2
        if resolution > 4 * network.graph.edge_count:
            return network.singletons
        labels = move(network.at(resolution), labels)
    return labels


def _gathered(
    network: Network, labels: Vector, component: Vector, counts: Vector, k: int
) -> Vector:
    volume, home = held((np.bincount(labels, network.strength), of_groups(labels, component)))
    by_volume = np.argsort(-volume.round(9), kind="stable")
    leads = np.zeros(len(volume), bool)
    leads[by_volume[np.unique(home[by_volume], return_index=True)[1]]] = True
    claim = held(np.bincount(labels, counts) > 0) * (1 + leads)
    lead_volume = np.bincount(home, volume)[home] * leads
    first = by_volume[np.lexsort((-lead_volume[by_volume], -claim[by_volume]))][:k]
    first = first[volume[first] > 0]
    seeds = np.full(len(volume), UNPLACED, np.int32)
    seeds[first] = np.arange(len(first))
    labels = network.regroup(labels, adopt, seeds)
    for _ in range(2):
        labels = _settled(network, labels)
    return labels


def _settled(network: Network, labels: Vector) -> Vector:
    """Local moving, but no community is born or ends."""
    moved = move(network.at(Planted.of(network, labels).resolution), alone_if_unplaced(labels))
    return keep_filled(labels, np.where(labels < 0, labels, take(majority(moved, labels), moved)))
