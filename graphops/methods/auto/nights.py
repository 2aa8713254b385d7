"""Keeping to an earlier result: its communities are the start, and its scale the one to use."""

import numpy as np

from graphops.community.effort import effort
from graphops.community.evidence import SAME_SCALE, Evidence
from graphops.community.labels import (
    alone_if_unplaced,
    best_matches,
    count,
    intersection,
    majority,
    of_groups,
)
from graphops.community.leiden import cycle, optimise
from graphops.community.levels import Level, further_rungs
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.community.nightly import MOST_NIGHTS, stirred
from graphops.community.nuclei import parts_of
from graphops.engine import Graph, Vector
from graphops.methods.base import WarmStart

_RIVAL = 0.8
"""A scale with this share of the best one's support has not clearly lost."""
_ALIKE = 0.7
"""Nor has one whose communities a cycle of Leiden leaves with this mean Jaccard match."""
_PULL = 0.2
"""For each octave from the earlier resolution, so that noise does not walk the scale away."""
_UNCHANGED = 0.95
"""A large graph whose communities match this well is spared the ladder."""


def may_carry(graph: Graph, earlier: WarmStart) -> bool:
    is_judged = bool(earlier.trust) and earlier.trust[0].verdict == "clear"
    is_recent = earlier.chosen.get("nights_since_ladder", 0) < MOST_NIGHTS
    return is_judged and is_recent and not effort(graph).by_vertex


def carried(network: Network, earlier: WarmStart) -> list[Level] | None:
    """The earlier levels, the primary first, if following the edges changes that one little.

    In place of a rung, each has its place in the earlier result, counted from the finest.
    """
    places = enumerate(zip(earlier.levels[::-1], earlier.trust[::-1], strict=True))
    levels = [Level(at, trust.resolution, alone_if_unplaced(own)) for at, (own, trust) in places]
    place = [np.array_equal(labels, earlier.labels) for labels in earlier.levels[::-1]].index(True)
    primary = levels.pop(place)
    network = network.at(primary.resolution)
    after = network.run(_followed, primary.labels, earlier.churn)
    if _likeness(network, primary.labels, after) < _UNCHANGED:
        return None
    return [primary._replace(labels=after), *levels]


def _followed(network: Network, earlier: Vector, churn: Vector | None) -> Vector:
    """Any vertex may move, but communities split or merge only where their edges have changed."""
    labels = move(network, earlier)
    if not (doubted := stirred(network, labels, churn)).any():
        return labels
    parts, start = parts_of(network, labels, doubted)
    after = network.regroup(parts, optimise, start, 1)
    return move(network, after) if count(intersection(after, labels)) > count(labels) else after


def carried_stability(network: Network, earlier: WarmStart, labels: Vector, place: int) -> Vector:
    """That of the community that each was, but no more than their match."""
    before, stability = earlier.levels[-1 - place], earlier.trust[-1 - place].stability
    now = alone_if_unplaced(labels)
    matches = best_matches(now, alone_if_unplaced(before), network.strength)[0]
    return np.minimum(matches, np.append(stability, 0)[majority(now, before)])[: count(labels)]


def kept_level(network: Network, evidence: Evidence, best: int, earlier: WarmStart) -> Level | None:
    """The earlier communities at their rung, unless the ``best`` has clearly overtaken it."""
    if count(earlier.labels) < 2:
        return None
    resolution, before = earlier.chosen.get("resolution"), alone_if_unplaced(earlier.labels)
    pull = _PULL * np.abs(np.log2(evidence.resolutions / resolution)) if resolution else 0.0
    rung = evidence.nearest(earlier.labels, pull)
    network = network.at(evidence.resolution(rung))
    groups = intersection(evidence.ladder.groups[0], before)
    after = network.regroup(groups, cycle, of_groups(groups, before))
    is_rival = evidence.support[rung] >= _RIVAL * evidence.support[best]
    if is_rival or _likeness(network, before, after) >= _ALIKE:
        return Level(rung, network.objective.resolution, after)
    return None


def other_levels(evidence: Evidence, primary: int, earlier: WarmStart | None) -> list[Level]:
    """Each starts from an earlier level of its scale, if there is one, or else from its rung."""
    before, found = (earlier.levels if earlier else ()), []
    scales = [evidence.scale_of(labels) for labels in before]
    for rung in further_rungs(evidence, primary, scales):
        apart = np.abs(np.subtract(scales, evidence.scales[rung]))
        is_known = apart.min(initial=np.inf) < 2 * SAME_SCALE
        start = (
            alone_if_unplaced(before[apart.argmin()]) if is_known else evidence.ladder.labels(rung)
        )
        found.append(Level(rung, evidence.resolution(rung), start))
    return found


def _likeness(network: Network, before: Vector, after: Vector) -> float:
    return network.mean_by_volume(before, best_matches(before, after, network.strength)[0])
