"""Reading a table about the vertices: extra vertices, truth or attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import joined
from graphops.readers.files import File
from graphops.readers.formats.detect import detect_format
from graphops.readers.formats.tabular import (
    align,
    first_with_rows,
    is_document,
    mismatch,
    open_table,
)
from graphops.readers.frames import frame_table, is_frame
from graphops.readers.ids import as_ids, concat_ids
from graphops.readers.source import SIDES, ReadOptions
from graphops.readers.table import Request, Table


@dataclass(frozen=True)
class VertexTable:
    """A table, and the files that hold the rest of its rows."""

    table: Table
    later: Sequence[File] = ()
    options: ReadOptions = field(default_factory=ReadOptions)

    def vertex_column(self) -> int:
        """The column with a usual name for ids, or else the first that is not row numbers."""
        header = self.table.names
        if header is None:
            return 0
        sure = names.find(header, [*names.VERTICES[:5], "indexlevel0"])
        if sure is not None:
            return sure
        if len(self.table.index) == 1 and names.find(header, names.VERTICES) in (
            None,
            *self.table.index,
        ):
            return self.table.index[0]
        first = self.table.values(0)
        counts = [[str(row + start) for row in range(len(first))] for start in (0, 1)]
        if len(header) > 2 and names.is_row_number(header[0]) and first in counts:
            second = self.table.values(1)
            is_long = names.find(header[2:], names.ATTRIBUTES) is not None
            is_id = names.plain(header[1]) in names.VERTICES or header[1].lower().endswith("id")
            return int(is_long or is_id or len(set(second)) == len(second))
        is_value = names.plain(header[0]) in ["side", *names.LABELS, *names.ATTRIBUTES]
        return (names.find(header, names.VERTICES) or 0) if is_value else 0

    def side_column(self) -> int | None:
        """The column that says on which side of a two-mode graph each vertex lies."""
        column = names.find(self.table.names, ["side"])
        if column is None or not {*map(str.lower, self.table.values(column))} <= {*SIDES}:
            return None
        return column

    def other_columns(self) -> list[int]:
        """The columns that are not the ids, their sides or row numbers."""
        taken = self.vertex_column(), self.side_column()
        others = [column for column in range(self.table.width) if column not in taken]
        return [column for column in others if not self._numbers_rows(column)]

    def _numbers_rows(self, column: int) -> bool:
        if not (self.table.names and names.is_row_number(name := self.table.names[column])):
            return False
        # Both pandas, for an index that was reset, and a result, for its coarsest level, say this.
        values = self.table.values(column)
        return name != "level_0" or len(set(values)) == len(values)

    def sided(self, table: pa.Table, rows: np.ndarray | None = None) -> pa.Table:
        """Add what the input says of sides to a table whose rows came from these ``rows`` of it.

        That is a column ``side``, and the name of the ids' column as the metadata ``id_column``.
        """
        import pyarrow.compute as pc

        if self.table.names:
            table = table.replace_schema_metadata(
                {"id_column": self.table.names[self.vertex_column()]}
            )
        if (column := self.side_column()) is None:
            return table
        said = pc.ascii_lower(as_text(self.read(self.vertex_column(), [column])[1], "side"))
        said = pc.if_else(pc.equal(said, ""), None, said)
        if odd := set(said.unique().to_pylist()) - {*SIDES, None}:
            raise InputError(f"{self.table.name}: a side is source or target, not {min(odd)!r}")
        return table.append_column("side", said if rows is None else said.take(rows))

    def read(self, vertex: int, others: Sequence[int]) -> list[pa.ChunkedArray]:
        """Return the checked ids and then the other columns, from all the parts."""
        columns = [vertex, *others]
        blocks = list(self.table.blocks(Request(columns)))
        for file in self.later:
            part = open_table(file, self.options, self.table)
            if part.sample:
                if (positions := align(self.table, part, columns)) is None:
                    raise mismatch(self.table, part)
                blocks += part.blocks(Request(positions))
        ids = concat_ids([as_ids(block.columns[0], block.where) for block in blocks])
        rest = [_joined([b.columns[at] for b in blocks]) for at in range(1, len(columns))]
        return [ids, *rest]


def _joined(pieces: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    kinds = {piece.type for piece in pieces}
    return joined(pieces, kinds.pop() if len(kinds) == 1 else pa.string())


def file_table(files: list[File], options: ReadOptions) -> VertexTable:
    format = detect_format(files[0], None, options.encoding)
    if format != "json" and is_document(files[0], format, options):
        from graphops.readers.formats.documents import vertex_table
        from graphops.readers.formats.registry import DOCUMENTS

        return VertexTable(vertex_table(files, options, DOCUMENTS[format or ""]))
    index, table = first_with_rows(files, options)
    return VertexTable(table, files[index + 1 :], options)


def frame_vertex_table(frame: Any, what: str) -> VertexTable:
    if not is_frame(frame) and not hasattr(frame, "index"):
        raise InputError(f"cannot read {what} from a {type(frame).__name__}")
    table = frame_table(frame, f"dataframe of {what}", by_vertex=True)
    if not table.sample:
        raise InputError(f"the {table.name} has no rows")
    return VertexTable(table)


def is_list(values: pa.ChunkedArray) -> bool:
    return pa.types.is_list(values.type) or pa.types.is_large_list(values.type)


def exploded(ids: pa.ChunkedArray, values: pa.ChunkedArray) -> list[pa.ChunkedArray]:
    """Give each item a row of its own, if the values are lists."""
    import pyarrow.compute as pc

    if not is_list(values):
        return [ids, values]
    return [ids.take(pc.list_parent_indices(values)), pc.list_flatten(values)]


def rows_with(batch: pa.Table, rows: np.ndarray | None, attribute: pa.ChunkedArray) -> pa.Table:
    """The ids and sides of these rows, or of all, each with its attribute."""
    ids = batch.select([name for name in ("vertex", "side") if name in batch.column_names])
    return (ids if rows is None else ids.take(to_arrow(rows))).add_column(1, "attribute", attribute)


def as_text(values: pa.ChunkedArray, what: str) -> pa.ChunkedArray:
    try:
        return joined([values], pa.string())
    except pa.ArrowException:
        raise InputError(f"{what} has type {values.type}, which cannot be read as text") from None


def is_collection(value: object) -> bool:
    return hasattr(value, "__iter__") and not isinstance(value, str | bytes | dict)
