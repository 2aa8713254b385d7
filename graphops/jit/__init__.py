"""How kernels are compiled, and the primitives that they share.

A large output is best allocated by the caller: NumPy asks for huge pages, where a kernel's own
array faults once for every 4 KB.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from graphops.jit.cache import KernelCache, source_digest
from graphops.jit.deferral import Deferral
from graphops.jit.interpreter import STAND_INS

Function = TypeVar("Function", bound=Callable[..., Any])

LOOKAHEAD = 128
"""How many edges ahead a kernel asks for the vertex row that it will need.

Rows are fetched into the second-level cache, which can wait on more of them at once than the first.
"""
CACHED_ROWS = 32_000
"""Tables of so many vertices stay in a core's cache, and looking ahead would only cost time."""


def kernel(function: Function, **options: Any) -> Function:
    """Compile once that pays (see ``deferral``), to run without the GIL.

    Dask supplies the parallelism, never Numba. ``fastmath`` stays off: with it, how a sum rounds
    depends on the processor and on where the arrays lie in memory.
    """
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    source_digest(function.__code__.co_filename)
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Neither the package nor the user's cache folder is writable.
        compiled._cache = KernelCache(function)
    compiled._compile_for_args = Deferral(compiled)
    # Else loading a cached kernel first imports every installed library that extends Numba.
    compiled._compilation_chain_init_hook = lambda: None
    return cast(Function, compiled)


def bare_kernel(function: Function) -> Function:
    """A kernel that cannot allocate, and so counts no references, which can take a quarter."""
    return kernel(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    source_digest(function.__code__.co_filename)
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view. Numba compiles a kernel twice if it is given both kinds of array."""
    if not array.flags.writeable:
        return array
    view = array.view()
    view.setflags(write=False)
    return view


def emit_prefetch(builder: Any, address: Any) -> None:
    word = ir.IntType(32)
    declared = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    call = cgutils.get_or_insert_function(builder.module, declared, "llvm.prefetch.p0")
    how = word(0), word(2), word(1)  # To read, into L2, as data.
    builder.call(call, [builder.bitcast(address, cgutils.voidptr_t), *how])


@intrinsic
def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(signature.args[0])(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        emit_prefetch(builder, builder.gep(builder.bitcast(view.data, cgutils.voidptr_t), [offset]))
        return context.get_dummy_value()

    return numba.void(array, row), generate


prefetch = cast(Callable[[np.ndarray, Any], None], _prefetch)
"""In a kernel, ``prefetch(array, i)`` starts loading ``array[i]``. Any ``i`` is safe."""
STAND_INS[prefetch] = lambda array, row: None


@inline
def position(rising: np.ndarray, low: Any, high: Any, value: int) -> int:
    """Where ``value`` is in ``rising[low:high]``, or -1."""
    length = high - low
    while length > 1:
        half = length >> 1
        low += half * (rising[low + half] <= value)
        length -= half
    return low if length == 1 and rising[low] == value else -1
