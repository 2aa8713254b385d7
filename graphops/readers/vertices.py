"""Reading lists of vertices, and their display names."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import cell_text, from_strings, is_blank, to_column
from graphops.readers.files import is_location
from graphops.readers.formats.detect import detect_format
from graphops.readers.formats.records import is_json_lines, load_json
from graphops.readers.ids import as_ids, concat_ids
from graphops.readers.parts import table_parts
from graphops.readers.shares import Share, shares_of
from graphops.readers.source import ReadOptions
from graphops.readers.table import Table
from graphops.readers.text.chunks import open_text
from graphops.readers.text.dialect import SPACES
from graphops.readers.text.table import TextTable
from graphops.readers.vertex_table import (
    VertexTable,
    as_text,
    file_table,
    frame_vertex_table,
    is_collection,
)

_NO_DELIMITER = "\x1f"
_NAME_COLUMNS = ("displayname", "name", "label", "title", "fullname", "preferredname", "symbol")


def vertex_shares(source: Any, encoding: str | None = None) -> list[Share]:
    """Rows of ``vertex``, and ``name`` and ``side`` where the input has them.

    ``source`` is a file with one id a line, a table, or a collection.
    """
    opened = _opened(source, encoding)
    if not isinstance(opened, VertexTable):
        return [Share.held(opened)]
    column = _names_beside(opened)
    return shares_of(opened, [] if column is None else [column], partial(_named, column))


def _opened(source: Any, encoding: str | None) -> VertexTable | pa.Table:
    if is_location(source):
        files, options = table_parts(source), ReadOptions(encoding=encoding)
        listed = file_table(files, options)
        if _is_names_with_spaces(listed.table):
            listed = file_table(files, replace(options, delimiter=_NO_DELIMITER))
    elif hasattr(source, "columns") and _is_lone(source):
        listed = frame_vertex_table(source.set_axis(["vertex"], axis=1), "vertices")
        listed = VertexTable(replace(listed.table, names=[str(source.columns[0])]))
    elif hasattr(source, "columns"):
        listed = frame_vertex_table(source, "vertices")
    elif is_collection(source) or isinstance(source, Mapping):
        ids = concat_ids([as_ids(to_column(source), lambda row: f"vertices, item {row + 1}")])
        return pa.Table.from_arrays([ids], ["vertex"])
    else:
        raise InputError(f"cannot read vertices from a {type(source).__name__}")
    return listed


def _names_beside(listed: VertexTable) -> int | None:
    column = _name_column(listed)
    return column if column is not None and names.are_names(listed.table.values(column)) else None


def name_shares(source: Any, encoding: str | None = None) -> list[Share]:
    """Rows of ``vertex``, ``name`` and perhaps ``side``, from a table or from ``{id: name}``."""
    if is_location(source):
        files = table_parts(source)
        if detect_format(files[0], None, encoding) == "json":
            text = open_text(files[0], encoding)
            if not is_json_lines(text) and isinstance(content := load_json(text), dict):
                return name_shares(content)
        listed = file_table(files, ReadOptions(encoding=encoding))
    elif isinstance(source, Mapping):
        ids = as_ids(from_strings(map(cell_text, source)), lambda row: f"names, item {row + 1}")
        columns = [concat_ids([ids]), from_strings(map(cell_text, source.values()))]
        table = pa.Table.from_arrays(columns, ["vertex", "name"])
        return [Share.held(table.filter(to_arrow(~is_blank(columns[1]))))]
    else:
        listed = frame_vertex_table(source, "names")
    table, column = listed.table, _name_column(listed)
    others = listed.other_columns()
    if column is None and len(others) != 1 and (table.names or not others):
        raise InputError(
            f"{table.name}: expected the ids and a column called name or label, but the columns "
            f"are {', '.join(map(table.label, range(min(table.width, 20))))}"
        )
    column = others[0] if column is None else column
    return shares_of(listed, [column], partial(_only_named, column))


def _only_named(column: int, listed: VertexTable) -> pa.Table:
    found = _named(column, listed)
    return found.filter(found["name"].is_valid())


def _name_column(listed: VertexTable) -> int | None:
    if listed.table.names is None:
        return None
    others = listed.other_columns()
    header = [listed.table.names[column] for column in others]
    found = names.find(header, _NAME_COLUMNS)
    if found is None:
        found = next((at for at, n in enumerate(header) if names.words(n)[-1:] == ["name"]), None)
    return None if found is None else others[found]


def _named(column: int | None, listed: VertexTable) -> pa.Table:
    ids, *rest = listed.read(listed.vertex_column(), [] if column is None else [column])
    table = pa.Table.from_arrays([ids], ["vertex"])
    if rest:
        import pyarrow.compute as pc

        text = as_text(rest[0], f"{listed.table.name}: the column of names")
        table = table.append_column("name", pc.if_else(to_arrow(is_blank(text)), None, text))
    return listed.sided(table)


def _is_lone(frame: Any) -> bool:
    return hasattr(frame, "iloc") and len(frame.columns) == 1 and frame.index.name is None


def _is_names_with_spaces(table: Table) -> bool:
    """Tell lines such as ``New York`` from the columns of a space-separated table."""
    if not isinstance(table, TextTable) or table.dialect.delimiter != SPACES:
        return False
    if all(len(row) == 1 for row in table.sample) and table.width == 1 and not table.first_line:
        return not table.integers
    is_table = table.width > 1 and names.find(table.names, names.VERTICES[:6]) is not None
    return not is_table and not names.all_match(names.INTEGER, table.values(0))
