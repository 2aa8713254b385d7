"""The sum, mean, least and greatest of the rows that a vertex's edges carry."""

from typing import Literal

import numpy as np

from graphops.engine import kernels, named
from graphops.engine.groups import Groups, groups_of
from graphops.graph.partition import Partition, row_sums
from graphops.runtime.exchange import Slot

Weighting = Literal["multiply", "add", "add_inverse"] | None
Reduction = Literal["sum", "mean", "min", "max"]

_FIXED_WIDTH_EDGES = 100_000
_FIXED_WIDTH_COLUMNS = 32


def result_type(given: np.dtype, weight: Weighting, how: Reduction) -> np.dtype:
    if given in (np.float32, np.float64):
        return given
    if given.kind == "f" or weight is not None or how == "mean":
        return np.dtype(np.float64)
    return np.dtype(np.int64) if how == "sum" or given.kind == "b" else given


def empty_value(dtype: np.dtype, how: Reduction) -> float:
    if how in ("sum", "mean"):
        return 0
    if dtype.kind == "f":
        return np.inf if how == "min" else -np.inf
    return np.iinfo(dtype).max if how == "min" else np.iinfo(dtype).min


def join_groupby(
    partition: Partition, table: Slot, weight: Weighting, how: Reduction
) -> np.ndarray:
    """The compiled superstep: a gather and a segment reduction."""
    groups = groups_of(partition)
    if named.fit([table]):
        return _reduced(groups, named.whole(table), weight, how)
    runs = named.runs_of(groups, table.cost() // table.bounds[-1])
    return np.concatenate([named.on_named(run, _reduced, 1, table, weight, how) for run in runs])


def _reduced(groups: Groups, table: np.ndarray, weight: Weighting, how: Reduction) -> np.ndarray:
    dtype = result_type(table.dtype, weight, how)
    rows = table.reshape(len(table), -1).astype(dtype, copy=False)
    offsets, sources, weights, strength, _ = groups
    if weight is None:
        weights = weights[:0]
    elif weight == "add_inverse":
        weights = 1 / weights
    out = np.empty((len(strength), rows.shape[1]), dtype)
    if how in ("min", "max"):
        out.fill(empty_value(dtype, how))
        if weight is None:
            kernels.extremes(offsets, sources, rows, how == "min", out)
        else:
            add = weight != "multiply"
            kernels.weighted_extremes(offsets, sources, weights, add, rows, how == "min", out)
    elif dtype.kind != "f":
        kernels.integer_sums(offsets, sources, rows, out)
    else:
        degree = np.diff(offsets).astype(np.float64)
        count = strength if weight == "multiply" else degree
        divisor = np.where(count > 0, count, 1.0) if how == "mean" else np.ones(len(strength))
        # Fixing the width makes the kernel much faster, but costs a compilation for each width.
        fixed = len(sources) > _FIXED_WIDTH_EDGES and rows.shape[1] <= _FIXED_WIDTH_COLUMNS
        lanes = (0,) * rows.shape[1] if fixed else ()
        factors = weights if weight == "multiply" else weights[:0]
        kernels.sums(offsets, sources, factors, rows, lanes, divisor, out)
        if weight in ("add", "add_inverse"):
            out += (row_sums(offsets, weights) / divisor)[:, None]
    return out.reshape(len(strength), *table.shape[1:])
