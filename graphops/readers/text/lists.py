"""Reading lines that each hold any number of items, with no loop over the lines."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.readers.arrays import chunked, from_bytes, from_strings, is_blank
from graphops.readers.text.chunks import Chunk
from graphops.readers.text.dialect import SPACES, Dialect


@dataclass(frozen=True)
class Lists:
    """The items of a chunk. ``line`` gives the index of each one's line."""

    chunk: Chunk
    items: pa.ChunkedArray
    line: np.ndarray

    @property
    def place(self) -> np.ndarray:
        """Each item's position in its line."""
        starts = np.flatnonzero(np.diff(self.line, prepend=-1))
        return np.arange(len(self.line)) - np.repeat(starts, np.diff(starts, append=len(self.line)))

    def take(self, positions: np.ndarray) -> "Lists":
        return Lists(self.chunk, self.items.take(to_arrow(positions)), self.line[positions])

    def with_inner_lists(self) -> "Lists":
        """Divide a line's second and last item, if it is a list such as ``a;b`` or ``[a, b]``."""
        if not re.search(rb"[\[{;|,:]", self.chunk.data):
            return self
        place, items = self.place, self.items.combine_chunks()
        is_list = (place == 1) & (np.append(place[1:], 0) == 0)
        bare = pc.replace_substring_regex(items, r"^[\[{]+|[\]}]+$|^:$", "")
        bare = pc.if_else(to_arrow(place == 0), pc.replace_substring_regex(items, ":$", ""), bare)
        marked = pc.replace_substring_regex(bare, r"'?\s*[;|,]\s*'?|^'|'$", "\x1f")
        parts = pc.split_pattern(pc.if_else(to_arrow(is_list), marked, bare), "\x1f")
        line = np.repeat(self.line, np.diff(to_numpy(parts.offsets, np.int32)))
        found = chunked(parts.flatten())
        return Lists(self.chunk, found, line).take(np.flatnonzero(~is_blank(found)))

    def where(self, item: int) -> str:
        return self.chunk.where(int(self.line[item]))


def split_lists(chunk: Chunk, delimiter: str, comment: bytes = rb"[#%]") -> Lists:
    """Divide the lines that do not start as ``comment`` does, leaving out empty items."""
    data = re.sub(rb"\n[ \t]*" + comment + rb"[^\n]*", b"\n", b"\n" + chunk.with_newlines())[1:]
    if b'"' in data:
        rows = [row for row in Dialect(delimiter).rows(data.decode()) if not row.is_comment]
        items = from_strings(cell for row in rows for cell in row.cells)
        line = np.array([row.line for row in rows for _ in row.cells], np.int64)
    else:
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
        lines = from_bytes(data, np.append(0, ends))
        is_spaced = delimiter == SPACES
        lists = (
            pc.ascii_split_whitespace(lines) if is_spaced else pc.split_pattern(lines, delimiter)
        )
        items = chunked(pc.ascii_trim_whitespace(lists.flatten()))
        line = np.repeat(np.arange(len(lists)), np.diff(to_numpy(lists.offsets, np.int32)))
    return Lists(chunk, items, line).take(np.flatnonzero(~is_blank(items)))
