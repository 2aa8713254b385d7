"""Leiden's cycle (Traag, Waltman and van Eck 2019): move, refine, coarsen, and do so again."""

import math
from typing import NamedTuple

from graphops.community.effort import effort
from graphops.community.labels import count, of_groups
from graphops.community.moves import move, moved, refine
from graphops.community.network import Network
from graphops.engine import Vector

_WORTHWHILE = 0.1
"""Parts that make less than this share of the merges that communities do are not worth a level."""
_KEPT = 0.75
"""A level with this share of the edges of the one below costs as much, and so would the next."""


def cycle(network: Network, labels: Vector, spent: bool = False) -> Vector:
    """One iteration, from this graph up. Nothing returns to a graph that is then ``spent``."""
    after, gain = moved(network, labels)
    is_idle = gain <= network.tolerance and not effort(network.graph).thorough
    # Else a large graph can go through scores of levels, each with merges that gain nothing.
    if is_idle and count(after) > (1 - _WORTHWHILE) * network.size:
        return after
    if (is_idle and network.kept > _KEPT) or network.is_loose:
        return _above(network, after, after, spent)
    return merge(network, after, spent)


def merge(network: Network, labels: Vector, spent: bool = False) -> Vector:
    """Refine the communities, and move their parts as the vertices of a coarse graph."""
    merges = network.size - count(labels)
    if not merges:
        return labels
    parts = refine(network, within=labels)
    if network.size - count(parts) < _WORTHWHILE * merges:
        parts = labels
    return _above(network, parts, labels, spent)


def _above(network: Network, parts: Vector, labels: Vector, spent: bool) -> Vector:
    return network.regroup(parts, cycle, of_groups(parts, labels), True, spent=spent)


class Reached(NamedTuple):
    labels: Vector
    value: float
    merges_gain: bool = True
    """False once merging has gained no more than the tolerance. It gains less in each cycle."""


def improve(network: Network, before: Reached) -> Reached:
    """A cycle from good labels."""
    labels = move(network, before.labels)
    value = network.value(labels)
    may_gain = before.merges_gain and value - before.value > network.tolerance
    if not (may_gain or effort(network.graph).thorough):
        return before._replace(labels=labels, value=value)
    labels = merge(network, labels)
    merged = network.value(labels)
    return Reached(labels, merged, bool(merged - value > network.tolerance))


def optimise(network: Network, labels: Vector | None = None, cycles: int | None = None) -> Vector:
    """Cycles, from the labels or from nothing, until one gains no more than the tolerance."""
    most = cycles or effort(network.graph).cycles
    reached = -math.inf if labels is None or most == 1 else network.value(labels)
    labels = cycle(network, network.singletons if labels is None else labels)
    for _ in range(most - 1):
        reached, before = network.value(labels), reached
        if reached - before <= network.tolerance:
            break
        labels = cycle(network, labels)
    return labels
