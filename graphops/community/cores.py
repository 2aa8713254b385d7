"""A start for methods that are given k: Leiden's heaviest communities, which adopt the others."""

import math

import numpy as np

from graphops.community.effort import effort
from graphops.community.labels import count, of_groups
from graphops.community.leiden import optimise
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.community.nuclei import first_groups
from graphops.engine import Graph, Vector, take

_STRAY = 0.1
"""Under this share of a k-th of the heaviest, a community is a speck such as a loose pair."""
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
    pieces, resolution = groups, 1.0
    while (cores := _cores(network, pieces, k)).sum() < k and count(pieces) < network.size:
        if network.cut(pieces) >= network.weight * (1 - 1e-9):
            break
        resolution *= math.sqrt(2)
        pieces = communities(network.at(resolution))
    volume = np.asarray(np.bincount(pieces, network.strength))
    order = np.argsort(
        -volume * (network.random.uniform(1, 2, len(volume)) if draw else 1), kind="stable"
    )
    # A group that was divided keeps a core, however many heavier pieces the others gave.
    firsts = np.unique(of_groups(pieces, groups)[order], return_index=True)[1]
    later = np.ones(len(order), bool)
    later[firsts] = ~cores[order[firsts]]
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


def _cores(network: Network, pieces: Vector, k: int) -> Vector:
    volume = np.bincount(pieces, network.strength)
    return volume >= _STRAY * volume.max() / k


def adopt(network: Network, labels: Vector) -> Vector:
    return adopted(network.graph, labels, network.strength)
