"""NetworkX and igraph graphs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graphops.errors import InputError
from graphops.readers.arrays import cell_text, from_strings, to_column
from graphops.readers.formats.documents import declared_sides, display_names, weight_keys
from graphops.readers.ids import as_ids
from graphops.readers.source import ReadOptions
from graphops.readers.splits import Reading
from graphops.readers.whole import WholeGraph


def networkx_reading(graph: Any, options: ReadOptions) -> Reading:
    position = {node: index for index, node in enumerate(graph)}
    rows = list(graph.edges(data=True))
    ends = np.array([(position[row[0]], position[row[1]]) for row in rows], np.int64)
    key = _weight_key({key for row in rows for key in row[2]}, options, len(rows))
    weights = None if key is None else [row[2].get(key) for row in rows]
    values = [data for _, data in graph.nodes(data=True)]
    return _reading(
        "NetworkX graph", list(position), values, ends, weights, graph.is_directed(), options
    )


def igraph_reading(graph: Any, options: ReadOptions) -> Reading:
    known = [key for key in graph.vs.attributes() if key in ("name", "label", "type", "bipartite")]
    values = [
        dict(zip(known, row, strict=True))
        for row in zip(*(graph.vs[key] for key in known), strict=True)
    ]
    nodes: Sequence[Any] = range(graph.vcount())
    for key in {"name", "_nx_name"}.intersection(graph.vs.attributes()):
        given = [cell_text(name) for name in graph.vs[key]]
        nodes = given if all(given) and len(set(given)) == len(given) else nodes
    key = _weight_key(set(graph.es.attributes()), options, graph.ecount())
    weights = None if key is None else graph.es[key]
    ends = np.array(graph.get_edgelist(), np.int64)
    return _reading("igraph graph", nodes, values, ends, weights, graph.is_directed(), options)


def _weight_key(keys: set[Any], options: ReadOptions, edges: int) -> Any:
    if options.unweighted:
        return None
    if options.weight and edges and options.weight not in keys:
        raise InputError(
            f"no edge of the graph has the attribute {options.weight!r} that weight names"
        )
    return next((key for key in weight_keys(options, ("weight",)) if key in keys), None)


def _reading(
    kind: str,
    nodes: Sequence[Any],
    values: list[dict[str, Any]],
    ends: np.ndarray,
    weights: list[Any] | None,
    directed: bool,
    options: ReadOptions,
) -> Reading:
    texts = [cell_text(node) for node in nodes]
    if not texts:
        raise InputError(f"the {kind} has no vertices")
    if len(set(texts)) < len(texts):
        raise InputError("two nodes of the graph are written alike, as 1 and '1' are; rename one")
    source, target = ends.reshape(-1, 2).T
    graph = WholeGraph(
        as_ids(from_strings(texts), lambda row: f"node {row + 1} of the graph"),
        source,
        target,
        None if weights is None else to_column([1 if w is None else w for w in weights]),
        lambda at: f"edge {(nodes[source[at]], nodes[target[at]])!r} of the graph",
        display_names(texts, values) if values else None,
        not directed,
        declared_sides(values),
    )
    hints = {"--directed": "the graph is directed"} if directed and not options.directed else {}
    text = f"{kind}; " + ("no weights" if weights is None else "weighted")
    return Reading(graph.batches(options), weights is not None, text, {"format": kind}, hints=hints)
