"""Specks: a few vertices that stand apart only because no community wants them.

Modularity charges nothing for a further community. So at a high resolution, vertices whose edges
go many ways do best alone, or with a neighbour or two of their kind.
"""

import numpy as np

from graphops.community.labels import compact
from graphops.community.network import Network
from graphops.engine import UNPLACED, Vector, take

_TINY = 0.1
"""As a share of the size of the average vertex's community. Among small ones, none is a speck."""


def absorbed(network: Network, labels: Vector) -> Vector:
    """A tiny tree that most of its weight leaves joins the community to which most of it goes.

    Each of the communities must be connected.
    """
    sizes = np.bincount(labels, network.strength > 0)
    is_speck = (sizes > 0) & (sizes <= _TINY * (sizes @ sizes) / sizes.sum())
    if not is_speck.any():
        return labels
    asked = np.where(take(is_speck, labels), labels, np.int32(UNPLACED))
    own = network.links(asked).own().split(3)[:2]
    network.graph.compute(*own)
    weight, ends = (np.bincount(labels, network.graph.vector(one)[:, 0]) for one in own)
    is_speck &= (ends < 2 * sizes) & (2 * weight < np.bincount(labels, network.strength))
    return taken_in(network, labels, is_speck)


def taken_in(network: Network, labels: Vector, is_speck: Vector) -> Vector:
    """Each community so marked joins the unmarked one that it has most weight to, if any."""
    return compact(network.regroup(labels, _homes, is_speck)) if is_speck.any() else labels


def _homes(network: Network, is_speck: Vector) -> Vector:
    ties = network.links(np.where(is_speck, np.int32(UNPLACED), network.singletons)).top(1)
    host, tie = (network.graph.vector(one)[:, 0] for one in network.graph.compute(*ties))
    return np.where(is_speck & (tie > 0), host, network.singletons)
