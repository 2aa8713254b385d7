"""Kernels over edge keys. They place keys by counting, which is several times quicker than sorting.

A key is 64 bits: ``dst``, then ``src``, then a bit that tells which way round its row was written.
"""

import math
from collections.abc import Sequence

import numpy as np

from graphops.jit import inline, kernel

_DIGIT_BITS = 11

Weighted = tuple[np.ndarray, np.ndarray]
"""Keys, and their weights or none."""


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


def ordered(
    keys: np.ndarray, weights: np.ndarray, cuts: np.ndarray, fields: Sequence[range]
) -> tuple[np.ndarray, np.ndarray]:
    """Sort pieces that are each in the same groups. ``cuts`` has a row for each piece.

    One group at a time fits the processor's cache, and is sorted there digit by digit. ``fields``
    are the bits that order a group, the least significant first.
    """
    sizes = np.diff(cuts).sum(axis=0)
    largest = int(sizes.max(initial=0))
    widest = min(max(largest.bit_length() - 1, 4), _DIGIT_BITS)
    digits = [
        (part[0], len(part))
        for bits in fields
        if bits
        for part in np.array_split(bits, math.ceil(len(bits) / widest))
    ]
    out = np.empty_like(keys), np.empty_like(weights)
    spare = np.empty(largest, np.int64), np.empty(largest if weights.size else 0)
    counts = np.empty((1 << widest) + 1, np.int64)
    _sort_groups((keys, weights), cuts, np.array(digits, np.int64), out, spare, counts)
    return out


@kernel
def _sort_groups(
    given: Weighted,
    cuts: np.ndarray,
    digits: np.ndarray,
    out: Weighted,
    spare: Weighted,
    counts: np.ndarray,
) -> None:
    """Each of ``digits`` is its lowest bit and its width. The first also gathers the pieces."""
    start, weighted = 0, given[1].size > 0
    for group in range(cuts.shape[1] - 1):
        here, there = (out[0][start:], out[1][start:]), spare
        if len(digits) % 2:
            here, there = there, here
        size = 0
        for digit in range(len(digits)):
            low, mask = digits[digit, 0], (1 << digits[digit, 1]) - 1
            keys, weights = here if digit else given
            for value in range(mask + 2):
                counts[value] = 0
            for placing in range(2):
                for piece in range(1 if digit else len(cuts)):
                    first = np.uint64(0 if digit else cuts[piece, group])
                    end = np.uint64(size if digit else cuts[piece, group + 1])
                    if not placing:
                        for at in range(first, end):
                            counts[np.uint32((keys[at] >> low & mask) + 1)] += 1
                        continue
                    for at in range(first, end):
                        key = keys[at]
                        place = np.uint64(counts[np.uint32(key >> low & mask)])
                        counts[np.uint32(key >> low & mask)] += 1
                        there[0][place] = key
                        if weighted:
                            there[1][place] = weights[at]
                if not placing:
                    _accumulate(counts[: mask + 2])
            here, there, size = there, here, counts[mask]
        start += size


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
def _accumulate(counts: np.ndarray) -> None:
    for place in range(1, len(counts)):
        counts[place] += counts[place - 1]
