"""Reading an input with no cluster, and a plain version of the graph rules to compare by."""

import tempfile
from collections import Counter
from types import SimpleNamespace

import networkx as nx
import pyarrow as pa

from graphops.graph.executor import Serial
from graphops.graph.passes import OnWorkers
from graphops.readers.attributes import attribute_shares
from graphops.readers.edges import open_edges
from graphops.readers.source import ReadOptions
from graphops.readers.vertices import name_shares, vertex_shares
from graphops.storage.folder import Folder


def read(source, /, **options):
    """``rows`` as written, the ``edges`` that they make, the ``vertices``, and what was said.

    Ids are text. In a two-mode graph ``sides`` has each side's.
    """
    rows, names, sides = [], {}, {"source": set(), "target": set()}
    with tempfile.TemporaryDirectory() as scratch:
        opened = open_edges(source, ReadOptions(**options), scratch)
        warnings = list(opened.warnings)
        for batch in (batch for split in opened.splits for batch in split.batches()):
            weights = [1] * len(batch.source) if batch.weight is None else batch.weight.tolist()
            rows += zip(_texts(batch.source), _texts(batch.target), weights, strict=True)
            sides[batch.side].update(_texts(batch.vertices))
            if batch.names is not None:
                names.update(zip(_texts(batch.vertices), batch.names.to_pylist(), strict=True))
            warnings += batch.warnings
    for end, side in enumerate(sides.values()):
        side.update(row[end] for row in rows)
    return SimpleNamespace(
        rows=sorted(rows),
        edges=_merged(rows, opened.weighted),
        vertices=sides["source"] | sides["target"],
        sides=sides,
        names=names,
        warnings=warnings,
        said=" ".join(warnings),
        hints=opened.hints,
        bipartite=opened.bipartite,
    )


def _texts(ids):
    return [] if ids is None else list(map(str, ids.to_pylist()))


def _merged(rows, weighted):
    rows = [row for row in rows if row[0] != row[1] and row[2]]
    is_mirrored = Counter(rows) == Counter((b, a, weight) for a, b, weight in rows)
    edges = Counter()
    for one, other, weight in rows:
        edges[frozenset((one, other))] += weight / (1 + is_mirrored)
    return dict(edges) if weighted else dict.fromkeys(edges, 1)


def edges_of(graph, weighted=True):
    rows = graph.edges(data="weight", default=1)
    return {frozenset((str(a), str(b))): weight if weighted else 1 for a, b, weight in rows}


def pairs(text):
    """``"a-b:2 b-c"`` as edges."""
    items = [[*item.split(":"), 1] for item in text.split()]
    return {frozenset(item[0].split("-")): float(item[1]) for item in items}


def random_graph(random, named=False):
    """A connected graph with weights, on the vertices from 1 or on names."""
    size = random.randint(12, 40)
    graph = nx.connected_watts_strogatz_graph(size, random.choice([4, 6]), 0.4, seed=random)
    for edge in graph.edges:
        graph.edges[edge]["weight"] = random.randint(1, 9)
    words = [a + b + c for a in ("Ba", "Ko", "Mi", "Zu") for b in "lnrs" for c in ("a", "et", "ov")]
    ids = random.sample(words, size) if named else range(1, size + 1)
    return nx.relabel_nodes(graph, dict(enumerate(ids)))


def whole(shares):
    return pa.concat_tables(batch for share in shares for batch in share.batches())


def read_attributes(source, encoding=None):
    with tempfile.TemporaryDirectory() as folder:
        return whole(attribute_shares(source, encoding, OnWorkers(Folder(folder), Serial())))


def read_vertex_table(source):
    return whole(vertex_shares(source))


def read_names(source):
    return whole(name_shares(source))
