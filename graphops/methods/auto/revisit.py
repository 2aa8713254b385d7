"""A warm start on a graph that has changed little: one pass of every kind of change."""

import numpy as np

from graphops.methods.auto.split import split
from graphops.methods.leiden.levels import Aim, communities_of, on_coarse
from graphops.methods.leiden.phases import Level, compact
from graphops.methods.leiden.search import optimise_and_fit

_LITTLE = 0.05
"""The share of the vertices that may change community without calling for a full search."""


def revisit(level: Level, start: np.ndarray, aim: Aim) -> tuple[np.ndarray, bool]:
    """The new labels, and whether so little changed that they can stand."""
    labels = level.move(start, aim.resolution, aim.sweep_gain, calm=True)
    pieces = level.halves(labels)
    owner, floor = communities_of(pieces, labels), 0.5 / level.graph.edge_count
    groups, fitted = on_coarse(level, pieces, _regroup, owner, aim, floor)
    labels = groups[pieces]
    if (communities_of(owner, groups)[owner] != groups).any():  # A new border is only rough.
        labels = level.move(labels, aim.resolution, aim.sweep_gain, calm=True)
    return labels, fitted == aim and max(_astray(start, labels), _astray(labels, start)) <= _LITTLE


def _regroup(level: Level, owner: np.ndarray, aim: Aim, floor: float) -> tuple[np.ndarray, Aim]:
    merged, aim = optimise_and_fit(level, owner, aim, floor)
    return split(level, compact(merged), owner, aim), aim


def _astray(labels: np.ndarray, others: np.ndarray) -> float:
    """About the share of vertices that lost touch with their community: with one of its members."""
    return float(np.mean(communities_of(labels, others)[labels] != others))
