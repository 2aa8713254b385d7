"""The sketch and the links, against plain counts. The tests of `explain` check the ties."""

from collections import Counter
from itertools import islice

import networkx as nx
import pandas as pd
import pytest

from graphops.pipeline import survey
from graphops.result.rows import STRONGEST
from tests.nested import cluster_nested, nested_edges

SHAPE = 600, (300, 60, 4)
GRAPH = nx.from_pandas_edgelist(nested_edges(*SHAPE).to_pandas(), edge_attr="weight")
GRAPH.add_node("alone")


def sketch_of(result):
    """Each sketched vertex's degree, and its neighbours with their weights and places."""
    sketch = pd.read_parquet(f"{result.path}/sketch.parquet")
    ids = result.labels.index[sketch["position"]]
    edges = pd.read_parquet(f"{result.path}/sketch_edges.parquet")
    rows = zip(ids[edges["neighbour"]], edges["weight"], edges["place"], strict=True)
    return {
        vertex: (row.degree, list(islice(rows, row.edges)))
        for vertex, row in zip(ids, sketch.itertuples(), strict=True)
    }


def assert_the_strongest_are_ranked(sketch):
    for vertex, (degree, edges) in sketch.items():
        assert degree == GRAPH.degree(vertex)
        assert all(GRAPH[vertex][other]["weight"] == weight for other, weight, _ in edges)
        ranked = [w for _, w, place in sorted(edges, key=lambda e: e[2]) if place < STRONGEST]
        every = [edge["weight"] for other, edge in GRAPH[vertex].items() if other in sketch]
        assert ranked == sorted(every, reverse=True)[:STRONGEST]


def test_a_small_graph_is_sketched_whole(client):
    sketch = sketch_of(cluster_nested(client, *SHAPE, partitions=3))
    assert_the_strongest_are_ranked(sketch)
    found = nx.Graph({vertex: [edge[0] for edge in edges] for vertex, (_, edges) in sketch.items()})
    assert set(found) == set(GRAPH) and nx.utils.edges_equal(found.edges, GRAPH.edges)


def test_a_large_graph_keeps_central_members_and_links(client, monkeypatch):
    for name, value in {
        "SKETCHED_VERTICES": 100,
        "_CENTRAL_CHOSEN": 50,
        "_CENTRAL_OTHER": 20,
    }.items():
        monkeypatch.setattr(survey, name, value)
    result = cluster_nested(client, *SHAPE, partitions=3)
    sketch = sketch_of(result)
    assert_the_strongest_are_ranked(sketch)
    assert len(sketch) <= 50 + 20 + 20 + survey._BRIDGES
    for community in range(10):
        assert set(result.members(community)["vertex"][:5]) <= set(sketch)

    between = Counter()
    for one, other, weight in GRAPH.edges(data="weight"):
        if len(pair := frozenset(result.labels[[one, other]])) == 2:
            between[pair] += weight
    links = pd.read_parquet(f"{result.path}/links.parquet")
    assert {
        frozenset((row.source, row.target)): row.weight for row in links.itertuples()
    } == between


def test_with_no_report_there_is_no_sketch(client):
    result = cluster_nested(client, no_report=True)
    with pytest.raises(FileNotFoundError):
        sketch_of(result)
