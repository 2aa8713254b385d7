"""Working out from its first lines how a delimited file is laid out."""

import re
from dataclasses import dataclass, replace
from itertools import islice

from graphops.errors import InputError
from graphops.readers import limits, names
from graphops.readers.table import SAMPLE_ROWS
from graphops.readers.text.chunks import Text
from graphops.readers.text.dialect import SPACES, Dialect, Row
from graphops.readers.text.header import Hints, Layout, find_layout, usual_count
from graphops.readers.text.table import TextTable
from graphops.readers.weights import decimal_mark

_DELIMITERS = ("\t", ";", ",", "|")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": SPACES, "whitespace": SPACES}
_SPELLED |= {"comma": ",", "semicolon": ";", "pipe": "|"}
_CONTENT = re.compile(r"^[ \t]*[^\s#%]", re.MULTILINE)
_SEP_LINE = re.compile(r'"?sep=(.)"?[^\S\n]*\n', re.IGNORECASE)
_SAMPLE_BYTES = 1 << 16


@dataclass(frozen=True)
class Head:
    """The first lines of a text file, each ended by a line feed."""

    text: Text
    lines: str
    is_whole: bool
    is_western: bool

    def rows(self, dialect: Dialect, count: int = SAMPLE_ROWS) -> list[Row]:
        """The first rows, with the last few of the comments above them."""
        rows: list[Row] = []
        stream = dialect.rows(self.lines)
        for row in stream:
            rows = [*rows[-5:], row]
            if not row.is_comment:
                break
        return rows + list(islice(stream, count))

    @property
    def notes(self) -> tuple[str, ...]:
        if self.is_western:
            return ("taken as Windows-1252",)
        return () if self.text.encoding in (None, "utf-8") else (self.text.encoding or "",)


def read_head(text: Text) -> Head:
    """Read past the opening comments, however long, and into the rows."""
    parts, size, content, is_western, is_whole = [], 0, 0, False, True
    for chunk in text.chunks(size=_SAMPLE_BYTES):
        if content >= 50 or (content >= 2 and size > 1 << 20) or size > limits.LINE_BYTES:
            is_whole = False
            break
        parts.append(chunk.with_newlines().decode())
        size += len(chunk.data)
        content += len(_CONTENT.findall(parts[-1])) or len(re.findall(r"\n#\w", parts[-1])) // 50
        is_western |= chunk.recoded and text.encoding is None and "\ufffd" not in parts[-1]
    lines = "".join(parts)
    if text.encoding is None and not is_western and not lines.isascii() and "\ufffd" not in lines:
        text = replace(text, encoding="utf-8")
    return Head(text, lines, is_whole, is_western)


def given_delimiter(delimiter: str | None) -> str | None:
    delimiter = _SPELLED.get((delimiter or "").lower(), delimiter)
    if delimiter is not None and (not delimiter or re.search(r'["\r\n]', delimiter)):
        raise InputError(f"--delimiter {delimiter!r} cannot separate fields")
    return delimiter


def detect_delimiter(head: Head, usual: str | None = None) -> str:
    """Choose the mark that divides the most lines into the same number of cells.

    Spaces come last, since names hold them. ``usual`` is chosen if it divides the lines at all.
    """
    if arrow := _arrow(head):
        return arrow
    scores = {}
    for delimiter in (*_DELIMITERS, SPACES):
        if delimiter in head.lines or delimiter == SPACES:
            rows = _data_rows(head, delimiter)
            divided = [row for row in rows if len(row.cells) > 1]
            count = usual_count(divided)
            fitting = [row.cells for row in divided if len(row.cells) == count]
            if fitting:
                is_named = any(sum(map(names.is_known, cells[:9])) > 1 for cells in fitting[:1])
                numbers = sum(bool(names.NUMBER.fullmatch(cells[0])) for cells in fitting)
                whole = sum(all(cell.count('"') % 2 == 0 for cell in cells) for cells in fitting)
                scores[delimiter] = (len(fitting) / len(rows), is_named, numbers, whole)
                if len(divided) < len(rows) / 2 and delimiter != SPACES:
                    del scores[delimiter]
    if usual in scores and (usual != SPACES or len(scores) == 1):
        return usual
    marks = [delimiter for delimiter in scores if delimiter != SPACES]
    best = max(marks, key=lambda delimiter: scores[delimiter], default=SPACES)
    return SPACES if SPACES in scores and _spaces_fit_better(head, best, scores) else best


def _arrow(head: Head) -> str | None:
    """Find a mark such as ``->`` between ids that it touches, or that hold spaces themselves."""
    lines = [line for line in head.lines.split("\n", 200)[:-1] if _CONTENT.match(line)]
    for mark in ("<->", "-->", "->", "--", "::"):
        if lines and all(mark in line and not re.search(r"[\t,;|]", line) for line in lines):
            cells = [line.split() for line in lines]
            has_names = all(mark in row for row in cells) and any(
                row.index(mark) > 1 for row in cells
            )
            if has_names or all(len(row) == 1 for row in cells):
                return mark
    return None


def _data_rows(head: Head, delimiter: str) -> list[Row]:
    rows = head.rows(Dialect(delimiter), 200)
    return [row for row in rows if not row.is_comment] or rows


def _spaces_fit_better(head: Head, mark: str, scores: dict[str, tuple]) -> bool:
    """Tell ``1 2 0,5``, ``1 2<tab>3`` and ``a b 2020-01-01`` with few marks from marked cells."""
    if mark == SPACES:
        return True
    rows = [row.cells for row in _data_rows(head, SPACES)]
    rows = rows[1:] or rows
    if mark == "\t":
        is_mixed = any(" " in row.cells[0] for row in _data_rows(head, mark)[1:])
        return is_mixed and all(names.all_match(names.NUMBER, cells) for cells in rows)
    if scores[SPACES][0] < scores[mark][0] or scores[mark][1]:
        return False
    if scores[SPACES][1] and mark not in "".join(_data_rows(head, SPACES)[0].cells):
        return True
    return all(
        len(cells) > 2 and mark not in cells[0] + cells[1] and names.NUMBER.fullmatch(cells[2])
        and not cells[2].startswith(mark) and not cells[2].endswith(mark)
        and (mark != "," or names.INTEGER.fullmatch(cells[0]) or len(cells) == 3)
        for cells in rows
    )  # fmt: skip


def sniff_table(
    head: Head, delimiter: str | None, hints: Hints, usual: str | None = None, tags: bool = True
) -> TextTable:
    """Open a text file as a table. Without ``tags``, every line that starts with # is a comment."""
    if declared := _SEP_LINE.match(head.lines):
        delimiter = delimiter or declared[1]
        head = replace(head, lines=head.lines[declared.end() - 1 :])
    dialect = Dialect(delimiter or detect_delimiter(head, usual))
    dialect, layout = (
        _with_hashtags(head, dialect, hints) if tags else _laid_out(head, dialect, hints)
    )
    if layout.width > limits.COLUMNS:
        raise InputError(f"{head.text.file.name} has more than {limits.COLUMNS:,} columns")
    sample = [dialect.fitted(row, layout.width) or row.cells for row in layout.body]
    numbers = (cell for cells in sample[:200] for cell in cells[1:20])
    decimal = decimal_mark(numbers) or ("," if _has_only_commas(dialect, sample) else None)
    notes = ["header" if layout.names else "no header", *head.notes]
    notes += ["decimal commas"] * (decimal == ",")
    notes += [f"from line {layout.body[0].line + 1}"] if layout.titles and layout.body else []
    return TextTable(
        name=head.text.file.name,
        kind=f"{dialect.name} text",
        names=layout.names,
        width=layout.width,
        sample=sample,
        notes=tuple(notes),
        decimal=decimal,
        text=head.text,
        dialect=dialect,
        first_line=layout.body[0].line if layout.body else head.lines.count("\n"),
        fields=max(usual_count(layout.body), layout.width),
        integers=_integer_columns(sample, layout.width),
    )


def _laid_out(head: Head, dialect: Dialect, hints: Hints) -> tuple[Dialect, Layout]:
    return dialect, find_layout(head.rows(dialect), hints)


def _with_hashtags(head: Head, dialect: Dialect, hints: Hints) -> tuple[Dialect, Layout]:
    """Among text ids, a line such as ``#python,#java`` is a row and not a comment."""
    plain = find_layout(head.rows(dialect), hints)
    if names.mostly_match(names.NUMBER, [row.cells[0] for row in plain.body]):
        return dialect, plain
    width = plain.width or usual_count(head.rows(dialect))
    tagged = replace(dialect, hashtags=width)
    if not re.search(r"^[ \t]*[#%][^\s#%]", head.lines, re.MULTILINE):
        return tagged, plain
    rows = head.rows(tagged)
    marked = [row for row in rows if not row.is_comment and row.cells[0].startswith(("#", "%"))]
    first = next((row for row in rows if not row.is_comment), None)
    is_elsewhere = any(cell.startswith("#") for row in rows for cell in row.cells[1:])
    is_only_preamble = plain.body and all(row.line < plain.body[0].line for row in marked)
    if first in marked and first is not None:
        is_header = bool(plain.names) and first.cells[0].lstrip("#%") in (plain.names or [])
        if is_header or (is_only_preamble and not is_elsewhere):
            rows = [_as_comment(first), *rows[rows.index(first) + 1 :]]
            return tagged, plain if is_only_preamble else find_layout(rows, hints)
    return tagged, find_layout(rows, hints)


def _as_comment(row: Row) -> Row:
    return Row(row.line, [row.cells[0].lstrip("#%"), *row.cells[1:]], is_comment=True)


def _has_only_commas(dialect: Dialect, sample: list[list[str]]) -> bool:
    """Semicolons are used where the comma is the decimal mark, which settles ``1,234``."""
    numbers = [cell for cells in sample for cell in cells[1:20] if dialect.delimiter == ";"]
    return any("," in cell and names.NUMBER.fullmatch(cell) for cell in numbers)


def _integer_columns(sample: list[list[str]], width: int) -> frozenset[int]:
    """Say which columns are worth parsing straight to numbers."""
    whole = re.compile(r"0|-?[1-9][0-9]{0,18}")
    return frozenset(
        column
        for column in range(min(width, 50))
        if names.all_match(whole, [cells[column] for cells in sample[:200] if column < len(cells)])
    )
