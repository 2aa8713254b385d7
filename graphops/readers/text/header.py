"""Finding where a table starts among the first rows of a file, and whether it has a header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from graphops.readers import names
from graphops.readers.choice.profile import FEW_ROWS
from graphops.readers.text.dialect import Row

_TITLE_ROWS = 30
_UNITS = re.compile(r"-|[(\[].*[)\]]|")
_SOURCE_WORDS = ("source", "src", "from", "startid")
_END_WORDS = frozenset(["source", "target", "src", "dst"])
_SIDED = re.compile(r"(source|target):")
"""An id of a two-mode graph, which only looks like the name of a column."""
_PROSE = re.compile(
    r"(?i)an?|the|of|with|and|for|in|on|by|is|list|graph|network|data|.*(: .*|[:=.,])"
)
_ID_WORDS = ("id", "vertex", "vertexid", "node", "nodeid", "name")


@dataclass(frozen=True)
class Hints:
    """What is known ahead: whether there is a header, and names that it would hold."""

    header: bool | None = None
    names: tuple[str, ...] = ()
    is_later_part: bool = False


@dataclass(frozen=True)
class Layout:
    """``body`` is the rows below the header, and ``titles`` counts the rows above it."""

    names: list[str] | None
    width: int
    body: list[Row]
    titles: int


def usual_count(rows: Sequence[Row]) -> int:
    """The commonest number of cells. In a tie, that of the earliest row."""
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0


def find_layout(all_rows: list[Row], hints: Hints) -> Layout:
    rows = [row for row in all_rows if not row.is_comment]
    if not rows:
        return Layout(None, 0, [], 0)
    if _is_size_line(rows, hints):
        return replace(find_layout(rows[1:], replace(hints, header=False)), titles=1)
    start = _table_start(rows, hints)
    first, body = rows[start], rows[start + 1 :]
    has_header = hints.header
    if has_header is None:
        is_matrix = len(first.cells) > 2 and (first.is_quoted or _repeats_down(first, body))
        has_header = (is_matrix and _has_row_names(first, body)) or is_header(
            first.cells, body, hints
        )
    if not has_header:
        body = rows[start:]
        count = usual_count(body)
        width = max(row.filled for row in body if len(row.cells) == count)
        above = [row for row in all_rows if row.is_comment and row.line < first.line]
        return Layout(_commented_header(above, width, hints), width, body, start)
    header = first.cells[: first.filled]
    if len(body) > 1 and all(_UNITS.fullmatch(cell) for cell in body[0].cells[:2]):
        body = body[1:] if all(body[0].cells[:2]) else body
    if _has_row_names(first, body):
        header = ["", *header]
    filled = max((row.filled for row in body if len(row.cells) == len(first.cells)), default=0)
    header += [""] * (filled - len(header))
    return Layout(header, len(header), body, start)


def _is_size_line(rows: list[Row], hints: Hints) -> bool:
    """Tell a first row of counts, unlike the rest in width, if it counts them or by request."""
    cells = rows[0].cells
    if len(rows) < 2 or len(cells) > 3 or len(cells) == usual_count(rows[1:]):
        return False
    counts_rows = hints.header is None and len(rows) > FEW_ROWS and cells[-1] == str(len(rows) - 1)
    return names.all_match(names.INTEGER, cells) and bool(hints.header or counts_rows)


def _repeats_down(header: Row, body: list[Row]) -> bool:
    """Tell the top of a matrix, whose labels start its rows as well."""
    return len(body) > 2 and header.cells[:3] == [row.cells[0] for row in body[:3]]


def _has_row_names(header: Row, body: list[Row]) -> bool:
    """R's ``write.table`` numbers the rows and gives that column no name."""
    if not body or any(row.filled != len(header.cells) + 1 for row in body[:20]):
        return False
    firsts = [row.cells[0] for row in body]
    if firsts == [str(number + 1) for number in range(len(body))]:
        return len(body) > 1 or header.is_quoted
    if len(set(firsts)) < len(firsts):
        return False
    if header.is_quoted or _repeats_down(header, body):
        return True
    if len(body) < FEW_ROWS:
        return False
    # After a filter the numbers have gaps. Then it is the next two columns that share their ids.
    first, second, third = (set(_column(body, column)) for column in range(3))
    return len(second & third) / len(second | third) > len(first & second) / len(first | second)


def _commented_header(comments: list[Row], width: int, hints: Hints) -> list[str] | None:
    for row in reversed(comments[-3:]):
        cells = row.cells[: row.filled]
        if len(cells) == width and hints.header is not False:
            is_named = names.find_ends(cells) or all(map(names.is_known, cells))
            is_named = is_named or (row is comments[-1] and _are_column_names(cells))
            if (is_named or _has_hinted_name(cells, hints)) and not _has_number(cells):
                return cells
    return None


def _are_column_names(cells: list[str]) -> bool:
    """Tell ``pair_id lender borrower weight`` from a sentence of as many words."""
    is_prose = any(map(_PROSE.fullmatch, cells))
    is_known = any(names.is_known(cell) or names.is_edge_id(cell) for cell in cells)
    # A measure's name among the first two would take that column from the ends.
    measures = [*names.WEIGHTS, *names.NOT_WEIGHTS - {"id"}]
    return len(cells) > 2 and is_known and not is_prose and names.find(cells[:2], measures) is None


def _has_number(cells: Sequence[str]) -> bool:
    return any(names.NUMBER.fullmatch(cell) for cell in cells)


def _has_hinted_name(cells: Sequence[str], hints: Hints) -> bool:
    wanted = {names.plain(name) for name in hints.names if name and not name.isdecimal()}
    return bool(wanted) and wanted <= {names.plain(cell) for cell in cells}


def _table_start(rows: list[Row], hints: Hints) -> int:
    """Pass over titles. A row that may be a ragged first edge is never taken for one."""
    count = usual_count(rows[len(rows) // 2 :][::-1])
    has_numbers = names.mostly_match(names.NUMBER, [row.cells[0] for row in rows[_TITLE_ROWS:]])
    has_numbers |= names.all_match(names.NUMBER, [row.cells[0] for row in rows[len(rows) // 2 :]])
    start = 0
    for index, row in enumerate(rows[:_TITLE_ROWS]):
        above = rows[index - 1]
        fits = count - 1 <= len(row.cells) <= count and sum(map(bool, row.cells)) >= min(count, 2)
        follows_gap = index > 0 and row.line > above.line + 1
        follows_misfit = index > 0 and (above.filled != row.filled or not all(above.cells[1:2]))
        if fits and (follows_gap or follows_misfit):
            below = rows[index + 1 :]
            are_misfits = all(title.filled != row.filled for title in rows[:index])
            is_named = _is_named_header(row.cells, below, hints)
            if is_named or ((are_misfits or follows_gap) and _stands_out(row.cells, below)):
                return index
            is_wordy = not any(_has_number(title.cells[:2]) for title in rows[:index])
            if are_misfits and is_wordy and (follows_gap or has_numbers):
                start = start or index
        if index == 0 and fits and _is_named_header(row.cells, rows[1:], hints):
            is_followed = len(rows) == 1 or rows[1].line == row.line + 1
            if is_followed or names.find_ends(row.cells):
                return 0
        if names.NUMBER.fullmatch(row.cells[0]):
            break
    return start


def is_header(cells: list[str], body: list[Row], hints: Hints) -> bool:
    if body and all(_SIDED.match(row[0]) for row in [cells, *(row.cells for row in body)]):
        return False
    if _is_named_header(cells, body, hints):
        return True
    if hints.is_later_part and not hints.names:
        return False
    if cells == ["", "0"] and body and all(row.cells[0] for row in body):
        return True  # A pandas series with no name.
    if len(cells) > 2 and not cells[0] and all(cells[1:]) and all(row.cells[0] for row in body):
        # pandas and R leave the name of the row numbers empty, and may number the other columns.
        below = {cell for row in body for cell in row.cells[1:3]}
        return bool(body) and (cells[1] in ("0", body[0].cells[0]) or not {*cells[1:3]} <= below)
    return _stands_out(cells, body)


def _column(body: list[Row], column: int) -> list[str]:
    return [row.cells[column] for row in body if column < len(row.cells) and row.cells[column]]


def _is_named_header(cells: list[str], body: list[Row], hints: Hints) -> bool:
    if _has_hinted_name(cells, hints) or tuple(cells) == hints.names:
        return True
    filled = [cell for cell in cells if cell]
    if _has_number(filled[:3]):
        return False
    ends = names.find_ends(cells)
    if ends and names.plain(cells[ends[0]]) in _SOURCE_WORDS:
        return True
    below = {cell for row in body for cell in row.cells[:50] if row.cells != cells}
    if any(cell in below for cell in filled[:2]):
        return False
    # In `node1,node2` above `node3,node4`, or `u,v` above `w,x`, the first row is like the rest.
    shapes = {_shape(cell) for cell in below}
    if any(_shape(cell) in shapes for cell in filled[:2]):
        return False
    if ends:
        return bool(body) or all(map(names.is_known, filled))
    if body and any(names.says(c, _END_WORDS) and len(names.words(c)) < 3 for c in filled[:2]):
        return True
    return all(map(names.is_known, filled[:2])) or names.plain(filled[0]) in _ID_WORDS


def _shape(cell: str) -> str:
    """Blur the numbers and single letters that tell ids of one family apart."""
    return re.sub(r"\d+|(?<![A-Za-z])[A-Za-z]$|(?<=[a-z])[A-Z]$", "0", cell)


def _stands_out(cells: list[str], body: list[Row]) -> bool:
    """Tell whether the row is words above columns of another kind of value."""
    if not body:
        return False
    columns = [_column(body, column) for column in range(min(len(cells), 50))]
    if cells == [str(number) for number in range(len(cells))]:
        # The names that pandas makes up, which only text ids or fractions below can reveal.
        return len(body) > 2 and not any(_has_number(values) for values in columns[:2])
    if names.NUMBER.fullmatch(cells[0]) or (len(cells) < 4 and _has_number(cells)):
        return False
    if any(cell in values for cell in cells[:2] for values in columns[:2]):
        return False
    words = [
        bool(re.search(r"[^\W\d_]", cell))
        and cell.lower() not in (*names.MISSING, "inf")
        and not re.match(r"[-+]?\d", cell)
        for cell in cells
    ]
    if not all(word or not cell for word, cell in zip(words[:2], cells, strict=False)):
        return False
    numeric = [
        word and (names.mostly_match(names.NUMBER, values) or names.all_match(names.DATE, values))
        for word, values in zip(words, columns, strict=False)
    ]
    if any(numeric):
        return True
    coded = re.compile(r".*[\d@].*", re.DOTALL)
    return len(body) >= 5 and all(
        not coded.fullmatch(cell) and names.all_match(coded, values)
        for cell, values in zip(cells[:2], columns, strict=False)
    )
