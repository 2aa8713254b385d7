import random

import igraph
import networkx as nx
import pytest

from tests.support import communities_of, read_graph

REAL = ["karate", "football", "polbooks", "email-eu-core", "cora", "ego-facebook", "yeast"]


def igraph_modularity(edges, resolution=1.0):
    rows = ((*sorted(pair), weight) for pair, weight in edges.items())
    graph = igraph.Graph.TupleList(rows, weights=True)
    random.seed(0)
    options = {"weights": "weight", "resolution": resolution}
    found = graph.community_leiden("modularity", n_iterations=2, **options)
    return graph.modularity(found.membership, **options)


@pytest.mark.parametrize("name", REAL)
def test_real_graphs_are_as_modular_as_igraph_finds_them(cluster, client, real, name):
    edges = real(name)["edges"]
    theirs = igraph_modularity(read_graph(edges, client=client).edges)
    assert cluster(edges, method="leiden").metrics["modularity"] >= 0.997 * theirs


def test_any_number_of_partitions_is_as_modular_as_igraph(cluster, client, generated):
    made = generated("lfr", vertices=30_000, max_community=300)
    theirs = igraph_modularity(read_graph(made.edges, client=client).edges)
    for partitions in (1, 4, 16):
        found = cluster(made.edges, method="leiden", partitions=partitions)
        assert found.metrics["modularity"] >= 0.997 * theirs


def test_dense_coarse_levels_in_many_partitions_settle(cluster, client, generated, monkeypatch):
    monkeypatch.setattr("graphops.engine.coarsen.ONE_TASK_ENTRIES", 1000)
    made = generated("lfr", vertices=30_000, max_community=300)
    theirs = igraph_modularity(read_graph(made.edges, client=client).edges)
    found = cluster(made.edges, method="leiden", partitions=8, max_iter=2)
    assert found.metrics["modularity"] >= 0.997 * theirs


@pytest.mark.parametrize("partitions", [1, 5])
def test_every_community_is_connected(cluster, partitions):
    graph = nx.gnm_random_graph(2000, 2600, seed=0)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    result = cluster(graph, method="leiden", partitions=partitions)
    assert all(nx.is_connected(graph.subgraph(part)) for part in communities_of(result))


def test_a_higher_resolution_parts_what_a_low_one_joins(cluster):
    ring = nx.ring_of_cliques(100, 5)
    counts = [cluster(ring, method="leiden", resolution=r).metrics["communities"] for r in (1, 10)]
    assert counts[0] < counts[1] == 100
