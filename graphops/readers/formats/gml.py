"""GML. NetworkX refuses real files with repeated edges or text beyond ASCII, so this parses it."""

import html
import re
from collections.abc import Iterator

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Item, Vertex
from graphops.readers.source import ReadOptions
from graphops.readers.text.chunks import open_text

_TOKEN = re.compile(
    r"""(?:\s|\#[^\n]*+)*+(?:
        (?P<key>[^\s\[\]"]++)\s*+(?:(?P<opens>\[)|"(?P<text>[^"]*+)"|(?P<bare>[^\s\[\]"]++))
        |(?P<closes>\])|(?P<ends>\Z)|(?P<stray>\S))""",
    re.VERBOSE,
)
# NetworkX numbers the vertices from 0 and keeps the user's own ids as labels.
_BY_NETWORKX = re.compile(r'graph \[\n(?:(?!  node \[\n)  .*\n)*+  node \[\n    id 0\n    label "')
_ENTITY = re.compile(r"&#?\w+;")


def parse_gml(file: File, options: ReadOptions) -> Iterator[Item]:
    content = re.sub(r"\r\n?", "\n", open_text(file, options.encoding).whole())
    by_label = _BY_NETWORKX.match(content) is not None
    by_igraph = content.startswith('Creator "igraph')
    directed = None
    for line, kind, values in _items(file, content):
        if kind == "graph":
            directed = values["directed"] == "1"
            continue
        for key in ("id",) if kind == "node" else ("source", "target"):
            if key not in values:
                raise InputError(f"{file.name}, line {line}: the {kind} has no {key}")
        if kind == "edge":
            yield Edge(line, values.pop("source"), values.pop("target"), values, directed)
        else:
            name = "label" if by_label else "name" if by_igraph else ""
            yield Vertex(line, values["id"], values.get(name), values)


def _items(file: File, content: str) -> Iterator[tuple[int, str, dict[str, str]]]:
    """Yield the line, kind and plain values of each node and edge, and the graph's direction."""
    path: list[str] = []
    values: dict[str, str] = {}
    line, counted, graphs = 1, 0, 0

    def fault(at: int, cause: str) -> InputError:
        return InputError(f"{file.name}, line {content.count(chr(10), 0, at) + 1}: {cause}")

    for token in _TOKEN.finditer(content):
        kind = token.lastgroup
        if kind == "opens":
            path.append(token["key"].lower())
            graphs += path == ["graph"]
            if graphs > 1:
                raise fault(token.end(), "a second graph starts; save each in its own file")
            if len(path) > limits.NESTING:
                raise fault(token.end(), f"lists are nested more than {limits.NESTING} deep")
            if len(path) == 2:
                line += content.count("\n", counted, token.end())
                values, counted = {}, token.end()
        elif kind in ("text", "bare"):
            if len(path) == 2:
                values[token["key"].lower()] = _unescaped(token[kind])
            elif path == ["graph"] and token["key"].lower() == "directed":
                yield line, "graph", {"directed": token[kind]}
        elif kind == "closes" and path:
            if len(path) == 2 and path[0] == "graph" and path[1] in ("node", "edge"):
                yield line, path[1], values
            path.pop()
        elif kind != "ends":
            raise fault(token.end() - 1, "this is not valid GML, or the file is truncated")
        elif path:
            raise fault(len(content) - 1, "a list is left open, so the file is truncated")


def _unescaped(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text
