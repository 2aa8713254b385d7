"""Reading ground truth."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import cell_text, chunked, from_strings, is_blank
from graphops.readers.files import File, is_location
from graphops.readers.formats.detect import detect_format
from graphops.readers.formats.records import is_json_lines, load_json
from graphops.readers.ids import as_ids, common_type, concat_ids
from graphops.readers.sides import Side, as_text, exploded, file_side, frame_side, is_collection
from graphops.readers.source import ReadOptions, Warn, unheard
from graphops.readers.streams import find_parts
from graphops.readers.table import Table
from graphops.readers.text.chunks import open_text
from graphops.readers.text.dialect import SPACES, Dialect
from graphops.readers.text.lists import split_lists
from graphops.readers.text.sniff import Head, read_head
from graphops.readers.vertices import read_vertex_table

Pairs = list[pa.ChunkedArray]
"""A column of vertices and a column of their labels."""


def read_truth(
    source: Any,
    format: str | None = None,
    encoding: str | None = None,
    column: str | None = None,
    warn: Warn = unheard,
) -> pa.Table:
    """Read true communities as distinct rows of ``vertex`` and ``label``, numbered from 0.

    ``format`` is ``labels`` for rows of a vertex and its label, ``sets`` for one community a
    line, or ``None`` to detect it. A vertex whose label is empty is left out.
    """
    if format not in (None, "labels", "sets"):
        raise InputError(f"unknown truth format {format!r}; the formats are labels and sets")
    if is_location(source):
        vertex, label = _from_files(find_parts(source), format, ReadOptions(encoding=encoding))
    else:
        vertex, label = _from_memory(source, format)
    label = as_text(label, "the label column")
    kept = to_arrow(~is_blank(label))
    vertex, label = vertex.filter(kept), common_type([label.filter(kept)])[0]
    if not len(vertex):
        raise InputError("the truth gives no vertex a label")
    distinct = label.unique()
    codes = pc.index_in(label, value_set=distinct.take(pc.sort_indices(distinct)))
    table = pa.Table.from_arrays([vertex, codes.cast(pa.int64())], ["vertex", "label"])
    return table if len(vertex.unique()) == len(vertex) else _distinct_rows(table)


def _distinct_rows(table: pa.Table) -> pa.Table:
    vertex = to_numpy(table["vertex"].combine_chunks().dictionary_encode().indices, np.int32)
    label = to_numpy(table["label"], np.int64)
    _, first = np.unique(vertex * (label.max() + 1) + label, return_index=True)
    return table.take(to_arrow(np.sort(first)))


def _from_memory(source: Any, format: str | None) -> Pairs:
    if isinstance(source, Mapping):
        items = [(key, v if is_collection(v) else [v]) for key, v in source.items()]
        if format is None and any(is_collection(value) for value in source.values()):
            # Communities are few and large, while the labels of a vertex are few and shared.
            members = {cell_text(value) for _, values in items for value in values}
            format = "sets" if len(members) > len(items) else "labels"
        pairs = ((key, value) for key, values in items for value in values)
        return _pairs((b, a) for a, b in pairs) if format == "sets" else _pairs(pairs)
    if hasattr(source, "columns") or hasattr(source, "iloc") or hasattr(source, "__dask_graph__"):
        return _labels(frame_side(source, "truth"))
    if not is_collection(source):
        raise InputError(f"cannot read truth from a {type(source).__name__}")
    rows = list(source)
    if not any(map(is_collection, rows)):
        return _pairs(enumerate(rows))
    if not all(map(is_collection, rows)):
        raise InputError("the truth must be a list of communities, each a collection of vertices")
    are_pairs = all(isinstance(row, tuple | list) and len(row) == 2 for row in rows)
    if format == "labels" and not are_pairs:
        raise InputError("as labels, each item of the truth must be a vertex and its label")
    if format == "labels" or (format is None and are_pairs and _has_shared_labels(rows)):
        return _pairs(rows)
    return _pairs((vertex, label) for label, members in enumerate(rows) for vertex in members)


def _has_shared_labels(pairs: list[Any]) -> bool:
    return len({cell_text(pair[1]) for pair in pairs}) < len(pairs)


def _pairs(pairs: Iterable[Any]) -> Pairs:
    rows = list(pairs)
    vertex, label = (from_strings(cell_text(row[end]) for row in rows) for end in (0, 1))
    return [concat_ids([as_ids(vertex, lambda row: f"truth, item {row + 1}")]), label]


def _from_files(files: list[File], format: str | None, options: ReadOptions) -> Pairs:
    kind = detect_format(files[0], None, options.encoding)
    if kind == "json" and len(files) == 1:
        text = open_text(files[0], options.encoding)
        if not is_json_lines(text):
            content = load_json(text)
            if not (isinstance(content, list) and content and isinstance(content[0], dict)):
                return _from_memory(content, format)
    if kind is None and format == "sets":
        return _sets(files, options)
    side = file_side(files, options)
    if kind is None and format is None and _is_sets(side.table):
        return _sets(files, options)
    return _labels(side)


def _is_sets(table: Table) -> bool:
    """Tell one community a line from rows of a vertex and its label."""
    rows = [[cell for cell in row if cell] for row in table.sample]
    header = table.names or []
    if any(map(names.is_known, header)) or (header and {len(r) for r in rows} == {table.width}):
        return False
    pairs = [row for row in rows if len(row) == 2]
    if table.width == 2 and all(len(row) == 2 for row in table.sample):
        return False
    if len(pairs) >= 0.8 * len(rows) and 2 * len({row[1] for row in pairs}) <= len(pairs):
        return False  # The odd lines among these labels are to be reported.
    seconds = {row[1] for row in rows if len(row) > 1}
    is_even = len({len(row) for row in rows}) == 1 and len(rows) > 3
    if is_even and 2 * len(seconds) <= len(rows):
        raise InputError(
            f"{table.name}: cannot tell whether rows of {table.width} fields are labels or "
            "communities; pass --truth-format labels or sets"
        )
    return True


def _labels(side: Side) -> Pairs:
    table, vertex = side.table, side.vertex_column()
    others = [column for column in range(table.width) if column != vertex]
    if table.names:
        others = [column for column in others if not names.is_row_number(table.names[column])]
        named = names.find([table.names[column] for column in others], names.LABELS)
        if named is None and len(others) > 1:
            raise InputError(
                f"{table.name}: cannot tell which of {', '.join(map(table.label, others[:10]))} "
                "holds the labels; name that column 'label'"
            )
        others = others[named or 0 :]
    if not others:
        raise InputError(f"{table.name}: expected a vertex and its label, but there is one column")
    ids, labels = side.read(vertex, others[:1])
    if pa.types.is_floating(labels.type):
        labels = pc.if_else(pc.is_nan(labels), None, labels)
    cells = table.values(others[0])
    if any(" " in cell for cell in cells) and all(c.replace(" ", "").isdecimal() for c in cells):
        labels = pc.ascii_split_whitespace(labels.cast(pa.string()))  # As the LFR benchmark writes.
    return exploded(ids, labels)


def _sets_delimiter(head: Head) -> str:
    """Take the first mark that most lines of several members hold, and else spaces."""
    rows = [row for row in head.rows(Dialect(SPACES)) if not row.is_comment]
    lines = head.lines.split("\n")
    for mark in "\t;,|":
        marked = sum(mark in lines[row.line].strip() for row in rows)
        spaced = sum(mark not in lines[row.line] and len(row.cells) > 1 for row in rows)
        is_mixed = mark == "\t" and all(names.all_match(names.INTEGER, r.cells) for r in rows)
        if marked > spaced and not is_mixed:
            return mark
    return SPACES


def _sets(files: list[File], options: ReadOptions) -> Pairs:
    members, labels, count = [], [], 0
    for file in files:
        head = read_head(open_text(file, options.encoding))
        delimiter = _sets_delimiter(head)
        has_tags = any(c[:1] == "#" for row in head.rows(Dialect(delimiter)) for c in row.cells[1:])
        for chunk in head.text.chunks():
            lists = split_lists(chunk, delimiter, rb"[#%]\s" if has_tags else rb"(?:[#%]|```)")
            members.append(lists.items)
            labels.append(lists.line + count)
            count += int(lists.line.max(initial=0)) + 1
    if not sum(map(len, members)):
        raise InputError(f"{files[0].name} is empty")
    return [concat_ids(members), chunked(to_arrow(np.concatenate(labels)))]


def read_vertices(source: Any, encoding: str | None = None) -> pa.ChunkedArray:
    return read_vertex_table(source, encoding)["vertex"]
