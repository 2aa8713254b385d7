"""Display names, by dense id. Those that come with the input are stored beside the graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.readers.arrays import chunked, to_mask
from graphops.storage.folder import Folder


class Names(NamedTuple):
    vertices: np.ndarray
    text: pa.Array | pa.ChunkedArray

    def save(self, folder: Folder) -> None:
        if len(self.vertices):
            folder.save("name-vertices", self.vertices)
            folder.save_column("name-text", chunked(self.text).combine_chunks())


def stored_names(folder: Folder) -> list[Names]:
    if not folder.exists("name-vertices.npy"):
        return []
    return [Names(folder.load("name-vertices"), folder.load_column("name-text"))]


def first_names(parts: Sequence[Names]) -> Names:
    """Each vertex's first name, in dense order. Nulls, and rows of vertex -1, are passed over."""
    vertices = np.concatenate([np.empty(0, np.int64), *(part.vertices for part in parts)])
    chunks = [own.cast(pa.large_string()) for part in parts for own in chunked(part.text).chunks]
    text = pa.chunked_array(chunks, pa.large_string())
    rows = np.flatnonzero((vertices >= 0) & to_mask(text.is_valid()))
    named, first = np.unique(vertices[rows], return_index=True)
    return Names(named, text.take(to_arrow(rows[first])))
