"""Reading vertex attributes from a long table, a wide table or JSON."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import cell_text, chunked, from_strings, is_blank, joined
from graphops.readers.files import is_location
from graphops.readers.formats.detect import detect_format
from graphops.readers.formats.records import is_json_lines, load_json
from graphops.readers.frames import memory_table
from graphops.readers.ids import as_ids, concat_ids
from graphops.readers.parts import table_parts
from graphops.readers.shares import Share, shares_of
from graphops.readers.source import ReadOptions
from graphops.readers.text.chunks import open_text
from graphops.readers.vertex_table import (
    VertexTable,
    as_text,
    exploded,
    file_table,
    frame_vertex_table,
    is_collection,
    is_list,
)
from graphops.readers.wide import column_attributes


def read_attributes(source: Any, encoding: str | None = None) -> pa.Table:
    """Read rows of ``vertex`` and ``attribute``, which is null for a vertex that has none.

    ``source`` is a long or wide table, as a file or dataframe, or ``{id: [values]}`` as JSON or
    a dictionary. A pair that the input repeats is repeated here.
    """
    opened = _opened(source, encoding)
    return _from_table(opened) if isinstance(opened, VertexTable) else opened


def attribute_shares(source: Any, encoding: str | None = None) -> list[Share]:
    """The same rows in batches. Only a long table can be read apart: bins need whole columns."""
    opened = _opened(source, encoding)
    if not isinstance(opened, VertexTable):
        return [Share.held(opened)]
    if opened.side_column() is None and opened.other_columns():
        first = shares_of(opened, [], _ids)[0].batches()
        ids = next((batch["vertex"] for batch in first), chunked(pa.nulls(0)))
        if (column := _long_column(opened, ids)) is not None:
            return shares_of(opened, [column], partial(_long_rows, column))
    return [Share.held(_from_table(opened))]


def _opened(source: Any, encoding: str | None) -> VertexTable | pa.Table:
    if isinstance(source, Mapping):
        return _from_mapping(source, "the attributes")
    if not is_location(source):
        return frame_vertex_table(source, "attributes")
    files = table_parts(source)
    if len(files) == 1 and detect_format(files[0], None, encoding) == "json":
        text = open_text(files[0], encoding)
        if not is_json_lines(text) and isinstance(content := load_json(text), dict):
            return _from_mapping(content, files[0].name)
    return file_table(files, ReadOptions(encoding=encoding))


def _ids(listed: VertexTable) -> pa.Table:
    return pa.Table.from_arrays(listed.read(listed.vertex_column(), []), ["vertex"])


def _long_rows(column: int, listed: VertexTable) -> pa.Table:
    ids, values = listed.read(listed.vertex_column(), [column])
    return _long(ids, values, listed.table.name)


def _table(vertex: pa.ChunkedArray, attribute: pa.ChunkedArray) -> pa.Table:
    if (blank := is_blank(attribute)).any():
        attribute = pc.if_else(to_arrow(blank), pa.nulls(len(blank), pa.string()), attribute)
    return pa.Table.from_arrays([vertex, attribute], ["vertex", "attribute"])


def _from_mapping(mapping: Mapping[Any, Any], name: str) -> pa.Table:
    if not mapping:
        raise InputError(f"{name}: no vertex is listed")
    ids = as_ids(from_strings(map(cell_text, mapping)), lambda row: f"{name}, item {row + 1}")
    if all(isinstance(value, Mapping) for value in mapping.values()):
        keys = list(dict.fromkeys(key for record in mapping.values() for key in record))
        columns = [[record.get(key) for record in mapping.values()] for key in keys]
        listed = VertexTable(memory_table(name, ["vertex", *map(str, keys)], [ids, *columns]))
        return _wide(listed, list(range(1, len(keys) + 1)), listed.read(0, range(1, len(keys) + 1)))
    lists = [list(_items(name, key, value)) or [""] for key, value in mapping.items()]
    rows = np.repeat(np.arange(len(lists)), [len(items) for items in lists])
    attribute = from_strings(item for items in lists for item in items)
    return _table(concat_ids([ids]).take(to_arrow(rows)), attribute)


def _items(name: str, key: Any, value: Any) -> Iterator[str]:
    for item in value if is_collection(value) else [value]:
        if type(item) is not str and (is_collection(item) or isinstance(item, Mapping)):
            raise InputError(f"{name}: the attributes of {key!r} must be a list of plain values")
        yield cell_text(item)


def _from_table(listed: VertexTable) -> pa.Table:
    if listed.side_column() is None:
        return listed.sided(_attributes(listed))
    # Equal ids on the two sides are different vertices, so numbers stand in for them meanwhile.
    rows = listed.sided(_ids(listed))
    codes = [
        rows[name].combine_chunks().dictionary_encode(null_encoding="encode").indices
        for name in rows.column_names
    ]
    keys = 3 * to_numpy(codes[0], np.int64) + to_numpy(codes[1], np.int64)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    found = _attributes(listed, chunked(to_arrow(first[inverse])))
    return rows.take(found["vertex"]).add_column(1, "attribute", found["attribute"])


def _attributes(listed: VertexTable, numbers: pa.ChunkedArray | None = None) -> pa.Table:
    table, others = listed.table, listed.other_columns()
    if not others:
        raise InputError(
            f"{table.name}: expected a vertex and its attributes, but found one column"
        )
    read = listed.read(listed.vertex_column(), others)
    ids, *columns = read = read if numbers is None else [numbers, *read[1:]]
    if (column := _long_column(listed, ids)) is not None:
        return _long(ids, columns[others.index(column)], table.name)
    named, value = _roles(listed)
    if named is not None and value is not None and _repeats(ids):
        return _keyed(ids, as_text(columns[named], table.name), columns[value], listed)
    return _wide(listed, others, read)


def _roles(listed: VertexTable) -> tuple[int | None, int | None]:
    """Which of the other columns are named as an attribute's, and as a value's."""
    header = listed.table.names and [listed.table.names[at] for at in listed.other_columns()]
    return names.find(header, names.ATTRIBUTES), names.find(header, ["value", "val"])


def _long_column(listed: VertexTable, ids: pa.ChunkedArray) -> int | None:
    """That of the attributes, if these ids show that a row has one attribute and no value."""
    others, (named, value) = listed.other_columns(), _roles(listed)
    if len(others) == 1 and (listed.table.names is None or named is not None or _repeats(ids)):
        return others[0]
    return others[named] if named is not None and value is None and _repeats(ids) else None


def _repeats(ids: pa.ChunkedArray) -> bool:
    return any(len(part.unique()) < len(part) for part in (ids[:1000], ids))


def _long(ids: pa.ChunkedArray, values: pa.ChunkedArray, name: str) -> pa.Table:
    vertex, items = exploded(ids, values)
    attribute = as_text(items, f"{name}: the attribute column")
    if is_list(values):
        bare = ids.filter(pc.equal(pc.list_value_length(values).fill_null(0), 0))
        vertex = joined([vertex, bare], ids.type)
        attribute = joined([attribute, chunked(pa.nulls(len(bare), pa.string()))], pa.string())
    return _table(vertex, attribute)


def _keyed(
    ids: pa.ChunkedArray, keys: pa.ChunkedArray, values: pa.ChunkedArray, listed: VertexTable
) -> pa.Table:
    """Read rows of vertex, attribute and value as the wide table that was melted into them."""
    coded = keys.fill_null("").combine_chunks().dictionary_encode()
    codes = coded.indices.to_numpy()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    values = values.combine_chunks()
    found = []
    for key, rows in zip(coded.dictionary.to_pylist(), groups, strict=True):
        held, codes, labels = column_attributes(
            key, chunked(values.take(rows)), listed.table.decimal
        )
        found.append((rows[held], codes, labels))
    return _assembled(ids, found)


def _wide(listed: VertexTable, others: list[int], read: list[pa.ChunkedArray]) -> pa.Table:
    header, found = listed.table.names, []
    for column, values in zip(others, read[1:], strict=True):
        name = header[column] if header else f"column{column + 1}"
        found.append(column_attributes(name, values, listed.table.decimal))
    return _assembled(read[0], found)


def _assembled(
    ids: pa.ChunkedArray, found: list[tuple[np.ndarray, np.ndarray, list[str]]]
) -> pa.Table:
    """Join the attributes of several columns, and add a null for each row that has none."""
    positions: dict[str, int] = {}
    codes = []
    is_bare = np.ones(len(ids), bool)
    for rows, own, labels in found:
        shared = [positions.setdefault(label, len(positions)) for label in labels]
        codes.append(np.array(shared, np.int32)[own])
        is_bare[rows] = False
    bare = np.flatnonzero(is_bare)
    rows = np.concatenate([*(part[0] for part in found), bare])
    indices = np.concatenate([*codes, np.full(len(bare), -1, np.int32)])
    attribute = pa.DictionaryArray.from_arrays(
        pa.array(indices, mask=indices < 0), from_strings(positions).combine_chunks()
    )
    return pa.Table.from_arrays([ids.take(to_arrow(rows)), attribute], ["vertex", "attribute"])
