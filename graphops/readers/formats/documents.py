"""What the formats that list vertices and edges one by one have in common."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow
from graphops.errors import InputError
from graphops.readers import limits, names
from graphops.readers.arrays import cell_text, chunked, from_strings, is_blank, joined
from graphops.readers.files import File
from graphops.readers.frames import memory_table
from graphops.readers.ids import as_ids
from graphops.readers.source import EdgeBatch, ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.streams import read_whole
from graphops.readers.table import Table
from graphops.readers.text.chunks import open_text
from graphops.readers.whole import WholeGraph

_SNIFFED_EDGES = 1000


@dataclass(slots=True)
class Vertex:
    """``name`` stands in for ``id`` if every vertex has a different one.

    A group only holds other vertices, and is none itself unless it has an edge.
    """

    line: int
    id: str
    name: str | None = None
    values: dict[str, str] = field(default_factory=dict)
    is_group: bool = False


@dataclass(slots=True)
class Edge:
    """The keys of ``values`` are in lower case. ``directed`` is ``None`` if the file is silent."""

    line: int
    source: str
    target: str
    values: dict[str, str] = field(default_factory=dict)
    directed: bool | None = None


@dataclass(slots=True)
class Numbered:
    """Declares the vertices 1 to ``count``. Any above ``first_mode`` are of a second mode."""

    count: int
    first_mode: int | None = None


Item = Vertex | Edge | Numbered | str
"""A string is a warning."""

Parser = Callable[[File, ReadOptions], Iterator[Item]]


@dataclass(frozen=True)
class Document:
    """A format. With ``is_keyed``, a file can have weights only if it spells out their key."""

    title: str
    parse: Parser
    is_keyed: bool = False
    unit: str = "line"


def numbered_lines(file: File, options: ReadOptions) -> list[tuple[int, str]]:
    """The lines that are not blank, trimmed, each with its number."""
    lines = re.split(r"\r\n?|\n", open_text(file, options.encoding).whole())
    return [(number, text) for number, line in enumerate(lines, 1) if (text := line.strip())]


@dataclass
class _Content:
    vertices: list[Vertex] = field(default_factory=list)
    numbered: Numbered | None = None
    warnings: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)
    weights: list[str] = field(default_factory=list)
    undirected: list[bool] = field(default_factory=list)


@dataclass(frozen=True)
class DocumentReader:
    """``weight`` is the key of the weights, which are 1 on edges that lack it."""

    document: Document
    options: ReadOptions
    weight: str | None

    def most_shares(self, file: File) -> int:
        return 1

    def read(self, file: File, share: int, shares: int) -> Iterator[EdgeBatch]:
        content = self._content(file)
        batches = self._graph(file, content).batches(self.options)
        yield replace(next(batches), warnings=tuple(content.warnings))
        yield from batches

    def _content(self, file: File) -> _Content:
        found = _Content()
        for count, item in enumerate(self.document.parse(file, self.options)):
            if count > limits.DOCUMENT_ITEMS:
                raise InputError(
                    f"{file.name}: this format is read up to {limits.DOCUMENT_ITEMS:,} vertices "
                    "and edges; save a larger graph as CSV or Parquet"
                )
            if isinstance(item, Edge):
                found.lines.append(item.line)
                found.ends += item.source, item.target
                found.undirected.append(item.directed is False)
                if self.weight:
                    found.weights.append(item.values.get(self.weight, "1"))
            elif isinstance(item, Vertex):
                found.vertices.append(item)
            elif isinstance(item, Numbered):
                found.numbered = item
            else:
                found.warnings.append(f"{file.name}: {item}")
        if not (found.vertices or found.lines or found.numbered):
            raise InputError(f"{file.name} holds no vertices and no edges")
        return found

    def _graph(self, file: File, content: _Content) -> WholeGraph:
        def place(line: int) -> str:
            return f"{file.name}, {self.document.unit} {line}"

        used = set(content.ends)
        vertices = list(
            {v.id: v for v in content.vertices if v.id in used or not v.is_group}.values()
        )
        position = {vertex.id: at for at, vertex in enumerate(vertices)}
        ends = np.array([position.setdefault(end, len(position)) for end in content.ends], np.int64)
        keys, values = list(position), [vertex.values for vertex in vertices]
        if "" in position:
            lines = [v.line for v in vertices if not v.id] or [
                content.lines[content.ends.index("") // 2]
            ]
            raise InputError(f"{place(lines[0])}: the vertex id is missing")
        if vertices and not content.numbered and (undeclared := keys[len(vertices) :]):
            line = content.lines[content.ends.index(undeclared[0]) // 2]
            content.warnings.append(
                f"{place(line)}: {undeclared[0]!r} is one of {len(undeclared):,} ends of edges "
                "that the file does not declare, and that were added as vertices; correct or "
                "declare them"
            )
        values += [{}] * (len(keys) - len(values))
        is_target, unlisted = declared_sides(values), np.empty(0, np.int64)
        if content.numbered:
            numbers = np.array(keys, np.int64)
            unlisted = np.setdiff1d(np.arange(1, content.numbered.count + 1), numbers, True)
            if content.numbered.first_mode is not None:
                is_target = np.append(numbers, unlisted) > content.numbered.first_mode
        if len({vertex.name for vertex in vertices if vertex.name}) == len(keys) + len(unlisted):
            keys = [vertex.name or "" for vertex in vertices]
        shown = display_names(keys, values)
        return WholeGraph(
            joined([as_ids(from_strings(keys), str), chunked(to_arrow(unlisted))], pa.string()),
            ends[0::2],
            ends[1::2],
            from_strings(content.weights) if self.weight else None,
            lambda row: place(content.lines[row]),
            shown and joined([shown, chunked(pa.nulls(len(unlisted)))], pa.string()),
            np.array(content.undirected, bool),
            is_target,
        )


def display_names(
    ids: Sequence[str], values: Sequence[Mapping[str, Any]]
) -> pa.ChunkedArray | None:
    """Take the vertices' labels, unless they repeat the ids or name classes."""
    for key in ("label", "name", "title"):
        labels = [cell_text(own.get(key)) for own in values]
        is_new = any(label not in ("", id) for label, id in zip(labels, ids, strict=True))
        if is_new and names.are_names(list(filter(None, labels))):
            import pyarrow.compute as pc

            text = from_strings(labels)
            return pc.if_else(to_arrow(is_blank(text)), pa.nulls(len(text), pa.string()), text)
    return None


def declared_sides(values: Sequence[Mapping[str, Any]]) -> np.ndarray | None:
    """Flag the second side, where every vertex is marked as NetworkX and igraph mark them."""
    for key in ("bipartite", "type", "side"):
        if values and all(key in own for own in values):
            marks = np.array([cell_text(own[key]).lower() for own in values])
            if np.isin(marks, ("0", "1", "false", "true", "source", "target")).all():
                return np.isin(marks, ("1", "true", "target"))
    return None


def weight_keys(options: ReadOptions, usual: tuple[str, ...]) -> tuple[str, ...]:
    """The keys that may hold the weights, the likeliest first."""
    if options.weight:
        return (options.weight,)
    asked = {"distance": names.DISTANCES, "pvalue": names.PVALUES | names.EVALUES}
    return (*sorted(asked.get(options.weights or "", ())), *usual)


def document_reading(files: list[File], options: ReadOptions, document: Document) -> Reading:
    wanted = [key.lower() for key in weight_keys(options, ("weight", "value"))]
    seen, is_directed = _sniffed(files, options, document, [] if options.unweighted else wanted)
    weight = None if options.unweighted else next((key for key in wanted if key in seen), None)
    if options.weight and not options.unweighted and weight is None:
        raise InputError(
            f"{files[0].name}: no edge has the value {options.weight!r} that --weight names; "
            f"the edges have {', '.join(map(repr, sorted(seen))) or 'no values'}"
        )
    return Reading(
        DocumentReader(document, options, weight),
        weight is not None,
        f"{document.title}; " + (f"weight {weight!r}" if weight else "no weights"),
        {"format": document.title, "weight": weight},
        hints={"--directed": "the file says so"} if is_directed and not options.directed else {},
    )


def _sniffed(
    files: list[File], options: ReadOptions, document: Document, wanted: list[str]
) -> tuple[set[str], bool]:
    """Collect the edges' keys until no better weight can come, and see if any edge is directed."""
    seen: set[str] = set()
    is_directed = False
    for file in files:
        possible = wanted
        edges = (item for item in document.parse(file, options) if isinstance(item, Edge))
        for count, edge in enumerate(edges):
            seen.update(edge.values)
            is_directed |= bool(edge.directed)
            if count == _SNIFFED_EDGES and not options.weight:
                content = read_whole(file).lower() if document.is_keyed else b"weight"
                possible = [key for key in wanted if key.encode() in content or b"\0" in content]
            if not possible or possible[0] in seen:
                break
        if not wanted or wanted[0] in seen:
            break
    return seen, is_directed


def vertex_table(files: list[File], options: ReadOptions, document: Document) -> Table:
    """Open the vertices of a document as a table, with a column for each of their values."""
    items = (item for file in files for item in document.parse(file, options))
    vertices = [item for item in items if isinstance(item, Vertex) and not item.is_group]
    if not vertices:
        raise InputError(f"{files[0].name} lists no vertices")
    are_named = len({vertex.name for vertex in vertices if vertex.name}) == len(vertices)
    keys = [key for key in dict.fromkeys(key for v in vertices for key in v.values) if key != "id"]
    columns = [from_strings((are_named and v.name) or v.id for v in vertices)]
    columns += [from_strings(v.values.get(key, "") for v in vertices) for key in keys[:100]]
    return memory_table(files[0].name, ["vertex", *keys[:100]], columns)
