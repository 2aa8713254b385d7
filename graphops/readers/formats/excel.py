"""An Excel workbook as a table."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from graphops.errors import InputError
from graphops.readers import limits, names
from graphops.readers.arrays import cell_text, from_strings
from graphops.readers.files import File
from graphops.readers.streams import open_seekable, too_large
from graphops.readers.table import SAMPLE_ROWS, Block, Request, Table
from graphops.readers.text.dialect import Row
from graphops.readers.text.header import Hints, Layout, find_layout
from graphops.readers.weights import decimal_mark

_EXACT_BELOW = 10**15
_ERROR = "\0"
"""Marks a cell that shows an error, or a number that Excel has rounded."""


@contextmanager
def _workbook(file: File) -> Iterator[Any]:
    import openpyxl

    with open_seekable(file) as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            size = sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist())
            if size > limits.WHOLE_BYTES:
                raise too_large(file)
            limits.require_unpackable(file.name, file.size or size, size)
            # openpyxl refuses XML entities, because defusedxml is installed.
            yield openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        except InputError:
            raise
        except ConnectionError:
            raise
        except (ValueError, KeyError, TypeError, OSError, SyntaxError, IndexError) as error:
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            raise InputError(f"{file.name} is damaged or not a workbook ({cause})") from None


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return f"{_ERROR}shows the error {value}"
    if isinstance(value, float) and abs(value) >= _EXACT_BELOW:
        return f"{_ERROR}holds {value:g}, of which Excel keeps 15 digits; store ids as text"
    if isinstance(value, int) and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))  # As shown, such as a postal code.
    return cell_text(value).strip()


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers declare a size that would cut the sheet short.
    for number, cells in enumerate(sheet.iter_rows()):
        row = Row(number, [_text(cell) for cell in cells])
        if row.filled and not row.cells[0].startswith("# "):
            yield row


@dataclass(frozen=True, kw_only=True)
class ExcelTable(Table):
    """The table starts at row ``first_line`` and column ``margin`` of its sheet, both from 0."""

    file: File
    sheet: str
    first_line: int
    margin: int

    def blocks(self, request: Request) -> Iterator[Block]:
        with _workbook(self.file) as book:
            rows = [row for row in _rows(book[self.sheet]) if row.line >= self.first_line]
        rows = [Row(r.line, r.cells[self.margin :] + [""] * self.width) for r in rows]
        rows = [row for row in rows if not row.is_total]

        def where(row: int) -> str:
            return f"{self.name}, sheet {self.sheet!r}, row {rows[row].line + 1}"

        columns = [[row.cells[column] for row in rows] for column in request.columns]
        for cells in columns:
            for index, cell in enumerate(cells):
                if cell.startswith(_ERROR):
                    raise InputError(f"{where(index)}: a cell {cell[1:]}")
        yield Block([from_strings(cells) for cells in columns], where)


def _laid_out(sheet: Any, hints: Hints) -> tuple[Layout, int]:
    rows = list(islice(_rows(sheet), SAMPLE_ROWS))
    margin = min((next(i for i, c in enumerate(row.cells) if c) for row in rows), default=0)
    width = max((row.filled for row in rows), default=0)
    padded = [Row(row.line, (row.cells + [""] * width)[margin:width]) for row in rows]
    return find_layout(padded, hints), margin


def open_excel(file: File, hints: Hints, for_edges: bool) -> ExcelTable:
    """Open the first sheet with the usual column names, or else the first with the most rows."""

    def promise(title: str) -> tuple[bool, bool, bool, int]:
        layout = sheets[title][0]
        has_ends = names.find_ends(layout.names or []) is not None
        has_ids = names.find(layout.names, names.VERTICES) is not None
        is_named = has_ends if for_edges else has_ids and not has_ends
        return bool(layout.body), is_named, layout.width > 1, 0 if is_named else len(layout.body)

    with _workbook(file) as book:
        shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets = {sheet.title: _laid_out(sheet, hints) for sheet in shown}
    if not sheets:
        raise InputError(f"{file.name} has no visible sheet")
    title = max(sheets, key=promise)
    layout, margin = sheets[title]
    sample = [row.cells[: layout.width] for row in layout.body]
    among = f" of {len(sheets)}" if len(sheets) > 1 else ""
    return ExcelTable(
        name=file.name,
        kind="Excel",
        names=layout.names,
        width=layout.width,
        sample=sample,
        notes=(f"sheet {title!r}{among}", "header" if layout.names else "no header"),
        decimal="." if decimal_mark(c for row in sample for c in row[1:20]) == "." else None,
        is_read_whole=True,
        file=file,
        sheet=title,
        first_line=layout.body[0].line if layout.body else 1 << 30,
        margin=margin,
    )
