"""Reading the rows of a delimited file: with Arrow where that is safe, and else line by line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.readers.arrays import (
    chunked,
    from_bytes,
    from_strings,
    is_blank,
    string_parts,
    to_mask,
)
from graphops.readers.streams import can_seek
from graphops.readers.table import Block, Request, Table
from graphops.readers.text.chunks import Chunk, Text
from graphops.readers.text.dialect import SPACES, Dialect, Row
from graphops.readers.text.encoding import count_lines, is_wide

_SPACE, _NEWLINE, _MINUS, _ZERO = b" \n-0"
_KERNEL_BYTES = 8 << 20
"""Arrow parses a smaller file sooner than a kernel is loaded."""


@dataclass(frozen=True, kw_only=True)
class TextTable(Table):
    """``first_line`` is the index of the first row of data, which usually has ``fields`` cells.

    ``integers`` are the columns whose sample holds only plain integers.
    """

    text: Text
    dialect: Dialect
    first_line: int
    fields: int
    integers: frozenset[int]

    def most_shares(self) -> int:
        if is_wide(self.text.encoding) or not can_seek(self.text.file):
            return 1
        # The first share must hold all the lines that are to be skipped.
        return 1 if self.first_line > 1000 else self.text.file.size or 1

    def blocks(self, request: Request) -> Iterator[Block]:
        skip = 0 if request.share else self.first_line
        for chunk in self.text.chunks(request.share, request.shares):
            if skip:
                chunk, skip = chunk.without_lines(skip), max(0, skip - count_lines(chunk.data))
            chunk = self.prepared(chunk)
            columns = (
                self._as_integers(chunk, request)
                or self._by_arrow(chunk, request)
                or self._by_line(chunk, request)
            )
            if len(columns[0]):
                yield Block(columns, partial(self._where, chunk))

    def prepared(self, chunk: Chunk) -> Chunk:
        """A format that is nearly a table rewrites its lines here."""
        return chunk

    def _rows(self, chunk: Chunk) -> Iterator[Row]:
        for row in self.dialect.rows(chunk.with_newlines().decode()):
            is_repeated_header = self.names and row.cells[: self.width] == self.names
            if not (row.is_comment or is_repeated_header or row.is_total):
                yield row

    def _where(self, chunk: Chunk, row: int) -> str:
        return chunk.where(next(islice(self._rows(chunk), row, None)).line)

    def _by_line(self, chunk: Chunk, request: Request) -> list[pa.ChunkedArray]:
        rows: list[list[str]] = []
        for row in self._rows(chunk):
            if row.is_unclosed:
                raise InputError(f"{chunk.where(row.line)}: a quote is opened and never closed")
            cells = self.dialect.fitted(row, self.width)
            if cells is None:
                is_first = not (chunk.offset or rows or self.names)
                advice = "; if this first row is no edge, pass --header to skip it" * is_first
                raise InputError(f"{chunk.where(row.line)}: {self._ragged(row)}{advice}")
            rows.append(cells)
        return [from_strings(cells[column] for cells in rows) for column in request.columns]

    def _ragged(self, row: Row) -> str:
        shown = self.dialect.delimiter.join(row.cells[:20])[:80]
        found = len(row.cells) if len(row.cells) < self.width else row.filled
        return (
            f"expected {self.width} {self.dialect.name} fields but found {found} in {shown!r}; "
            "correct the line, or pass --delimiter or --format if the file was misjudged"
        )

    def _as_integers(self, chunk: Chunk, request: Request) -> list[pa.ChunkedArray] | None:
        """Parse a large file's chunk if it holds nothing but plain integers."""
        delimiter = self.dialect.delimiter
        is_plain = delimiter in (" ", "\t", ",", ";", "|") and len(self.integers) == self.fields
        if not is_plain or (self.text.file.size or 0) < _KERNEL_BYTES:
            return None
        from graphops.readers.text.integers import plain_integers

        if (found := plain_integers(chunk.data, ord(delimiter), self.fields)) is None:
            return None
        return [
            chunked(to_arrow(found[at].astype(float) if at == request.numeric else found[at]))
            for at in request.columns
        ]

    def _by_arrow(self, chunk: Chunk, request: Request) -> list[pa.ChunkedArray] | None:
        """Parse a chunk just as the dialect defines it, or return ``None``."""
        data, delimiter = chunk.data, self.dialect.delimiter
        if len(delimiter.encode()) > 1:
            return None
        if b"#" in data or b"%" in data or b"`" in data:
            data = self._without_comments(chunk.with_newlines())
        if b'"' in data and not _has_plain_quotes(data, delimiter):
            return None
        if delimiter != SPACES:
            return self._parsed(data, request)
        columns = None if b"\t" in data else self._parsed(data, request)
        if columns is None and b'"' not in data:
            return self._parsed(_single_spaced(data), request)
        return columns

    def _without_comments(self, data: bytes) -> bytes:
        """Drop sure comments. Doubtful ones stay, for ``_parsed`` to notice."""
        if b'"' in data or not re.search(rb"\n[#%`]", b"\n" + data):
            return data
        mark = rb"[#%]" if self.dialect.hashtags is None else rb"[#%](?![^\s#%])"
        return re.sub(rb"\n" + mark + rb"[^\n]*", b"\n", b"\n" + data)

    def _parsed(self, data: bytes, request: Request) -> list[pa.ChunkedArray] | None:
        # The first column shows comments and repeated headers, and with runs of spaces any
        # empty cell means that the others have shifted.
        everything = range(self.fields) if self.dialect.delimiter == SPACES else [0]
        types = dict.fromkeys([*everything, *request.columns], pa.string())
        numbers = dict.fromkeys(self.integers.intersection(request.columns), pa.int64())
        numbers.pop(request.numeric, None)
        if numbers and not _has_only_plain_integers(data, self.dialect.delimiter):
            numbers = {}
        if request.numeric is not None and self.decimal != ",":
            numbers[request.numeric] = pa.float64()
        columns = self._read(data, types | numbers) if numbers else None
        columns = columns or self._read(data, types)
        if columns is None or not self._is_clean(columns, data):
            return None
        return [columns[column] for column in request.columns]

    def _read(
        self, data: bytes, types: dict[int, pa.DataType]
    ) -> dict[int, pa.ChunkedArray] | None:
        is_quoted = b'"' in data
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False,
                    block_size=len(data) + 1,
                    column_names=[str(column) for column in range(self.fields)],
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.dialect.delimiter,
                    quote_char='"' if is_quoted else False,
                    newlines_in_values=is_quoted,
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types={str(column): kind for column, kind in types.items()},
                    include_columns=[str(column) for column in types],
                    null_values=[],
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = dict(zip(types, table.columns, strict=True))
        pads = {b" ", b"\t"} - (set() if is_quoted else {self.dialect.delimiter.encode()})
        if any(pad in data for pad in pads):
            return {column: _trimmed(values) for column, values in columns.items()}
        return columns

    def _is_clean(self, columns: dict[int, pa.ChunkedArray], data: bytes) -> bool:
        """Tell whether each row that Arrow found is a row of data, with its cells in place."""
        texts = {c: v for c, v in columns.items() if v.type == pa.string() and len(v)}
        if self.dialect.delimiter == SPACES and any(is_blank(v).any() for v in texts.values()):
            return False
        if 0 not in texts:
            return True
        text, offsets = string_parts(texts[0].combine_chunks())
        if not np.diff(offsets).all():
            return False
        if (b"#" in data or b"%" in data or b"`" in data) and self._has_comment(text, offsets):
            return False
        if b"otal" in data or b"OTAL" in data:
            pattern = rb"(?i)totals?:?\"? ?" + re.escape(self.dialect.delimiter.encode())
            if re.search(pattern + rb'[ "]*' + re.escape(self.dialect.delimiter.encode()), data):
                return False
        return not (self.names and _has_value(text, offsets, self.names[0]))

    def _has_comment(self, text: np.ndarray, offsets: np.ndarray) -> bool:
        marked = np.flatnonzero(np.isin(text[offsets[:-1]], list(b"#%`")))
        if self.dialect.hashtags != self.fields or (np.diff(offsets)[marked] < 2).any():
            return len(marked) > 0
        return bool(np.isin(text[offsets[marked] + 1], list(b" \t#%`")).any())


def _has_value(text: np.ndarray, offsets: np.ndarray, value: str) -> bool:
    wanted = value.encode()
    starts = offsets[:-1][np.diff(offsets) == len(wanted)]
    for index, byte in enumerate(wanted):
        starts = starts[text[starts + index] == byte]
    return len(starts) > 0


def _trimmed(values: pa.ChunkedArray) -> pa.ChunkedArray:
    if values.type != pa.string():
        return values
    import pyarrow.compute as pc

    return pc.ascii_trim(values, " \t")


def _has_only_plain_integers(data: bytes, delimiter: str) -> bool:
    """Rule out ``007``, ``-0``, ``+7`` and ``0x7``, which Arrow would read as integers.

    This looks at every column, so a false alarm only costs the slower way through strings.
    """
    if b"+" in data or (b"-" in data and b"-0" in data.replace(b"e-0", b"")):
        return False
    text = np.frombuffer(data, np.uint8)
    before = text[:-2] < _MINUS
    if ord(delimiter) >= _MINUS:
        before |= text[:-2] == ord(delimiter)
    before &= text[1:-1] == _ZERO
    before &= text[2:] >= _ZERO
    if ord(delimiter) >= _ZERO:
        before &= text[2:] != ord(delimiter)
    return not (before.any() or re.match(rb"0[0-9xX]", data))


def _has_plain_quotes(data: bytes, delimiter: str) -> bool:
    """Tell whether each quote opens or closes a whole field, or is doubled within one."""
    import pyarrow.compute as pc

    ends = rf"\x{ord(delimiter):02x}\r\n"
    field = rf'(?:"(?:[^"\r]|"")*"|[^"{ends}]*)'
    whole = from_bytes(data, np.array([0, len(data)])).view(pa.binary())
    return bool(to_mask(pc.match_substring_regex(whole, rf"\A(?:{field}[{ends}])*{field}\z"))[0])


def _single_spaced(data: bytes) -> bytes:
    """Leave one space between cells, and none at either end of a line."""
    text = np.frombuffer(b"\n" + data.replace(b"\t", b" ").replace(b"\r", b"\n") + b"\n", np.uint8)
    is_gap = (text == _SPACE) | (text == _NEWLINE)
    text = text[np.append((text[:-1] != _SPACE) | ~is_gap[1:], True)]
    return text.tobytes().replace(b"\n ", b"\n")
