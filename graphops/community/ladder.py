"""Communities at every scale: two independent chains go down a ladder of resolutions."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from graphops.community.effort import effort
from graphops.community.labels import count, entropy, intersection, of_groups
from graphops.community.leiden import cycle, optimise
from graphops.community.moves import move, moved
from graphops.community.network import Network
from graphops.community.nuclei import SMALL_GROUP, first_groups, grown_groups, may_hide_stall
from graphops.community.planted import worth
from graphops.engine import Vector, take

_LOWEST, _LEAST_TOP = 1 / 16, 8.0
_ASTRAY, _MOST_CYCLES = 0.01, 5
"""If vertices gain this much by leaving their first groups, a large graph is worth more cycles."""


class Rung(NamedTuple):
    chain: int
    resolution: float
    labels: Vector
    """The community of each of the chain's groups."""
    gains: Vector
    """Each community's term of the objective at resolution 1."""
    is_whole: Vector
    """Whether no weight leaves it."""


class Ladder(NamedTuple):
    groups: list[Vector]
    """For each chain, each vertex's group. A chain never divides a group."""
    rungs: list[Rung]
    """The finest first."""

    def labels(self, rung: int) -> Vector:
        return take(self.rungs[rung].labels, self.groups[self.rungs[rung].chain])


def descend(network: Network) -> Ladder:
    """Resolutions fall by the square root of 2, and one of them is the network's own."""
    if effort(network.graph).by_vertex:
        groups = [network.singletons] * 2
        rungs = network.on_groups(groups[0], _both, [_plan(network, at) for at in range(2)])
    else:
        each = [replace(network, random=random) for random in network.random.spawn(2)]
        chains = network.graph.abreast(lambda at: _from_first_groups(each[at], at), range(2))
        groups = [own for own, _ in chains]
        # A rung needs one of the other chain beside it, as a witness.
        top = 1.5 * min(rungs[0].resolution for _, rungs in chains)
        rungs = [rung for _, own in chains for rung in own if rung.resolution < top]
    return Ladder(groups, sorted(rungs, key=lambda rung: -rung.resolution))


def _plan(network: Network, chain: int, top: float = math.inf) -> Vector:
    """A chain's resolutions."""
    # A group with fewer members than its members have neighbours cannot hold together.
    top = min(top, int(np.count_nonzero(network.strength)) ** 2 / (4 * network.graph.edge_count))
    own = network.objective.resolution
    above = math.ceil(2 * math.log2(max(top, _LEAST_TOP, 2 * own) / own))
    below = math.ceil(2 * math.log2(own / min(_LOWEST, own / 2)))
    steps = np.arange(above, -below - 1, -1)
    return own * 2 ** (steps[effort(network.graph).every_rung | (steps % 2 == chain)] / 2)


def _both(network: Network, plans: list[Vector]) -> list[Rung]:
    lost = np.zeros(network.size)
    chains = [_down(network, chain, plan, lost) for chain, plan in enumerate(plans)]
    return [rung for rungs in chains for rung in _against_nuclei(network, rungs)]


def _against_nuclei(network: Network, rungs: list[Rung]) -> list[Rung]:
    """Where large communities have no small parts, the high rungs hand down nothing but chance.

    So a rung gives way to a cycle from nuclei, if that is better at its resolution.
    """
    own = network.objective.resolution
    start = _second_start(network, next(one for one in rungs if one.resolution < 1.01 * own).labels)
    if start is None:
        return rungs
    return [_or_from(network, one, start) if one.resolution < 2.01 * own else one for one in rungs]


def _or_from(network: Network, rung: Rung, start: Vector) -> Rung:
    there = network.at(rung.resolution)
    labels = cycle(there, start)
    if there.value(labels) <= there.value(rung.labels) + 1e-9:
        return rung
    return _rung(network, rung.chain, rung.resolution, labels, np.zeros(network.size))


def _second_start(network: Network, found: Vector) -> Vector | None:
    """Groups grown from nuclei, if there are any and chance could have given what was ``found``."""
    if network.size <= SMALL_GROUP or worth(network, found) > 1:
        return None
    return groups if count(groups := grown_groups(network)) > 1 else None


def _from_first_groups(network: Network, chain: int) -> tuple[Vector, list[Rung]]:
    """A chain runs on the graph of its own groups, which are mended if vertices would leave."""
    groups = first_groups(network)
    with network.coarse(groups) as coarse:
        many = min(math.exp(entropy(coarse.strength)), coarse.graph.edge_count)
        plan, anchor = _plan(network, chain, 2 * many), coarse.run(optimise)
        labels, gain = moved(network, take(anchor, groups))
        rival = _rival(network, labels) if gain < _ASTRAY else None
        if gain < _ASTRAY and rival is None:
            rungs = coarse.run(_around, chain, plan, coarse.singletons, anchor)
            return groups, [_shelved(network, rung) for rung in rungs]
        is_loose = coarse.is_loose
    if rival is None:
        labels = labels if is_loose else optimise(network, labels, _MOST_CYCLES)
        rival = _rival(network, labels)
    labels = labels if rival is None else rival
    groups = intersection(groups, labels)
    return groups, _around(network, chain, plan, groups, of_groups(groups, labels))


def _rival(network: Network, found: Vector) -> Vector | None:
    """In a sparse graph, communities from a second start that are better than those ``found``.

    Cycles may cut the start into small trees, which are more modular and explain less.
    """
    if not may_hide_stall(network) or (start := _second_start(network, found)) is None:
        return None
    start = network.regroup(start, optimise)
    modular = max(found, optimise(network, start, _MOST_CYCLES), key=network.value)
    best = max(modular, start, key=partial(worth, network))
    return None if best is found else best


def _around(
    network: Network, chain: int, plan: Vector, groups: Vector, anchor: Vector
) -> list[Rung]:
    """Groups that were made at the network's resolution do not suit a high one, and would stray.

    So the higher rungs stay inside the communities of that resolution, and the lower join them.
    """
    is_higher = plan > 1.01 * network.objective.resolution
    with network.coarse(groups, within=anchor) as inner:
        higher = inner.run(_down, chain, plan[is_higher], network.cuts(groups) - inner.outward)
    with network.coarse(take(anchor, groups)) as outer:
        lower = outer.run(_down, chain, plan[~is_higher], np.zeros_like(outer.strength))
    return [_shelved(network, rung) for rung in higher] + _relabelled(network, lower, anchor)


def _down(network: Network, chain: int, plan: Vector, lost: Vector) -> list[Rung]:
    """Each rung starts from the one before. ``lost`` is each vertex's weight that was left out."""
    labels, rungs, small = network.singletons, list[Rung](), effort(network.graph).by_vertex
    for at, resolution in enumerate(plan):
        labels = (cycle if small else move)(network.at(resolution), labels)
        if not small and count(labels) <= network.size / 2:
            return rungs + _on_communities(network, labels, chain, plan[at:], lost)
        rungs.append(_rung(network, chain, resolution, labels, lost))
        if rungs[-1].is_whole.all() and network.objective.signs.min() > 0:  # Nothing can join.
            return rungs + [rungs[-1]._replace(resolution=float(own)) for own in plan[at + 1 :]]
    return rungs


def _rung(network: Network, chain: int, resolution: float, labels: Vector, lost: Vector) -> Rung:
    objective, cuts = network.objective.at(1), network.cuts(labels) + np.bincount(labels, lost)
    totals = objective.totals(labels)
    is_whole = np.abs(cuts) <= 1e-9 * totals.sum(axis=1)
    return Rung(chain, float(resolution), labels, objective.terms(cuts, totals), is_whole)


def _on_communities(
    network: Network, labels: Vector, chain: int, plan: Vector, lost: Vector
) -> list[Rung]:
    """Nothing returns to ``network``. In a graph with little structure, each is nearly as large."""
    rungs = network.on_groups(labels, _down, chain, plan, np.bincount(labels, lost), spent=True)
    return _relabelled(network, rungs, labels)


def _relabelled(network: Network, rungs: list[Rung], groups: Vector) -> list[Rung]:
    """Rungs of the groups, for their members."""
    return [_shelved(network, rung._replace(labels=take(rung.labels, groups))) for rung in rungs]


def _shelved(network: Network, rung: Rung) -> Rung:
    """Where a graph has little structure, each of forty rungs is nearly as long as the graph."""
    chain, resolution, *vectors = rung
    return Rung(chain, resolution, *map(network.graph.shelved, vectors))
