"""Communities at every scale: two independent chains go down a ladder of resolutions."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graphops.community.effort import effort
from graphops.community.labels import count, entropy, intersection, of_groups
from graphops.community.leiden import cycle, optimise
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.community.nuclei import first_groups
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
        # A group with fewer members than its members have neighbours cannot hold together.
        top = int(np.count_nonzero(network.strength)) ** 2 / (4 * network.graph.edge_count)
        rungs = network.on_groups(groups[0], _both, _plans(network, top))
    else:
        groups, rungs = _from_first_groups(network)
    return Ladder(groups, sorted(rungs, key=lambda rung: -rung.resolution))


def _plans(network: Network, top: float) -> list[Vector]:
    """Each chain's resolutions."""
    own = network.objective.resolution
    above = math.ceil(2 * math.log2(max(top, _LEAST_TOP, 2 * own) / own))
    below = math.ceil(2 * math.log2(own / min(_LOWEST, own / 2)))
    every = own * 2 ** (np.arange(above, -below - 1, -1) / 2)
    return [every if effort(network.graph).every_rung else every[chain::2] for chain in range(2)]


def _both(network: Network, plans: list[Vector]) -> list[Rung]:
    lost = np.zeros(network.size)
    return [rung for chain, plan in enumerate(plans) for rung in _down(network, chain, plan, lost)]


def _from_first_groups(network: Network) -> tuple[list[Vector], list[Rung]]:
    """Each chain runs on the graph of its own groups, which are mended if vertices would leave."""
    groups, rungs, is_sound = [first_groups(network) for _ in range(2)], list[Rung](), False
    for chain, own in enumerate(groups):
        with network.coarse(own) as coarse:
            if chain == 0:
                many = min(math.exp(entropy(coarse.strength)), coarse.graph.edge_count)
                plans = _plans(network, 2 * many)
            anchor = coarse.run(optimise)
            if not is_sound:
                labels = move(network, take(anchor, own))
                is_sound = network.value(labels) - coarse.value(anchor) < _ASTRAY
            if is_sound:
                rungs += coarse.run(_around, chain, plans[chain], anchor)
                continue
        labels = optimise(replace(network, tolerance=_ASTRAY), labels, _MOST_CYCLES)
        own = groups[chain] = intersection(own, labels)
        rungs += network.on_groups(own, _around, chain, plans[chain], of_groups(own, labels))
    return groups, rungs


def _around(network: Network, chain: int, plan: Vector, anchor: Vector) -> list[Rung]:
    """Groups that were made at the network's resolution do not suit a high one, and would stray.

    So the higher rungs stay inside the communities of that resolution, and the lower join them.
    """
    is_higher = plan > 1.01 * network.objective.resolution
    with network.coarse(network.singletons, within=anchor) as inner:
        higher = inner.run(_down, chain, plan[is_higher], network.outward - inner.outward)
    nothing = np.zeros_like(network.strength)
    return higher + _on_communities(network, anchor, chain, plan[~is_higher], nothing)


def _down(network: Network, chain: int, plan: Vector, lost: Vector) -> list[Rung]:
    """Each rung starts from the one before. ``lost`` is each vertex's weight that was left out."""
    labels, rungs, small = network.singletons, list[Rung](), effort(network.graph).by_vertex
    objective = network.objective.at(1)
    for at, resolution in enumerate(plan):
        labels = (cycle if small else move)(network.at(resolution), labels)
        if not small and count(labels) <= network.size / 2:
            return rungs + _on_communities(network, labels, chain, plan[at:], lost)
        cuts = network.cuts(labels) + np.bincount(labels, lost)
        totals = objective.totals(labels)
        gains, is_whole = objective.terms(cuts, totals), np.abs(cuts) <= 1e-9 * totals.sum(axis=1)
        rungs.append(Rung(chain, float(resolution), labels, gains, is_whole))
    return rungs


def _on_communities(
    network: Network, labels: Vector, chain: int, plan: Vector, lost: Vector
) -> list[Rung]:
    rungs = network.on_groups(labels, _down, chain, plan, np.bincount(labels, lost))
    return [rung._replace(labels=take(rung.labels, labels)) for rung in rungs]
