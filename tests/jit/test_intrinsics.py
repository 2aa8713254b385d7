"""Each instruction that a kernel can ask for, and its stand-in, against plain Python."""

import numba
import numpy as np
import pytest

from graphops.jit.bits import count_ones, lowest_one, word_at
from graphops.jit.interpreter import STAND_INS
from graphops.jit.overlay import overlaid
from graphops.jit.values import wrapped


def both(instruction, compiled, *given):
    return {int(compiled(*given)), int(STAND_INS[instruction](*map(wrapped, given)))}


def test_bits_are_counted_and_found():
    ones, lowest = numba.njit(lambda w: count_ones(w)), numba.njit(lambda w: lowest_one(w))
    for word in (0, 1, 0b101000, 2**63, 2**64 - 1):
        digits = f"1{word:064b}"
        assert both(count_ones, ones, np.uint64(word)) == {digits.count("1") - 1}
        assert both(lowest_one, lowest, np.uint64(word)) == {digits[::-1].index("1")}


def test_a_word_is_read_from_any_byte():
    text, read = np.arange(240, 256, dtype=np.uint8), numba.njit(lambda t, at: word_at(t, at))
    for at in range(9):
        assert both(word_at, read, text, at) == {int(text[at : at + 8].view("<u8")[0])}


def test_a_copy_hides_its_part_of_a_vector():
    shared, own = np.arange(7), np.array([-2, -3, -4])
    read = numba.njit(lambda *given: overlaid(*given))
    found = [both(overlaid, read, shared, own, 2, at) for at in range(7)]
    assert found == [{0}, {1}, {-2}, {-3}, {-4}, {5}, {6}]
    with pytest.raises(numba.TypingError):
        read(shared[::2], own, 2, 0)
