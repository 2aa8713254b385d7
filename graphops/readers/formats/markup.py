"""GraphML and GEXF, streamed through Expat, which knows the line of each element."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Item, Vertex
from graphops.readers.source import ReadOptions
from graphops.readers.streams import read_start
from graphops.readers.text.chunks import open_text
from graphops.readers.text.encoding import detect_encoding
from graphops.readers.weights import parse_number

_STEP = 1 << 18
_DIRECTED = {"directed": True, "true": True, "undirected": False, "mutual": False, "false": False}


class _Handler:
    """Collects nodes and edges. The two formats differ only in how values are attached."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.found: list[Vertex | Edge] = []
        self.open: list[Vertex | Edge | None] = []
        self.titles: dict[tuple[str, str], str] = {}
        self.defaults: dict[str, str] = {}
        self.scope = self.key = self.prefix = ""
        self.tags: list[str] = []
        self.timed: dict[str, float] = {}
        self.directed: bool | None = None
        self.text: list[str] = []
        self.graphs = self.vertices = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = self.parser.SkippedEntityHandler = self.refuse_entity
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.has_external_entities = False

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.file.name}, line {self.parser.CurrentLineNumber}: {cause}")

    def refuse_entity(self, *_: object) -> None:
        raise self.fault("XML entities are never expanded or fetched; write the text out")

    def doctype(self, name: str, system: str | None, *_: object) -> None:
        self.has_external_entities = system is not None

    def required(self, tag: str, attributes: dict[str, str], name: str) -> str:
        if name not in attributes:
            raise self.fault(f"the {tag} has no {name}")
        return attributes.pop(name)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        (prefix, _, tag), line = tag.rpartition(":"), self.parser.CurrentLineNumber
        self.prefix = self.prefix if self.tags else prefix
        if prefix != self.prefix or "data" in self.tags:
            tag = f"foreign {tag}"  # Any XML may stand there, even an element called node.
        self.tags.append(tag)
        item: Vertex | Edge | None = None
        self.text.clear()
        if len(self.open) >= limits.NESTING:
            raise self.fault(f"elements are nested more than {limits.NESTING} deep")
        if tag == "node":
            item = Vertex(line, self.required(tag, attributes, "id"), values=attributes)
            if isinstance(parent := self.innermost(), Vertex):
                parent.is_group = True
        elif tag == "edge":
            ends = [self.required(tag, attributes, end) for end in ("source", "target")]
            item = Edge(line, ends[0], ends[1], self.defaults | attributes)
            item.directed = _DIRECTED.get(
                attributes.get("directed") or attributes.get("type", ""), self.directed
            )
            self.timed.clear()
        elif tag in ("data", "attvalue"):
            self.key = attributes.get("key") or attributes.get("for") or attributes.get("id", "")
            if tag == "attvalue":
                self.attach(self.innermost(), self.over_time(attributes))
        else:
            self.declare(tag, attributes)
        self.open.append(item)

    def innermost(self) -> Vertex | Edge | None:
        return next(filter(None, reversed(self.open)), None)

    def over_time(self, attributes: dict[str, str]) -> str | None:
        """Sum the values that an edge of a dynamic graph has in turn, as repeated edges are."""
        value = attributes.get("value")
        is_timed = not attributes.keys().isdisjoint(("start", "end", "timestamp"))
        if (
            not (is_timed and isinstance(self.innermost(), Edge))
            or (number := parse_number(value or "", ".")) is None
        ):
            return value
        self.timed[self.key] = self.timed.get(self.key, 0) + number
        return repr(self.timed[self.key])

    def declare(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "attributes":
            self.scope = attributes.get("class", "")
        elif tag in ("key", "attribute"):
            self.scope = attributes.get("for", "all") if tag == "key" else self.scope
            self.key = attributes.get("id", "")
            title = attributes.get("attr.name") or attributes.get("title") or self.key
            for scope in ("node", "edge") if self.scope == "all" else (self.scope,):
                self.titles[scope, self.key] = title.lower()
        elif tag == "hyperedge":
            raise self.fault("hyperedges are not read; give each pair as an edge")
        elif tag == "graph" and len(self.open) == 1:
            self.graphs += 1
            self.directed = _DIRECTED.get(
                attributes.get("edgedefault") or attributes.get("defaultedgetype", "")
            )
            if self.graphs > 1:
                raise self.fault("a second graph starts; save each in its own file")

    def attach(self, item: Vertex | Edge | None, value: str | None) -> None:
        if isinstance(item, Edge) and value:
            item.values[self.titles.get(("edge", self.key), self.key.lower())] = value
        elif isinstance(item, Vertex) and value:
            item.values[title := self.titles.get(("node", self.key), self.key.lower())] = value
            # igraph numbers the vertices n0, n1, ... and keeps the user's own ids as names.
            if title == "name" and item.id == f"n{self.vertices}":
                item.name = value

    def end(self, tag: str) -> None:
        tag = self.tags.pop()
        if item := self.open.pop():
            self.found.append(item)
            self.vertices += isinstance(item, Vertex)
        elif tag == "data" and self.open:
            self.attach(self.open[-1], "".join(self.text).strip())
        elif tag == "foreign NodeLabel" and isinstance(item := self.innermost(), Vertex):
            item.values.setdefault("label", "".join(self.text).strip())  # As yEd writes it.
        elif tag == "default" and self.scope in ("edge", "all"):
            self.defaults[self.titles.get(("edge", self.key), "")] = "".join(self.text).strip()


def parse_markup(file: File, options: ReadOptions) -> Iterator[Item]:
    encoding = options.encoding
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", read_start(file, 200))
    # A declaration that can be read as ASCII is wrong if it says UTF-16.
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        try:
            encoding = detect_encoding(b"", declared[1].decode())
        except InputError:
            raise InputError(f"{file.name} declares an unknown encoding; pass --encoding") from None
    content = open_text(file, encoding).whole().lstrip()
    handler = _Handler(file)
    for start in range(0, len(content), _STEP):
        try:
            handler.parser.Parse(content[start : start + _STEP], start + _STEP >= len(content))
        except expat.ExpatError as error:
            raise InputError(
                f"{file.name}, line {error.lineno}: the XML is malformed or truncated "
                f"({expat.ErrorString(error.code)})"
            ) from None
        if handler.has_external_entities:
            # With an external DTD, Expat drops an unknown entity from an attribute in silence.
            if re.search(r"&(?!#|(amp|lt|gt|quot|apos);)\w+;", content):
                handler.refuse_entity()
            handler.has_external_entities = False
        yield from handler.found
        handler.found.clear()
