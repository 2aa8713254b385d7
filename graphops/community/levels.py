"""From a ladder's rungs to a few nested levels."""

from typing import NamedTuple

import numpy as np

from graphops.community.evidence import SAME_SCALE, Evidence
from graphops.community.labels import alone_if_unplaced, count, intersection, majority, of_groups
from graphops.community.leiden import optimise
from graphops.community.network import Network
from graphops.engine import Vector, connected, take

MOST_LEVELS = 6
_LEAST_SUPPORT, LEAST_PERSISTENCE = 0.5, 0.45
"""For a level, the first as a share of the best rung's. Stricter ones lose protein complexes."""
_TOO_NEAR, _FAR_ENOUGH = 0.2, 0.6
"""In the logarithm of the number of communities. Four and five are just far enough apart."""
_LEAST_CUT = 0.05
"""Merges that take in less of the cut than this are the resolution limit's, not the graph's."""
_LOYALTY = 1.25
"""In favour of a scale that the previous result had, so that levels do not come and go."""


class Level(NamedTuple):
    rung: int
    resolution: float
    labels: Vector


def further_rungs(evidence: Evidence, primary: int, familiar: list[float]) -> list[int]:
    """Well-supported rungs, the best first, that are unlike each other and the primary one."""
    scales, cuts = evidence.scales[:, None], evidence.cuts[:, None]
    worth = evidence.support / max(evidence.support[evidence.best_up_to()], 1e-9)
    worth *= (evidence.mean(evidence.persistence) >= LEAST_PERSISTENCE) & (worth >= _LEAST_SUPPORT)
    worth *= np.where((np.abs(scales - familiar) < SAME_SCALE).any(axis=1), _LOYALTY, 1)
    taken = [primary]
    while len(taken) < MOST_LEVELS:
        apart, theirs = np.abs(scales - scales[taken].T).min(axis=1), cuts[taken].T
        is_new = (np.abs(cuts - theirs) > _LEAST_CUT * np.maximum(cuts, theirs)).all(axis=1)
        adds = worth * apart.clip(max=_FAR_ENOUGH) * (apart > _TOO_NEAR) * is_new
        if adds.max() <= 0:
            break
        if evidence.is_borne_out(rung := int(adds.argmax()), primary):
            taken.append(rung)
        worth[rung] = 0
    return taken[1:]


def nested(network: Network, primary: Level, wanted: list[Level]) -> list[Level]:
    """The coarsest first. Each that is wanted is made to fit between those before it in the list.

    The primary level stays as it is. In the others, its unplaced vertices have any label.
    """
    if not wanted:
        return [primary]
    levels = [primary._replace(labels=alone_if_unplaced(primary.labels)), *wanted]
    made = network.run(_nested, levels)
    return [primary if level.rung == primary.rung else level for level in made]


def _nested(network: Network, wanted: list[Level]) -> list[Level]:
    made = wanted[:1]
    for level in wanted[1:]:
        place = sum(other.rung > level.rung for other in made)
        above = made[place - 1].labels if place else np.zeros_like(network.singletons)
        below = made[place].labels if place < len(made) else network.singletons
        within = of_groups(below, above)
        start = intersection(within, majority(below, level.labels))
        labels = network.at(level.resolution).on_groups(below, _optimum, start, within=within)
        if count(above) < count(labels) < count(below):
            made.insert(place, level._replace(labels=take(labels, below)))
    return made


def _optimum(network: Network, start: Vector) -> Vector:
    return connected(network.graph, optimise(network, start, cycles=1))
