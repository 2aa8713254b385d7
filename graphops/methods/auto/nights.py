"""Keeping to an earlier result: its communities are the start, and its scale the one to use."""

import numpy as np

from graphops.community.evidence import SAME_SCALE, Evidence
from graphops.community.labels import alone_if_unplaced, count
from graphops.community.leiden import cycle
from graphops.community.levels import Level, further_rungs
from graphops.community.matching import best_matches
from graphops.community.network import Network
from graphops.methods.base import WarmStart

_RIVAL = 0.8
"""A scale with this share of the best one's support has not clearly lost."""
_ALIKE = 0.7
"""Nor has one whose communities a cycle of Leiden leaves with this mean Jaccard match."""
_PULL = 0.2
"""For each octave from the earlier resolution, so that noise does not walk the scale away."""


def kept_level(network: Network, evidence: Evidence, earlier: WarmStart) -> Level | None:
    """The earlier communities at their rung, unless the evidence has clearly changed."""
    if count(earlier.labels) < 2:
        return None
    resolution, before = earlier.chosen.get("resolution"), alone_if_unplaced(earlier.labels)
    pull = _PULL * np.abs(np.log2(evidence.resolutions / resolution)) if resolution else 0.0
    rung = evidence.nearest(earlier.labels, pull)
    level = Level(rung, evidence.resolution(rung), before)
    if evidence.support[rung] >= _RIVAL * evidence.support[evidence.best]:
        return level
    after = network.at(level.resolution).run(cycle, before)
    matches = best_matches(before, after, network.strength)[0]
    alike = np.average(matches, weights=np.bincount(before, network.strength))
    return level if alike >= _ALIKE else None


def other_levels(evidence: Evidence, primary: np.ndarray, earlier: WarmStart | None) -> list[Level]:
    """Each starts from an earlier level of its scale, if there is one, or else from its rung."""
    before, found = (earlier.levels if earlier else ()), []
    scales = [evidence.scale_of(labels) for labels in before]
    for rung in further_rungs(evidence, evidence.scale_of(primary), scales):
        apart = np.abs(np.subtract(scales, evidence.scales[rung]))
        is_known = apart.min(initial=np.inf) < 2 * SAME_SCALE
        start = (
            alone_if_unplaced(before[apart.argmin()]) if is_known else evidence.ladder.labels(rung)
        )
        found.append(Level(rung, evidence.resolution(rung), start))
    return found
