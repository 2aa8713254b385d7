"""The graph as Dask dataframes, and the superstep as a literal ``merge`` and ``groupby``.

This is the readable definition of a superstep, and the oracle for the compiled one.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from graphops.engine.reductions import Reduction, Weighting, empty_value, result_type
from graphops.engine.store import Store
from graphops.graph.layout import Layout, MemoryLayout
from graphops.graph.sides import side_column
from graphops.runtime.exchange import Slot


def computed(graph: Store, lazy: Any) -> Any:
    if not hasattr(graph.executor, "compute"):
        return dask.compute(lazy, scheduler="sync")[0]
    collections, repack = dask.base.unpack_collections(lazy)
    return repack(graph.executor.compute(collections))[0]


def edge_frame(layout: Layout | MemoryLayout) -> Any:
    columns = {"src": "int32", "dst": "int32", "weight": "float64"}
    meta = pd.DataFrame(columns=list(columns)).astype(columns)
    return _frame(partial(_edges, layout), layout, meta)


def vertex_frame(layout: Layout) -> dd.DataFrame:
    return _frame(partial(_vertices, layout), layout, _vertices(layout, 0).iloc[:0])


def merge_and_group(graph: Store, slot: Slot, weight: Weighting, how: Reduction) -> np.ndarray:
    layout = graph.layout
    sample = slot.read(0)[:1]
    dtype = result_type(sample.dtype, weight, how)
    meta = _state_rows(sample, 0, dtype).iloc[:0]
    values = [name for name in meta.columns if name != "src"]

    state = _frame(partial(_state, slot, dtype), layout, meta)
    groups = _weigh(edge_frame(layout).merge(state, on="src"), values, weight).groupby("dst")
    if how == "mean":
        totals = computed(graph, groups.sum())
        reduced = totals[values].div(totals["count"], axis=0)
    else:
        reduced = computed(graph, getattr(groups[values], how)())

    out = np.full((layout.bounds[-1], len(values)), empty_value(dtype, how), dtype)
    out[reduced.index.to_numpy()] = reduced.to_numpy()
    return out.reshape(len(out), *sample.shape[1:])


def _frame(
    load: Callable[[int], pd.DataFrame], layout: Layout | MemoryLayout, meta: pd.DataFrame
) -> Any:
    """A graph in memory is inside a task already, so its frames are pandas's."""
    if isinstance(layout, MemoryLayout):
        return load(0)
    return dd.from_map(load, range(len(layout.bounds) - 1), meta=meta, enforce_metadata=False)


def _edges(layout: Layout | MemoryLayout, index: int) -> pd.DataFrame:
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
    if layout.bipartite:
        is_target = partition.vertices() >= layout.source_vertices
        columns["side"] = side_column(is_target).to_pandas().array
    return pd.DataFrame(columns, pd.RangeIndex(partition.start, partition.stop))


def _state(slot: Slot, dtype: np.dtype, index: int) -> pd.DataFrame:
    return _state_rows(slot.read(index), slot.bounds[index], dtype)


def _state_rows(rows: np.ndarray, start: int, dtype: np.dtype) -> pd.DataFrame:
    frame = pd.DataFrame(rows.reshape(len(rows), -1).astype(dtype)).add_prefix("value")
    return frame.assign(src=np.arange(start, start + len(rows), dtype=np.int32))


def _weigh(messages: Any, values: list[str], weight: Weighting) -> Any:
    edge, count = messages["weight"], messages["weight"] if weight == "multiply" else 1.0
    if weight == "multiply":
        messages = messages.assign(**{name: messages[name] * edge for name in values})
    elif weight is not None:
        added = edge if weight == "add" else 1 / edge
        messages = messages.assign(**{name: messages[name] + added for name in values})
    return messages[[*values, "dst"]].assign(count=count)
