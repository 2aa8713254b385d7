"""The graph as Dask dataframes, and the superstep as a literal ``merge`` and ``groupby``.

This is the readable definition of a superstep, and the oracle for the compiled one.
"""

from collections.abc import Callable
from functools import partial

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client

from graphops.engine.join import Reduction, Weighting, empty_value, result_type
from graphops.graph.layout import Layout
from graphops.runtime.exchange import Slot


def edge_frame(layout: Layout) -> dd.DataFrame:
    columns = {"src": "int32", "dst": "int32", "weight": "float64"}
    meta = pd.DataFrame(columns=list(columns)).astype(columns)
    return _frame(partial(_edges, layout), layout, meta)


def vertex_frame(layout: Layout) -> dd.DataFrame:
    return _frame(partial(_vertices, layout), layout, _vertices(layout, 0).iloc[:0])


def merge_and_group(
    layout: Layout, slot: Slot, weight: Weighting, how: Reduction, client: Client | None
) -> np.ndarray:
    sample = slot.read(0)[:1]
    dtype = result_type(sample.dtype, weight, how)
    meta = _state_rows(sample, 0, dtype).iloc[:0]
    values = [name for name in meta.columns if name != "src"]

    messages = edge_frame(layout).merge(
        _frame(partial(_state, slot, dtype), layout, meta), on="src"
    )
    messages = messages.map_partitions(_weigh, values, weight)
    groups = messages.groupby("dst")
    if how == "mean":
        totals = groups.sum().compute(scheduler=client)
        reduced = totals[values].div(totals["count"], axis=0)
    else:
        reduced = getattr(groups[values], how)().compute(scheduler=client)

    out = np.full((layout.bounds[-1], len(values)), empty_value(dtype, how), dtype)
    out[reduced.index.to_numpy()] = reduced.to_numpy()
    return out.reshape(len(out), *sample.shape[1:])


def _frame(load: Callable[[int], pd.DataFrame], layout: Layout, meta: pd.DataFrame) -> dd.DataFrame:
    return dd.from_map(load, range(len(layout.bounds) - 1), meta=meta, enforce_metadata=False)


def _edges(layout: Layout, index: int) -> pd.DataFrame:
    partition = layout.partition(index)
    weights = partition.weights if partition.weights.size else np.ones(len(partition.sources))
    return pd.DataFrame({"src": partition.sources, "dst": partition.targets(), "weight": weights})


def _vertices(layout: Layout, index: int) -> pd.DataFrame:
    partition = layout.partition(index)
    columns = {
        "index": partition.vertices(),
        "vertex": layout.ids(index).to_pandas().array,
        "degree": np.diff(partition.offsets),
        "strength": partition.strength,
    }
    return pd.DataFrame(columns, pd.RangeIndex(partition.start, partition.stop))


def _state(slot: Slot, dtype: np.dtype, index: int) -> pd.DataFrame:
    return _state_rows(slot.read(index), slot.bounds[index], dtype)


def _state_rows(rows: np.ndarray, start: int, dtype: np.dtype) -> pd.DataFrame:
    frame = pd.DataFrame(rows.reshape(len(rows), -1).astype(dtype)).add_prefix("value")
    return frame.assign(src=np.arange(start, start + len(rows), dtype=np.int32))


def _weigh(messages: pd.DataFrame, values: list[str], weight: Weighting) -> pd.DataFrame:
    rows = messages[values]
    if weight == "multiply":
        rows = rows.mul(messages["weight"], axis=0)
    elif weight == "add":
        rows = rows.add(messages["weight"], axis=0)
    elif weight == "add_inverse":
        rows = rows.add(1 / messages["weight"], axis=0)
    count = messages["weight"] if weight == "multiply" else 1.0
    return pd.concat([rows, messages[["dst"]].assign(count=count)], axis=1)
