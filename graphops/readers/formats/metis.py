"""METIS graphs, in which line i lists the neighbours of vertex i."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.arrays import chunked
from graphops.readers.batches import block_batch
from graphops.readers.files import File
from graphops.readers.formats.market import numbered_vertices, require_numbers
from graphops.readers.source import EdgeBatch, ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.table import Block
from graphops.readers.text.chunks import open_text
from graphops.readers.text.dialect import SPACES
from graphops.readers.text.lists import Lists, split_lists
from graphops.readers.text.sniff import Head

_ADVICE = "if this is not a METIS file, pass --format edgelist"


@dataclass(frozen=True)
class MetisReader:
    """Each line starts with ``lead`` values of the vertex, then has ``step`` for a neighbour."""

    options: ReadOptions
    size_line: int
    vertices: int
    edges: int
    lead: int
    step: int
    weighted: bool

    def most_shares(self, file: File) -> int:
        return 1  # A vertex is known only by counting the lines before it.

    def read(self, file: File, share: int, shares: int) -> Iterator[EdgeBatch]:
        lines = vertices = entries = 0
        for chunk in open_text(file, self.options.encoding).chunks():
            text = np.frombuffer(b"\n" + chunk.with_newlines(), np.uint8)
            is_vertex = text[np.flatnonzero(text[:-1] == ord("\n")) + 1] != ord("%")
            skip = max(self.size_line + 1 - lines, 0)
            is_vertex[:skip] = False
            lists = split_lists(chunk.without_lines(skip), SPACES, b"%")
            batch = self._batch(lists, vertices + np.cumsum(is_vertex))
            lines, vertices = lines + len(is_vertex), vertices + int(is_vertex.sum())
            entries += len(batch.source)
            yield batch
        # Editors drop the blank lines of the last vertices, so it is the edges that must add up.
        if entries != 2 * self.edges and not (entries == self.edges and vertices >= self.vertices):
            raise InputError(
                f"{file.name} declares {self.edges:,} edges, each to be listed twice, but lists "
                f"{entries:,} neighbours, so it may be truncated; {_ADVICE}"
            )
        yield from numbered_vertices(self.vertices, self.weighted)

    def _batch(self, lists: Lists, vertex_of_line: np.ndarray) -> EdgeBatch:
        if (extra := vertex_of_line[lists.line] > self.vertices).any():
            raise InputError(
                f"{lists.where(int(extra.argmax()))}: there are more lines than the "
                f"{self.vertices:,} vertices declared; {_ADVICE}"
            )
        place = lists.place - self.lead
        positions = np.flatnonzero((place >= 0) & (place % self.step == 0))
        neighbours = lists.take(positions)
        target = require_numbers(neighbours.items, 1, self.vertices, neighbours.where, _ADVICE)
        columns = [chunked(to_arrow(vertex_of_line[neighbours.line])), target]
        if self.step == 2:
            if (lone := np.append(lists.line, -1)[positions + 1] != neighbours.line).any():
                raise InputError(f"{neighbours.where(int(lone.argmax()))}: a weight is missing")
            columns += [lists.take(positions + 1).items] * self.weighted
        return block_batch(Block(columns, neighbours.where), self.options)


def metis_reading(head: Head, options: ReadOptions) -> Reading:
    lines = enumerate(head.lines.split("\n"))
    number, line = next((pair for pair in lines if pair[1].strip()[:1] not in "%"), (0, ""))
    sizes = re.fullmatch(
        r"(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,9}))?)?", line.strip()
    )
    if not sizes:
        raise InputError(
            f"{head.text.file.name}, line {number + 1}: expected the numbers of vertices and "
            f"edges; {_ADVICE}"
        )
    has_size, has_values, has_weights = (flag == "1" for flag in (sizes[3] or "").zfill(3))
    weighted = has_weights and not options.unweighted
    lead = has_size + has_values * max(int(sizes[4] or 1), 1)
    vertices, edges = int(sizes[1]), int(sizes[2])
    limits.require_declarable(f"{head.text.file.name}, line {number + 1}", vertices, edges)
    reader = MetisReader(options, number, vertices, edges, lead, 1 + has_weights, weighted)
    description = "METIS, vertices numbered from 1; " + ("weighted" if weighted else "no weights")
    return Reading(reader, weighted, description, {"format": "METIS"})
