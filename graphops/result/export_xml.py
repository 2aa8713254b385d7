"""GraphML and GEXF, streamed: the edges, and each vertex with its communities."""

import colorsys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.result import vertices
from graphops.result.export_text import (
    BATCH_ROWS,
    as_text,
    fill,
    join_runs,
    joined,
    matches,
    refuse,
)

# Gephi takes attributes named `weight` or `size` for its own, so neither name is used.
_ATTRIBUTES = {
    "community": "long",
    "membership": "double",
    "communities": "string",
    "memberships": "string",
    "community_size": "long",
    "center": "boolean",
}
# A parser turns raw tabs and line breaks in an attribute into spaces.
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"} | {
    space: f"&#{ord(space)};" for space in "\t\n\r"
}
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
_HUES = 360


@dataclass(frozen=True)
class _Dialect:
    """The templates of one format. ``weight`` and ``weight_key`` are left out if unweighted.

    ``side`` and ``side_key`` are only for a two-mode graph.
    """

    head: str
    weight_key: str
    side_key: str
    side: str
    node: str
    middle: str
    edge: str
    weight: str
    tail: str


def _each_attribute(template: str) -> str:
    return "".join(template.format(name=name, type=kind) for name, kind in _ATTRIBUTES.items())


_GRAPHML = _Dialect(
    head='<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<key id="label" for="node" attr.name="label" attr.type="string"/>\n'
    + _each_attribute('<key id="{name}" for="node" attr.name="{name}" attr.type="{type}"/>\n')
    + '{side_key}{weight_key}<graph id="G" edgedefault="{direction}">\n',
    side_key='<key id="side" for="node" attr.name="side" attr.type="string"/>\n',
    side='<data key="side">{side}</data>',
    weight_key='<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n',
    node='<node id="{id}"><data key="label">{label}</data>{side}'
    + _each_attribute('<data key="{name}">{{{name}}}</data>')
    + "</node>\n",
    middle="",
    edge='<edge source="{source}" target="{target}"/>\n',
    weight='><data key="weight">{weight}</data></edge>',
    tail="</graph>\n</graphml>\n",
)
# Version 1.2 is the newest that both Gephi and NetworkX read.
_GEXF = _Dialect(
    head='<gexf xmlns="http://www.gexf.net/1.2draft" '
    'xmlns:viz="http://www.gexf.net/1.2draft/viz" version="1.2">\n'
    '<graph mode="static" defaultedgetype="{direction}" idtype="string">\n'
    '<attributes class="node">\n'
    + _each_attribute('<attribute id="{name}" title="{name}" type="{type}"/>\n')
    + "{side_key}</attributes>\n<nodes>\n",
    side_key='<attribute id="side" title="side" type="string"/>\n',
    side='<attvalue for="side" value="{side}"/>',
    weight_key="",
    node='<node id="{id}" label="{label}"><attvalues>{side}'
    + _each_attribute('<attvalue for="{name}" value="{{{name}}}"/>')
    + "</attvalues><viz:color {color}/></node>\n",
    middle="</nodes>\n<edges>\n",
    edge='<edge id="{number}" source="{source}" target="{target}"/>\n',
    weight=' weight="{weight}"/>',
    tail="</edges>\n</graph>\n</gexf>\n",
)


def document(
    suffix: str,
    memberships: pa.Table,
    communities: pa.Table,
    edges: Callable[[], Iterator[pa.Table]],
    directed: bool,
    names: pa.Table | None,
) -> Iterator[bytes]:
    dialect = _GEXF if suffix == ".gexf" else _GRAPHML
    sided = "side" in memberships.column_names
    tables = (vertices.edge_keys(table, sided) for table in edges())
    first = next(tables, pa.table({}))
    weighted = "weight" in first.column_names
    yield b'<?xml version="1.0" encoding="UTF-8"?>\n'
    yield dialect.head.format(
        weight_key=dialect.weight_key * weighted,
        side_key=dialect.side_key * sided,
        direction="directed" if directed else "undirected",
    ).encode()
    node = dialect.node.replace("{side}", dialect.side * sided)
    for columns in _nodes(memberships, communities, names):
        yield joined(fill(node, **columns))
    yield dialect.middle.encode()
    template = dialect.edge.replace("/>", dialect.weight) if weighted else dialect.edge
    for columns in _edges(chain([first], tables)):
        yield joined(fill(template, **columns))
    yield dialect.tail.encode()


def _escaped(ids: pa.Array | pa.ChunkedArray) -> pa.Array:
    text = as_text(ids)
    if pa.types.is_integer(ids.type) or not matches(text, f'[&<>"\t\n\r]|{_NOT_XML}').true_count:
        return text
    refuse(text, _NOT_XML, "has a control character, which XML cannot hold")
    for character, escape in _ESCAPES.items():
        text = pc.replace_substring(text, character, escape)
    return text


def _edges(tables: Iterator[pa.Table]) -> Iterator[dict[str, pa.Array]]:
    written = 0
    for batch in chain.from_iterable(table.to_batches(BATCH_ROWS) for table in tables):
        columns = {end: _escaped(batch[end]) for end in ("source", "target")}
        columns["number"] = as_text(pa.array(np.arange(written, written + len(batch))))
        if "weight" in batch.column_names:
            columns["weight"] = as_text(batch["weight"])
        written += len(batch)
        yield columns


def _nodes(
    memberships: pa.Table, communities: pa.Table, names: pa.Table | None
) -> Iterator[dict[str, pa.Array]]:
    """The text of each vertex's attributes, a batch of vertices at a time."""
    rows = memberships.append_column("key", vertices.keys(memberships)).sort_by(
        [("key", "ascending"), ("primary", "descending"), ("weight", "descending")]
    )
    label = rows["vertex"]
    if names is not None:
        named = names["name"].take(pc.index_in(rows["key"], vertices.keys(names).combine_chunks()))
        label = pc.coalesce(
            pc.replace_substring_regex(as_text(named), _NOT_XML, " "), as_text(label)
        )
    rows = rows.append_column("label", label)
    centers = vertices.keys(communities, "center", "center_side")
    communities = pa.table(
        {"community": communities["community"], "size": communities["size"], "center": centers}
    )
    rows = rows.append_column("row", pc.index_in(rows["community"], communities["community"]))
    starts = np.append(np.flatnonzero(rows["primary"].to_numpy()), len(rows))
    for first in range(0, len(starts) - 1, BATCH_ROWS):
        offsets = starts[first : first + BATCH_ROWS + 1]
        batch = rows[offsets[0] : offsets[-1]]
        yield _node_columns(batch, offsets - offsets[0], communities)


def _node_columns(
    rows: pa.Table, offsets: np.ndarray, communities: pa.Table
) -> dict[str, pa.Array]:
    """``rows`` holds whole vertices, which start at ``offsets`` with their primary rows."""

    def listed(text: pa.Array, keep: np.ndarray) -> pa.Array:
        kept = np.concatenate([[0], np.cumsum(keep)])
        return join_runs(text.filter(keep), pa.array(kept[offsets]), ";")

    primary = rows.take(offsets[:-1])
    own = communities.select(["size", "center"]).take(primary["row"])
    community, weight = as_text(rows["community"]), as_text(rows["weight"])
    pairs = fill("{community}:{weight}", community=community, weight=weight)
    center = pc.equal(as_text(own["center"]), as_text(primary["key"]))
    return {
        "id": _escaped(primary["key"]),
        "label": _escaped(primary["label"]),
        **({"side": as_text(primary["side"])} if "side" in primary.column_names else {}),
        "community": community.take(offsets[:-1]),
        "membership": weight.take(offsets[:-1]),
        "communities": listed(community, rows["member"].to_numpy()),
        "memberships": listed(pairs, rows["community"].to_numpy() >= 0),
        "community_size": as_text(own["size"].fill_null(0)),
        "center": as_text(center.fill_null(False)),
        "color": _colors(primary["community"].to_numpy()),
    }


def _colors(community: np.ndarray) -> pa.Array:
    """Hues about the golden angle apart, so that near numbers differ; grey if unplaced."""
    wheel = [colorsys.hsv_to_rgb(hue / _HUES, 0.65, 0.9) for hue in range(_HUES)] + [(0.7,) * 3]
    names = ['r="{:.0f}" g="{:.0f}" b="{:.0f}"'.format(*(255 * c for c in rgb)) for rgb in wheel]
    hue = np.where(community < 0, _HUES, community % _HUES * 137 % _HUES)
    return as_text(pa.array(names)).take(hue)
