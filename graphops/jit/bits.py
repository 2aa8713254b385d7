"""Bit tricks for kernels."""

import numpy as np

from graphops.jit import inline


@inline
def count_ones(word: np.uint64) -> np.int64:
    """The compiler knows this for the instruction that counts bits."""
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))
