"""Tables that are matrices: adjacency matrices, and incidence matrices of two kinds of vertex."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import cells_of, chunked, from_strings, is_blank, joined
from graphops.readers.choice.profile import FEW_ROWS
from graphops.readers.ids import as_ids
from graphops.readers.matrices import dense_entries, is_adjacency, matrix_reading, require_cells
from graphops.readers.source import ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.table import Block, Request, Table
from graphops.readers.weights import parse_number, to_floats
from graphops.readers.whole import numbered

_MARKS = {"x": 1.0, "true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0, ".": np.nan}
_MARKS |= dict.fromkeys(names.MISSING, np.nan)
_SUMS = {"total", "totals", "grandtotal"}
_CORNER = 30
"""How many rows and columns show whether a table is a matrix."""


@dataclass(frozen=True)
class _Frame:
    """Where a matrix lies in its table: the column of its labels, and those of its cells.

    ``top`` holds the labels along the top, which are the first row of data if ``skip`` is 1.
    """

    side: int | None
    columns: list[int]
    top: list[str] | None
    skip: int = 0


def dense_reading(table: Table, options: ReadOptions) -> Reading | None:
    """Read the table if it is a matrix, or return ``None``."""
    is_told = options.format == "matrix"
    is_list = options.source or options.target or options.weight or options.format == "edgelist"
    if not is_told and (is_list or table.width < 3 or len(table.sample) < 2):
        return None
    frame = _frame(table)
    rows = table.sample[frame.skip :]
    corner = _corner(rows, frame.columns, table.decimal)
    is_labelled = (corner is not None or len(rows) > 2) and _has_same_labels(rows, frame)
    if not (is_told or is_labelled) and _names_ends(table.names or []):
        return None
    is_incidence = corner is not None and _is_incidence(rows, frame, corner, options.bipartite)
    if not (is_told or is_labelled or is_incidence or _is_square(table, frame, corner)):
        return None
    return _read(table, frame, options)


def _frame(table: Table) -> _Frame:
    header, first = table.names, table.sample[0]
    others = list(range(1, table.width))
    if len(table.index) == 1 and header:
        others = [at for at in range(table.width) if at not in table.index]
        return _Frame(table.index[0], others, [header[at] for at in others])
    if header is None:
        # Labels that are numbers do not pass for a header, but the first column repeats them.
        below = [row[0] for row in table.sample[1:_CORNER]]
        is_repeated = len(set(below)) == len(below) > 2 and below == first[1 : len(below) + 1]
        if is_repeated and not _has_no_corner(table):
            return _Frame(0, others, first[1:], 1)
        if table.width > 3 and len(table.sample) > 3 and _has_numbers_on_top(table):
            return _Frame(None, [0, *others], first, 1)
    labels = table.values(0)
    has_side = any(_number(cell, table.decimal) is None for cell in labels[:_CORNER])
    if header and not has_side:
        is_named = (
            names.is_row_number(header[0])
            or names.is_known(header[0])
            or header[0].lower().endswith("id")
        )
        has_side = (is_named or labels[:3] == header[1:4]) and len(set(labels)) == len(labels)
    return (
        _Frame(0, others, header and header[1:]) if has_side else _Frame(None, [0, *others], header)
    )


def _has_numbers_on_top(table: Table) -> bool:
    """Tell a first row that counts the columns, or holds the ids above a symmetric matrix."""
    first, *rows = table.sample[:_CORNER]
    if first in ([str(at + start) for at in range(table.width)] for start in (0, 1)):
        return True
    if len(set(first)) < len(first) or not names.all_match(names.INTEGER, first):
        return False
    side = min(len(rows), table.width)
    cells = _corner(rows[:side], list(range(side)), table.decimal)
    is_over = len(table.sample) == table.width + 1 or len(table.sample) < table.width > _CORNER
    return is_over and cells is not None and np.allclose(cells, cells.T, equal_nan=True)


def _has_no_corner(table: Table) -> bool:
    """A symmetric matrix's first column repeats its first row too, but it starts with a cell."""
    first, diagonal = table.sample[0][0], table.sample[1][1:2]
    is_mark = bool(first) and first.lower() in _MARKS and [first] == diagonal
    return is_mark or parse_number(first, table.decimal or ".") is not None


def _number(cell: str, decimal: str | None) -> float | None:
    return _MARKS[cell.lower()] if cell.lower() in _MARKS else parse_number(cell, decimal or ".")


def _corner(rows: list[list[str]], columns: list[int], decimal: str | None) -> np.ndarray | None:
    """The first cells as numbers, or ``None`` if some are not."""
    padded = (
        [row + [""] * (columns[:_CORNER][-1] + 1 - len(row)) for row in rows[:_CORNER]]
        if columns
        else []
    )
    cells = [[_number(row[at], decimal) for at in columns[:_CORNER]] for row in padded]
    return None if not cells or any(None in row for row in cells) else np.array(cells, np.float64)


def _names_ends(header: list[str]) -> bool:
    """Tell ``source,target,...`` from numbered labels such as ``event1,event2,event3``."""
    if (ends := names.find_ends(header[:6])) is None:
        return False
    stems = [re.sub(r"\d+|(?<![a-z])[a-z]$", "", name.lower()) for name in header]
    return stems.count(stems[ends[0]]) < 3


def _loosely(label: str) -> str:
    """Undo what R does to the names of columns, as ``X1`` for 1 and ``a.b`` for ``a b``."""
    return re.sub(r"^X(?=\d)|[\W_]", "", label).lower()


def _has_same_labels(rows: list[list[str]], frame: _Frame) -> bool:
    if frame.side is None or frame.top is None or len(rows) > len(frame.top) + 1:
        return False
    labels = {_loosely(row[frame.side]) for row in rows if frame.side < len(row)} - _SUMS
    return len(labels) > max(1, len(rows) / 2) and labels <= set(map(_loosely, frame.top))


def _is_incidence(
    rows: list[list[str]], frame: _Frame, corner: np.ndarray, is_two_mode: bool
) -> bool:
    """Tell marks or counts under many columns from ids, of which the first two would be full."""
    if len(frame.columns) < 3 or len(rows) < 3 + 2 * (frame.side is None):
        return False
    if frame.side is not None and len({tuple(row[frame.side :][:1]) for row in rows}) < len(rows):
        return False
    cells = np.nan_to_num(corner)
    if np.isin(cells, (0, 1)).all():
        # A hub's edges `0 1 1` and `1 0 1` are too few to fill many rows.
        return bool(cells.any()) and (frame.side is None or len(np.unique(cells, axis=0)) > 1)
    if is_two_mode and (cells[:, :2] % 1).any(axis=0).all():
        return True
    if frame.side is None:
        return len(frame.columns) > 3 and ((cells[:, :2] == 0).all(axis=1).mean() > 0.2)
    is_sparse = (cells == 0).mean() > 0.3 and (cells == 0).any(axis=0).mean() > 0.9
    return bool(
        is_sparse and len(frame.columns) > 3 and len(np.unique(cells[:, 0])) <= len(cells) / 2 + 1
    )


def _is_square(table: Table, frame: _Frame, corner: np.ndarray | None) -> bool:
    size, count = len(frame.columns), -frame.skip
    if corner is None or size < 3 or len(table.sample) - frame.skip > size:
        return False
    with suppress(InputError):
        for block in table.blocks(Request([0])):
            if (count := count + len(block.columns[0])) > size:
                break
    # Only a small square of whole numbers could be a list of edges by chance.
    is_large = size >= (FEW_ROWS if frame.side is None else 2 * _CORNER)
    has_fractions = size > 3 and bool((np.nan_to_num(corner[:, :2]) % 1).any())
    side = min(corner.shape)
    return count == size and (is_large or has_fractions or is_adjacency(corner[:side, :side]))


def _read(table: Table, frame: _Frame, options: ReadOptions) -> Reading:
    labels, cells = _cells(table, frame)
    top = frame.top
    # A spreadsheet's sums, below and to the right, are not vertices.
    if labels and _loosely(labels[-1]) in _SUMS:
        labels, cells = labels[:-1], cells[:-1]
    if top and _loosely(top[-1]) in _SUMS:
        top, cells = top[:-1], cells[:, :-1]
    for given in (labels, top):
        if given and (len(set(given)) < len(given) or not all(given)):
            odd = next(label for at, label in enumerate(given) if not label or label in given[:at])
            cause = f"has the label {odd!r} twice" if odd else "has a row or column with no label"
            raise InputError(f"{table.name}: the matrix {cause}")
    is_square = cells.shape[0] == cells.shape[1]
    if labels and top and not options.bipartite:
        order = _matched(labels, top)
        if order is None and 2 * len(set(labels) & set(top)) > max(len(labels), len(top)):
            raise InputError(
                f"{table.name}: the matrix has {min(set(labels) ^ set(top))!r} along only one "
                "side, so it may be truncated; if rows and columns are different things, pass "
                "--bipartite"
            )
        is_square, cells = order is not None, cells if order is None else cells[:, order]
    kind = ", ".join([table.kind, *(note for note in table.notes if "header" not in note)])
    entries = dense_entries(cells, options)
    if is_square and not options.bipartite:
        return matrix_reading(
            table.name, kind, entries, _ids(labels or top, len(cells)), None, options
        )
    sides = _ids(labels, len(cells)), _ids(top, cells.shape[1])
    reading = matrix_reading(table.name, kind, entries, *sides, options)
    if options.bipartite:
        return reading
    warning = (
        f"{table.name} was read as an incidence matrix, whose {len(cells):,} rows and "
        f"{cells.shape[1]:,} columns are two kinds of vertex; pass --bipartite if that is right, "
        "or --format edgelist if a row is one edge"
    )
    return replace(reading, warnings=(warning,), hints={"--bipartite": "it is an incidence matrix"})


def _matched(labels: list[str], top: list[str]) -> list[int] | None:
    """Find the column of each row's label, if the two sides have the same labels."""
    for spell in (str, _loosely):
        position = {spell(label): at for at, label in enumerate(top)}
        if len(position) == len(labels) == len(top) and position.keys() == set(map(spell, labels)):
            return [position[spell(label)] for label in labels]
    # Columns that only count, as R's V1, V2, ... do, leave the names to the rows.
    counts = (
        [f"{mark}{at + start}" for at in range(len(labels))] for mark, start in (("", 0), ("V", 1))
    )
    return list(range(len(top))) if top in counts else None


def _ids(labels: list[str] | None, count: int) -> pa.ChunkedArray:
    return as_ids(from_strings(labels), str) if labels else numbered(count)


def _cells(table: Table, frame: _Frame) -> tuple[list[str], np.ndarray]:
    labels: list[str] = []
    parts: list[np.ndarray] = []
    count = 0
    sides = [] if frame.side is None else [frame.side]
    for block in table.blocks(Request(frame.columns + sides)):
        count += len(block.columns[0])
        require_cells(table.name, count, len(frame.columns))
        labels += cells_of(block.columns[-1]) if sides else []
        parts.append(_numbers(block, len(frame.columns), table.decimal, 0 if parts else frame.skip))
    if count <= frame.skip or not frame.columns:
        raise InputError(f"{table.name}: the matrix has no cells")
    return labels[frame.skip :], np.concatenate(parts)[frame.skip :]


def _numbers(block: Block, width: int, decimal: str | None, skip: int) -> np.ndarray:
    """Convert all the cells at once, since a matrix has too many columns to take one by one."""
    columns, rows = block.columns[:width], len(block.columns[0])
    is_typed = all(
        pa.types.is_primitive(c.type) and not pa.types.is_temporal(c.type) for c in columns
    )
    try:
        values = chunked(
            joined(columns, pa.float64() if is_typed else pa.string()).combine_chunks()
        )
    except pa.ArrowException:
        raise InputError(f"{block.where(0)}: the cells of the matrix are not numbers") from None
    numbers = to_floats(values, None if is_typed else decimal).copy()
    if not is_typed and len(odd := np.flatnonzero(np.isnan(numbers) & ~is_blank(values))):
        coded = values.take(to_arrow(odd)).combine_chunks().dictionary_encode()
        marks, codes = (
            [mark.lower() for mark in coded.dictionary.to_pylist()],
            coded.indices.to_numpy(),
        )
        numbers[odd] = np.array([_MARKS.get(mark, np.nan) for mark in marks])[codes]
        bad = odd[np.array([mark not in _MARKS for mark in marks])[codes] & (odd % rows >= skip)]
        if len(bad):
            cell = values[int(bad[0])].as_py()[:60]
            raise InputError(
                f"{block.where(int(bad[0] % rows))}: the matrix cell {cell!r} is not a number"
            )
    return numbers.reshape(width, rows).T
