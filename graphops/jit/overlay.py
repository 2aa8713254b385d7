"""Reading a shared vector over which a task has laid its own copy of the part from ``start`` on.

Which of the two holds a value cannot be predicted, so these choose an address and do not branch.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.extending import intrinsic

from graphops.jit import emit_prefetch
from graphops.jit.interpreter import STAND_INS


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    shared, own = (
        context.make_array(kind)(context, builder, array)
        for kind, array in zip(signature.args[:2], arguments, strict=False)
    )
    start, at = arguments[2:]
    local = builder.sub(at, start)
    is_own = builder.icmp_unsigned("<", local, own.nitems)
    return builder.select(is_own, builder.gep(own.data, [local]), builder.gep(shared.data, [at]))


def _are_plain(shared: Any, own: Any) -> bool:
    return shared.layout == own.layout == "C" and shared.dtype == own.dtype


@intrinsic
def _overlaid(typing_context: Any, shared: Any, own: Any, start: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments))

    signature = own.dtype(shared, own, numba.intp, numba.intp)
    return (signature, generate) if _are_plain(shared, own) else None


@intrinsic
def _prefetch_overlaid(typing_context: Any, shared: Any, own: Any, start: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit_prefetch(builder, _address(context, builder, signature, arguments))
        return context.get_dummy_value()

    return numba.void(shared, own, numba.intp, numba.intp), generate


def _plainly(shared: Any, own: Any, start: int, at: int) -> Any:
    local = int.__sub__(at, start)
    return own[local] if 0 <= local < len(own) else shared[at]


overlaid = cast(Callable[[np.ndarray, np.ndarray, Any, Any], Any], _overlaid)
"""In a kernel, ``overlaid(shared, own, start, at)`` is the value at a place in the whole vector."""
prefetch_overlaid = cast(Callable[[np.ndarray, np.ndarray, Any, Any], None], _prefetch_overlaid)
STAND_INS[overlaid], STAND_INS[prefetch_overlaid] = _plainly, lambda *_: None
