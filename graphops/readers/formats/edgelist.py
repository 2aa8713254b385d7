"""Edges from a table of any format, with one edge a row."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from graphops.readers import names
from graphops.readers.batches import block_batch
from graphops.readers.choice.columns import EdgeColumns, choose_columns, describe_columns
from graphops.readers.files import File
from graphops.readers.formats.tabular import align, mismatch, open_table
from graphops.readers.source import EdgeBatch, ReadOptions
from graphops.readers.splits import Reader, Reading
from graphops.readers.table import Request, Table
from graphops.readers.text.table import TextTable


def table_batches(
    table: Table, columns: list[int], options: ReadOptions, share: int = 0, shares: int = 1
) -> Iterator[EdgeBatch]:
    """Read the source, target and perhaps weight at these positions."""
    request = Request(columns, columns[2] if len(columns) > 2 else None, share, shares)
    return (block_batch(block, options, table.decimal) for block in table.blocks(request))


@dataclass(frozen=True)
class TableReader:
    """``table`` is ``file`` as the driver opened it. Workers open the other parts."""

    file: File
    table: Table
    columns: EdgeColumns
    options: ReadOptions

    def _open(self, file: File) -> Table:
        return self.table if file == self.file else open_table(file, self.options, self.table, True)

    def most_shares(self, file: File) -> int:
        return self._open(file).most_shares()

    def read(self, file: File, share: int, shares: int) -> Iterator[EdgeBatch]:
        table = self._open(file)
        if table is self.table or table.sample:
            positions = self._positions(table)
            table = replace(table, decimal=table.decimal or self.table.decimal)
            yield from table_batches(table, positions, self.options, share, shares)

    def _positions(self, part: Table) -> list[int]:
        first, wanted = self.table, self.columns.positions
        if part.names == first.names and part.width == first.width:
            return wanted
        if part.names and names.find_ends(part.names):
            own = choose_columns(part, self.options).positions
            if len(own) == len(wanted):
                return align(first, part, wanted) or own
        elif found := align(first, part, wanted):
            return found
        raise mismatch(first, part)


def table_reading(file: File, table: Table, options: ReadOptions) -> Reading:
    columns = choose_columns(table, options)
    reader = TableReader(file, replace(table, sample=[]), columns, options)
    return described(reader, table, columns, options)


def described(
    reader: Reader | Iterator[EdgeBatch], table: Table, columns: EdgeColumns, options: ReadOptions
) -> Reading:
    text, details = describe_columns(table, columns)
    details = {"format": table.kind, "columns": table.names and table.names[:100], **details}
    first: list[str] = []
    if isinstance(table, TextTable):
        details |= {"delimiter": table.dialect.delimiter, "header": table.names is not None}
    if "no header" in table.notes and options.header is None and table.sample:
        first = [table.sample[0][at] for at in columns.positions if at < len(table.sample[0])]
    return Reading(
        reader,
        columns.weight is not None,
        f"{', '.join([table.kind, *table.notes])}; {text}",
        details,
        warnings=columns.warnings,
        hints=columns.hints,
        first_row=tuple(first),
    )
