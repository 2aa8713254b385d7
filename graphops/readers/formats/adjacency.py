"""Formats with a vertex and its neighbours on each line: adjacency lists, Hama's form and SIF."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.arrays import chunked, to_mask
from graphops.readers.batches import edge_batch
from graphops.readers.files import File
from graphops.readers.source import EdgeBatch, ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.streams import can_seek
from graphops.readers.text.chunks import Chunk, open_text
from graphops.readers.text.dialect import SPACES, Dialect
from graphops.readers.text.encoding import is_wide
from graphops.readers.text.header import Hints, is_header
from graphops.readers.text.sniff import Head, given_delimiter
from graphops.readers.weights import as_weights, refuse_negative

_PAIR = r"[^\s,]+?-\d+\.?\d*(?:[eE][-+]?\d+)?"
_HAMA_LINE = re.compile(rf"[^\s,]+(\t{_PAIR}(,{_PAIR})*+,?)?\s*")


def _content(head: Head) -> list[str]:
    lines = head.lines.split("\n", 1000)[:-1]
    return [line for line in lines if line.strip() and not line.startswith(("#", "%"))]


def is_hama(head: Head) -> bool:
    """Tell ``v<TAB>neighbour-weight,...``. One bad line is to be reported, so most will do."""
    lines = _content(head)[:50] if "," in head.lines and "\t" in head.lines else []
    has_list = any("," in line and _HAMA_LINE.fullmatch(line) for line in lines)
    return has_list and names.mostly_match(_HAMA_LINE, lines, 0.6)


def is_adjacency(head: Head) -> bool:
    """Tell an adjacency list from an edge list with a few ragged lines, which is an error."""
    rows = [line.split() for line in _content(head)]
    if len(rows) < 4 or len({row[0] for row in rows}) < len(rows):
        return False
    if not all(cell.isdecimal() for row in rows for cell in row[:100]):
        return False
    if any(len(set(row[1:])) < len(row) - 1 for row in rows):
        return False
    widths = Counter(map(len, rows))
    pairs = {(row[0], other) for row in rows for other in row[1:]}
    if max(widths) > 3 and all((other, vertex) in pairs for vertex, other in pairs):
        return True
    odd = len(rows) - widths.most_common(1)[0][1]
    return len(widths) > 2 and max(widths) > 3 and odd >= max(3, len(rows) / 4)


@dataclass(frozen=True)
class AdjacencyReader:
    """``kind`` is ``adjacency``, ``hama`` or ``sif``. The first ``skip`` lines are a header."""

    kind: str
    delimiter: str
    options: ReadOptions
    weighted: bool
    skip: int

    def most_shares(self, file: File) -> int:
        is_plain = can_seek(file) and not is_wide(open_text(file, self.options.encoding).encoding)
        return (file.size or 1) if is_plain else 1

    def read(self, file: File, share: int, shares: int) -> Iterator[EdgeBatch]:
        return map(self._batch, open_text(file, self.options.encoding).chunks(share, shares))

    def _batch(self, chunk: Chunk) -> EdgeBatch:
        import pyarrow.compute as pc

        from graphops.readers.text.lists import split_lists

        chunk = chunk if chunk.offset else chunk.without_lines(self.skip)
        if self.kind == "hama":
            chunk = Chunk(chunk.text, chunk.offset, chunk.data.replace(b",", b" "))
        lists = split_lists(chunk, self.delimiter)
        lists = lists.with_inner_lists() if self.kind == "adjacency" else lists
        place = lists.place
        if self.kind == "sif" and (lone := (place == 1) & (np.append(place[1:], 0) == 0)).any():
            raise InputError(
                f"{lists.where(int(lone.argmax()))}: expected a source, a relation and a target, "
                "but found 2 fields; for plain pairs, pass --format edgelist"
            )
        others = np.flatnonzero(place >= (2 if self.kind == "sif" else 1))
        neighbours = lists.take(others)
        target, weight = neighbours.items, None
        if self.kind == "hama":
            pairs = pc.extract_regex(target, r"^(?P<id>.+?)-(?P<weight>-?[^-]+(?:[eE]-\d+)?)$")
            if pairs.null_count:
                item = int(to_mask(pairs.is_null()).argmax())
                found = target[item].as_py()
                raise InputError(f"{neighbours.where(item)}: {found!r} is not neighbour-weight")
            target, text = map(chunked, pairs.flatten())
            weight = as_weights(text, neighbours.where) if self.weighted else None
        source = lists.take(others - place[others]).items
        if weight is not None and self.options.negative is None:
            refuse_negative(weight, (source, target), neighbours.where)
        return edge_batch(source, target, weight, lists.take(np.flatnonzero(place == 0)).items)


def adjacency_reading(head: Head, options: ReadOptions, format: str) -> Reading:
    kind = "hama" if format == "adjacency" and is_hama(head) else format
    delimiter = SPACES
    if kind == "sif" and "\t" in head.lines:
        delimiter = "\t"  # Cytoscape's rule, which lets names hold spaces.
    elif kind == "adjacency":
        # The first mark of a line parts the vertex from its neighbours, which may have another.
        marks = Counter(
            m[0] for line in _content(head) if (m := re.search(r"[,;|]|\t(?=.*[,;|])", line))
        )
        delimiter = marks.most_common(1)[0][0] if marks else SPACES
    delimiter = given_delimiter(options.delimiter) or delimiter
    weighted = kind == "hama" and not options.unweighted
    title = "SIF" if kind == "sif" else "adjacency list"
    form = "neighbour-weight pairs" if kind == "hama" else Dialect(delimiter).name
    description = f"{title}, {form}; " + ("weighted" if weighted else "no weights")
    rows = [row for row in head.rows(Dialect(delimiter)) if not row.is_comment]
    has_header = options.header
    if has_header is None and kind == "adjacency" and len(rows) > 1:
        has_header = names.is_known(rows[0].cells[0]) and is_header(
            rows[0].cells, rows[1:], Hints()
        )
    skip = rows[0].line + 1 if has_header and rows else 0
    reader = AdjacencyReader(kind, delimiter, options, weighted, skip)
    return Reading(reader, weighted, description, {"format": title})
