"""The updates of each vertex's row."""

import numpy as np

from graphops.jit import kernel

_TINY = 1e-12
"""Smaller weights are set to 0. Their powers would be denormal, which is very slow."""


@kernel
def memberships(closeness: np.ndarray, scale: np.ndarray, fuzziness: float) -> np.ndarray:
    """Eq. 8, for distances of ``1 / (closeness * scale)``. A fuzziness of 1 assigns hard.

    Columns of ``closeness`` past those of ``scale`` are padding.
    """
    count, k = len(closeness), len(scale)
    u = np.zeros((count, k), np.float32)
    near = np.empty(k)
    for vertex in range(count):
        best, nearest = 0.0, 0
        for j in range(k):
            near[j] = closeness[vertex, j] * scale[j]
            if near[j] > best * (1 + 1e-6):  # Rounding must not settle a tie.
                best, nearest = near[j], j
        if best > 0 and (fuzziness == 1 or best == np.inf):
            u[vertex, nearest] = 1
        elif best > 0:
            total, per_best = 0.0, 1 / best
            for j in range(k):
                ratio = near[j] * per_best
                near[j] = ratio * ratio if fuzziness == 2 else ratio ** (2 / (fuzziness - 1))
                total += near[j]
            per_total = 1 / total
            for j in range(k):
                u[vertex, j] = near[j] * per_total if near[j] > _TINY else 0
    return u


@kernel
def centres(
    u: np.ndarray, strength: np.ndarray, fuzziness: float, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 9: pulls ``u ** m``, padded to ``width``, and their totals weighted by strength."""
    pull, mass = np.zeros((len(u), width), np.float32), np.zeros(u.shape[1])
    for vertex in range(len(u)):
        for j in range(u.shape[1]):
            value = np.float64(u[vertex, j])
            value = value * value if fuzziness == 2 else value**fuzziness
            pull[vertex, j] = value if value > _TINY * _TINY else 0
            mass[j] += strength[vertex] * value
    return pull, mass


@kernel
def movement(u: np.ndarray, before: np.ndarray) -> tuple[float, float, float, float]:
    """The largest change (Eq. 10), the total change, the squared weights and their sum."""
    largest = moved = squares = total = 0.0
    for vertex in range(len(u)):
        for j in range(u.shape[1]):
            value = np.float64(u[vertex, j])
            change = abs(value - before[vertex, j])
            largest = max(largest, change)
            moved += change
            squares += value * value
            total += value
    return largest, moved, squares, total


@kernel
def strongest(u: np.ndarray) -> np.ndarray:
    """Each row's largest column, or -1 where the row is empty."""
    labels = np.full(len(u), -1, np.int32)
    for vertex in range(len(u)):
        best = 0.0
        for j in range(u.shape[1]):
            if u[vertex, j] > best * (1 + 1e-6):
                best, labels[vertex] = u[vertex, j], j
    return labels
