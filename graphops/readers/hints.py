"""The options that an input seems to need, going by its first rows. Only ``inspect`` asks."""

import numpy as np
import pyarrow as pa

from graphops.buffers import to_numpy
from graphops.readers.choice.profile import FEW_ROWS
from graphops.readers.source import EdgeSource, ReadOptions


def row_hints(source: EdgeSource, options: ReadOptions) -> dict[str, str]:
    """Look at the first batch of edges, whatever the format."""
    splits = [split for split in source.splits[:3] if not hasattr(split, "dask")]
    batch = next((b for split in splits for b in split.batches() if len(b.source)), None)
    if batch is None or len(batch.source) < FEW_ROWS or source.bipartite:
        return {}
    coded = pa.concat_arrays(batch.source.chunks + batch.target.chunks).dictionary_encode()
    one, other = to_numpy(coded.indices, np.int64).reshape(2, -1)
    count = len(coded.dictionary)
    if count < 1.5 * len(one) and not np.isin(one, other).any():
        return {"--bipartite": "no vertex is both a source and a target"}
    pairs = np.unique((one * count + other)[one != other])
    mutual = np.isin(pairs, pairs % count * count + pairs // count)
    if options.directed or not 0 < mutual.sum() < len(pairs):
        return {}
    return {
        "--directed": f"{mutual.mean():.0%} of the edges are written both ways, the rest one way"
    }
