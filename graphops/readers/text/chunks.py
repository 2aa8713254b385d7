"""Streaming a text file, or a share of it, as chunks of whole rows in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import File
from graphops.readers.streams import open_stream, read_start, read_up_to, read_whole
from graphops.readers.text.encoding import count_lines, detect_encoding, is_wide, to_utf8

CHUNK_BYTES = 1 << 20
"""Small enough that the passes over a chunk find it in the processor's cache."""

_LINE_END = re.compile(rb"\r\n|\r|\n")
_WINDOW = 1 << 16
# A quote that can only open a field, or one that can only close it.
_TELLING_QUOTE = re.compile(
    rb'(?P<opens>(?<=[,;|\t\r\n])"(?=[^",;|\t\r\n]))|(?<=[^",;|\t\r\n])"(?=[,;|\t\r\n])'
)


@dataclass(frozen=True)
class Text:
    """A text file. Its encoding is ``None`` when nothing declares it."""

    file: File
    encoding: str | None

    def chunks(self, share: int = 0, shares: int = 1, size: int = 0) -> Iterator["Chunk"]:
        """Stream one of ``shares`` ranges of bytes, which together hold each row once."""
        encoding = "utf-8" if is_wide(self.encoding) else self.encoding
        for chunk in self._raw_chunks(share, shares, size or CHUNK_BYTES):
            data = to_utf8(chunk.data, encoding, chunk.where)
            chunk = replace(chunk, recoded=data is not chunk.data)
            if b"\xef" in data:
                # Files that were joined end to end each bring their byte-order mark.
                data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
            if (nul := data.find(b"\0")) >= 0:
                raise InputError(
                    f"{chunk.where(count_lines(data[:nul]))}: there is a NUL byte, so the file "
                    "is damaged or is not text; if it is UTF-16, pass --encoding"
                )
            yield replace(chunk, data=data)

    def _raw_chunks(self, share: int, shares: int, size: int) -> Iterator["Chunk"]:
        with open_stream(self.file) as stream:
            offset, length = 0, None
            if shares > 1:
                offset, stop = (self._boundary(stream, at, shares) for at in (share, share + 1))
                length = stop - offset
                stream.seek(offset)
            rest = b""
            for block in self._blocks(stream, size, length):
                cut = _last_row_end(rest, block)
                if cut:
                    data, rest = b"".join([rest, memoryview(block)[:cut]]), block[cut:]
                    yield Chunk(self, offset, data)
                    offset += len(data)
                elif len(rest := rest + block) > limits.LINE_BYTES:
                    raise self._too_long(offset)
            if rest:
                yield Chunk(self, offset, rest)

    def _blocks(self, stream: IO[bytes], size: int, length: int | None = None) -> Iterator[bytes]:
        wide = is_wide(self.encoding)
        decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")()
        while True:
            block = read_up_to(stream, size if length is None else min(size, length))
            try:
                recoded = decoder.decode(block, not block).encode() if wide else block
            except UnicodeError:
                raise InputError(
                    f"{self.file.name} is truncated or is not valid {self.encoding}"
                ) from None
            if not block:
                return
            length = None if length is None else length - len(block)
            if b"\n" not in recoded:
                size = min(2 * size, 1 << 24)  # Reach the end of a long line in few steps.
            yield recoded

    def _boundary(self, stream: IO[bytes], share: int, shares: int) -> int:
        """Find the start of a row near the start of a share, as its neighbour also will."""
        size = self.file.size or 0
        offset = size * share // shares
        if share in (0, shares):
            return offset
        stream.seek(offset)
        window = b""
        while len(window) <= limits.LINE_BYTES:
            more = read_up_to(stream, max(_WINDOW, len(window)))
            window += more
            if (start := _first_row_start(window)) is not None or not more:
                return size if start is None else offset + start
        raise self._too_long(offset)

    def _too_long(self, offset: int) -> InputError:
        return InputError(
            f"{Chunk(self, offset, b'').where(0)}: the line is longer than the limit of "
            f"{limits.LINE_BYTES >> 20} MB"
        )

    def lines_before(self, offset: int) -> int:
        """Count lines from the start. Only a message needs this, so no task does it ahead."""
        lines = 0
        if offset:
            for chunk in self._raw_chunks(0, 1, CHUNK_BYTES):
                lines += count_lines(chunk.data[: offset - chunk.offset])
                if chunk.offset + len(chunk.data) >= offset:
                    break
        return lines

    def whole(self) -> str:
        """Read a format that is not made of lines."""
        data = read_whole(self.file)
        if is_wide(self.encoding):
            try:
                return data.decode(self.encoding or "").removeprefix("\ufeff")
            except UnicodeError:
                raise InputError(f"{self.file.name} is not valid {self.encoding}") from None
        data = to_utf8(data, self.encoding, Chunk(self, 0, b"").where)
        return data.decode().removeprefix("\ufeff")


@dataclass(frozen=True)
class Chunk:
    """Whole rows, and the offset in their file at which they start."""

    text: Text
    offset: int
    data: bytes
    recoded: bool = False

    @cached_property
    def _lines_before(self) -> int:
        return self.text.lines_before(self.offset)

    def where(self, line: int) -> str:
        """Name the line that has this index in the chunk."""
        return f"{self.text.file.name}, line {self._lines_before + line + 1}"

    def with_newlines(self) -> bytes:
        """The rows with a line feed after each, whatever ended them."""
        data = self.data
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return data if data.endswith(b"\n") or not data else data + b"\n"

    def without_lines(self, count: int) -> "Chunk":
        """Blank the first lines, so that the others keep their numbers."""
        *dropped, rest = _LINE_END.split(self.data, maxsplit=count) if count else [self.data]
        return replace(self, data=b"\n" * len(dropped) + (rest if len(dropped) == count else b""))


def open_text(file: File, encoding: str | None = None) -> Text:
    return Text(file, detect_encoding(read_start(file, 4096), encoding))


def _last_row_end(before: bytes, block: bytes) -> int:
    """Return where the last whole row of the block ends, or 0. ``before`` starts a row."""
    # A carriage return at the very end may be half of a line end.
    end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
    if not end or (b'"' not in block and b'"' not in before):
        return end
    cut, quotes = end, before.count(b'"') + block.count(b'"', 0, end)
    while quotes % 2:
        previous = block.rfind(block[end - 1 : end], 0, cut - 1) + 1
        if end - previous > _WINDOW or not cut:
            # So far back, the odd quote is a stray one; nearer, the field ends in the next block.
            return end if len(before) + end > _WINDOW else 0
        quotes -= block.count(b'"', previous, cut)
        cut = previous
    return cut


def _first_row_start(window: bytes) -> int | None:
    """Return where a row starts in bytes from the middle of a file, perhaps within quotes.

    Should this be wrong, the share that ends here finds a quote left open and says so.
    """
    first = _LINE_END.search(window)
    if first is None or first.end() == len(window):
        return None
    quote = _TELLING_QUOTE.search(window) if b'"' in window else None
    if quote:
        outside = quote.start() if quote["opens"] else quote.end()
        # Quotes come in pairs between any two places that are outside quoted fields.
        odd, at = window.count(b'"', 0, outside) % 2, 0
        for end in _LINE_END.finditer(window, 0, len(window) - 1):
            odd, at = (odd + window.count(b'"', at, end.end())) % 2, end.end()
            if not odd and not window.startswith(b"\r\n", at - 1):
                return at
    return first.end()
