"""Node-link JSON, as NetworkX, D3, Cytoscape, graphology, VOSviewer and JSON Graph write it."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from graphops.errors import InputError
from graphops.readers import names
from graphops.readers.files import File
from graphops.readers.formats.documents import Edge, Item, Vertex
from graphops.readers.formats.records import Number, json_text, load_json
from graphops.readers.source import ReadOptions
from graphops.readers.text.chunks import open_text

_WRAPPERS = ("elements", "network", "graph", "graphs")


def parse_node_link(file: File, options: ReadOptions) -> Iterator[Item]:
    document = load_json(open_text(file, options.encoding))
    graph = _graph(file, document)
    links, nodes = (
        graph.get("links", graph.get("edges")),
        graph.get("nodes", graph.get("items", [])),
    )
    if isinstance(nodes, dict):
        nodes = [
            {**(node if isinstance(node, dict) else {}), "id": id} for id, node in nodes.items()
        ]
    if not isinstance(links, list) or not isinstance(nodes, list):
        raise InputError(f"{file.name}: expected an object with a list of 'links' or 'edges'")
    directed = _is_directed(graph)
    edges = [_edge(file, number, link, directed) for number, link in enumerate(links, 1)]
    if "items" in graph:
        for edge in edges:  # VOSviewer's word for a weight.
            edge.values |= {"weight": edge.values["strength"]} if "strength" in edge.values else {}
    vertices = [_vertex(number, node) for number, node in enumerate(nodes, 1)]
    ends = {end for edge in edges for end in (edge.source, edge.target)}
    positions = [str(at) for at in range(len(vertices))]
    # D3 up to version 3 and NetworkX 1 count along the list of nodes, even those that have ids.
    if (not ends <= {vertex.id for vertex in vertices} and ends <= set(positions)) or not all(
        v.id for v in vertices
    ):
        for position, vertex in zip(positions, vertices, strict=True):
            vertex.id, vertex.name = position, vertex.id
    yield from vertices
    yield from edges


def _graph(file: File, graph: Any, depth: int = 0) -> dict[str, Any]:
    """Find the object that holds the nodes and links."""
    if isinstance(graph, list):
        items = [item for item in graph if isinstance(item, dict)]
        if items and all("edges" in item for item in items) and depth < 3:
            if len(items) > 1:
                raise InputError(f"{file.name} holds several graphs; save each in its own file")
            return _graph(file, items[0], depth + 1)
        is_edge = [
            {"source", "target"} <= _fields(item).keys() for item in items
        ]  # As in Cytoscape.
        flagged = list(zip(items, is_edge, strict=True))
        return {
            "edges": [i for i, flag in flagged if flag],
            "nodes": [i for i, flag in flagged if not flag],
        }
    if not isinstance(graph, dict):
        return {}
    key = next((key for key in _WRAPPERS if graph.get(key)), None)
    if key is None or "links" in graph or "edges" in graph or depth > 2:
        return graph
    return {"directed": graph.get("directed")} | _graph(file, graph[key], depth + 1)


def _is_directed(graph: dict[str, Any]) -> bool | None:
    if isinstance(graph.get("directed"), bool):
        return graph["directed"]
    kind = graph["options"].get("type") if isinstance(graph.get("options"), dict) else None
    return {"directed": True, "undirected": False}.get(str(kind))


def _fields(item: dict[str, Any]) -> dict[str, Any]:
    """Bring up the values that some writers keep one level down. The item's own come first."""
    found: dict[str, Any] = {}
    for part in (item.get("metadata"), item.get("attributes"), item.get("data"), item):
        if isinstance(part, dict):
            found |= {key.lower(): value for key, value in part.items() if value is not None}
    return found


def _id(value: Any) -> str:
    """A list is one of NetworkX's tuples, and is written as Python would."""
    if isinstance(value, dict):  # D3 puts the nodes themselves in its links.
        value = value.get("id", value.get("name"))
    if isinstance(value, list):
        return f"({', '.join(item if isinstance(item, Number) else repr(item) for item in value)})"
    return json_text(value)


def _vertex(number: int, node: Any) -> Vertex:
    if not isinstance(node, dict):
        return Vertex(number, _id(node))
    values = _fields(node)
    id = node.get("id", node.get("key", values.get("id", values.get("name"))))
    return Vertex(number, _id(id), values={key: json_text(value) for key, value in values.items()})


@lru_cache(maxsize=100)
def _end_keys(keys: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(keys[at] for at in names.find_ends(keys) or ())


def _edge(file: File, number: int, link: Any, directed: bool | None) -> Edge:
    if isinstance(link, list):
        link = dict(zip(("source", "target", "weight"), link, strict=False))
    values = _fields(link) if isinstance(link, dict) else {}
    if not (keys := _end_keys(tuple(values))):
        raise InputError(f"{file.name}, item {number}: the edge has no source and target ids")
    source, target = (_id(values.pop(key)) for key in keys)
    directed = False if values.get("undirected") is True else directed
    return Edge(number, source, target, {key: json_text(v) for key, v in values.items()}, directed)
