"""What a sample shows of each column of a table. Every choice of columns rests on this."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import cells_of
from graphops.readers.table import SAMPLE_ROWS, Request, Table
from graphops.readers.weights import parse_number

FEW_ROWS = 8
"""With fewer rows than this, any pattern in the values may be chance."""

_SCANNED_ROWS = 200_000
_SCANNED_COLUMNS = 12
_MISSING = names.MISSING | {"."}
_AMOUNT = re.compile(r"[$€£]?[\d.,]+ ?(%|[a-z]{1,3})?")
# Years, dates as 20240131, and Unix time from 1980 to 2100 in s, ms, us and ns.
_TIME_RANGES = [(1900, 2100), (19000101, 21001231)]
_TIME_RANGES += [(315e6 * 1000**step, 4103e6 * 1000**step) for step in range(4)]


@dataclass(frozen=True, eq=False)
class Column:
    """``cells`` has a cell for each row of the sample. Each fact is found when first asked for."""

    position: int
    name: str
    label: str
    cells: list[str]
    decimal: str | None

    @property
    def option(self) -> str:
        """How to name the column on the command line."""
        return self.name if self.name.isidentifier() else str(self.position + 1)

    @cached_property
    def values(self) -> list[str]:
        """The cells that are neither empty nor a mark such as NA."""
        return [cell for cell in self.cells if cell.lower() not in _MISSING]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.values)

    @property
    def is_mostly_missing(self) -> bool:
        return 2 * len(self.values) < len(self.cells)

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.cells)

    @cached_property
    def is_date(self) -> bool:
        return names.all_match(names.DATE, self.values)

    @cached_property
    def is_integer(self) -> bool:
        is_complete = self.is_numeric and 0 < len(self.numbers) == len(self.values)
        return is_complete and not self.has_fractions

    @cached_property
    def numbers(self) -> np.ndarray:
        """The values that are finite numbers."""
        try:
            found = np.array(self.values if self.decimal != "," else ["?"], np.float64)
        except ValueError:
            found = np.array([parse_number(cell, self.decimal) for cell in self.values], np.float64)
        return found[np.isfinite(found)]

    @cached_property
    def is_numeric(self) -> bool:
        """A few bad cells among numbers are to be reported, and do not make the column text."""
        blank = _MISSING - {"nan"}
        cells = [cell for cell in self.cells if cell.lower() not in blank][:200]
        count = sum(
            (cell.isascii() and cell.isdigit())
            or any(parse_number(cell, mark) is not None for mark in ".,")
            or bool(_AMOUNT.fullmatch(cell) and "." in cell[:4])
            for cell in cells
            if not names.DATE.fullmatch(cell)
        )
        return count > 0 and 2 * count >= len(cells)

    @property
    def has_fractions(self) -> bool:
        return self.is_numeric and bool((self.numbers % 1).any())

    @cached_property
    def is_time(self) -> bool:
        known = self.numbers[self.numbers != 0] if self.is_numeric else np.empty(0)  # 0 is unknown.
        return len(known) > 0 and any(
            low <= known.min() and known.max() <= high and (low > 1e8 or not self.has_fractions)
            for low, high in _TIME_RANGES
        )

    @cached_property
    def rises(self) -> bool:
        """Whether the numbers never fall, or never rise, over more steps than chance gives."""
        steps = np.diff(self.numbers) if self.is_numeric else np.empty(0)
        is_ordered = bool((steps >= 0).all() or (steps <= 0).all())
        return is_ordered and len(self.cells) >= FEW_ROWS and bool(np.count_nonzero(steps) >= 4)

    @property
    def counts_rows(self) -> bool:
        """Whether the numbers go up with each row, mostly by one."""
        if not (self.is_integer and self.is_unique and self.rises):
            return False
        return bool(np.median(np.diff(self.numbers[: SAMPLE_ROWS // 2])) == 1)

    @property
    def spans_magnitudes(self) -> bool:
        """Whether the numbers are mostly tiny, and of all sizes, as p- and e-values are."""
        sizes = self.numbers[self.numbers > 0] if self.is_numeric else np.empty(0)
        if len(sizes) < 3 or self.numbers.min() < 0 or sizes.max() > 10:
            return False
        return bool(np.median(sizes) < 1e-3 and sizes.max() > 1e6 * sizes.min())


def likeness(one: Column, other: Column) -> float:
    """From 0 to 1, how far two columns seem to draw on the same ids.

    Small integers turn up in any column, so those must fill the same range.
    """
    shared = one.distinct & other.distinct
    if one.is_integer and other.is_integer:
        lows, highs = (sorted([end(one.numbers), end(other.numbers)]) for end in (np.min, np.max))
        ranges = (highs[0] - lows[1] + 1) / (highs[1] - lows[0] + 1)
        return max(float(ranges), len(shared) / len(one.distinct | other.distinct))
    if all(names.NUMBER.fullmatch(value) for value in shared) and not (
        one.has_fractions and other.has_fractions
    ):
        return 0.0
    return len(shared) / max(1, min(len(one.distinct), len(other.distinct)))


def loops(one: Column, other: Column) -> tuple[int, float]:
    """Count the rows whose two cells are equal, and how many unrelated columns would have."""
    counts = [
        dict(zip(*np.unique(c.values, return_counts=True), strict=True)) for c in (one, other)
    ]
    chance = sum(counts[0][value] * counts[1][value] for value in one.distinct & other.distinct)
    pairs = zip(one.cells, other.cells, strict=True)
    return sum(a == b and a in one.distinct for a, b in pairs), chance / max(1, len(one.cells))


@dataclass(frozen=True)
class Profile:
    """``is_whole`` says that the sample is drawn from all the rows, not only from the start."""

    table: Table
    columns: list[Column]
    is_whole: bool


def profile(table: Table, far: bool = False) -> Profile:
    """Profile the first rows. With ``far``, add later ones, since a sorted start shows few ids."""
    rows, is_whole = table.sample, len(table.sample) < SAMPLE_ROWS - 50 and table.width < 50
    if far and not is_whole and table.width <= _SCANNED_COLUMNS and not table.is_read_whole:
        with suppress(InputError, pa.ArrowException):  # Reading will report it, in its turn.
            later, is_whole = _later_rows(table)
            rows = rows + later
    columns = [
        Column(
            at,
            table.names[at] if table.names else "",
            table.label(at),
            [row[at] if at < len(row) else "" for row in rows],
            table.decimal,
        )
        for at in range(table.width)
    ]
    return Profile(table, columns, is_whole)


def _later_rows(table: Table) -> tuple[list[list[str]], bool]:
    """Pick rows from those after the sample, and say whether the table's end was reached."""
    blocks, count = [], 0
    for block in table.blocks(Request(range(table.width))):
        blocks.append(block.columns)
        if (count := count + len(block.columns[0])) >= _SCANNED_ROWS:
            break
    later = np.arange(len(table.sample), count)
    picked = np.sort(np.random.default_rng(0).choice(later, min(len(later), SAMPLE_ROWS), False))
    rows: list[list[str]] = []
    for columns in blocks:
        own = to_arrow(picked[(picked >= 0) & (picked < len(columns[0]))])
        rows += map(list, zip(*(cells_of(column.take(own)) for column in columns), strict=True))
        picked = picked - len(columns[0])
    return rows, count < _SCANNED_ROWS
