"""Kernels over attribute pairs. Only one row of the pair counts exists at a time."""

import math

import numpy as np

from graphops.jit import LOOKAHEAD, inline, kernel, position, prefetch

SIGNIFICANT = 1.96
_TABULATED = 1024
"""Most pairs of rare attributes are seen a few times, and their entropy terms are looked up."""


@kernel
def strongest_pairs(
    near_offsets: np.ndarray,
    near: np.ndarray,
    times: np.ndarray,
    offsets: np.ndarray,
    codes: np.ndarray,
    share: np.ndarray,
    ends: int,
    first: int,
    partners: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Test each attribute's pairs (Eq. 20), and keep those with the most information (Eq. 21).

    Row i lists the vertices ``near`` holders of attribute ``first + i``, and how many ``times``.
    Returns each row's partners and information, its entropy, and how many pairs passed.
    """
    rows = len(near_offsets) - 1
    columns, values = np.zeros((rows, partners), np.int32), np.zeros((rows, partners), np.float32)
    entropy, significant = np.zeros(rows), np.zeros(rows, np.int64)
    counts, seen = np.zeros(len(share), np.int64), np.empty(len(share) + 1, np.uint32)
    terms = np.zeros(_TABULATED)
    for count in range(1, _TABULATED):
        terms[count] = _entropy_term(count / ends)
    for row in range(rows):
        found = np.uint64(0)
        for entry in range(near_offsets[row], near_offsets[row + 1]):
            prefetch(offsets, near[min(entry + LOOKAHEAD, len(near) - 1)])
            coming = offsets[near[min(entry + LOOKAHEAD // 2, len(near) - 1)]]
            prefetch(codes, coming)
            prefetch(codes, coming + 12)
            for cell in range(offsets[near[entry]], offsets[near[entry] + 1]):
                other = np.uint32(codes[np.uint64(cell)])
                seen[found] = other
                found += np.uint64(counts[other] == 0)
                counts[other] += times[entry]
        own = share[first + row]
        for other in seen[:found]:
            count, counts[other] = counts[other], 0
            entropy[row] += terms[count] if count < _TABULATED else _entropy_term(count / ends)
            expected = own * share[other] * ends
            variance = expected * (1 - own) * (1 - share[other])
            excess = count - expected
            if excess * abs(excess) > SIGNIFICANT**2 * variance and variance > 0:
                significant[row] += 1
                information = count / ends * math.log(count / expected)
                if information > values[row, 0]:
                    _replace_least(columns[row], values[row], other, information)
    return columns, values, entropy, significant


@inline
def _entropy_term(probability: float) -> float:
    return -probability * math.log(probability)


@inline
def _replace_least(columns: np.ndarray, values: np.ndarray, column: int, value: float) -> None:
    """The values are a heap, with the least first."""
    slot, child = 0, 1
    while child < len(values):
        if child + 1 < len(values) and values[child + 1] < values[child]:
            child += 1
        if values[child] >= value:
            break
        columns[slot], values[slot] = columns[child], values[child]
        slot, child = child, 2 * child + 1
    columns[slot], values[slot] = column, value


@kernel
def own_information(
    offsets: np.ndarray,
    codes: np.ndarray,
    pair_offsets: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """The diagonal of ``F R F'``."""
    diagonal = np.zeros(len(offsets) - 1)
    held = np.zeros(len(pair_offsets) - 1, np.bool_)
    for vertex in range(len(diagonal)):
        own = codes[offsets[vertex] : offsets[vertex + 1]]
        for code in own:
            held[code] = True
        total = 0.0
        for code in own:
            low, high = np.int64(pair_offsets[code]), np.int64(pair_offsets[code + 1])
            if high - low <= 16 * len(own):
                for pair in range(low, high):
                    total += values[pair] * held[columns[pair]]
            else:
                for other in own:
                    pair = position(columns, low, high, other)
                    total += values[pair] if pair >= 0 else 0.0
        diagonal[vertex] = total
        for code in own:
            held[code] = False
    return diagonal
