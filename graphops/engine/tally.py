"""For kernels: group one vertex's edges by a label of their ``src``, and sum the weights.

The table is a hash table sized by the degree, so it stays in cache however many labels there
are. A caller reads the slots in ``found`` and must then clear each with ``release``.
"""

import numpy as np

from graphops.jit import inline

EMPTY = -1
NOWHERE = 2**31 - 1
"""The label to tally a neighbour under if it is not to count."""
_SMALLEST_BITS = 10


@inline
def _bits_for(degree: int | np.uint64) -> int:
    bits = _SMALLEST_BITS
    while (1 << bits) < 4 * degree:
        bits += 1
    return bits


@inline
def new_tally(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Room for any row's labels, and the table's keys, totals and list of used slots."""
    widest = 0
    for row in range(len(offsets) - 1):
        widest = max(widest, offsets[row + 1] - offsets[row])
    size = 1 << _bits_for(widest)
    keys = np.full(size, EMPTY, np.int32)
    return np.empty(widest, np.int32), keys, np.zeros(size), np.empty(widest + 1, np.uint32)


@inline
def tally(
    labels: np.ndarray,
    degree: int | np.uint64,
    weights: np.ndarray,
    first: int | np.uint64,
    keys: np.ndarray,
    totals: np.ndarray,
    found: np.ndarray,
) -> int:
    """Sum ``weights[first:]`` by ``labels[:degree]``, none of which is -1. Returns the groups."""
    bits = _bits_for(degree)
    shift, mask = np.uint64(64 - bits), np.uint64((1 << bits) - 1)
    count = np.uint64(0)
    for position in range(degree):
        label = labels[position]
        slot = (np.uint64(label) * np.uint64(0x9E3779B97F4A7C15)) >> shift
        # The product is 0 for a free slot and for the label's own: one branch, seldom taken.
        while (np.int64(keys[slot]) - EMPTY) * (np.int64(keys[slot]) - label) != 0:
            slot = (slot + np.uint64(1)) & mask
        found[count] = slot
        count += np.uint64(keys[slot] == EMPTY)
        keys[slot] = label
        totals[slot] += weights[first + position] if weights.size else 1.0
    return int(np.int64(count))


@inline
def release(keys: np.ndarray, totals: np.ndarray, slot: int) -> tuple[int, float]:
    """A slot's label and total, leaving it free."""
    label, total = keys[slot], totals[slot]
    keys[slot], totals[slot] = EMPTY, 0.0
    return label, total
