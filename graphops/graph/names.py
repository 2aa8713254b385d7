"""Display names in the work folder, in batches of which a task can read one partition's share.

Those that come with the input are stored beside the graph. Where several batches name a vertex,
the first counts.
"""

from collections.abc import Iterator, Sequence
from itertools import count, takewhile

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.graph.ids import load_text, save_text
from graphops.readers.arrays import chunked, to_mask
from graphops.storage.folder import Folder

Named = tuple[np.ndarray, pa.Array]
"""Dense ids, and a name for each."""


def save_names(batch: Folder, vertices: np.ndarray, text: pa.Array | pa.ChunkedArray) -> Folder:
    """Nulls, and rows of vertex -1, are passed over."""
    rows = np.flatnonzero((vertices >= 0) & to_mask(text.is_valid()))
    kept = chunked(text).cast(pa.large_string()).take(to_arrow(rows))
    vertices, text = _firsts([(vertices[rows], kept.combine_chunks())])
    save_text(batch, "text", text)
    batch.save("vertices", vertices)
    return batch


def stored_batch(graph: Folder, number: int) -> Folder:
    return graph / f"names-{number}"


def stored_batches(graph: Folder) -> list[Folder]:
    every = (stored_batch(graph, number) for number in count())
    return list(takewhile(lambda batch: batch.exists("vertices.npy"), every))


def by_partition(batches: Sequence[Folder], bounds: tuple[int, ...]) -> Iterator[Named]:
    """The named vertices in rising order, from each partition that has any."""
    cuts = [np.searchsorted(batch.load("vertices"), bounds).tolist() for batch in batches]
    for index in range(len(bounds) - 1):
        spans = zip(batches, (own[index : index + 2] for own in cuts), strict=True)
        if parts := [_rows(batch, low, high) for batch, (low, high) in spans if low < high]:
            yield _firsts(parts)


def _rows(batch: Folder, low: int, high: int) -> Named:
    return batch.load("vertices", slice(low, high)), load_text(batch, "text", low, high)


def _firsts(parts: Sequence[Named]) -> Named:
    vertices, text = zip(*parts, strict=True)
    named, first = np.unique(np.concatenate(vertices), return_index=True)
    return named, pa.concat_arrays(text).take(to_arrow(first))
