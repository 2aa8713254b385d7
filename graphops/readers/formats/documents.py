"""What the formats that list vertices and edges one by one have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from graphops.errors import InputError
from graphops.readers.arrays import from_strings
from graphops.readers.batches import block_batch, vertex_batch
from graphops.readers.files import File
from graphops.readers.ids import as_ids
from graphops.readers.source import EdgeBatch, ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.streams import read_whole
from graphops.readers.table import Block

_USUAL_WEIGHTS = ("weight", "value")
_SNIFFED_EDGES = 1000


@dataclass(slots=True)
class Vertex:
    """``name`` stands in for ``id`` if every vertex has a different one."""

    line: int
    id: str
    name: str | None = None


@dataclass(slots=True)
class Edge:
    """The keys of ``values`` are in lower case."""

    line: int
    source: str
    target: str
    values: dict[str, str] = field(default_factory=dict)


Parser = Callable[[File, str | None], Iterator[Vertex | Edge]]
"""Takes a file and the encoding that the user gave."""


@dataclass(frozen=True)
class DocumentReader:
    """``weight`` is the key of the weights, which are 1 on edges that lack it."""

    parse: Parser
    encoding: str | None
    weight: str | None
    unit: str

    def most_shares(self, file: File) -> int:
        return 1

    def read(self, file: File, share: int, shares: int) -> Iterator[EdgeBatch]:
        vertices, lines = [], []
        columns: list[list[str]] = [[] for _ in range(2 + (self.weight is not None))]
        for item in self.parse(file, self.encoding):
            if isinstance(item, Vertex):
                vertices.append(item)
                continue
            lines.append(item.line)
            columns[0].append(item.source)
            columns[1].append(item.target)
            if self.weight:
                columns[2].append(item.values.get(self.weight, "1"))
        if not vertices and not lines:
            raise InputError(f"{file.name} holds no vertices and no edges")

        def place(line: int) -> str:
            return f"{file.name}, {self.unit} {line}"

        ids = [vertex.id for vertex in vertices]
        if names := _names(vertices, columns[:2]):
            ids = list(names.values())
            columns[:2] = [[names[end] for end in ends] for ends in columns[:2]]
        declared = as_ids(from_strings(ids), lambda row: place(vertices[row].line))
        yield vertex_batch(declared, self.weight is not None)
        yield block_batch(Block(list(map(from_strings, columns)), lambda row: place(lines[row])))


def _names(vertices: list[Vertex], ends: list[list[str]]) -> dict[str, str]:
    names = {vertex.id: vertex.name for vertex in vertices if vertex.name}
    is_complete = len(set(names.values())) == len(vertices)
    return names if is_complete and all(names.keys() >= set(ids) for ids in ends) else {}


def document_reading(
    files: list[File], options: ReadOptions, kind: str, parse: Parser, unit: str = "line"
) -> Reading:
    weight = None if options.unweighted else _weight_key(files, options, parse)
    description = f"{kind}; " + (f"weight {weight!r}" if weight else "no weights")
    reader = DocumentReader(parse, options.encoding, weight, unit)
    return Reading(reader, weight is not None, description, {"format": kind, "weight": weight})


def _weight_key(files: list[File], options: ReadOptions, parse: Parser) -> str | None:
    """Parse only as far as the first weight, and not far if the file never has the word."""
    wanted = (str(options.weight).lower(),) if options.weight else _USUAL_WEIGHTS
    seen: set[str] = set()
    for file in files:
        edges = (item for item in parse(file, options.encoding) if isinstance(item, Edge))
        for count, edge in enumerate(edges):
            if key := next((key for key in wanted if key in edge.values), None):
                return key
            seen.update(edge.values)
            if count == _SNIFFED_EDGES and not options.weight:
                content = read_whole(file).lower()
                if not any(word in content for word in (b"weight", b"value", b"*v", b"\0")):
                    break
    if options.weight:
        raise InputError(
            f"{files[0].name}: no edge has the value {options.weight!r} that --weight names; "
            f"the edges have {', '.join(map(repr, sorted(seen))) or 'no values'}"
        )
    return None
