"""Kernels over edge keys. They place keys by counting, which is several times quicker than sorting.

A key is 64 bits: ``dst``, then ``src``, then a bit that tells which way round its row was written.
"""

import numpy as np

from graphops.jit import inline, kernel

_DIGIT_BITS = 11


@kernel
def scattered(
    ends: np.ndarray, weights: np.ndarray, shift: int, ranges: int, keys: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, int]:
    """Both keys of each row, and their weights, grouped by ``dst >> shift``.

    ``keys`` is the room for them. Also returns where each group starts, and how many loops and
    zero weights were dropped.
    """
    cuts, loops, zeros = np.zeros(ranges + 1, np.int64), 0, 0
    for row in range(ends.shape[1]):
        if ends[0, row] == ends[1, row]:
            loops += 1
        elif weights.size and weights[row] == 0:
            zeros += 1
        else:
            cuts[np.uint32(ends[0, row] >> shift) + 1] += 1
            cuts[np.uint32(ends[1, row] >> shift) + 1] += 1
    _accumulate(cuts)
    free, carried = cuts.copy(), np.empty(cuts[-1] if weights.size else 0)
    for row in range(ends.shape[1]):
        one, other = np.int64(ends[0, row]), np.int64(ends[1, row])
        if one == other or (weights.size and weights[row] == 0):
            continue
        for target, source in ((one, other), (other, one)):
            place = np.uint64(free[np.uint32(target >> shift)])
            free[np.uint32(target >> shift)] += 1
            keys[place] = target << 32 | source << 1 | (one > other)
            if weights.size:
                carried[place] = weights[row]
    return keys[: cuts[-1]], carried, cuts, loops, zeros


@kernel
def ordered(
    keys: np.ndarray, weights: np.ndarray, cuts: np.ndarray, shift: int, source_bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sort pieces that are each grouped by ``dst >> shift``. ``cuts`` has a row for each piece.

    One group at a time fits the processor's cache, and is sorted there digit by digit.
    """
    out, out_weights = np.empty_like(keys), np.empty_like(weights)
    largest = 0
    for group in range(cuts.shape[1] - 1):
        size = 0
        for piece in range(len(cuts)):
            size += cuts[piece, group + 1] - cuts[piece, group]
        largest = max(largest, size)
    spare, spare_weights = np.empty(largest, np.int64), np.empty(largest if weights.size else 0)
    counts = np.empty((1 << _DIGIT_BITS) + 1, np.int64)
    digits = [
        (low, min(_DIGIT_BITS, top - low))
        for first, top in ((0, source_bits + 1), (32, 32 + shift))
        for low in range(first, top, _DIGIT_BITS)
    ]
    start = 0
    for group in range(cuts.shape[1] - 1):
        here, there = (out[start:], out_weights[start:]), (spare, spare_weights)
        if len(digits) % 2:
            here, there = there, here
        size = 0
        for piece in range(len(cuts)):
            for at in range(cuts[piece, group], cuts[piece, group + 1]):
                here[0][size] = keys[at]
                if weights.size:
                    here[1][size] = weights[at]
                size += 1
        for low, bits in digits:
            _by_digit(here, there, size, low, counts[: (1 << bits) + 1], weights.size > 0)
            here, there = there, here
        start += size
    return out, out_weights


@kernel
def neighbours(keys: np.ndarray, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """From sorted keys, each vertex's number of distinct neighbours, and those neighbours."""
    degree, sources = np.zeros(stop - start, np.int32), np.empty(len(keys), np.int32)
    count, last = 0, -1
    for key in keys:
        if key >> 1 != last:
            last = key >> 1
            sources[count] = last & 0x7FFFFFFF
            degree[np.uint32((key >> 32) - start)] += 1
            count += 1
    return degree, sources[:count]


@kernel
def combined(
    keys: np.ndarray, weights: np.ndarray, start: int, stop: int, largest: bool, out: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Like ``neighbours``, adding up the weights of repeats or keeping the largest.

    ``out[0]`` takes the weights. If there is an ``out[1]`` the two directions are combined apart,
    and it takes the one from ``src`` to ``dst``. A pair whose weights cancel is no edge. The last
    value is whether every row had a twin of the same weight, written the other way round.
    """
    degree, sources = np.zeros(stop - start, np.int32), np.empty(len(keys), np.int32)
    count, first, mirrored, directed = 0, 0, True, len(out) > 1
    while first < len(keys):
        pair = keys[first] >> 1
        middle, rising = _run(keys, weights, first, pair << 1, largest)
        end, falling = _run(keys, weights, middle, pair << 1 | 1, largest)
        mirrored &= middle - first == end - middle
        for at in range(first, middle if mirrored else first):
            mirrored &= weights[at] == weights[at + middle - first]
        both = rising + falling
        if largest and not directed and first < middle < end:
            both = max(rising, falling)
        if both != 0 or (directed and rising != 0):
            source, target = pair & 0x7FFFFFFF, pair >> 31
            sources[count], out[0, count] = source, both
            if directed:
                out[1, count] = rising if source < target else falling
            degree[np.uint32(target - start)] += 1
            count += 1
        first = end
    return degree, sources[:count], mirrored


@inline
def _run(
    keys: np.ndarray, weights: np.ndarray, first: int, key: int, largest: bool
) -> tuple[int, float]:
    """Where the repeats of a key end, and their weight."""
    end, weight = first, 0.0
    while end < len(keys) and keys[end] == key:
        weight = max(weight, weights[end]) if largest and end > first else weight + weights[end]
        end += 1
    return end, weight


@inline
def _by_digit(
    here: tuple[np.ndarray, np.ndarray],
    there: tuple[np.ndarray, np.ndarray],
    size: int,
    low: int,
    counts: np.ndarray,
    weighted: bool,
) -> None:
    mask = len(counts) - 2
    for digit in range(len(counts)):
        counts[digit] = 0
    for at in range(size):
        counts[np.uint32((here[0][np.uint64(at)] >> low & mask) + 1)] += 1
    _accumulate(counts)
    for at in range(size):
        key = here[0][np.uint64(at)]
        place = np.uint64(counts[np.uint32(key >> low & mask)])
        counts[np.uint32(key >> low & mask)] += 1
        there[0][place] = key
        if weighted:
            there[1][place] = here[1][at]


@inline
def _accumulate(counts: np.ndarray) -> None:
    for place in range(1, len(counts)):
        counts[place] += counts[place - 1]
