"""What every tabular format offers: names and a sample to choose columns by, then blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

Where = Callable[[int], str]
"""Names the place of a row for a message, such as ``edges.csv, line 7``."""

SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Request:
    """Columns to read, by position, from one of ``shares`` equal parts of the rows.

    A column of text may come as int64 where that loses nothing, and the column ``numeric``
    as float64.
    """

    columns: Sequence[int]
    numeric: int | None = None
    share: int = 0
    shares: int = 1


@dataclass(frozen=True)
class Block:
    """Some rows of the columns that were asked for."""

    columns: list[pa.ChunkedArray]
    where: Where


@dataclass(frozen=True, kw_only=True)
class Table:
    """An opened table. ``sample`` holds its first rows as text, and is empty if it has no rows.

    ``kind`` names the format, and ``notes`` whatever else had to be detected. ``decimal`` is the
    mark that numbers written as text are known to use. ``index`` gives the columns that were a
    dataframe's index, and ``from_path`` those that only the names of folders hold.
    """

    name: str
    kind: str
    names: list[str] | None
    width: int
    sample: list[list[str]] = field(repr=False)
    notes: tuple[str, ...] = ()
    decimal: str | None = None
    index: tuple[int, ...] = ()
    from_path: tuple[int, ...] = ()
    is_read_whole: bool = False
    """Whether even the first block costs a pass over everything."""

    def blocks(self, request: Request) -> Iterator[Block]:
        raise NotImplementedError

    def most_shares(self) -> int:
        """The most parts in which the table can be read side by side."""
        return 1

    def values(self, column: int) -> list[str]:
        """The cells of the sample that are filled in a column."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def label(self, column: int) -> str:
        """Name a column for a message."""
        name = self.names[column] if self.names else ""
        return repr(name) if name else f"column {column + 1}"
