"""Telling a file's encoding, and turning its bytes into UTF-8."""

import codecs
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from graphops.errors import InputError
from graphops.readers.arrays import from_bytes

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
_WESTERN_SIGNS = "\xa0€£°©®§«»·\u2018\u2019\u201c\u201d\u2013\u2014…"
_COMMENT = re.compile(rb"(?<![^\r\n])[#%] [^\r\n]*")


def detect_encoding(start: bytes, given: str | None) -> str | None:
    """Return the encoding that the first bytes or the user declare, or else ``None``."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if given:
        try:
            "".encode(given), b"ascii   ".decode(given, "ignore")
        except (LookupError, UnicodeError):
            raise InputError(f"--encoding {given!r} is not a known encoding") from None
        name = codecs.lookup(given).name
        return {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(name, name)
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_wide(encoding: str | None) -> bool:
    """Tell whether line ends cannot be found in the bytes without decoding from the start."""
    return encoding is not None and ("2022" in encoding or "\n".encode(encoding) != b"\n")


def is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    try:
        from_bytes(data, np.array([0, len(data)])).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def count_lines(data: bytes) -> int:
    ends = data.count(b"\n")
    return ends + data.count(b"\r") - data.count(b"\r\n") if b"\r" in data else ends


def to_utf8(data: bytes, encoding: str | None, where: Callable[[int], str]) -> bytes:
    """Recode whole lines. With no encoding they are UTF-8, or else plainly Windows-1252."""
    if encoding in (None, "utf-8"):
        if is_utf8(data):
            return data
        data = _COMMENT.sub(lambda line: line[0].decode(errors="replace").encode(), data)
    try:
        return data.decode(encoding or "utf-8").encode()
    except UnicodeDecodeError as error:
        if encoding is None and _is_western(data):
            return data.decode("cp1252").encode()
        raise InputError(
            f"{where(count_lines(data[: error.start]))}: byte 0x{data[error.start]:02x} is not "
            f"valid {encoding or 'UTF-8'}; save the file as UTF-8, or name its code page with "
            "--encoding, such as cp1252, cp1250, cp1251, cp932 or gbk"
        ) from None


def _is_western(data: bytes) -> bool:
    """Tell whether the bytes beyond ASCII make sense as accents within Latin words.

    Other scripts come out as runs of accents, and Central European letters as signs within words.
    """
    if re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}", data):
        return False
    if re.search(rb"[\xc2-\xc5][\x80-\x91\x95-\xbf]|\xe2\x80[\x80-\xbf]", data):
        return False  # Some of it is UTF-8.
    for word in set(re.findall(rb"[A-Za-z]{0,3}[\x80-\xff]+[A-Za-z\x80-\xff]*", data)):
        text = word.decode("cp1252")
        accents = sum(not letter.isascii() and letter.isalpha() for letter in text)
        if any(not letter.isalpha() and letter not in _WESTERN_SIGNS for letter in text):
            return False
        if accents > len(text) // 2 + 1 or re.search(r"[£€©®§°]\w|\w[£§]|ƒ", text):
            return False
        if accents == len(text) == 2:
            return False
    return True
