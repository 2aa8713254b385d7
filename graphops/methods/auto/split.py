"""One resolution does not suit all of a graph: try each community in smaller parts."""

import math
from dataclasses import replace

import numpy as np

from graphops.methods.auto.search.levels import Aim, communities_of, from_scratch, on_coarse
from graphops.methods.auto.search.phases import Level, compact

_FINER = (2, 4)
_LEAST_SAVING = 0.05 * math.log(2)
"""In nats, for each step that a walk takes in the community."""


def split(level: Level, labels: np.ndarray, cores: np.ndarray, aim: Aim) -> np.ndarray:
    """Keep the parts of a community where they shorten the description of a random walk.

    ``cores`` are small groups, from local moving, which the parts are built from.
    """
    pieces = _intersections(labels, cores)
    if pieces.max() == labels.max():
        return labels
    owner = communities_of(pieces, labels)
    (_, inner), *finer = on_coarse(level, pieces, _finer, owner, aim, within=owner)
    leaving, strength = level.cuts(pieces), np.bincount(pieces, level.strength)

    def totals(parts: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(np.bincount(parts, leaving) - inside, 0), np.bincount(parts, strength)

    cuts, volume = totals(owner, inner)
    exits, chosen, least = cuts.sum(), owner, _code_length(cuts, volume)
    for number, (parts, inner) in enumerate(finer, 1):
        whole, (part_cuts, part_volume) = communities_of(parts, owner), totals(parts, inner)
        length = np.bincount(whole, _code_length(part_cuts, part_volume))
        more = np.maximum(np.bincount(whole, part_cuts) - cuts, 0)
        length += _times_log(exits + more) - _times_log(exits) + _LEAST_SAVING * volume
        chosen = np.where((length < least)[owner], parts + number * len(owner), chosen)
        least = np.minimum(least, length)
    return compact(chosen)[pieces]


def _intersections(labels: np.ndarray, cores: np.ndarray) -> np.ndarray:
    """Number the pairs in order. Most of a core has one label, so few vertices need sorting."""
    cores = compact(cores)
    usual = communities_of(cores, labels).astype(np.int64)
    odd = np.flatnonzero(usual[cores] != labels)
    keys = usual << 32 | np.arange(len(usual)), labels[odd].astype(np.int64) << 32 | cores[odd]
    numbers = np.unique(np.concatenate(keys), return_inverse=True)[1].astype(np.int32)
    pieces = numbers[cores]
    pieces[odd] = numbers[len(usual) :]
    return pieces


def _finer(level: Level, owner: np.ndarray, aim: Aim) -> list[tuple[np.ndarray, np.ndarray]]:
    """The communities and finer divisions, each with the weight between the pieces of a part."""
    finer = (from_scratch(level, replace(aim, resolution=aim.resolution * by)) for by in _FINER)
    links = level.cuts(level.singletons())
    return [(parts, np.bincount(parts, links) - level.cuts(parts)) for parts in (owner, *finer)]


def _code_length(cut: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """Each community's own terms of the map equation (Rosvall and Bergstrom 2008)."""
    return _times_log(cut + volume) - 2 * _times_log(cut)


def _times_log(values: np.ndarray) -> np.ndarray:
    return values * np.log(np.where(values > 0, values, 1))
