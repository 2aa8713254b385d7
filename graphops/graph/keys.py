"""Kernels over edge keys. They place keys by counting, which is several times quicker than sorting.

A key is 64 bits: ``dst``, then ``src``, then a bit that tells which way round its row was written.
In a file, keys are grouped by ``dst`` and packed: each into the few 16-bit words that it needs.
"""

import math
from typing import NamedTuple

import numpy as np

from graphops.jit import bare_kernel, inline, kernel

_GROUP_BITS = 10
_RUN_BITS = 10
"""The keys of 1,024 vertices fit the processor's cache, and are sorted there digit by digit."""
_DIGIT_BITS = 11

Weighted = tuple[np.ndarray, np.ndarray]
"""Keys, and their weights or none."""


class Packing(NamedTuple):
    shift: int
    """A key's group is ``dst >> shift``."""
    source_bits: int
    """With the bit for the way round."""

    @classmethod
    def of(cls, vertices: int) -> "Packing":
        return cls(max(0, vertices.bit_length() - _GROUP_BITS), vertices.bit_length() + 1)

    @property
    def words(self) -> int:
        return max(2, math.ceil((self.shift + self.source_bits) / 16))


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


def packed(keys: np.ndarray, packing: Packing) -> np.ndarray:
    """A row of words for each key. Scattering them as words would take twice as long."""
    words = np.empty(len(keys) * packing.words + 2, np.uint16)
    _pack(keys, packing, packing.words, words)
    return words[:-2].reshape(-1, packing.words)


@kernel
def _pack(keys: np.ndarray, packing: Packing, width: int, words: np.ndarray) -> None:
    inside = (1 << packing.shift) - 1
    for at in range(len(keys)):
        value = (keys[at] >> 32 & inside) << packing.source_bits | keys[at] & 0xFFFFFFFF
        for word in range(4):  # The next key overwrites those that are too many.
            words[np.uint64(at * width + word)] = value >> 16 * word


@inline
def _unpacked(packed: np.ndarray, at: int) -> int:
    value = np.int64(packed[at, 0]) | np.int64(packed[at, 1]) << 16
    if packed.shape[1] > 2:
        value |= np.int64(packed[at, 2]) << 32
    if packed.shape[1] > 3:
        value |= np.int64(packed[at, 3]) << 48
    return int(value)


def ordered(
    pieces: Weighted, cuts: np.ndarray, packing: Packing, start: int, by_way: bool
) -> Weighted:
    """Unpack and sort pieces that each hold the same groups, of which the first is at ``start``.

    ``cuts`` has a row for each piece. Which way round a row was written counts only ``by_way``.
    """
    (words, weights), run_bits = pieces, min(packing.shift, _RUN_BITS)
    out = np.empty(len(words), np.int64), np.empty_like(weights)
    free = np.zeros(((cuts.shape[1] - 1) << packing.shift - run_bits) + 1, np.int64)
    _gather_runs(pieces, cuts, packing, run_bits, start, out, free)
    ends = free[:-1]
    largest = int(np.diff(ends, prepend=0).max(initial=0))
    widest = min(max(largest.bit_length() - 1, 4), _DIGIT_BITS)
    digits = [
        (part[0], len(part))
        for bits in (range(not by_way, packing.source_bits), range(32, 32 + run_bits))
        if bits
        for part in np.array_split(bits, math.ceil(len(bits) / widest))
    ]
    spare = np.empty(largest, np.int64), np.empty(largest if weights.size else 0)
    _sort_runs(out, ends, np.array(digits, np.int64), spare, np.empty((1 << widest) + 1, np.int64))
    return out


@bare_kernel
def _gather_runs(
    pieces: Weighted,
    cuts: np.ndarray,
    packing: Packing,
    run_bits: int,
    start: int,
    out: Weighted,
    free: np.ndarray,
) -> None:
    """Bring together the keys of each run of vertices. ``free`` is left with where each ends."""
    (packed, weights), (shift, source_bits) = pieces, packing
    runs, low = 1 << shift - run_bits, source_bits + run_bits
    for group in range(cuts.shape[1] - 1):
        own = free[group * runs :][: runs + 1]
        for piece in range(len(cuts)):
            for at in range(np.uint64(cuts[piece, group]), np.uint64(cuts[piece, group + 1])):
                own[np.uint32((_unpacked(packed, at) >> low) + 1)] += 1
        _accumulate(own)
        first = start + (group << shift)
        for piece in range(len(cuts)):
            for at in range(np.uint64(cuts[piece, group]), np.uint64(cuts[piece, group + 1])):
                value = _unpacked(packed, at)
                place = np.uint64(own[np.uint32(value >> low)])
                own[np.uint32(value >> low)] += 1
                out[0][place] = (
                    first + (value >> source_bits) << 32 | value & (1 << source_bits) - 1
                )
                if weights.size:
                    out[1][place] = weights[at]


@kernel
def _sort_runs(
    given: Weighted, ends: np.ndarray, digits: np.ndarray, spare: Weighted, counts: np.ndarray
) -> None:
    """Each of ``digits`` is its lowest bit and its width."""
    start, weighted = 0, given[1].size > 0
    for end in ends:
        here, there, size = (given[0][start:], given[1][start:]), spare, np.uint64(end - start)
        for digit in range(len(digits)):
            low, mask = digits[digit, 0], (1 << digits[digit, 1]) - 1
            for value in range(mask + 2):
                counts[value] = 0
            for at in range(size):
                counts[np.uint32((here[0][at] >> low & mask) + 1)] += 1
            _accumulate(counts[: mask + 2])
            for at in range(size):
                key = here[0][at]
                place = np.uint64(counts[np.uint32(key >> low & mask)])
                counts[np.uint32(key >> low & mask)] += 1
                there[0][place] = key
                if weighted:
                    there[1][place] = here[1][at]
            here, there = there, here
        for at in range(size * np.uint64(len(digits) % 2)):
            there[0][at] = here[0][at]
            if weighted:
                there[1][at] = here[1][at]
        start = end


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
