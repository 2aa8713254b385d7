"""Segment reductions over a partition's edges, each fused with the gather of the join."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from graphops.jit import LOOKAHEAD, inline, kernel, prefetch

_LINE_FLOATS, _MOST_PREFETCHED = 16, 128


@intrinsic
def _add_lanes(
    typing_context: Any, total: Any, at: Any, rows: Any, row: Any, by: Any, lanes: Any
) -> Any:
    """``total[at] += by * rows[row]`` as one vector operation, as wide as the tuple ``lanes``."""
    width = max(len(lanes), 1)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        totals, table = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2)
        )
        narrow = ir.VectorType(context.get_data_type(rows.dtype), width)
        wide = ir.VectorType(ir.DoubleType(), width)

        def address(array: Any, argument: int) -> Any:
            index = context.cast(builder, arguments[argument], signature.args[argument], numba.intp)
            return builder.gep(array.data, [builder.mul(index, index.type(width))])

        start = address(table, 3)
        values = builder.load(builder.bitcast(start, narrow.as_pointer()), align=4)
        if narrow != wide:
            values = builder.fpext(values, wide)
        factor = builder.insert_element(wide(ir.Undefined), arguments[4], ir.IntType(32)(0))
        factor = builder.shuffle_vector(factor, factor, ir.VectorType(ir.IntType(32), width)(None))
        target = builder.bitcast(address(totals, 1), wide.as_pointer())
        summed = builder.fadd(builder.load(target, align=8), builder.fmul(values, factor))
        builder.store(summed, target, align=8)
        return context.get_dummy_value()

    return numba.void(total, at, rows, row, by, lanes), generate


add_lanes = cast(Callable[..., None], _add_lanes)


@inline
def _ahead(sources: np.ndarray, edge: int) -> int:
    return sources[min(edge + LOOKAHEAD, len(sources) - 1)]


@kernel
def sums(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    lanes: tuple[int, ...],
    divisor: np.ndarray,
    out: np.ndarray,
) -> None:
    """Weighted sums, totalled in float64. Empty ``lanes`` leave the width to run time."""
    width = len(lanes) if len(lanes) else rows.shape[1]
    flat = rows.reshape(-1)
    total, last = np.zeros(width), np.uint64(len(sources) - 1)
    for vertex in range(len(out)):
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            coming = np.int64(sources[min(edge + np.uint64(LOOKAHEAD), last)]) * width
            prefetch(flat, coming)
            if width > _LINE_FLOATS:
                for column in range(_LINE_FLOATS, min(width, _MOST_PREFETCHED), _LINE_FLOATS):
                    prefetch(flat, coming + column)
            if width & (width - 1):  # Such a row may straddle one more cache line.
                prefetch(flat, coming + width - 1)
            source, weight = sources[edge], weights[edge] if weights.size else 1.0
            if len(lanes):
                add_lanes(total, 0, rows, source, weight, lanes)
            else:
                for column in range(width):
                    total[column] += weight * rows[source, column]
        scale = 1.0 / divisor[vertex]
        for column in range(width):
            out[vertex, column] = total[column] * scale
            total[column] = 0.0


@kernel
def integer_sums(
    offsets: np.ndarray, sources: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> None:
    out.fill(0)
    for vertex in range(len(out)):
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            prefetch(rows, _ahead(sources, edge))
            for column in range(rows.shape[1]):
                out[vertex, column] += rows[sources[edge], column]


@kernel
def extremes(
    offsets: np.ndarray, sources: np.ndarray, rows: np.ndarray, least: bool, out: np.ndarray
) -> None:
    for vertex in range(len(out)):
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            prefetch(rows, _ahead(sources, edge))
            for column in range(rows.shape[1]):
                best, value = out[vertex, column], rows[sources[edge], column]
                out[vertex, column] = min(best, value) if least else max(best, value)


@kernel
def weighted_extremes(
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    add: bool,
    rows: np.ndarray,
    least: bool,
    out: np.ndarray,
) -> None:
    for vertex in range(len(out)):
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            prefetch(rows, _ahead(sources, edge))
            weight = weights[edge] if weights.size else 1.0
            for column in range(rows.shape[1]):
                best, value = out[vertex, column], rows[sources[edge], column]
                value = value + weight if add else value * weight
                out[vertex, column] = min(best, value) if least else max(best, value)
