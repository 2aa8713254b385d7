"""What the page's scripts know of a result: the sketch's vertices and edges, and each level.

A vertex goes by its row in the sketch, and a community by its rank in size within its level.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.buffers import to_numpy
from graphops.errors import InputError
from graphops.readers.arrays import from_strings, to_mask
from graphops.report import blocks
from graphops.report.levels import Shown, level_data, sketched_rows
from graphops.result import files, rows, vertices
from graphops.result.level import Level
from graphops.result.summary import chosen_level, levels_of
from graphops.storage.names import redact

ROOM = 9_600_000
"""The bytes that the data may take, so that the page stays within 10 MB."""
_BEFORE_EDGES = 0.8
"""The share of that room which the vertices and levels may take."""
_FUZZY_VERTICES = 50_000
"""With more vertices, only the chosen level has the weights of those that are not members."""


def explorer_data(chosen: Level) -> dict[str, Any]:
    root, run, graph = chosen.root, chosen.run, chosen.run["graph"]
    if not files.has(root, files.SKETCH):
        raise InputError(f"{redact(root.url)}: the result was made with no report; run it again")
    sketch = files.read_table(root, files.SKETCH)
    shown = None if len(sketch) == graph["vertices"] else to_numpy(sketch["position"])
    is_many, number = len(sketch) > _FUZZY_VERTICES, chosen_level(run)
    levels = [
        level_data(home, shown, members_only=is_many and at != number)
        for at, home in enumerate(files.level_folders(root, len(levels_of(run)), number))
    ]
    data = {
        "graph": {
            "vertices": graph["vertices"],
            **{kind: bool(graph.get(kind)) for kind in ("weighted", "directed", "signed")},
        },
        "chosen": number,
        "compared": bool(run["previous"]),
        "shown": len(sketch),
        "vertices": _vertices(chosen, shown)
        | {"degree": blocks.numbers(to_numpy(sketch["degree"]))},
        "levels": levels,
    }
    # Short of room, those weights go first, then the other levels' ties, and last some edges.
    if (size := blocks.size(data)) > _BEFORE_EDGES * ROOM:
        levels[number] = level_data(root, shown, members_only=True)
        size = blocks.size(data)
    others = levels[:number] + levels[number + 1 :]
    while others and size > _BEFORE_EDGES * ROOM:
        size -= blocks.size(others.pop()["rows"].pop("ties"))
    edges = files.read_table(root, files.SKETCH_EDGES)
    return data | {"edges": _edges(sketch, edges, ROOM - size)}


def _vertices(level: Level, shown: Shown) -> dict[str, Any]:
    has_sides = "side" in rows.schema(level.home, files.MEMBERSHIPS).names
    table = sketched_rows(level.home, shown, ["vertex", *["side"] * has_sides])
    table = vertices.with_names(table.filter(table["primary"]), level.root)
    found: dict[str, Any] = {"id": blocks.texts(table["vertex"])}
    if "name" in table.column_names:
        found["name"] = blocks.texts(table["name"])
    if "side" in table.column_names:
        is_target = pc.equal(table["side"].cast(pa.string()), from_strings(["target"])[0])
        found["target"] = blocks.numbers(to_mask(is_target))
    places = None if shown is None else rows.of_vertices(level.root, files.STRENGTHS, shown)
    whole = rows.take(level.root, files.STRENGTHS, places)
    found["strengths"] = {n: blocks.numbers(to_numpy(whole[n])) for n in whole.column_names}
    return found


def _edges(sketch: pa.Table, edges: pa.Table, room: int) -> dict[str, Any]:
    """Every edge, at its lower end, if they fit; or else each vertex's ``strongest`` few."""
    far, place = to_numpy(edges["neighbour"]), to_numpy(edges["place"])
    near = np.repeat(np.arange(len(sketch), dtype=np.int32), to_numpy(sketch["edges"]))

    def packed(kept: np.ndarray, strongest: int | None) -> dict[str, Any]:
        own, other = near[kept], far[kept]
        # Each far end is written as the step from the one before, and the first from the near end.
        steps = np.diff(other, prepend=0)
        firsts = np.flatnonzero(np.diff(own, prepend=-1))
        steps[firsts] = other[firsts] - (own[firsts] if strongest is None else 0)
        columns = {"count": np.bincount(own, minlength=len(sketch)), "step": steps}
        if "weight" in edges.column_names:
            columns["weight"] = to_numpy(edges["weight"])[kept]
        return {"strongest": strongest} | {n: blocks.numbers(v) for n, v in columns.items()}

    upward = far > near
    is_whole = 2 * np.count_nonzero(upward) == to_numpy(sketch["degree"]).sum()
    if is_whole and blocks.size(found := packed(upward, None)) <= room:
        return found
    strongest = rows.STRONGEST
    while True:
        found = packed(place < strongest, strongest)
        if (size := blocks.size(found)) <= room or strongest == 0:
            return found
        strongest = max(0, strongest * room // max(size, 1))
