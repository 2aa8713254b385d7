"""Telling a file's format from its content, and from its name where the content is silent."""

import re

from graphops.errors import InputError
from graphops.readers.files import File
from graphops.readers.formats import FORMATS
from graphops.readers.streams import read_start
from graphops.readers.text.encoding import detect_encoding

_ALIASES = {"xlsx": "excel", "feather": "arrow", "ndjson": "jsonl", "net": "pajek"}
_ALIASES |= {"txt": "edgelist", "text": "edgelist", "adjlist": "adjacency", "matrixmarket": "mtx"}
_BINARY = [(rb"PAR1[\x00-\x1f]", "parquet"), (rb"ARROW1\0", "arrow"), (rb"PK\x03\x04", "excel")]
_REFUSED = [
    (rb"\x80[\x02-\x05]", "a pickle, which is never loaded as it can run code"),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook"),
    (rb"(?s).{257}ustar[\0 ]", "a tar archive, which must be unpacked first"),
    (rb"7z\xbc\xaf|Rar!\x1a", "an archive that must be unpacked first"),
    (rb"\x93NUMPY|\x89HDF|MATLAB \d|SQLite format|%PDF-|\x89PNG|ORC[\0-\x08]", "a binary file"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page, as a failed download leaves"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data"),
]
_CONTENT = [
    (r"(?is)\s*<[?!g].*?<?(\w+:)?(?<=[<:])graphml[\s>]|\s*<graphml[\s>]", "graphml"),
    (r"(?is)\s*<[?!].*?<(\w+:)?gexf[\s>]|\s*<gexf[\s>]", "gexf"),
    (r"(?i)\s*%%?MatrixMarket", "mtx"),
    (r"% *(sym|asym|bip)\b", "konect"),
    (r"(?i)(\s*%.*)*+\s*\*(vertices|network)\s", "pajek"),
    (r'(\s*(#.*|(Creator|Version)\s+("[^"]*"|\S+)))*+\s*graph\s*\[', "gml"),
    (r'\s*(\{\s*["}]|\[\s*[\[{\]])', "json"),
]
_SUFFIXES = {".graph": "metis", ".metis": "metis", ".adjlist": "adjacency", ".adj": "adjacency"}
_SUFFIXES |= {f".{name}": name for name in ("mtx", "sif", "gml", "graphml", "gexf", "parquet")}
_SUFFIXES |= {".json": "json", ".jsonl": "json", ".ndjson": "json"}


def detect_format(file: File, given: str | None = None, encoding: str | None = None) -> str | None:
    """Return one of ``FORMATS``, or ``None`` for text that only its lines can tell more about."""
    if given:
        name = _ALIASES.get(given.lower(), given.lower())
        if name not in FORMATS:
            raise InputError(f"unknown format {given!r}; the formats are {', '.join(FORMATS)}")
        return name
    start = read_start(file, 8192)
    for pattern, name in _BINARY:
        if re.match(pattern, start):
            return name
    for pattern, what in _REFUSED:
        if re.match(pattern, start):
            raise InputError(f"{file.name} is {what}; give the data as CSV, .xlsx or Parquet")
    text = start.decode(detect_encoding(start, encoding) or "utf-8", "replace").lstrip("\ufeff")
    if not text.strip():
        return None
    for expression, name in _CONTENT:
        if re.match(expression, text.replace("\r", "\n")):
            return name
    if re.match(r"\s*<\?xml", text) and file.suffix not in (".graphml", ".gexf"):
        raise InputError(f"{file.name} is XML, but neither GraphML nor GEXF")
    return _SUFFIXES.get(file.suffix)
