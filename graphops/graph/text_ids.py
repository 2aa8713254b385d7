"""Numbering text ids. Arrow's hash table waits on memory for each id, and this one prefetches."""

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.jit import LOOKAHEAD, frozen, inline, kernel, prefetch

_FEW = 200_000
_BLOCK = 64


def numbered(ids: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """An int32 number for each id, in the order of first sight, and the distinct ids."""
    text = pa.concat_arrays(ids.cast(pa.large_string()).chunks)
    if len(text) > _FEW:
        table = np.zeros(1 << int(1.3 * len(text)).bit_length(), np.uint64)
        numbers, firsts = _number_by_hash(*text_parts(text), table)
        del table
        distinct = text.take(to_arrow(firsts))
        if _agree(
            *text_parts(text), numbers, *text_parts(distinct)
        ):  # Or else two ids share a hash.
            return numbers, distinct
    encoded = text.dictionary_encode()
    return to_numpy(encoded.indices), encoded.dictionary


def text_parts(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the bytes of large strings that are not a slice."""
    _, offsets, data = text.buffers()
    bounds = np.frombuffer(offsets, np.uint64, len(text) + 1)
    return frozen(bounds), frozen(np.frombuffer(data or b"", np.uint8))


@inline
def _hash(data: np.ndarray, start: np.uint64, stop: np.uint64) -> np.uint64:
    bits = np.uint64(0xCBF29CE484222325)
    for at in range(start, stop):
        bits = (bits ^ np.uint64(data[at])) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return bits ^ (bits >> np.uint64(29))


@kernel
def _number_by_hash(
    offsets: np.ndarray, data: np.ndarray, table: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Also returns each number's first row. A slot holds half of a hash, and a number from 1."""
    rows, mask, low = len(offsets) - 1, np.uint64(len(table) - 1), np.uint64(0xFFFFFFFF)
    numbers, firsts, count = np.empty(rows, np.int32), np.empty(rows, np.int64), 0
    hashes = np.empty(_BLOCK, np.uint64)
    for first in range(0, rows, _BLOCK):
        for row in range(first, min(first + _BLOCK, rows)):
            hashes[row - first] = _hash(data, offsets[row], offsets[row + 1])
            prefetch(table, hashes[row - first] & mask)
        for row in range(first, min(first + _BLOCK, rows)):
            slot, tag = hashes[row - first] & mask, hashes[row - first] & ~low
            while table[slot] and table[slot] & ~low != tag:
                slot = (slot + np.uint64(1)) & mask
            if not table[slot]:
                firsts[count] = row
                count += 1
                table[slot] = tag | np.uint64(count)
            numbers[row] = (table[slot] & low) - np.uint64(1)
    return numbers, firsts[:count]


@kernel
def _agree(
    offsets: np.ndarray,
    data: np.ndarray,
    numbers: np.ndarray,
    known_offsets: np.ndarray,
    known: np.ndarray,
) -> bool:
    """Whether each id is, byte for byte, the one that its number stands for."""
    last, differs = len(numbers) - 1, 0
    for row, number in enumerate(numbers):
        prefetch(known_offsets, numbers[min(row + LOOKAHEAD, last)])
        prefetch(known, known_offsets[numbers[min(row + LOOKAHEAD // 2, last)]])
        start, other = offsets[row], known_offsets[number]
        if offsets[row + 1] - start != known_offsets[number + 1] - other:
            return False
        for at in range(offsets[row + 1] - start):
            differs |= data[start + at] ^ known[other + at]
    return differs == 0
