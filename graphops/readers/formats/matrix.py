"""Matrix Market and KONECT: edge lists whose first lines say how to read them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.arrays import chunked
from graphops.readers.batches import block_batch, vertex_batch
from graphops.readers.columns import choose_columns
from graphops.readers.files import File
from graphops.readers.ids import common_type
from graphops.readers.source import BATCH_ROWS, EdgeBatch, ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.table import Block, Request, Where
from graphops.readers.text.header import Hints
from graphops.readers.text.sniff import Head, given_delimiter, sniff_table
from graphops.readers.text.table import TextTable

_ADVICE = "if the file is a plain list of edges, pass --format edgelist"


def require_declarable(head: Head, line: int, vertices: int) -> None:
    if not 0 < vertices <= limits.DECLARED_VERTICES:
        raise InputError(
            f"{head.text.file.name}, line {line + 1}: {vertices:,} vertices are declared; "
            f"there must be from 1 to {limits.DECLARED_VERTICES:,}"
        )


def numbered_vertices(count: int, weighted: bool, side: str = "") -> Iterator[EdgeBatch]:
    for start in range(1, count + 1, BATCH_ROWS):
        numbers = np.arange(start, min(start + BATCH_ROWS, count + 1))
        yield vertex_batch(_prefixed(chunked(to_arrow(numbers)), side), weighted)


def require_numbers(
    ids: pa.ChunkedArray, first: int, last: int, where: Where, advice: str
) -> pa.ChunkedArray:
    """Return the ids as int64, refusing any that is not a number from ``first`` to ``last``."""
    (ids,) = common_type([ids])
    if ids.type == pa.int64():
        numbers = to_numpy(ids, np.int64)
    else:
        cells = ids.to_pylist()
        numbers = np.array([int(c) if re.fullmatch(r"\d{1,18}", c) else -1 for c in cells])
    if (bad := (numbers < first) | (numbers > last)).any():
        row = int(bad.argmax())
        raise InputError(
            f"{where(row)}: {ids[row].as_py()!r} is not a vertex number from {first} to {last}; "
            + advice
        )
    return chunked(to_arrow(numbers))


def _prefixed(ids: pa.ChunkedArray, side: str) -> pa.ChunkedArray:
    if not side:
        return ids
    import pyarrow.compute as pc

    return pc.binary_replace_slice(ids.cast(pa.string()), 0, 0, f"{side}:")


@dataclass(frozen=True)
class MatrixReader:
    """The two ``sides`` of a bipartite graph each count from 1, so their ids get these prefixes."""

    table: TextTable
    columns: list[int]
    sides: tuple[str, str] = ("", "")
    shape: tuple[int, int] | None = None
    entries: int | None = None

    def most_shares(self, file: File) -> int:
        # One task must see all the entries to know that none is missing.
        return self.table.most_shares() if self.entries is None else 1

    def read(self, file: File, share: int, shares: int) -> Iterator[EdgeBatch]:
        weighted = len(self.columns) > 2
        request = Request(self.columns, self.columns[2] if weighted else None, share, shares)
        entries = 0
        for block in self.table.blocks(request) if self.table.width else ():
            ends = block.columns[:2]
            for end, last in enumerate(self.shape or ()):
                ends[end] = require_numbers(ends[end], 1, last, block.where, _ADVICE)
            ends = [_prefixed(ids, side) for ids, side in zip(ends, self.sides, strict=True)]
            entries += len(ends[0])
            yield block_batch(Block(ends + block.columns[2:], block.where))
        if self.entries not in (None, entries):
            raise InputError(
                f"{file.name} declares {self.entries:,} entries but holds {entries:,}, so it is "
                f"truncated or damaged; {_ADVICE}"
            )
        for side, count in dict(zip(self.sides, self.shape or (), strict=False)).items():
            yield from numbered_vertices(count, weighted, side)


def _reading(kind: str, reader: MatrixReader) -> Reading:
    weighted = len(reader.columns) > 2
    notes = f", bipartite with ids {reader.sides[0]}:N and {reader.sides[1]}:N"
    description = kind + notes * any(reader.sides) + ("; weighted" if weighted else "; no weights")
    return Reading(reader, weighted, description, {"format": kind, "bipartite": any(reader.sides)})


def _entries(head: Head, options: ReadOptions) -> TextTable:
    table = sniff_table(head, given_delimiter(options.delimiter), Hints(header=False), tags=False)
    return replace(table, sample=table.sample[:200])


def market_reading(head: Head, options: ReadOptions) -> Reading:
    name, lines = head.text.file.name, head.lines.split("\n")
    banner = lines[0].lower().split() if "matrixmarket" in lines[0].lower() else []
    if {"array", "complex"} & set(banner):
        raise InputError(f"{name}: only coordinate matrices of real numbers or patterns are read")
    at = next((n for n, line in enumerate(lines) if line.strip()[:1] not in "%#"), 0)
    sizes = lines[at].split()
    if len(sizes) not in (2, 3) or not all(size.isdecimal() and len(size) < 19 for size in sizes):
        raise InputError(f"{name}, line {at + 1}: expected the size of the matrix; {_ADVICE}")
    shape = int(sizes[0]), int(sizes[-2])
    require_declarable(head, at, max(shape))
    table = _entries(replace(head, lines="\n" * (at + 1) + "\n".join(lines[at + 1 :])), options)
    if table.width == 1:
        raise InputError(f"{name}, line {table.first_line + 1}: expected a row and a column")
    weighted = table.width > 2 and "pattern" not in banner and not options.unweighted
    sides = ("", "") if shape[0] == shape[1] else ("row", "column")
    columns = [0, 1, 2][: 2 + weighted]
    reader = MatrixReader(replace(table, sample=[]), columns, sides, shape, int(sizes[-1]))
    return _reading("Matrix Market", reader)


def konect_reading(head: Head, options: ReadOptions) -> Reading:
    banner = head.lines.split("\n", 1)[0].lstrip("%").split()
    table = _entries(head, options)
    if not table.sample:
        raise InputError(f"{table.name} has a header but no rows")
    # Unweighted files carry a column of ones to make room for their timestamps.
    is_unweighted = "unweighted" in banner and options.weight is None
    columns = choose_columns(table, replace(options, unweighted=True) if is_unweighted else options)
    sides = ("left", "right") if banner[:1] == ["bip"] else ("", "")
    return _reading("KONECT", MatrixReader(replace(table, sample=[]), columns.positions, sides))
