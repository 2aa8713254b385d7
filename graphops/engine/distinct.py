"""Numbering the keys that one task has met, and summing by them."""

import numpy as np

from graphops.engine.folds import highest, lowest
from graphops.jit import LOOKAHEAD, frozen, kernel, prefetch
from graphops.jit.bits import count_ones, lowest_one

_DENSE = 256
"""Keys up to this many times their number are ranked by marking bits, and others by sorting."""


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An array's distinct keys, rising; and the int32 place of each key among them."""
    low, high = (lowest(keys), highest(keys)) if len(keys) else (0, 2**31)
    if high - low > _DENSE * len(keys) or max(-low, high) >= 2**31:
        return _by_sorting(keys, keys != low)
    words, place = np.zeros(((high - low >> 6) + 1, 2), np.uint64), np.empty(len(keys), np.int32)
    return _ranked(frozen(np.ascontiguousarray(keys, np.int32)), low, words, place), place


def _by_sorting(keys: np.ndarray, is_higher: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest key often stands for "none" and fills most rows, so it is left out of the sort."""
    higher, places = np.unique(keys[is_higher], return_inverse=True)
    place = np.zeros(len(keys), np.int32)
    place[is_higher] = places + 1
    return np.concatenate([keys[~is_higher][:1], higher]), place


@kernel
def _ranked(keys: np.ndarray, low: int, words: np.ndarray, place: np.ndarray) -> np.ndarray:
    """A row of ``words`` has the marks of 64 keys, and the number of marks before them."""
    one, last, count = np.uint64(1), len(keys) - 1, np.int64(0)
    for at in range(len(keys)):
        prefetch(words, keys[min(at + LOOKAHEAD // 4, last)] - low >> 6)
        words[np.uint64(keys[at] - low >> 6), 0] |= one << np.uint64(keys[at] - low & 63)
    for word in range(len(words)):
        words[word, 1] = count
        count += count_ones(words[word, 0])
    for at in range(len(keys)):
        prefetch(words, keys[min(at + LOOKAHEAD // 4, last)] - low >> 6)
        own, bit = np.uint64(keys[at] - low >> 6), one << np.uint64(keys[at] - low & 63)
        place[at] = np.int64(words[own, 1]) + count_ones(words[own, 0] & bit - one)
    found = np.empty(count, np.int32)
    for word in range(len(words)):
        marks, rank = words[word, 0], np.int64(words[word, 1])
        while marks:
            found[rank] = low + 64 * word + lowest_one(marks)
            marks, rank = marks & marks - one, rank + 1
    return found


def sums_by_pair(one: np.ndarray, other: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """The distinct pairs of labels (none negative) as two columns, and each one's sum of rows."""
    one, other = (frozen(np.ascontiguousarray(own, np.int32)) for own in (one, other))
    found = np.empty(len(one), np.int32), np.empty(len(one), np.int32), np.empty(len(one))
    # A kernel that called ``max`` itself would take 0.1 s to load, for the module that has it.
    room = np.zeros(highest(one) + 2, np.int64), np.full(highest(other) + 1, -1, np.int32)
    count = _sum_pairs(one, other, frozen(np.ascontiguousarray(rows, np.float64)), *room, *found)
    return tuple(column[:count] for column in found)


@kernel
def _sum_pairs(
    one: np.ndarray,
    other: np.ndarray,
    rows: np.ndarray,
    ends: np.ndarray,
    latest: np.ndarray,
    firsts: np.ndarray,
    seconds: np.ndarray,
    sums: np.ndarray,
) -> int:
    """A counting sort by the first label into the output, which is then folded where it lies."""
    for label in one:
        ends[np.uint32(label + 1)] += 1
    for label in range(1, len(ends)):
        ends[label] += ends[label - 1]
    for at in range(len(one)):
        place = np.uint64(ends[np.uint32(one[at])])
        seconds[place], sums[place] = other[at], rows[at]
        ends[np.uint32(one[at])] += 1
    count, start = 0, 0
    for label in range(len(ends) - 1):
        own = count
        for at in range(start, ends[label]):
            second, value = np.uint32(seconds[at]), sums[at]
            if latest[second] < own:
                firsts[count], seconds[count], sums[count], latest[second] = label, second, 0, count
                count += 1
            sums[np.uint32(latest[second])] += value
        start = ends[label]
    return count
