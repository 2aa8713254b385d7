"""Reading vertex attributes from a long table, a wide table or JSON."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import table_of, to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers import names, wide
from graphops.readers.arrays import cell_text, chunked, from_strings, is_blank, joined, to_mask
from graphops.readers.files import is_location
from graphops.readers.formats.detect import detect_format
from graphops.readers.formats.records import is_json_lines, load_json
from graphops.readers.frames import memory_table
from graphops.readers.ids import as_ids, concat_ids
from graphops.readers.parts import table_parts
from graphops.readers.shares import Passes, Share, are_for_workers, shares_of
from graphops.readers.source import ReadOptions
from graphops.readers.text.chunks import open_text
from graphops.readers.vertex_table import (
    VertexTable,
    as_text,
    file_table,
    frame_vertex_table,
    is_collection,
    is_list,
    rows_with,
)


def attribute_shares(source: Any, encoding: str | None, passes: Passes) -> list[Share]:
    """Rows of ``vertex``, perhaps ``side``, and ``attribute``, which is null where there is none.

    ``source`` is a long or wide table, as a file or dataframe, or ``{id: [values]}`` as JSON or
    a dictionary. A pair that the input repeats is repeated here.
    """
    if isinstance(source, Mapping):
        return _from_mapping(source, "the attributes", passes)
    if not is_location(source):
        return _from_table(frame_vertex_table(source, "attributes"), passes)
    files = table_parts(source)
    if len(files) == 1 and detect_format(files[0], None, encoding) == "json":
        text = open_text(files[0], encoding)
        if not is_json_lines(text) and isinstance(content := load_json(text), dict):
            return _from_mapping(content, files[0].name, passes)
    return _from_table(file_table(files, ReadOptions(encoding=encoding)), passes)


def _from_mapping(mapping: Mapping[Any, Any], name: str, passes: Passes) -> list[Share]:
    if not mapping:
        raise InputError(f"{name}: no vertex is listed")
    ids = as_ids(from_strings(map(cell_text, mapping)), lambda row: f"{name}, item {row + 1}")
    if all(isinstance(value, Mapping) for value in mapping.values()):
        keys = list(dict.fromkeys(key for record in mapping.values() for key in record))
        columns = [[record.get(key) for record in mapping.values()] for key in keys]
        listed = VertexTable(memory_table(name, ["vertex", *map(str, keys)], [ids, *columns]))
        return _wide(listed, range(1, len(keys) + 1), passes)
    lists = [list(_items(name, key, value)) or [""] for key, value in mapping.items()]
    rows = np.repeat(np.arange(len(lists)), [len(items) for items in lists])
    attribute = from_strings(item for items in lists for item in items)
    return [Share.held(rows_with(table_of(vertex=concat_ids([ids])), rows, _or_null(attribute)))]


def _items(name: str, key: Any, value: Any) -> Iterator[str]:
    for item in value if is_collection(value) else [value]:
        if type(item) is not str and (is_collection(item) or isinstance(item, Mapping)):
            raise InputError(f"{name}: the attributes of {key!r} must be a list of plain values")
        yield cell_text(item)


def _from_table(listed: VertexTable, passes: Passes) -> list[Share]:
    """Where the header leaves a doubt, a table is wide unless an id has several rows."""
    table, others = listed.table, listed.other_columns()
    if not others:
        raise InputError(
            f"{table.name}: expected a vertex and its attributes, but found one column"
        )
    header = table.names and [table.names[at] for at in others]
    named, value = names.find(header, names.ATTRIBUTES), names.find(header, ["value", "val"])
    is_lone = len(others) == 1
    is_surely_long = is_lone and (header is None or named is not None)
    may_be_long = is_lone or named is not None
    if not (is_surely_long or (may_be_long and passes.ids_repeat(_shares(listed, [])))):
        return _wide(listed, others, passes)
    if named is not None and value is not None:
        shares = _to_reread(listed, [others[named], others[value]])
        return wide.wide_shares(shares, partial(wide.melted, table.name, table.decimal), passes)
    return [own.map(partial(_long, table.name)) for own in _shares(listed, [others[named or 0]])]


def _wide(listed: VertexTable, others: Sequence[int], passes: Passes) -> list[Share]:
    table = listed.table
    header = [table.names[at] if table.names else f"column{at + 1}" for at in others]
    columns = partial(wide.side_by_side, header, table.decimal)
    return wide.wide_shares(_to_reread(listed, others), columns, passes)


def _shares(listed: VertexTable, columns: Sequence[int]) -> list[Share]:
    """Batches of these columns, which are followed by ``vertex`` and perhaps ``side``."""
    return shares_of(listed, columns, partial(_batch, columns))


def _to_reread(listed: VertexTable, columns: Sequence[int]) -> list[Share]:
    """A table that the driver reads is parsed only once."""
    shares = _shares(listed, columns)
    if are_for_workers(shares):
        return shares
    return [Share.held(batch) for share in shares for batch in share.batches()]


def _batch(columns: Sequence[int], listed: VertexTable) -> pa.Table:
    ids, *values = listed.read(listed.vertex_column(), columns)
    return listed.sided(pa.Table.from_arrays([*values, ids], [*map(str, columns), "vertex"]))


def _long(name: str, batch: pa.Table) -> pa.Table:
    values, what = batch[0], f"{name}: the attribute column"
    if not is_list(values):
        return rows_with(batch, None, _or_null(as_text(values, what)))
    bare = np.flatnonzero(to_mask(pc.equal(pc.list_value_length(values).fill_null(0), 0)))
    rows = np.concatenate([to_numpy(pc.list_parent_indices(values), np.int64), bare])
    items = as_text(pc.list_flatten(values), what), chunked(pa.nulls(len(bare)))
    return rows_with(batch, rows, _or_null(joined(items, pa.string())))


def _or_null(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    if (blank := is_blank(texts)).any():
        return pc.if_else(to_arrow(blank), pa.nulls(len(blank), pa.string()), texts)
    return texts
