"""Sets of integers, as a bit for each in words of 64."""

from typing import Any

import numpy as np

from graphops.jit import kernel
from graphops.jit.bits import count_ones, lowest_one


def ones_before(words: np.ndarray) -> np.ndarray:
    """How many bits are set before each word, and in all."""
    return _running_ones(words, np.zeros(len(words) + 1, np.int32))


def places_of_ones(words: np.ndarray, low: int, dtype: Any) -> np.ndarray:
    """The set's integers, rising, where the first bit stands for ``low``."""
    return _marked(words, low, np.empty(ones_before(words)[-1], dtype))


@kernel
def _running_ones(words: np.ndarray, before: np.ndarray) -> np.ndarray:
    for at in range(len(words)):
        before[at + 1] = before[at] + count_ones(words[at])
    return before


@kernel
def _marked(words: np.ndarray, low: int, out: np.ndarray) -> np.ndarray:
    count, one = 0, np.uint64(1)
    for at in range(len(words)):
        left = words[at]
        while left:
            out[count] = low + 64 * at + lowest_one(left)
            left &= left - one
            count += 1
    return out
