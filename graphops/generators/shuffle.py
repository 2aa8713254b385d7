"""Put edges in random order and drop repeats, through files, in bounded memory.

Each edge becomes a 64-bit key by a reversible hash of its two ends. Sorting the keys then both
shuffles the edges and brings repeats together, and equal key ranges are equal partitions.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from graphops.generators.plan import Block, Pairs

_MULTIPLIERS = (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53)
_INVERSES = tuple(pow(multiplier, -1, 2**64) for multiplier in reversed(_MULTIPLIERS))


def spill(block: Block, rng: np.random.Generator, path: Path) -> int:
    """Draw a block, store its sorted keys, and return how many there are."""
    source, target = block(rng)
    keys = np.minimum(source, target).astype(np.uint64) << 32
    keys |= np.maximum(source, target).astype(np.uint64)
    _mix(keys, _MULTIPLIERS).sort()
    np.save(path, keys)
    return len(keys)


def collect(paths: Sequence[Path], part: int, parts: int) -> Pairs:
    """The edges of one partition, from every spilled block."""
    low, high = np.uint64(2**64 * part // parts), np.uint64(2**64 * (part + 1) // parts - 1)
    keys = np.concatenate([_between(path, low, high) for path in paths])
    keys.sort()
    keys = np.delete(keys, np.flatnonzero(keys[1:] == keys[:-1]))
    flip = (keys & 1) << 5  # Half of the edges are written with the larger id first.
    _mix(keys, _INVERSES)
    return (keys >> flip).astype(np.int32), (keys >> (32 - flip)).astype(np.int32)


def _between(path: Path, low: np.uint64, high: np.uint64) -> np.ndarray:
    keys = np.load(path, mmap_mode="r")
    return np.array(keys[keys.searchsorted(low) : keys.searchsorted(high, side="right")])


def _mix(keys: np.ndarray, multipliers: Sequence[int]) -> np.ndarray:
    """MurmurHash3's finaliser, in place. The inverse multipliers undo it."""
    keys ^= keys >> 33
    for multiplier in multipliers:
        keys *= np.uint64(multiplier)
        keys ^= keys >> 33
    return keys
