"""Dataframes, Arrow tables and Python collections as tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import cells_of, plain_strings, to_column
from graphops.readers.source import BATCH_ROWS
from graphops.readers.table import SAMPLE_ROWS, Block, Request, Table


def sample_rows(columns: list[pa.ChunkedArray]) -> list[list[str]]:
    count = SAMPLE_ROWS if len(columns) < 50 else 10
    cells = [cells_of(column[:count]) for column in columns]
    return [list(row) for row in zip(*cells, strict=True)]


@dataclass(frozen=True, kw_only=True)
class MemoryTable(Table):
    """Columns are converted only when they are read, as others may hold any kind of object."""

    data: list[Any] = field(repr=False)

    def blocks(self, request: Request) -> Iterator[Block]:
        columns = [to_column(self.data[column]) for column in request.columns]
        for start in range(0, len(columns[0]), BATCH_ROWS):
            yield Block(
                [column.slice(start, BATCH_ROWS) for column in columns],
                lambda row, start=start: f"{self.name}, row {start + row + 1}",  # type: ignore[misc]
            )


def memory_table(
    name: str, header: list[str] | None, data: list[Any], index: tuple[int, ...] = ()
) -> MemoryTable:
    heads = [to_column(getattr(column, "iloc", column)[:SAMPLE_ROWS]) for column in data]
    sample = sample_rows(heads)
    return MemoryTable(
        name=name, kind=name, names=header, width=len(data), sample=sample, index=index, data=data
    )


def pandas_index(schema: pa.Schema) -> tuple[int, ...]:
    """Find the columns in which pandas saved an index. It puts them last."""
    try:
        return tuple(
            schema.names.index(name)
            for name in (schema.pandas_metadata or {}).get("index_columns", ())
            if name in schema.names
        )
    except (ValueError, AttributeError, TypeError):
        return ()


def is_frame(source: object) -> bool:
    return any(
        hasattr(source, mark) for mark in ("__arrow_c_stream__", "collect_schema", "columns")
    )


def frame_table(frame: Any, name: str = "dataframe", by_vertex: bool = False) -> MemoryTable:
    """Open a dataframe or Arrow table. With ``by_vertex``, its index may hold the vertex ids."""
    if hasattr(frame, "__dask_graph__"):
        frame = frame.compute()
    if hasattr(frame, "collect_schema") and hasattr(frame, "collect"):
        frame = frame.collect()  # A lazy Polars frame.
    if not hasattr(frame, "iloc"):
        try:
            table = pa.table(frame)
        except (pa.ArrowException, TypeError, ValueError):
            raise InputError(f"cannot read a {type(frame).__name__} as a table") from None
        columns = [plain_strings(column) for column in table.columns]
        index = pandas_index(table.schema)
        return memory_table("Arrow table", table.column_names, columns, index)
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    header = [str(column) for column in frame.columns]
    data = [frame.iloc[:, column] for column in range(len(header))]
    index = frame.index
    is_numbered = header == [str(column) for column in range(len(header))]
    if index.nlevels > 1 and not names.find_ends(header):
        header = [str(level or f"level {at + 1}") for at, level in enumerate(index.names)] + header
        data = [index.get_level_values(level) for level in range(index.nlevels)] + data
    elif by_vertex and _is_indexed_by_vertex(frame, header):
        header, data = ["vertex", *header], [index, *data]
    elif not by_vertex and index.nlevels == 1 and _has_labels(frame, is_numbered):
        header.append("" if index.name is None else str(index.name))
        return memory_table(name, header, [*data, index], (len(data),))
    return memory_table(name, None if is_numbered and len(data) == frame.shape[1] else header, data)


def _has_labels(frame: Any, is_numbered: bool) -> bool:
    """Tell an index that may hold ids from one that numbers the rows."""
    index = frame.index
    if is_numbered and frame.shape[1] < 4:
        return False
    is_square = len(index) == frame.shape[1] and set(index) == set(frame.columns)
    return index.name is not None or index.dtype.kind not in "iu" or is_square


def _is_indexed_by_vertex(frame: Any, header: list[str]) -> bool:
    if names.find(header, ["vertex", "vertexid", "node", "nodeid", "id"]) is not None:
        return False
    if frame.index.name is not None or frame.index.dtype.kind not in "iu" or len(header) < 2:
        return True
    # An index of unnamed integers is row numbers if the first column can be the ids.
    if names.find(header, names.VERTICES + names.ATTRIBUTES) is not None or header[0] == "0":
        return False
    first = frame.iloc[:, 0]
    return not (header[0].lower().endswith("id") or (first.dtype.kind in "iuO" and first.is_unique))
