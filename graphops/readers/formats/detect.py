"""Telling a file's format from its content, and from its name where the content is silent."""

import re
from itertools import pairwise

from graphops.errors import InputError
from graphops.readers.files import File
from graphops.readers.formats import FORMATS
from graphops.readers.streams import read_start
from graphops.readers.text.encoding import detect_encoding

_ALIASES = {"xlsx": "excel", "feather": "arrow", "ndjson": "jsonl", "net": "pajek"}
_ALIASES |= {"txt": "edgelist", "text": "edgelist", "adjlist": "adjacency", "matrixmarket": "mtx"}
_ALIASES |= {"gv": "dot", "ucinet": "dl", "infomap": "pajek", "matlab": "mat"}
_BINARY = [(rb"\x93NUMPY", "npy"), (rb"(?s)PK\x03\x04.{26}[^/\0]{1,200}\.npy", "npz")]
_BINARY += [(rb"MATLAB \d", "mat"), (rb"(?s)\xff{4}..\0\0", "arrow")]
_BINARY += [(rb"PAR1[\x00-\x1f]", "parquet"), (rb"ARROW1\0", "arrow"), (rb"PK\x03\x04", "excel")]
_REFUSED = [
    (rb"\x80[\x02-\x05]", "a pickle, which is never loaded as it can run code"),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook"),
    (rb"(?s).{257}ustar[\0 ]", "a tar archive, which must be unpacked first"),
    (rb"7z\xbc\xaf|Rar!\x1a", "an archive that must be unpacked first"),
    (rb"\x89HDF|SQLite format|%PDF-|\x89PNG|ORC[\0-\x08]", "a binary file"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page, as a failed download leaves"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data"),
]
_CONTENT = [
    (r"(?is)\s*<[?!g].*?<?(\w+:)?(?<=[<:])graphml[\s>]|\s*<graphml[\s>]", "graphml"),
    (r"(?is)\s*<[?!].*?<(\w+:)?gexf[\s>]|\s*<gexf[\s>]", "gexf"),
    (r"(?i)\s*%%?MatrixMarket", "mtx"),
    (r"% *(sym|asym|bip)\b", "konect"),
    (r"(?i)(\s*[%#].*)*+\s*\*(vertices|network|partition|vector|edges|arcs|links)\s", "pajek"),
    (
        r"(?i)\s*dl[\s,]+(n|nr|nc|nm|format)\s*[=\s]\s*\w+\b(?s:.*)(\bdata\b|\blabels\b|format)",
        "dl",
    ),
    (r"(?i)(\s*#.*)*+\s*(node|edge)def>", "gdf"),
    (r"(\s*c\b.*)*+\s*p +[a-z]{2,} +\d+ +\d+\s*\n", "dimacs"),
    (
        r'(?i)(\s*(#.*|//.*|/\*(?s:.*?)\*/))*+\s*(strict\s+)?(di)?graph\b\s*("[^"]*"|[\w.]+)?\s*\{',
        "dot",
    ),
    (r'(\s*(#.*|(Creator|Version)\s+("[^"]*"|\S+)))*+\s*graph\s*\[', "gml"),
    (r'\s*(\{\s*["}]|\[\s*[\[{\]])', "json"),
]
_MULTILINE = re.compile(r"(\s*#.*)*+\s*(\S+ \d+\r?\n)++\S+ \{.*\}\r?\n")
_SUFFIXES = {".graph": "metis", ".metis": "metis", ".adjlist": "adjacency", ".adj": "adjacency"}
_SUFFIXES |= {
    f".{name}": name for name in ("mtx", "sif", "gml", "graphml", "gexf", "parquet", "tgf", "lgl")
}
_SUFFIXES |= {".json": "json", ".jsonl": "json", ".ndjson": "json"}


def detect_format(file: File, given: str | None = None, encoding: str | None = None) -> str | None:
    """Return one of ``FORMATS``, or ``None`` for text that only its lines can tell more about."""
    if given:
        name = _ALIASES.get(given.lower(), given.lower())
        if name not in FORMATS:
            raise InputError(f"unknown format {given!r}; the formats are {', '.join(FORMATS)}")
        return name
    start = read_start(file, 8192)
    if binary := binary_format(start):
        return binary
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
    if _MULTILINE.match(text):
        raise InputError(
            f"{file.name} is a multiline adjacency list, which is not read; save the graph with "
            "NetworkX's write_edgelist or write_adjlist"
        )
    format = _SUFFIXES.get(file.suffix)
    return None if format == "adjacency" and _is_grid(text) else format


def _is_grid(text: str) -> bool:
    """Tell a matrix, which may be named as an adjacency list is, but repeats values in a row."""
    rows = [re.findall(r"[^\s,;]+", line) for line in text.splitlines() if line[:1] not in "#%"]
    rows = rows[:-1] or rows  # The last may be cut short.
    is_even = len({len(row) for row in rows}) == 1 and len(rows[0]) > 3
    return is_even and 2 * sum(2 * len(set(row)) <= len(row) for row in rows) > len(rows)


def binary_format(start: bytes) -> str | None:
    return next((name for pattern, name in _BINARY if re.match(pattern, start)), None)


def marked_format(lines: str) -> str | None:
    """Tell TGF and LGL, in which a # parts the lines, from a list of edges with comments."""
    if "#" not in lines or not re.search(r"\n#", lines):
        return None
    rows = [row for line in lines.split("\n", 20_000)[:-1] if (row := line.split())]
    marks = [at for at, row in enumerate(rows) if row[0].startswith("#")]
    if len(marks) == 1 and rows[marks[0]] == ["#"] and 1 < marks[0] < len(rows) - 1:
        ids = {row[0] for row in rows[: marks[0]]}
        is_closed = all(len(row) > 1 and {*row[:2]} <= ids for row in rows[marks[0] + 1 :])
        return "tgf" if is_closed and len(ids) == marks[0] else None
    if len(marks) < 3 or marks[0] or any(len(row) > 2 for row in rows):
        return None
    if any(rows[at][0] != "#" or len(rows[at]) != 2 for at in marks):
        return None
    blocks = [
        [rows[at][1], *(row[0] for row in rows[at + 1 : stop])]
        for at, stop in pairwise([*marks, len(rows)])
    ]
    is_simple = all(len(set(block)) == len(block) for block in blocks)
    returns = {block[0] for block in blocks} & {id for block in blocks for id in block[1:]}
    return "lgl" if is_simple and returns else None
