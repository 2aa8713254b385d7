"""For kernels: instructions on whole words, which Numba has no name for."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from graphops.jit.interpreter import STAND_INS
from graphops.jit.values import Unsigned


@intrinsic
def _count_ones(typing_context: Any, word: Any) -> Any:
    return numba.int64(numba.uint64), lambda _, builder, __, given: builder.ctpop(given[0])


@intrinsic
def _lowest_one(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return numba.int64(numba.uint64), generate


@intrinsic
def _word_at(typing_context: Any, text: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(first, [arguments[1]]), ir.IntType(64).as_pointer())
        return builder.load(address, align=1)

    is_bytes = text.layout == "C" and text.dtype == numba.uint8
    return (numba.uint64(text, numba.intp), generate) if is_bytes else None


count_ones = cast(Callable[[Any], int], _count_ones)
lowest_one = cast(Callable[[Any], int], _lowest_one)
"""The place of a word's lowest set bit, or 64 if it has none."""
word_at = cast(Callable[[np.ndarray, int], np.uint64], _word_at)
"""``word_at(text, at)`` is the eight bytes from ``text[at]`` on, the first of them lowest."""

STAND_INS[count_ones] = int.bit_count
STAND_INS[lowest_one] = lambda word: (int(word) & -int(word) or 1 << 64).bit_length() - 1
STAND_INS[word_at] = lambda text, at: Unsigned(int.from_bytes(text.numpy[at : at + 8], "little"))
