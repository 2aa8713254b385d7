"""A table about the vertices in shares, each of which a task reads a batch at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Protocol, TypeVar

import pyarrow as pa

from graphops.readers.files import File, list_files
from graphops.readers.formats.tabular import align, mismatch, open_table
from graphops.readers.table import Block, Request, Table
from graphops.readers.text.table import TextTable
from graphops.readers.vertex_table import VertexTable

Item = TypeVar("Item")

BATCH_ROWS = 1_000_000
SHARE_BYTES = 24 << 20
_BATCH_COLUMNS = 4
"""A batch of more columns has fewer rows."""


@dataclass(frozen=True)
class Share:
    batches: Callable[[], Iterable[pa.Table]]
    files: Sequence[File] = ()
    """What it reads; none if the rows are in the driver's memory, or spooled."""
    is_spooled: bool = False
    """Whether workers have put the rows in the work folder."""

    @classmethod
    def held(cls, table: pa.Table) -> "Share":
        starts = range(0, len(table), BATCH_ROWS)
        return cls(lambda: (table.slice(start, BATCH_ROWS) for start in starts))

    def map(self, change: Callable[[pa.Table], pa.Table]) -> "Share":
        return replace(self, batches=partial(_changed, change, self.batches))

    @property
    def is_in_reach(self) -> bool:
        """Whether this process finds the very files that the driver found."""
        return all(list_files(file.url)[0].stamp == file.stamp for file in self.files)


class Passes(Protocol):
    """What a reader may ask about all of a table's shares."""

    def each(self, task: Callable[[pa.Table], Item], shares: Sequence[Share]) -> list[Item]:
        """List ``task(batch)``."""

    def ids_repeat(self, shares: Sequence[Share]) -> bool:
        """Whether two rows have the same ``vertex`` and ``side``."""


def _changed(
    change: Callable[[pa.Table], pa.Table], batches: Callable[[], Iterable[pa.Table]]
) -> Iterator[pa.Table]:
    return map(change, batches())


def are_for_workers(shares: Sequence[Share]) -> bool:
    """Whether they are stored, and large enough to repay a round trip."""
    if any(share.is_spooled for share in shares):
        return True
    files = {file.url: file for share in shares for file in share.files}.values()
    is_stored = all(file.content is None for file in files)
    return is_stored and sum(file.size or 0 for file in files) > SHARE_BYTES // 4


def shares_of(
    listed: VertexTable, columns: Sequence[int], rows: Callable[[VertexTable], pa.Table]
) -> list[Share]:
    """``rows`` is called on each batch, as a table that can give its ids, sides and ``columns``."""
    side, table = listed.side_column(), listed.table
    wanted = [*dict.fromkeys([listed.vertex_column(), *columns, *([] if side is None else [side])])]
    first = table.text.file if isinstance(table, TextTable) else getattr(table, "file", None)
    if first is None:
        return [Share(partial(_batches, listed, wanted, rows, [None, *listed.later], 0, 1))]
    shares, small, held = [], [], 0
    read = partial(_batches, VertexTable(table, (), listed.options), wanted, rows)
    for number, file in enumerate([first, *listed.later]):
        small.append((file, file if number else None))
        held += file.size or 0
        if held > SHARE_BYTES // 2 or number == len(listed.later):
            files, parts = zip(*small, strict=True)
            count = max(1, -(-held // SHARE_BYTES))
            shares += [Share(partial(read, parts, at, count), files) for at in range(count)]
            small, held = [], 0
    return shares


def gathered(items: Iterable[Item], rows: Callable[[Item], int]) -> Iterator[list[Item]]:
    """The items in runs of about a batch."""
    run, count = [], 0
    for item in items:
        run.append(item)
        count += rows(item)
        if count >= BATCH_ROWS:
            yield run
            run, count = [], 0
    if count:
        yield run


@dataclass(frozen=True, kw_only=True)
class _Batch(Table):
    """Some rows of a table, with the whole table's names and sample."""

    columns: Sequence[int]
    held: Sequence[Block] = field(repr=False)

    def blocks(self, request: Request) -> Iterator[Block]:
        places = [self.columns.index(column) for column in request.columns]
        return (Block([block.columns[at] for at in places], block.where) for block in self.held)


def _batches(
    listed: VertexTable,
    columns: Sequence[int],
    rows: Callable[[VertexTable], pa.Table],
    parts: Sequence[File | None],
    share: int,
    shares: int,
) -> Iterator[pa.Table]:
    """A part of None is the table itself."""
    facts = {own.name: getattr(listed.table, own.name) for own in fields(Table)}
    blocks = (block for part in parts for block in _blocks(listed, part, columns, share, shares))
    width = -(-len(columns) // _BATCH_COLUMNS)
    for held in gathered(blocks, lambda block: width * len(block.columns[0])):
        yield rows(VertexTable(_Batch(**facts, columns=columns, held=held)))


def _blocks(
    listed: VertexTable, file: File | None, columns: Sequence[int], share: int, shares: int
) -> Iterator[Block]:
    part, positions = listed.table, columns
    if file is not None:
        part = open_table(file, listed.options, listed.table)
        if not part.sample:
            return
        if (aligned := align(listed.table, part, list(columns))) is None:
            raise mismatch(listed.table, part)
        positions = aligned
    shares = min(shares, part.most_shares())
    if share < shares:
        yield from part.blocks(Request(positions, share=share, shares=shares))
