"""Node-link JSON, as NetworkX, D3 and Cytoscape write it."""

from collections.abc import Iterator
from typing import Any

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Vertex
from graphops.readers.formats.records import json_text, load_json
from graphops.readers.text.chunks import open_text


def parse_node_link(file: File, encoding: str | None) -> Iterator[Vertex | Edge]:
    graph = load_json(open_text(file, encoding))
    graph = graph.get("elements", graph) if isinstance(graph, dict) else {}
    links = graph.get("links", graph.get("edges")) if isinstance(graph, dict) else None
    if not isinstance(links, list) or not isinstance(nodes := graph.get("nodes", []), list):
        raise InputError(f"{file.name}: expected an object with a list of 'links' or 'edges'")
    edges = [_edge(file, number, link) for number, link in enumerate(links, 1)]
    ends = {end for edge in edges for end in (edge.source, edge.target)}
    for index, node in enumerate(map(_fields, nodes)):
        if not isinstance(node, dict):
            yield Vertex(index + 1, json_text(node))
        elif "id" in node or "key" in node:
            yield Vertex(index + 1, json_text(node.get("id", node.get("key"))))
        else:
            # With no ids, D3's links count along the list of nodes, unless they use the names.
            name = json_text(node.get("name"))
            by_name = not names.all_match(names.INTEGER, [next(iter(ends), "0")])
            yield Vertex(index + 1, name if by_name else str(index), name)
    yield from edges


def _fields(item: Any) -> Any:
    return item["data"] if isinstance(item, dict) and isinstance(item.get("data"), dict) else item


def _edge(file: File, number: int, link: Any) -> Edge:
    link = _fields(link)
    if isinstance(link, list):
        link = dict(zip(("source", "target", "weight"), link, strict=False))
    if isinstance(link, dict):
        values = {key.lower(): value for key, value in link.items() if value is not None}
        for source, target in names.ENDS:
            if isinstance(values.get(source), str) and isinstance(values.get(target), str):
                ends = values.pop(source), values.pop(target)
                return Edge(number, *ends, {key: json_text(v) for key, v in values.items()})
    raise InputError(f"{file.name}, item {number}: the edge has no source and target ids")
