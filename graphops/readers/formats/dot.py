"""Graphviz DOT. The libraries that parse it need Graphviz itself, or take minutes a megabyte."""

import re
from collections.abc import Iterator
from itertools import pairwise, product

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Item, Vertex
from graphops.readers.source import ReadOptions
from graphops.readers.text.chunks import open_text

_GAP = re.compile(r"(?:\s|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+", re.DOTALL)
_TOKEN = re.compile(
    r"""(?P<mark>--|->|[][{}=;,:+]|\Z)|"(?P<quoted>(?:[^"\\]|\\.)*+)"|(?P<html><)
    |(?P<bare>-?(?:[\w.]|[^\0-\x7f]|(?<=\d[eE])[-+](?=\d))++)""",
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ID, _END = "an id", "the end of the file"


class _Parser:
    """Recursive descent. ``kind`` is the next token: a mark, a keyword, ``_ID`` or ``_END``."""

    def __init__(self, file: File, content: str) -> None:
        self.file, self.content = file, content
        self.at, self.line, self.kind, self.text = 0, 1, "", ""
        self.vertices: dict[str, Vertex] = {}
        self.edges: list[Edge] = []
        self.most_edges = limits.DOT_EDGES + len(content)
        self.advance()

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.file.name}, line {self.line}: {cause}")

    def advance(self) -> None:
        start = gap.end() if (gap := _GAP.match(self.content, self.at)) else self.at
        self.line += self.content.count("\n", self.at, start)
        if not (token := _TOKEN.match(self.content, start)):
            raise self.fault("this is not valid DOT, or the file is truncated")
        self.at, self.kind, self.text = token.end(), _ID, token[0]
        if token.lastgroup == "mark" or self.text.lower() in _KEYWORDS:
            self.kind = self.text.lower() or _END
        elif token.lastgroup == "quoted":
            self.text = token["quoted"].replace('\\"', '"').replace("\\\n", "")
        elif token.lastgroup == "html":
            self.at = self._html_end()
            self.text = self.content[start + 1 : self.at - 1]
        self.line += self.content.count("\n", start, self.at)

    def _html_end(self) -> int:
        depth = 1
        for bracket in re.compile("[<>]").finditer(self.content, self.at):
            if not (depth := depth + (1 if bracket[0] == "<" else -1)):
                return bracket.end()
        raise self.fault("a < is never closed")

    def accept(self, *kinds: str) -> bool:
        if found := self.kind in kinds:
            self.advance()
        return found

    def expect(self, kind: str) -> str:
        text = self.text
        if not self.accept(kind):
            raise self.fault(f"expected {kind}, but found {repr(text[:40]) if text else self.kind}")
        while kind == _ID and self.accept("+"):
            text, _ = text + self.text, self.accept(_ID)
        return text

    def attributes(self) -> dict[str, str]:
        values = {}
        while self.accept("["):
            while not self.accept("]"):
                key = self.expect(_ID).lower()
                values[key] = self.expect(_ID) if self.accept("=") else "true"
                self.accept(",", ";")
        return values

    def block(self, defaults: dict[str, str], depth: int) -> list[str]:
        """Read ``{ statements }``, and return the vertices that they mention."""
        if depth > limits.NESTING:
            raise self.fault(f"subgraphs are nested more than {limits.NESTING} deep")
        self.expect("{")
        mentioned: list[str] = []
        while not self.accept("}"):
            if self.accept("edge"):
                defaults = defaults | self.attributes()
            elif self.accept("node", "graph"):
                self.attributes()
            elif not self.accept(";", ","):
                mentioned += self.statement(defaults, depth)
        return list(dict.fromkeys(mentioned))

    def statement(self, defaults: dict[str, str], depth: int) -> list[str]:
        line, groups, directed = self.line, [self.operand(defaults, depth)], False
        while self.kind in ("--", "->"):
            directed = self.kind == "->"
            self.advance()
            groups.append(self.operand(defaults, depth))
        values = self.attributes()
        for id in groups[0] if len(groups) == 1 else ():
            self.vertices[id].values.update(values)
        values = defaults | values
        for sources, targets in pairwise(groups):
            if len(self.edges) + len(sources) * len(targets) > self.most_edges:
                raise self.fault(f"the subgraphs make more than {self.most_edges:,} edges")
            self.edges += (
                Edge(line, *ends, values, directed) for ends in product(sources, targets)
            )
        return [id for group in groups for id in group]

    def operand(self, defaults: dict[str, str], depth: int) -> list[str]:
        if self.accept("subgraph") or self.kind == "{":
            self.accept(_ID)
            return self.block(defaults, depth + 1)
        ids: list[str] = []
        while not ids or (self.accept(",") and self.kind == _ID):
            line, id = self.line, self.expect(_ID)
            if self.accept("="):  # An attribute of the graph.
                self.expect(_ID)
                break
            while self.accept(":"):  # A port.
                self.expect(_ID)
            ids.append(self.vertices.setdefault(id, Vertex(line, id)).id)
        return ids


def parse_dot(file: File, options: ReadOptions) -> Iterator[Item]:
    parser = _Parser(file, re.sub(r"\r\n?", "\n", open_text(file, options.encoding).whole()))
    is_strict = parser.accept("strict")
    if not parser.accept("digraph"):
        parser.expect("graph")
    parser.accept(_ID)
    parser.block({}, 1)
    parser.accept(";")
    if parser.kind != _END:
        raise parser.fault("something follows the graph; save each graph in its own file")
    yield from parser.vertices.values()
    yield from _merged(parser.edges) if is_strict else parser.edges


def _merged(edges: list[Edge]) -> list[Edge]:
    """In a strict graph, an edge that is written again only gains attributes."""
    first: dict[object, Edge] = {}
    for edge in edges:
        ends = edge.source, edge.target
        kept = first.setdefault(ends if edge.directed else frozenset(ends), edge)
        kept.values = kept.values | edge.values
    return list(first.values())
