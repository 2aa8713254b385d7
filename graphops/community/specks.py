"""Specks: a few vertices that stand apart only because no community wants them.

Modularity charges nothing for a further community. So at a high resolution, vertices whose edges
go many ways do best alone, or with a neighbour or two of their kind.
"""

import numpy as np

from graphops.community.labels import compact, overlaps
from graphops.community.network import Network
from graphops.engine import UNPLACED, Vector, reduce_by, take
from graphops.engine.folds import most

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
    """Each community so marked joins the unmarked one that its members are most tied to, if any.

    A member votes with its strongest tie alone.
    """
    if not is_speck.any():
        return labels
    asking = take(is_speck, labels)
    best = network.links(np.where(asking, np.int32(UNPLACED), labels)).top(1, asking)
    host, tie = (network.graph.vector(one)[:, 0] for one in network.graph.compute(*best))
    speck, host, tie = overlaps(labels, np.where(tie > 0, host, labels), tie.clip(0))
    is_best = tie == take(reduce_by(speck, tie, len(is_speck), most), speck)
    homes = reduce_by(speck, host * is_best, len(is_speck), most)
    return compact(take(homes, labels))
