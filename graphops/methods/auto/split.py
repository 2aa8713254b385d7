"""One resolution does not suit all of a graph: try each community in smaller parts."""

import math
from dataclasses import replace

import numpy as np

from graphops.methods.leiden.levels import Aim, communities_of, from_scratch, on_coarse
from graphops.methods.leiden.phases import Level, compact

_FINER = (2, 4)
_LEAST_SAVING = 0.05 * math.log(2)
"""In nats, for each step that a walk takes in the community."""


def split(level: Level, labels: np.ndarray, cores: np.ndarray, aim: Aim) -> np.ndarray:
    """Keep the parts of a community where they shorten the description of a random walk.

    ``cores`` are small groups, from local moving, which the parts are built from.
    """
    pieces = np.unique(labels.astype(np.int64) << 32 | cores, return_inverse=True)[1]
    pieces = pieces.astype(np.int32)
    if pieces.max() == labels.max():
        return labels
    owner = communities_of(pieces, labels)
    finer = on_coarse(level, pieces, _finer, aim, within=owner)
    cuts = level.cuts(labels)
    exits, volume = cuts.sum(), np.bincount(labels, level.strength)
    chosen, least = owner, _code_length(cuts, volume)
    for number, parts in enumerate(finer, 1):
        part = parts[pieces]
        whole, part_cuts = communities_of(parts, owner), level.cuts(part)
        length = np.bincount(whole, _code_length(part_cuts, np.bincount(part, level.strength)))
        more = np.maximum(np.bincount(whole, part_cuts) - cuts, 0)
        length += _times_log(exits + more) - _times_log(exits) + _LEAST_SAVING * volume
        chosen = np.where((length < least)[owner], parts + number * len(owner), chosen)
        least = np.minimum(least, length)
    return compact(chosen)[pieces]


def _finer(level: Level, aim: Aim) -> list[np.ndarray]:
    return [from_scratch(level, replace(aim, resolution=aim.resolution * by)) for by in _FINER]


def _code_length(cut: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """Each community's own terms of the map equation (Rosvall and Bergstrom 2008)."""
    return _times_log(cut + volume) - 2 * _times_log(cut)


def _times_log(values: np.ndarray) -> np.ndarray:
    return values * np.log(np.where(values > 0, values, 1))
