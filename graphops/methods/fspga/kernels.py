"""The updates of each vertex's rows of C and X, fused with its row of the affinity product.

``own`` is the table of ``affinity.learn``, ``linked`` is M times a table, ``field`` is ``R G'``
times a table, and ``bias`` weighs edges and attributes. Empty ``lanes`` leave k to run time.
"""

import numpy as np

from graphops.jit import LOOKAHEAD, inline, kernel, prefetch

# A factor can never raise a 0, and the products of smaller values are denormal, which is slow.
LEAST_WEIGHT = np.float32(1e-9)
LEAST_STRENGTH = np.float32(1e-15)


@kernel
def memberships(
    offsets: np.ndarray,
    codes: np.ndarray,
    own: np.ndarray,
    linked: np.ndarray,
    field: np.ndarray,
    bias: np.ndarray,
    c: np.ndarray,
    x2: np.ndarray,
    new: np.ndarray,
    lanes: tuple[int, ...],
) -> float:
    """Turn ``new`` from ``C X'X`` into the next C, and return the sum of the squared changes.

    Eq. 12 subtracts lambda, which turns weights negative. Lambda is ``(a - 1) / b`` (Eq. 14), and
    moving its ``a`` to the denominator keeps the fixed points and leaves every term positive.
    """
    k = len(lanes) if len(lanes) else c.shape[1]
    gain, ratio, moved = np.empty(k, np.float32), np.empty(k, np.float32), np.zeros(k)
    for vertex in range(len(c)):
        _affinity_row(offsets, codes, own, field, x2, vertex, k, gain)
        for j in range(k):
            gain[j] = bias[0] * linked[vertex, j] + bias[1] * gain[j]
            new[vertex, j] += c[vertex, j]
            ratio[j] = c[vertex, j] / new[vertex, j]
        a = b = total = np.float32(0)
        for j in range(k):
            a += ratio[j] * gain[j]
            b += ratio[j]
        for j in range(k):
            ratio[j] = c[vertex, j] * (gain[j] * b + np.float32(1)) / (new[vertex, j] * b + a)
        for j in range(k):
            total += ratio[j]
        scale = np.float32(1) / total
        for j in range(k):
            new[vertex, j] = max(ratio[j] * scale, LEAST_WEIGHT)
            change = new[vertex, j] - c[vertex, j]
            moved[j] += change * change
    return moved.sum()


@kernel
def strengths(
    offsets: np.ndarray,
    codes: np.ndarray,
    own: np.ndarray,
    linked: np.ndarray,
    field: np.ndarray,
    bias: np.ndarray,
    c: np.ndarray,
    x1: np.ndarray,
    x2: np.ndarray,
    new1: np.ndarray,
    new2: np.ndarray,
    lanes: tuple[int, ...],
) -> float:
    """Turn the ``new`` halves from ``X C'C`` into the next X (Eq. 18), and return tr(S'YX)."""
    k = len(lanes) if len(lanes) else c.shape[1]
    alike, trace = np.empty(k, np.float32), np.zeros(k)
    for vertex in range(len(c)):
        _affinity_row(offsets, codes, own, field, c, vertex, k, alike)
        for j in range(k):
            gain, x = bias[0] * linked[vertex, j], x1[vertex, j]
            new1[vertex, j] = max(x * gain / (new1[vertex, j] + x), LEAST_STRENGTH)
            trace[j] += gain * new1[vertex, j]
        for j in range(k):
            gain, x = bias[1] * alike[j], x2[vertex, j]
            new2[vertex, j] = max(x * gain / (new2[vertex, j] + x), LEAST_STRENGTH)
            trace[j] += gain * new2[vertex, j]
    return trace.sum()


@kernel
def gathered(
    offsets: np.ndarray,
    codes: np.ndarray,
    own: np.ndarray,
    rows: np.ndarray,
    attributes: int,
    lanes: tuple[int, ...],
) -> np.ndarray:
    """``G'`` times the rows, totalled in float64."""
    k = len(lanes) if len(lanes) else rows.shape[1]
    totals, row = np.zeros((attributes, k)), np.empty(k)
    for vertex in range(len(rows)):
        for j in range(k):
            row[j] = own[vertex, 0] * rows[vertex, j]
        for cell in range(offsets[vertex], offsets[vertex + 1]):
            prefetch(totals, codes[min(cell + LOOKAHEAD, len(codes) - 1)])
            code = np.uint32(codes[cell])
            for j in range(k):
                totals[code, j] += row[j]
    return totals.astype(np.float32)


@inline
def _affinity_row(
    offsets: np.ndarray,
    codes: np.ndarray,
    own: np.ndarray,
    field: np.ndarray,
    rows: np.ndarray,
    vertex: int,
    k: int,
    out: np.ndarray,
) -> None:
    """One vertex's row of A times ``rows``. Taking off the diagonal may round below 0."""
    for j in range(k):
        out[j] = 0
    for cell in range(offsets[vertex], offsets[vertex + 1]):
        prefetch(field, codes[min(cell + LOOKAHEAD, len(codes) - 1)])
        code = np.uint32(codes[cell])
        for j in range(k):
            out[j] += field[code, j]
    scale, diagonal = own[vertex, 0], own[vertex, 1]
    for j in range(k):
        out[j] = max(scale * out[j] - diagonal * rows[vertex, j], np.float32(0))
