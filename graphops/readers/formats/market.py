"""Matrix Market and KONECT: edge lists whose first lines say how to read them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.arrays import chunked
from graphops.readers.batches import block_batch, turned, vertex_batch
from graphops.readers.choice.columns import choose_columns
from graphops.readers.files import File
from graphops.readers.ids import common_type
from graphops.readers.matrices import array_reading, require_cells
from graphops.readers.source import BATCH_ROWS, SIDES, EdgeBatch, ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.table import Block, Request, Where
from graphops.readers.text.header import Hints
from graphops.readers.text.sniff import Head, given_delimiter, sniff_table
from graphops.readers.text.table import TextTable
from graphops.readers.weights import as_weights
from graphops.readers.whole import numbered

_ADVICE = "if the file is a plain list of edges, pass --format edgelist"


def numbered_vertices(
    count: int, weighted: bool, prefix: str = "", side: str = "source"
) -> Iterator[EdgeBatch]:
    for start in range(0, count, BATCH_ROWS):
        numbers = numbered(min(BATCH_ROWS, count - start), start + 1)
        yield vertex_batch(_prefixed(numbers, prefix), weighted, side=side)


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
    """Two ``sides`` each count from 1, so their ids get these prefixes, unless ``--bipartite``
    keeps them apart. With ``is_half``, an entry stands for its mirror too.
    """

    table: TextTable
    columns: list[int]
    options: ReadOptions
    is_half: bool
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
            yield (batch := block_batch(Block(ends + block.columns[2:], block.where), self.options))
            if self.is_half and (self.options.directed or self.options.bipartite):
                yield turned(batch)
        if self.entries not in (None, entries):
            raise InputError(
                f"{file.name} declares {self.entries:,} entries but holds {entries:,}, so it is "
                f"truncated or damaged; {_ADVICE}"
            )
        for end, count in enumerate(self.shape or ()):
            if self.options.bipartite:
                yield from numbered_vertices(count, weighted, side=SIDES[end])
            elif not end or self.sides[end]:
                yield from numbered_vertices(count, weighted, self.sides[end])


def _reading(kind: str, reader: MatrixReader, is_directed: bool = False) -> Reading:
    hints = (
        {"--directed": "the file says so"} if is_directed and not reader.options.directed else {}
    )
    if reader.options.bipartite:
        reader = replace(reader, sides=("", ""))
    elif any(reader.sides):
        hints["--bipartite"] = "the file has two kinds of vertex"
    weighted = len(reader.columns) > 2
    notes = f", bipartite with ids {reader.sides[0]}:N and {reader.sides[1]}:N"
    description = kind + notes * any(reader.sides) + ("; weighted" if weighted else "; no weights")
    details = {"format": kind, "bipartite": any(reader.sides)}
    return Reading(reader, weighted, description, details, hints=hints)


def _entries(head: Head, options: ReadOptions) -> TextTable:
    table = sniff_table(head, given_delimiter(options.delimiter), Hints(header=False), tags=False)
    return replace(table, sample=table.sample[:200])


def market_reading(head: Head, options: ReadOptions) -> Reading:
    name, lines = head.text.file.name, head.lines.split("\n")
    banner = lines[0].lower().split() if "matrixmarket" in lines[0].lower() else []
    if "complex" in banner:
        raise InputError(f"{name}: only matrices of real numbers or patterns are read")
    at = next((n for n, line in enumerate(lines) if line.strip()[:1] not in "%#"), 0)
    sizes = lines[at].split()
    if len(sizes) not in (2, 3) or not all(size.isdecimal() and len(size) < 19 for size in sizes):
        raise InputError(f"{name}, line {at + 1}: expected the size of the matrix; {_ADVICE}")
    shape = int(sizes[0]), int(sizes[-2])
    if "array" in banner:
        return _array_reading(head, at, shape, banner[-1] != "general", options)
    limits.require_declarable(f"{name}, line {at + 1}", max(shape), int(sizes[-1]))
    table = _entries(replace(head, lines="\n" * (at + 1) + "\n".join(lines[at + 1 :])), options)
    if table.width == 1:
        raise InputError(f"{name}, line {table.first_line + 1}: expected a row and a column")
    weighted = table.width > 2 and "pattern" not in banner and not options.unweighted
    sides = ("", "") if shape[0] == shape[1] else ("row", "column")
    columns = [0, 1, 2][: 2 + weighted]
    reader = MatrixReader(
        replace(table, sample=[]),
        columns,
        options,
        "symmetric" in banner,
        sides,
        shape,
        int(sizes[-1]),
    )
    return _reading("Matrix Market", reader)


def _array_reading(
    head: Head, at: int, shape: tuple[int, int], is_half: bool, options: ReadOptions
) -> Reading:
    """Read every cell, column by column, or of a symmetric matrix those of the lower half."""
    name = head.text.file.name
    require_cells(name, *shape)
    body = replace(head, lines="\n" * (at + 1) + head.lines.split("\n", at + 1)[-1])
    blocks = _entries(body, options).blocks(Request([0], 0))
    values = np.concatenate([[], *(as_weights(block.columns[0], block.where) for block in blocks)])
    count = shape[0] * (shape[0] + 1) // 2 if is_half else shape[0] * shape[1]
    if len(values) != count or not count or (is_half and shape[0] != shape[1]):
        raise InputError(f"{name} declares {count:,} entries but holds {len(values):,}; {_ADVICE}")
    cells = np.zeros(shape) if is_half else values.reshape(shape, order="F")
    if is_half:
        rows, columns = np.triu_indices(shape[0])
        cells[rows, columns] = cells[columns, rows] = values
    return array_reading(cells, name, options, "Matrix Market", first=1)


def konect_reading(head: Head, options: ReadOptions) -> Reading:
    banner = head.lines.split("\n", 1)[0].lstrip("%").split()
    table = _entries(head, options)
    if not table.sample:
        raise InputError(f"{table.name} has a header but no rows")
    # Unweighted files carry a column of ones to make room for their timestamps.
    is_unweighted = "unweighted" in banner and options.weight is None
    ends: dict[str, Any] = (
        {} if options.source or options.target else {"source": "1", "target": "2"}
    )
    columns = choose_columns(
        table, replace(options, unweighted=options.unweighted or is_unweighted, **ends)
    )
    sides = ("left", "right") if banner[:1] == ["bip"] else ("", "")
    reader = MatrixReader(
        replace(table, sample=[]), columns.positions, options, "sym" in banner[:1], sides
    )
    return _reading("KONECT", reader, "asym" in banner[:1])
