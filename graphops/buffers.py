"""NumPy to Arrow and back through their buffers. Arrow's own ways import pandas, which is slow."""

import numpy as np
import pyarrow as pa


def to_arrow(values: np.ndarray) -> pa.Array:
    values = np.ascontiguousarray(values)
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])


def to_numpy(values: pa.Array | pa.ChunkedArray, dtype: type | None = None) -> np.ndarray:
    """The numbers of an array without nulls."""
    chunks = values.chunks if isinstance(values, pa.ChunkedArray) else [values]
    parts = [np.from_dlpack(chunk) for chunk in chunks if len(chunk)]
    if len(parts) == 1:
        return parts[0].astype(dtype or parts[0].dtype, copy=False)
    if not parts:
        return np.empty(0, dtype or values.type.to_pandas_dtype())
    return np.concatenate(parts, dtype=dtype, casting="unsafe")


def table_of(**columns: np.ndarray | pa.Array | pa.ChunkedArray) -> pa.Table:
    arrays = [to_arrow(item) if isinstance(item, np.ndarray) else item for item in columns.values()]
    return pa.Table.from_arrays(arrays, list(columns))
