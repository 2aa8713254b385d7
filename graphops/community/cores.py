"""A start for methods that are given k: Leiden's heaviest communities, which adopt the others."""

import math

import numpy as np

from graphops.community.effort import effort
from graphops.community.labels import alone_if_unplaced, count, of_groups
from graphops.community.leiden import cycle, optimise
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.community.nuclei import first_groups
from graphops.engine import Graph, Vector, take

_STRAY = 0.1
"""Under this share of a k-th of the heaviest, a community is a speck such as a loose pair."""
_LOWEST = 1e-10
"""At this resolution, one edge in ten billion joins two halves of a graph."""
_MOST_HOPS = 1000


def communities(network: Network, start: Vector | None = None) -> Vector:
    """Leiden's communities. From singletons alone, it stalls on a large graph of large ones."""
    if start is None:
        start = network.regroup(first_groups(network), optimise)
    return optimise(network, start) if effort(network.graph).thorough else move(network, start)


def k_communities(network: Network, groups: Vector, k: int, draw: bool = False) -> Vector:
    """Labels below k, from Leiden's ``groups``; -1 in components that have none of the k.

    With ``draw``, the cores are drawn from all that are at least half as heavy as the k-th.
    """
    volume = _volumes(network, groups)
    if _cores(volume, k).sum() > k:
        return network.regroup(groups, _best_of_coarser, k, draw)
    pieces, resolution = groups, 1.0
    while _cores(volume, k).sum() < k and count(pieces) < network.size:
        if network.cut(pieces) >= network.weight * (1 - 1e-9):
            break
        resolution *= math.sqrt(2)
        pieces = communities(network.at(resolution))
        volume = _volumes(network, pieces)
    return _around_heads(network, pieces, volume, groups, k, draw)


def _best_of_coarser(network: Network, k: int, draw: bool) -> Vector:
    """Among many small groups, k heads grow unevenly. So lower resolutions offer heads too."""
    groups, resolution = network.singletons, 1.0
    best = _around_heads(network, groups, _volumes(network, groups), groups, k, draw)
    value = network.value(alone_if_unplaced(best))
    while resolution > _LOWEST and network.cut(groups) > 1e-9 * network.weight:
        resolution /= math.sqrt(2)
        before, groups = count(groups), cycle(network.at(resolution), groups)
        if count(groups) == before:
            continue
        volume = _volumes(network, groups)
        if _cores(volume, k).sum() < k:
            break
        labels = _around_heads(network, groups, volume, groups, k, draw)
        if (reached := network.value(alone_if_unplaced(labels))) > value + network.tolerance:
            best, value = labels, reached
    return best


def _around_heads(
    network: Network, pieces: Vector, volume: np.ndarray, groups: Vector, k: int, draw: bool
) -> Vector:
    """The k heaviest pieces of the groups adopt the others."""
    order = np.argsort(
        -volume * (network.random.uniform(1, 2, len(volume)) if draw else 1), kind="stable"
    )
    # A group that was divided keeps a core, however many heavier pieces the others gave.
    firsts = np.unique(of_groups(pieces, groups)[order], return_index=True)[1]
    later = np.ones(len(order), bool)
    later[firsts] = ~_cores(volume, k)[order[firsts]]
    heads = order[np.argsort(later, kind="stable")][:k]
    heads = heads[volume[heads] > 0]
    labels = np.full(len(volume), -1, np.int32)
    labels[heads] = np.arange(len(heads))
    if len(heads) < np.count_nonzero(volume):
        labels = network.on_groups(pieces, adopt, labels)
    return take(labels, pieces)


def adopted(graph: Graph, labels: Vector, strength: Vector) -> Vector:
    """Hop by hop, a vertex with label -1 takes the one that it is most tied to, for its volume."""
    for _ in range(_MOST_HOPS):
        volume = take(np.bincount(labels + 1, strength), labels + 1) / strength.mean()
        joined = graph.join((labels, (1 / volume.clip(1e-30)).astype(np.float32)), "multiply")
        chosen = graph.vector(joined.groupby("dst", "label").sum().choose())
        after = np.where(labels < 0, chosen, labels)
        if np.array_equal(after, labels):
            break
        labels = after
    return labels


def _volumes(network: Network, pieces: Vector) -> np.ndarray:
    return np.asarray(np.bincount(pieces, network.strength))


def _cores(volume: np.ndarray, k: int) -> np.ndarray:
    return volume >= _STRAY * volume.max() / k


def adopt(network: Network, labels: Vector) -> Vector:
    return adopted(network.graph, labels, network.strength)
