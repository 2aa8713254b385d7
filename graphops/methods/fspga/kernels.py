"""The updates of each vertex's rows of C and X, fused with its row of the affinity product."""

from typing import NamedTuple

import numpy as np

from graphops.engine.attribute_kernels import Held, add_held
from graphops.jit import inline, kernel

# A factor can never raise a 0, and the products of smaller values are denormal, which is slow.
LEAST_WEIGHT, LEAST_STRENGTH = np.float32(1e-9), np.float32(1e-15)


class Terms(NamedTuple):
    """``linked`` is M times a table, and ``field`` is ``R G'`` times one."""

    held: Held
    own: np.ndarray
    """The table of ``affinity.learn``."""
    linked: np.ndarray
    field: np.ndarray
    bias: np.ndarray
    """The weights of the edges and of the attributes."""
    lanes: tuple[int, ...]


@kernel
def memberships(terms: Terms, c: np.ndarray, x2: np.ndarray, new: np.ndarray) -> float:
    """Turn ``new`` from ``C X'X`` into the next C, and return the sum of the squared changes.

    Eq. 12 subtracts lambda, which turns weights negative. Lambda is ``(a - 1) / b`` (Eq. 14), and
    moving its ``a`` to the denominator keeps the fixed points and leaves every term positive.
    """
    k, linked, bias = len(terms.lanes) or c.shape[1], terms.linked, terms.bias
    gain, share, ratio = np.empty(k, np.float32), np.empty(k, np.float32), np.empty(k, np.float32)
    moved, room = np.zeros(k), np.zeros(k)
    for vertex in range(len(c)):
        _affinity_row(terms, x2, vertex, room, gain)
        for j in range(k):
            gain[j] = bias[0] * linked[vertex, j] + bias[1] * gain[j]
            new[vertex, j] += c[vertex, j]
            share[j] = c[vertex, j] / new[vertex, j]
            ratio[j] = share[j] * gain[j]
        a, b = _sum(ratio, k), _sum(share, k)
        for j in range(k):
            ratio[j] = c[vertex, j] * (gain[j] * b + np.float32(1)) / (new[vertex, j] * b + a)
        total = _sum(ratio, k)
        for j in range(k):
            new[vertex, j] = max(ratio[j] * (np.float32(1) / total), LEAST_WEIGHT)
            moved[j] += (new[vertex, j] - c[vertex, j]) ** 2
    return moved.sum()


@kernel
def strengths(terms: Terms, c: np.ndarray, *halves: np.ndarray) -> float:
    """Given X's halves and those of ``X C'C``, turn the latter into the next X (Eq. 18).

    Returns tr(S'YX).
    """
    k, linked, bias = len(terms.lanes) or c.shape[1], terms.linked, terms.bias
    (x1, x2, new1, new2), alike = halves, np.empty(k, np.float32)
    trace, room = np.zeros(k), np.zeros(k)
    for vertex in range(len(c)):
        _affinity_row(terms, c, vertex, room, alike)
        for j in range(k):
            gain, x = bias[0] * linked[vertex, j], x1[vertex, j]
            new1[vertex, j] = max(x * gain / (new1[vertex, j] + x), LEAST_STRENGTH)
            trace[j] += gain * new1[vertex, j]
        for j in range(k):
            gain, x = bias[1] * alike[j], x2[vertex, j]
            new2[vertex, j] = max(x * gain / (new2[vertex, j] + x), LEAST_STRENGTH)
            trace[j] += gain * new2[vertex, j]
    return trace.sum()


@inline
def _sum(row: np.ndarray, k: int) -> np.float32:
    """In four strands, so that an addition need not wait for the one before it."""
    a = b = c = d = np.float32(0)
    for j in range(k // 4):
        a, b, c, d = a + row[4 * j], b + row[4 * j + 1], c + row[4 * j + 2], d + row[4 * j + 3]
    for j in range(k - k % 4, k):
        a += row[j]
    return (a + b) + (c + d)


@inline
def _affinity_row(
    terms: Terms, rows: np.ndarray, vertex: int, total: np.ndarray, out: np.ndarray
) -> None:
    """One vertex's row of A times ``rows``. Taking off the diagonal may round below 0."""
    add_held(total, terms.held, vertex, terms.field, terms.lanes)
    scale, diagonal = terms.own[vertex, 0], terms.own[vertex, 1]
    for j in range(len(terms.lanes) or len(out)):
        out[j] = max(scale * np.float32(total[j]) - diagonal * rows[vertex, j], np.float32(0))
        total[j] = 0.0
