import networkx as nx
import numpy as np
import pytest

import graphops
from graphops.community.network import Network
from graphops.methods.dicca import messages, strength, threshold

PAPER = {"degree": 25, "max_degree": 50, "min_community": 20, "max_community": 100}


@pytest.mark.parametrize(("mixing", "least"), [(0.1, 0.95), (0.3, 0.95), (0.5, 0.90)])
@pytest.mark.parametrize(("method", "blocks"), [("dicca", 1), ("pdicca", 2), ("pdicca", 4)])
def test_the_papers_lfr_graphs(cluster, generated, method, blocks, mixing, least):
    made = generated("lfr", vertices=1000, mixing=mixing, **PAPER)
    result = cluster(made.edges, truth=made.truth, method=method, partitions=blocks)
    assert result.metrics["nmi"] >= least
    assert result.run["history"][0]["messages"] > 0


@pytest.mark.parametrize("size", [3, 10, 60])
@pytest.mark.parametrize(("method", "blocks"), [("dicca", 1), ("pdicca", 3)])
def test_a_complete_graph_is_one_community(cluster, method, blocks, size):
    result = cluster(nx.complete_graph(size), method=method, partitions=blocks)
    assert result.metrics["communities"] == 1


def test_the_clustering_coefficient_is_that_of_networkx(client):
    graph = nx.powerlaw_cluster_graph(300, 4, 0.5, seed=0)
    with graphops.open_graph(graph, client=client, partitions=3) as opened:
        assert threshold.clustering_coefficient(opened) == pytest.approx(
            nx.average_clustering(graph)
        )


def test_messages_equal_those_passed_one_by_one(client):
    graph, origins = nx.karate_club_graph(), [0, 16, 33]
    expected = np.zeros((3, 34, 34))
    flying = [(origin, None, origin, 1.0) for origin in origins]
    for hop in range(3):
        flying = [
            (origin, at, to, weight * edge["weight"] / graph.degree(at, "weight"))
            for origin, sender, at, weight in flying
            for to, edge in graph[at].items()
            if to != sender
        ]
        for origin, _, to, weight in flying:
            expected[hop, to, origin] += weight
    with graphops.open_graph(graph, client=client, partitions=2) as opened:
        originators = np.where(np.isin(range(34), origins), range(34), messages.NOBODY)
        rows = messages.flood(opened, originators, 1e-7, 3)[0].to_numpy()[:, 1:]
    found = np.zeros_like(expected)
    for vertex, hop, slot in np.argwhere(rows[..., 0] >= 0):
        found[hop, vertex, rows[vertex, hop, slot, 0]] = rows.view(np.float32)[vertex, hop, slot, 1]
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("partitions", [1, 3])
def test_every_vertex_settles_in_its_strongest_cluster(client, partitions):
    graph = nx.les_miserables_graph()
    matrix = nx.to_numpy_array(graph)
    with graphops.open_graph(
        nx.from_numpy_array(matrix), client=client, partitions=partitions
    ) as opened:
        labels = np.arange(len(graph), dtype=np.int32)
        for seed in range(3):
            labels = strength.settle(Network.of(opened, seed), labels)
    degree, members = matrix.sum(axis=1), np.eye(labels.max() + 1)[labels]
    by_chance = (
        np.outer(degree / degree.sum(), members.sum(axis=0))
        - (degree / degree.sum())[:, None] * members
    )
    excess = matrix / degree @ members - by_chance
    assert 1 < members.shape[1] < len(graph) / 2
    np.testing.assert_allclose((excess * members).sum(axis=1), excess.max(axis=1), atol=1e-6)


@pytest.mark.parametrize(("method", "blocks"), [("dicca", 1), ("pdicca", 4)])
def test_communities_far_wider_than_three_hops_come_out_whole(cluster, generated, method, blocks):
    made = generated("planted", vertices=6000, communities=10, degree=14, mixing=0.2)
    result = cluster(made.edges, truth=made.truth, method=method, partitions=blocks)
    assert result.metrics["nmi"] > 0.9
