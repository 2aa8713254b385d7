"""The updates of each vertex's rows of C and X, fused with its row of the affinity product.

``own`` is the table of ``affinity.learn``, ``linked`` is M times a table, ``field`` is ``R G'``
times a table, and ``bias`` weighs edges and attributes. Empty ``lanes`` leave k to run time.
"""

import numpy as np

from graphops.engine.kernels import add_lanes
from graphops.jit import LOOKAHEAD, inline, kernel, prefetch, unordered_kernel

# A factor can never raise a 0, and the products of smaller values are denormal, which is slow.
LEAST_WEIGHT = np.float32(1e-9)
LEAST_STRENGTH = np.float32(1e-15)


@unordered_kernel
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
    held = np.zeros(k)
    for vertex in range(len(c)):
        _affinity_row(offsets, codes, own, field, x2, vertex, lanes, held, gain)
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
    held = np.zeros(k)
    for vertex in range(len(c)):
        _affinity_row(offsets, codes, own, field, c, vertex, lanes, held, alike)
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
    totals: np.ndarray,
    lanes: tuple[int, ...],
) -> None:
    """Add ``G'`` times the rows to the float64 totals."""
    k = len(lanes) if len(lanes) else rows.shape[1]
    last = np.uint64(len(codes) - 1)
    for vertex in range(len(rows)):
        scale = np.float64(own[vertex, 0])
        for cell in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            prefetch(totals, codes[min(cell + np.uint64(LOOKAHEAD), last)])
            code = np.uint32(codes[cell])
            if len(lanes):
                add_lanes(totals, code, rows, vertex, scale, lanes)
            else:
                for j in range(k):
                    totals[code, j] += scale * rows[vertex, j]


@inline
def _affinity_row(
    offsets: np.ndarray,
    codes: np.ndarray,
    own: np.ndarray,
    field: np.ndarray,
    rows: np.ndarray,
    vertex: int,
    lanes: tuple[int, ...],
    total: np.ndarray,
    out: np.ndarray,
) -> None:
    """One vertex's row of A times ``rows``. Taking off the diagonal may round below 0."""
    k, last = len(lanes) if len(lanes) else len(out), np.uint64(len(codes) - 1)
    for cell in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
        prefetch(field, codes[min(cell + np.uint64(LOOKAHEAD), last)])
        code = np.uint32(codes[cell])
        if len(lanes):
            add_lanes(total, 0, field, code, 1.0, lanes)
        else:
            for j in range(k):
                total[j] += field[code, j]
    scale, diagonal = own[vertex, 0], own[vertex, 1]
    for j in range(k):
        out[j] = max(scale * np.float32(total[j]) - diagonal * rows[vertex, j], np.float32(0))
        total[j] = 0.0
