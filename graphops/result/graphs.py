"""A result as a graph of NetworkX or igraph. Neither is needed until it is asked for."""

from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_numpy
from graphops.errors import InputError
from graphops.readers.arrays import to_mask
from graphops.readers.source import SIDES
from graphops.result import files, vertices
from graphops.result.level import Level
from graphops.storage.names import redact


def to_networkx(memberships: pa.Table, level: Level) -> Any:
    library = _library("networkx")
    keys, attributes, edges = _parts(memberships, level)
    graph = library.DiGraph() if level.run["graph"].get("directed") else library.Graph()
    graph.add_nodes_from(zip(keys.to_pylist(), attributes.to_pylist(), strict=True))
    ends = [edges[end].to_pylist() for end in SIDES]
    rest = edges.drop_columns(list(SIDES))
    graph.add_edges_from(zip(*ends, *[rest.to_pylist()] * bool(rest.num_columns), strict=True))
    return graph


def to_igraph(memberships: pa.Table, level: Level) -> Any:
    library = _library("igraph")
    keys, attributes, edges = _parts(memberships, level)
    ends = [to_numpy(pc.index_in(edges[end], keys)) for end in SIDES]
    return library.Graph(
        n=len(keys),
        edges=np.column_stack(ends).tolist(),
        directed=bool(level.run["graph"].get("directed")),
        vertex_attrs={"name": keys.cast(pa.string()).to_pylist(), **attributes.to_pydict()},
        edge_attrs=edges.drop_columns(list(SIDES)).to_pydict(),
    )


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f"to_{name}() needs {name}: run `pip install {name}`") from error


def _parts(memberships: pa.Table, level: Level) -> tuple[pa.Array, pa.Table, pa.Table]:
    """The vertices' keys, their attributes, and the edges between those keys."""
    folder, _, run = level
    if not files.has(folder, files.EDGES):
        raise InputError(
            f"{redact(folder.url)}: the graph was too large to keep with its result; "
            "set `result.labels` on a graph of your own"
        )
    primary = vertices.with_names(memberships.filter(memberships["primary"]), folder)
    is_member = to_mask(memberships["member"])
    # A vertex's rows are together, and start with its primary one.
    starts = np.append(np.flatnonzero(to_mask(memberships["primary"])), len(memberships))
    offsets = np.append(0, np.cumsum(is_member))[starts]
    held = memberships["community"].filter(is_member).combine_chunks()
    attributes = {
        "vertex": primary["vertex"],
        "community": primary["community"],
        "membership": primary["weight"],
        "communities": pa.LargeListArray.from_arrays(offsets, held),
    }
    for column, name in {"side": "side", "name": "label"}.items():
        if column in primary.column_names:
            attributes[name] = primary[column]
    if len(run.get("levels") or ()) > 1:
        levels = files.read_table(folder, files.LEVELS)
        attributes |= {n: levels[n] for n in levels.column_names if n.startswith("level_")}
    edges = vertices.edge_keys(files.read_table(folder, files.EDGES), "side" in attributes)
    return vertices.keys(primary).combine_chunks(), pa.table(attributes), edges
