"""Put edges in random order and drop repeats, through files, in bounded memory.

Each edge becomes a 64-bit key by a reversible hash of its two ends. Sorting the keys then both
shuffles the edges and brings repeats together, and equal key ranges are equal partitions.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from graphops.generators.plan import Block, Pairs
from graphops.jit import kernel

_MULTIPLIERS = (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53)
_INVERSES = tuple(pow(multiplier, -1, 2**64) for multiplier in reversed(_MULTIPLIERS))
_DIGIT_BITS = 11


def spill(block: Block, rng: np.random.Generator, path: Path) -> int:
    """Draw a block, store its sorted keys, and return how many there are."""
    source, target = block(rng)
    keys = np.minimum(source, target).astype(np.uint64) << 32
    keys |= np.maximum(source, target).astype(np.uint64)
    _sort(_mix(keys, _MULTIPLIERS)).tofile(path)
    return len(keys)


def cut(path: Path, parts: int) -> np.ndarray:
    """Where each partition starts in a spilled block, and where the last one ends."""
    keys = np.memmap(path, np.uint64, "r") if path.stat().st_size else np.empty(0, np.uint64)
    firsts = np.array([2**64 * part // parts for part in range(parts)], np.uint64)
    return np.append(keys.searchsorted(firsts), len(keys))


def collect(paths: Sequence[Path], starts: np.ndarray, stops: np.ndarray) -> Pairs:
    """The edges of one partition, from its keys in every spilled block."""
    pieces = zip(paths, (stops - starts).tolist(), (8 * starts).tolist(), strict=True)
    keys = np.concatenate([np.fromfile(path, np.uint64, n, offset=at) for path, n, at in pieces])
    _sort(keys)
    keys = np.delete(keys, np.flatnonzero(keys[1:] == keys[:-1]))
    flip = (keys & 1) << 5  # Half of the edges are written with the larger id first.
    _mix(keys, _INVERSES)
    return (keys >> flip).astype(np.int32), (keys >> (32 - flip)).astype(np.int32)


def _sort(keys: np.ndarray) -> np.ndarray:
    """In place. Hashes are spread evenly, so their leading bits put them nearly in order."""
    if len(keys):
        low = keys.min()
        shift = max(0, int(keys.max() - low).bit_length() - 2 * _DIGIT_BITS)
        spare = np.empty_like(keys)
        _by_digit(keys, low, np.uint64(shift), spare)
        _by_digit(spare, low, np.uint64(shift + _DIGIT_BITS), keys)
        _by_insertion(keys)
    return keys


@kernel
def _by_digit(keys: np.ndarray, low: np.uint64, shift: np.uint64, out: np.ndarray) -> None:
    mask, free = np.uint64(2**_DIGIT_BITS - 1), np.zeros(2**_DIGIT_BITS, np.int64)
    for key in keys:
        free[((key - low) >> shift) & mask] += 1
    total = 0
    for digit in range(len(free)):
        free[digit], total = total, total + free[digit]
    for key in keys:
        cell = ((key - low) >> shift) & mask
        out[free[cell]] = key
        free[cell] += 1


@kernel
def _by_insertion(keys: np.ndarray) -> None:
    for at in range(1, len(keys)):
        key, place = keys[at], at
        while place and keys[place - 1] > key:
            keys[place] = keys[place - 1]
            place -= 1
        keys[place] = key


def _mix(keys: np.ndarray, multipliers: Sequence[int]) -> np.ndarray:
    """MurmurHash3's finaliser, in place. The inverse multipliers undo it."""
    keys ^= keys >> 33
    for multiplier in multipliers:
        keys *= np.uint64(multiplier)
        keys ^= keys >> 33
    return keys
