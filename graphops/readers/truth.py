"""Reading ground truth."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from graphops.buffers import to_arrow, to_numpy
from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import cell_text, chunked, from_strings, is_blank, joined, to_mask
from graphops.readers.choice.columns import column_position
from graphops.readers.choice.profile import profile
from graphops.readers.files import File, is_location
from graphops.readers.formats.detect import detect_format
from graphops.readers.formats.records import is_json_lines, load_json
from graphops.readers.frames import memory_table
from graphops.readers.ids import as_ids, common_type, concat_ids
from graphops.readers.parts import table_parts
from graphops.readers.shares import Share, gathered, shares_of
from graphops.readers.source import ReadOptions, Warn, unheard
from graphops.readers.streams import open_stream
from graphops.readers.table import Table
from graphops.readers.text.chunks import open_text
from graphops.readers.text.dialect import SPACES, Dialect
from graphops.readers.text.lists import split_lists
from graphops.readers.text.sniff import Head, read_head
from graphops.readers.text.table import TextTable
from graphops.readers.vertex_table import (
    VertexTable,
    as_text,
    exploded,
    file_table,
    frame_vertex_table,
    is_collection,
    is_list,
)

_EXPORTED = {"vertex", "community", "weight", "member", "primary"}
"""The columns of a result's memberships."""


@dataclass(frozen=True)
class TruthSource:
    """Batches of ``vertex``, ``label`` and perhaps ``side``. Labels are typed as ids are."""

    shares: list[Share]
    if_empty: str = "the truth gives no vertex a label"

    def check(self, rows: int, labels: int, warn: Warn) -> None:
        """Judge it by how many rows and distinct labels it proved to have."""
        if not rows:
            raise InputError(self.if_empty)
        if labels == rows > 2:
            warn(
                "the truth gives every vertex a label of its own, so the scores mean nothing; name "
                "the column of the groups with --truth-column, or pass --truth-format sets if a "
                "line is one"
            )


def read_truth(
    source: Any,
    format: str | None = None,
    encoding: str | None = None,
    column: str | None = None,
    warn: Warn = unheard,
) -> pa.Table:
    """All of ``open_truth``, as distinct rows whose labels are numbered from 0."""
    opened = open_truth(source, format, encoding, column, warn)
    batches = [batch for share in opened.shares for batch in share.batches() if len(batch)]
    vertex, label = (concat_ids([own[name] for own in batches]) for name in ("vertex", "label"))
    distinct = label.unique()
    opened.check(len(label), len(distinct), warn)
    codes = pc.index_in(label, value_set=distinct.take(pc.sort_indices(distinct)))
    table = _table(vertex, codes.cast(pa.int64()))
    table = table.replace_schema_metadata(batches[0].schema.metadata)
    if "side" in batches[0].column_names:
        table = table.append_column("side", joined((own["side"] for own in batches), pa.string()))
    return table if len(vertex.unique()) == len(table) else _distinct_rows(table)


def open_truth(
    source: Any,
    format: str | None = None,
    encoding: str | None = None,
    column: str | None = None,
    warn: Warn = unheard,
) -> TruthSource:
    """Find out how true communities are written, and divide their rows into shares.

    ``format`` is ``labels`` for rows of a vertex and its label, ``sets`` for one community a
    line, or ``None`` to detect it. ``column`` names the labels' column. A vertex whose label is
    empty is left out. There is a column ``side`` too if the input has one.
    """
    if format not in (None, "labels", "sets"):
        raise InputError(f"unknown truth format {format!r}; the formats are labels and sets")
    if column is not None and format == "sets":
        raise InputError("--truth-column and --truth-format sets contradict each other; give one")
    options = ReadOptions(encoding=encoding, source=column)
    if is_location(source):
        return _from_files(table_parts(source), "labels" if column else format, options, warn)
    if hasattr(source, "columns") or hasattr(source, "iloc") or hasattr(source, "__dask_graph__"):
        return _labels(frame_vertex_table(source, "truth"), column, warn)
    if column is not None:
        raise InputError(f"the truth is not a table, so it has no column {column!r}")
    return _held(_from_memory(source, format))


def _held(table: pa.Table) -> TruthSource:
    return TruthSource([Share.held(_labelled(table))])


def _labelled(table: pa.Table) -> pa.Table:
    """The rows that have a label, which is an integer if all are."""
    label = table["label"]
    if pa.types.is_signed_integer(label.type):
        label = label.cast(pa.int64())
    else:
        label = as_text(label, "the label column")
    if (blank := is_blank(label)).any():
        table, label = table.filter(to_arrow(~blank)), label.filter(to_arrow(~blank))
    return table.set_column(1, "label", common_type([label])[0])


def _table(vertex: pa.ChunkedArray, label: pa.ChunkedArray) -> pa.Table:
    return pa.Table.from_arrays([vertex, label], ["vertex", "label"])


def _distinct_rows(table: pa.Table) -> pa.Table:
    vertex = to_numpy(table["vertex"].combine_chunks().dictionary_encode().indices, np.int32)
    label = to_numpy(table["label"], np.int64)
    if "side" in table.column_names:
        vertex = 2 * vertex.astype(np.int64) + to_mask(
            pc.equal(table["side"], "target").fill_null(False)
        )
    _, first = np.unique(vertex * (label.max() + 1) + label, return_index=True)
    return table.take(to_arrow(np.sort(first)))


def _from_memory(source: Any, format: str | None) -> pa.Table:
    if isinstance(source, Mapping):
        items = [(key, v if is_collection(v) else [v]) for key, v in source.items()]
        if format is None and any(is_collection(value) for value in source.values()):
            # Communities are few and large, while the labels of a vertex are few and shared.
            members = {cell_text(value) for _, values in items for value in values}
            format = "sets" if len(members) > len(items) else "labels"
        pairs = ((key, value) for key, values in items for value in values)
        return _pairs((b, a) for a, b in pairs) if format == "sets" else _pairs(pairs)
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


def _pairs(pairs: Iterable[Any]) -> pa.Table:
    rows = list(pairs)
    vertex, label = (from_strings(cell_text(row[end]) for row in rows) for end in (0, 1))
    return _table(concat_ids([as_ids(vertex, lambda row: f"truth, item {row + 1}")]), label)


def _from_files(
    files: list[File], format: str | None, options: ReadOptions, warn: Warn
) -> TruthSource:
    """``options.source`` is the column that the user named, which shows the header to be one."""
    kind = detect_format(files[0], None, options.encoding)
    if kind == "json" and len(files) == 1:
        text = open_text(files[0], options.encoding)
        if not is_json_lines(text):
            content = load_json(text)
            if not (isinstance(content, list) and content and isinstance(content[0], dict)):
                return _held(_from_memory(content, format))
    if kind is None and format == "sets":
        return _sets(files, options)
    listed = file_table(files, options)
    if kind is None and format is None and (_is_sets(listed.table) or _is_pairs(listed.table)):
        return _sets(files, options)
    if isinstance(listed.table, TextTable) and not listed.later and _is_exported(listed.table):
        listed = _exported(listed)
    return _labels(listed, options.source, warn)


def _is_pairs(table: Table) -> bool:
    """Tell communities of two from labels, which would repeat, or be of another type than ids."""
    cells = [cell for row in table.sample for cell in row]
    is_tabbed = isinstance(table, TextTable) and table.dialect.delimiter == "\t"
    is_alike = len({bool(names.INTEGER.fullmatch(cell)) for cell in cells}) == 1
    return is_tabbed and is_alike and not table.names and len(set(cells)) == len(cells)


def _is_exported(table: Table) -> bool:
    return set(table.names or ()) >= _EXPORTED


def _exported(listed: VertexTable) -> VertexTable:
    """Read a result's CSV to the letter, less the apostrophes that guard against formulas."""
    table, header = listed.table, listed.table.names or []
    assert isinstance(table, TextTable)
    try:
        with open_stream(table.text.file) as stream:
            columns = pyarrow.csv.read_csv(
                stream,
                pyarrow.csv.ReadOptions(use_threads=False),
                pyarrow.csv.ParseOptions(newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(header, pa.string()), include_columns=header
                ),
            ).columns
    except pa.ArrowException:  # A spreadsheet has saved it again, in its own way.
        columns = listed.read(0, range(table.width))[1:]
    at = header.index("vertex")
    ids = pc.replace_substring_regex(
        columns[at].cast(pa.string()), r"^'('*(\s*[=+\-@]|[\t\r\n]))", r"\1"
    )
    return VertexTable(memory_table(table.name, header, [*columns[:at], ids, *columns[at + 1 :]]))


def _is_sets(table: Table) -> bool:
    """Tell one community a line from rows of a vertex and its label."""
    rows = [[cell for cell in row if cell] for row in table.sample]
    header = table.names or []
    if any(map(names.is_known, header)) or (header and {len(r) for r in rows} == {table.width}):
        return False
    if table.width == 1 and len({cell for row in rows for cell in row}) == len(rows):
        return True  # Communities of one.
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


def _label_column(listed: VertexTable, given: str | None, warn: Warn) -> int:
    """Take the column with the likeliest name, among those whose values repeat as labels do."""
    table, others = listed.table, listed.other_columns()
    if given is not None:
        return column_position(table, str(given), "--truth-column")
    if not others:
        raise InputError(f"{table.name}: expected a vertex and its label, but there is one column")
    if len(others) == 1:
        return others[0]
    everything = profile(table).columns
    columns = [everything[at] for at in others]
    usual = names.find([column.name for column in columns], names.LABELS) if table.names else 0
    if _is_exported(table):
        return columns[usual or 0].position
    classes = [c for c in columns if c.values and not (c.is_unique or c.has_fractions or c.is_date)]
    if usual is not None and (
        columns[usual] in classes or not classes or not columns[usual].is_unique
    ):
        return columns[usual].position
    named = [c for c in classes if names.says(c.name, frozenset(names.LABELS))] or classes
    if len(named) != 1:
        raise InputError(
            f"{table.name}: cannot tell which of {', '.join(c.label for c in columns[:10])} "
            "holds the labels; name it with --truth-column"
        )
    unlike = "" if usual is None else f", as {columns[usual].label} differs for every vertex"
    warn(
        f"{table.name}: {named[0].label} was taken as the truth{unlike}; pass --truth-column "
        f"{named[0].option} if that is right, or else another column"
    )
    return named[0].position


def _labels(listed: VertexTable, given: str | None, warn: Warn) -> TruthSource:
    table, header = listed.table, listed.table.names or []
    if given is None and {"communities", "membership", "community_size"} <= set(header):
        given = "communities"  # A result as GraphML or GEXF, which lists each vertex's.
    column = _label_column(listed, given, warn)
    is_result = _is_exported(table) and header[column] == "community"
    columns = [column, *([header.index("member")] if is_result else [])]
    return TruthSource(shares_of(listed, columns, partial(_label_rows, columns, given)))


def _label_rows(columns: list[int], given: str | None, listed: VertexTable) -> pa.Table:
    """``columns`` holds that of the labels and, for a result, that of the members."""
    ids, labels, *member = listed.read(listed.vertex_column(), columns)
    if pa.types.is_floating(labels.type):
        labels = pc.if_else(pc.is_nan(labels), None, labels)
    if member:
        is_member = pc.is_in(pc.ascii_lower(member[0].cast(pa.string())), pa.array(["true", "1"]))
        labels = pc.if_else(is_member, labels, None)
    cells = listed.table.values(columns[0])
    if given == "communities":
        labels = pc.split_pattern(labels.cast(pa.string()), ";")
    elif any(" " in cell for cell in cells) and all(c.replace(" ", "").isdecimal() for c in cells):
        labels = pc.ascii_split_whitespace(labels.cast(pa.string()))  # As the LFR benchmark writes.
    rows = to_numpy(pc.list_parent_indices(labels)) if is_list(labels) else None
    return _labelled(listed.sided(_table(*exploded(ids, labels)), rows))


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


def _sets(files: list[File], options: ReadOptions) -> TruthSource:
    """A set's label only has to differ from the others', so each file starts far past the last."""
    shares = [
        Share(partial(_set_batches, file, options, at << 40), [file])
        for at, file in enumerate(files)
    ]
    return TruthSource(shares, f"{files[0].name} is empty")


def _set_batches(file: File, options: ReadOptions, first: int) -> Iterator[pa.Table]:
    for run in gathered(_set_chunks(file, options, first), lambda chunk: len(chunk[0])):
        members, labels = zip(*run, strict=True)
        yield _table(concat_ids(members), chunked(to_arrow(np.concatenate(labels))))


def _set_chunks(
    file: File, options: ReadOptions, first: int
) -> Iterator[tuple[pa.ChunkedArray, np.ndarray]]:
    head = read_head(open_text(file, options.encoding))
    delimiter = _sets_delimiter(head)
    has_tags = any(c[:1] == "#" for row in head.rows(Dialect(delimiter)) for c in row.cells[1:])
    for chunk in head.text.chunks():
        lists = split_lists(chunk, delimiter, rb"[#%]\s" if has_tags else rb"(?:[#%]|```)")
        yield lists.items, lists.line.astype(np.int64) + first
        first += int(lists.line.max(initial=0)) + 1
