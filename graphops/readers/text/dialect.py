"""How the lines of a delimited file divide into cells. This is the definition, and it is slow.

``table.py`` hands a chunk to Arrow instead wherever the result must be the same.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from graphops.readers import names

SPACES = " "
"""As a delimiter, any run of spaces and tabs."""

_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", SPACES: "space"}


@dataclass(frozen=True)
class Row:
    """``line`` counts from 0. A comment has the cells that follow its mark."""

    line: int
    cells: list[str]
    is_comment: bool = False
    is_quoted: bool = False
    is_unclosed: bool = False

    @property
    def filled(self) -> int:
        """The number of cells, less the empty ones at the end."""
        count = len(self.cells)
        while count and not self.cells[count - 1]:
            count -= 1
        return count

    @property
    def is_total(self) -> bool:
        """Tell a spreadsheet's row of sums, which has that word and then a gap."""
        has_gap = len(self.cells) > 2 and not self.cells[1]
        return has_gap and self.cells[0].lower().rstrip("s:") in ("total", "grand total")


@dataclass(frozen=True)
class Dialect:
    """``hashtags`` is the number of cells that makes a line like ``#a,b`` a row, not a comment."""

    delimiter: str
    hashtags: int | None = None

    @property
    def name(self) -> str:
        return _NAMES.get(self.delimiter, repr(self.delimiter)) + "-separated"

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        """Match a cell, quoted with doubled quotes or backslashes, or bare; then what ends it."""
        if self.delimiter == SPACES:
            pad, bare, end = r"[ \t]*+", r"[^ \t\n]*+", r"[ \t]*+\n|[ \t]"
        else:
            mark = re.escape(self.delimiter)
            pad = " *+" if self.delimiter == "\t" else r"[ \t]*+"
            bare, end = rf"(?:(?!{mark})[^\n])*+", rf"{pad}(?:\n|{mark})"
        quoted = r'"(?P<doubled>(?:[^"]++|"")*+)"|"(?P<escaped>(?:[^"\\\n]++|\\.)*+)"'
        return re.compile(rf"{pad}(?:{quoted}|(?P<bare>{bare}))(?P<end>{end})")

    def split(self, line: str) -> list[str]:
        """Divide a line that holds no quote."""
        if self.delimiter == SPACES:
            return [cell for cell in line.replace("\t", " ").split(" ") if cell]
        return [cell.strip(" \t") for cell in line.split(self.delimiter)]

    def rows(self, text: str) -> Iterator[Row]:
        """Divide text in which a line feed ends each line. Rows with no content are left out."""
        at = number = 0
        while at < len(text):
            stop = text.index("\n", at) + 1
            line = text[at : stop - 1]
            if self._is_comment(line.lstrip(" \t")):
                row = Row(number, self.split(line.lstrip("#%` \t").replace('"', "")), True)
            elif '"' in line:
                row, stop = self._quoted_row(text, at, number)
            else:
                row = Row(number, self.split(line))
            if any(row.cells) and line != "\x1a":
                yield row
            number += text.count("\n", at, stop)
            at = stop

    def _is_comment(self, line: str) -> bool:
        if not line.startswith(("#", "%", "```")):
            return False
        if self.hashtags is None or not re.match(r"[#%][^\s#%]", line):
            return True
        return '"' not in line and len(self.split(line)) != self.hashtags

    def _quoted_row(self, text: str, at: int, number: int) -> tuple[Row, int]:
        cells, is_unclosed = [], False
        while True:
            match = self._cell.match(text, at)
            assert match is not None
            if match["doubled"] is not None:
                cell = match["doubled"].replace('""', '"')
            elif match["escaped"] is not None:
                cell = re.sub(r'\\(["\\])', r"\1", match["escaped"])
            else:
                cell = match["bare"]
                is_unclosed |= cell.startswith('"') and cell.count('"') == 1
            cells.append(cell.strip(" \t"))
            at = match.end()
            if match["end"].endswith("\n"):
                return Row(number, cells, is_quoted=True, is_unclosed=is_unclosed), at

    def fitted(self, row: Row, width: int) -> list[str] | None:
        """Return the row as ``width`` cells, or ``None`` if it is ragged."""
        cells = row.cells
        if row.filled <= width <= len(cells):
            return cells[:width]
        if self.delimiter not in ("\t", SPACES):
            return None
        if len(cells) > width and cells[width].startswith("#"):
            return cells[:width]
        # Numbers that were lined up by hand mix tabs and spaces.
        loose = " ".join(cells).split()
        return loose if len(loose) == width and names.all_match(names.NUMBER, loose) else None
