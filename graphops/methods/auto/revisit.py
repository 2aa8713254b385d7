"""A warm start on a graph that has changed little: one pass of every kind of change."""

from dataclasses import replace

import numpy as np

from graphops.methods.auto.search.levels import Aim, communities_of, on_coarse, parents
from graphops.methods.auto.search.phases import Level, compact
from graphops.methods.auto.search.search import optimise_and_fit
from graphops.methods.auto.split import split

_LITTLE = 0.05
"""The share of the vertices that may change community without calling for a full search."""


def revisit(level: Level, start: np.ndarray, aim: Aim) -> tuple[np.ndarray, np.ndarray | None]:
    """The new labels; and each label's parent, if so little changed that they can stand."""
    labels = level.mend(start, np.ones(level.size, bool), aim.resolution, aim.sweep_gain)
    pieces = level.halves(labels)
    owner, floor = compact(communities_of(pieces, labels)), 0.5 / level.graph.edge_count
    groups, parent, fitted = on_coarse(level, pieces, _regroup, owner, aim, floor)
    labels, parted = groups[pieces], owner[communities_of(owner, groups)[owner] != groups]
    if len(parted):  # A new border is only rough.
        labels = level.mend(labels, np.isin(owner, parted)[pieces], aim.resolution, aim.sweep_gain)
    if fitted != aim or max(_astray(start, labels), _astray(labels, start)) > _LITTLE:
        return compact(labels), None
    return labels, np.append(parent, np.arange(len(parent), labels.max() + 1))


def _regroup(
    level: Level, owner: np.ndarray, aim: Aim, floor: float
) -> tuple[np.ndarray, np.ndarray, Aim]:
    merged, aim = optimise_and_fit(level, owner, aim, floor)
    # A community has only a few pieces, so one sweep settles them.
    groups = split(level, compact(merged), owner, replace(aim, tolerance=1.0))
    return groups, parents(level, groups, int(groups.max()) + 1, aim), aim


def _astray(labels: np.ndarray, others: np.ndarray) -> float:
    """About the share of vertices that lost touch with their community: with one of its members."""
    return float(np.mean(communities_of(labels, others)[labels] != others))
