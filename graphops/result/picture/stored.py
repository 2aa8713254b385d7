"""The scene of a stored result: a small graph itself, or else a map of its communities."""

from typing import Any

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.result import files, vertices
from graphops.result.level import Level
from graphops.result.picture.community_map import MAPPED, links_of, map_scene
from graphops.result.picture.drawing import edge_ends, graph_scene, is_small, primary_labels
from graphops.result.picture.scene import Ranking, Scene
from graphops.storage.folder import Folder


def stored_scene(level: Level, as_map: bool) -> Scene:
    folder, home, graph = level.root, level.home, level.run["graph"]
    table = files.read_table(home, files.COMMUNITIES)
    ranking = Ranking(to_numpy(table["community"]), to_numpy(table["size"]))
    if is_small(graph) and not as_map:
        memberships = files.read_table(home, files.MEMBERSHIPS)
        names = vertices.display_names(memberships.filter(memberships["primary"]), folder)
        return graph_scene(ranking, memberships, _edges(folder, graph), names)
    mapped = table.take(to_arrow(ranking.order[:MAPPED]))
    names = vertices.display_names(mapped, folder, "center", "center_side")
    return map_scene(ranking, _links(folder, home, graph, ranking) if len(table) else None, names)


def _edges(folder: Folder, graph: dict[str, Any]) -> pa.Table:
    return vertices.edge_keys(files.read_table(folder, files.EDGES), bool(graph.get("bipartite")))


def _links(
    folder: Folder, home: Folder, graph: dict[str, Any], ranking: Ranking
) -> np.ndarray | None:
    if files.has(home, files.LINKS):
        rows = files.read_table(home, files.LINKS)
        ends = np.stack([to_numpy(rows["source"]), to_numpy(rows["target"])])
        return links_of(ranking, ends, rows)
    if files.has(folder, files.EDGES):
        edges = _edges(folder, graph)
        ids, primary = primary_labels(files.read_table(home, files.MEMBERSHIPS))
        return links_of(ranking, primary[edge_ends(edges, ids)], edges)
    return None
