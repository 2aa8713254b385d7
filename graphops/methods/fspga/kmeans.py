"""K-means on a sample of points. SciPy's has no greedy seeding, and merges clear groups without."""

import math

import numpy as np

from graphops.graph.attributes import ones_at

_MOST_STARTS, _MOST_ROUNDS = 10, 40
"""Caps only: the result is a start, which the method goes on to improve."""
_DISTANCES = 2_000_000
"""How many are held at once. It also shares out the starts, so that a large k gets one."""


def centres_of(points: np.ndarray, k: int, random: np.random.Generator) -> np.ndarray:
    """The best of several starts. There are fewer than k centres if so few points differ."""
    starts = min(max(_DISTANCES // (len(points) * k), 1), _MOST_STARTS)
    found = [_lloyd(points, _seeds(points, k, random)) for _ in range(starts)]
    return min(found, key=lambda centres: _error(points, centres))


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    half_squares = np.square(centres).sum(axis=1) / 2
    blocks = np.array_split(points, 1 + len(points) * len(centres) // _DISTANCES)
    labels = [(block @ centres.T - half_squares).argmax(axis=1) for block in blocks]
    return np.concatenate(labels).astype(np.int32)


def _seeds(points: np.ndarray, k: int, random: np.random.Generator) -> np.ndarray:
    """Greedy k-means++, for points of length 1."""
    chosen = [random.integers(len(points))]
    distance = np.maximum(1 - points @ points[chosen[0]], 0)
    while len(chosen) < k and distance.max() > 1e-6:
        chances = distance.astype(np.float64)
        tried = random.choice(len(points), 2 + int(math.log(k)), p=chances / chances.sum())
        after = np.minimum(distance, np.maximum(1 - points[tried] @ points.T, 0))
        best = after.sum(axis=1).argmin()
        chosen.append(tried[best])
        distance = after[best]
    return points[chosen]


def _lloyd(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    for _ in range(_MOST_ROUNDS):
        labels = nearest(points, centres)
        sizes = np.bincount(labels, minlength=len(centres)).astype(np.float32)[:, None]
        sums = ones_at(np.arange(len(points) + 1), labels, len(centres), np.float32).T @ points
        before, centres = centres, np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
        if np.array_equal(before, centres):
            break
    return centres


def _error(points: np.ndarray, centres: np.ndarray) -> float:
    return float(np.square(points - centres[nearest(points, centres)]).sum(dtype=np.float64))
