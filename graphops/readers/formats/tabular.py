"""Opening a file of any tabular format, and the later parts of the same table."""

import re

from graphops.errors import InputError
from graphops.readers.files import File
from graphops.readers.formats import DOCUMENT_FORMATS
from graphops.readers.formats.detect import binary_format, detect_format
from graphops.readers.formats.tuples import has_tuples, open_tuples
from graphops.readers.parts import Part, with_folders
from graphops.readers.source import ReadOptions
from graphops.readers.streams import read_start
from graphops.readers.table import Table
from graphops.readers.text.chunks import open_text
from graphops.readers.text.header import Hints
from graphops.readers.text.sniff import given_delimiter, read_head, sniff_table
from graphops.readers.text.table import TextTable

TEXT_FORMATS = (None, "edgelist", "snap", "csv", "tsv", "matrix")


def open_table(
    file: File, options: ReadOptions, first: Table | None = None, for_edges: bool = False
) -> Table:
    """Open a file as a table. What its ``first`` part was like settles what a short one cannot."""
    table = _open(file, options, first, for_edges)
    return with_folders(table, file.folders) if isinstance(file, Part) and table.names else table


def _open(file: File, options: ReadOptions, first: Table | None, for_edges: bool) -> Table:
    format = detect_format(file, options.format, options.encoding)
    if format in ("matrix", "edgelist"):  # These say what the rows mean, in a table of any format.
        found = binary_format(read_start(file, 8192))
        format = found if found in ("parquet", "arrow", "excel") else format
    if format in ("parquet", "arrow"):
        from graphops.readers.formats.columnar import open_columnar

        return open_columnar(file, format)
    hints = _hints(options, first)
    if format == "excel":
        from graphops.readers.formats.excel import open_excel

        return open_excel(file, hints, for_edges)
    text = open_text(file, options.encoding)
    if format in ("json", "jsonl"):
        from graphops.readers.formats.records import is_json_lines, open_json

        return open_json(text, format == "jsonl" or is_json_lines(text))
    if format not in TEXT_FORMATS:
        raise InputError(f"{file.name} is a graph in {format} format, where a table is needed")
    delimiter = given_delimiter(options.delimiter) or ("\t" if format == "tsv" else None)
    usual = "," if format == "csv" else None
    tags = format != "snap"
    if isinstance(first, TextTable):
        usual, tags = first.dialect.delimiter, first.dialect.hashtags is not None
    head = read_head(text)
    if format is None and delimiter is None and has_tuples(head):
        return open_tuples(head)
    return sniff_table(head, delimiter, hints, usual, tags)


def is_document(file: File, format: str | None, options: ReadOptions) -> bool:
    """Tell a format that lists vertices and edges from one that has rows."""
    if format != "json":
        return format in DOCUMENT_FORMATS
    from graphops.readers.formats.records import is_json_lines

    start = read_start(file, 4096).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    is_graph = re.match(rb'\{|\[\s*\{\s*("group"\s*:\s*"(nodes|edges)"|"data"\s*:\s*\{)', start)
    return is_graph is not None and not is_json_lines(open_text(file, options.encoding))


def _hints(options: ReadOptions, first: Table | None) -> Hints:
    if first is None:
        named = (options.source, options.target, options.weight)
        return Hints(options.header, tuple(str(name) for name in named if name))
    # Where one file was cut into pieces, only the first has the header.
    header = False if options.header is False else None
    return Hints(
        header, tuple((first.names or [])[: first.width - len(first.from_path)]), is_later_part=True
    )


def align(first: Table, part: Table, columns: list[int]) -> list[int] | None:
    """Return where a part holds these columns of the first part, or ``None`` if it does not."""
    if first.names is None or part.names is None:
        return columns if part.width == first.width and not part.names else None
    if part.names == first.names:
        return columns
    lower = [name.lower() for name in part.names]
    wanted = [first.names[column].lower() for column in columns]
    return [lower.index(name) for name in wanted] if set(wanted) <= set(lower) else None


def mismatch(first: Table, part: Table) -> InputError:
    def shown(table: Table) -> str:
        return (
            f"the columns {', '.join(table.names[:20])}"
            if table.names
            else f"{table.width} columns"
        )

    return InputError(
        f"{part.name} has {shown(part)}, but {first.name} has {shown(first)}; "
        "the parts of one input must have the same columns"
    )


def first_with_rows(
    files: list[File], options: ReadOptions, for_edges: bool = False
) -> tuple[int, Table]:
    """Open the first part that has rows, since a job may leave empty parts among the others."""
    header: Table | None = None
    for index, file in enumerate(files):
        table = open_table(file, options, header, for_edges)
        if table.sample:
            return index, table
        header = header or (table if table.names else None)
    cause = "has a header but no rows" if header else "is empty"
    raise InputError(f"{files[0].name} {cause}" + ", and no other part has rows" * (len(files) > 1))
