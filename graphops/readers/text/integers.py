"""A quick parse of the commonest large file: rows of plain integers, and nothing else."""

from typing import Any

import numpy as np
import pyarrow as pa

from graphops.jit import inline, kernel
from graphops.jit.bits import lowest_one, word_at

_NEWLINE, _RETURN, _ZERO, _MINUS = b"\n\r0-"
_WORD_BYTES = 8
_MOST_DIGITS = 18
"""So many always fit an int64."""


def plain_integers(data: bytes, delimiter: int, fields: int) -> np.ndarray | None:
    """A row of int64 for each column, or None unless each line is blank or has just such fields.

    A plain integer has no plus and no leading zero, and is not -0: it writes out as it was read.
    """
    if not data.endswith(b"\n"):
        return None
    text = np.frombuffer(data, np.uint8)
    lines = int(np.count_nonzero(text == _NEWLINE))
    if lines * fields > len(data):
        return None
    # Arrow's pool reuses its pages, where the system would clear new ones for each chunk.
    room = np.frombuffer(pa.allocate_buffer(fields * lines * _WORD_BYTES), np.int64)
    columns = room.reshape(fields, lines)
    rows = _parse(text, delimiter, columns)
    return None if rows < 0 else columns[:, :rows]


@kernel
def _parse(text: np.ndarray, delimiter: int, columns: np.ndarray) -> int:
    """Returns the number of rows, or -1."""
    at, row, last = 0, 0, len(columns) - 1
    while at < len(text):
        if text[np.uint64(at)] == _NEWLINE:
            at += 1
            continue
        for field in range(last + 1):
            first, value, digits, minus = at, 0, 0, 0
            if at + _WORD_BYTES <= len(text):
                value, digits = _leading_digits(word_at(text, at))
                at += digits
            if digits % _WORD_BYTES == 0:  # Seldom, so the next field need not wait for this.
                minus = int(digits == 0 and text[np.uint64(at)] == _MINUS)
                first, at = first + minus, at + minus
                while _ZERO <= text[np.uint64(at)] < _ZERO + 10 and at - first < _MOST_DIGITS:
                    value = 10 * value + text[np.uint64(at)] - _ZERO
                    at += 1
            if at == first or (text[np.uint64(first)] == _ZERO and at - first + minus > 1):
                return -1
            if text[np.uint64(at)] != (_NEWLINE if field == last else delimiter):
                is_return = field == last and text[np.uint64(at)] == _RETURN
                if not is_return or text[np.uint64(at + 1)] != _NEWLINE:
                    return -1
                at += 1
            columns[field, np.uint64(row)] = value * (1 - 2 * minus)
            at += 1
        row += 1
    return row


@inline
def _leading_digits(word: np.uint64) -> tuple[Any, Any]:
    """The number that a word's first bytes spell, and its length, with no branch on a byte."""
    digits = word ^ np.uint64(0x3030303030303030)
    others = (digits | (digits + np.uint64(0x0606060606060606))) & np.uint64(0xF0F0F0F0F0F0F0F0)
    length = lowest_one(others) >> 3
    digits <<= np.uint64(-8 * length & 63)
    pairs = (digits * np.uint64(10 << 8 | 1) >> np.uint64(8)) & np.uint64(0x00FF00FF00FF00FF)
    fours = (pairs * np.uint64(100 << 16 | 1) >> np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
    value = np.int64(fours * np.uint64(10_000 << 32 | 1) >> np.uint64(32))
    return value if length else 0, length
