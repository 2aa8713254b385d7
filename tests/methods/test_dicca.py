from collections import Counter, defaultdict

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
    graph, origins, random = nx.karate_club_graph(), [0, 16, 33], np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: random.uniform(1, 2) for edge in graph.edges}, "weight")
    with graphops.open_graph(graph, client=client, partitions=2) as opened:
        originators = np.where(np.isin(range(34), origins), range(34), messages.NOBODY)
        hops = messages.flood(opened, opened.table(originators.astype(np.int32)), 1e-7, 3)[0]
        hops = [table.to_numpy() for table in hops]
    held = {origin: (origin, 1.0) for origin in origins}
    for origin_at, amount_at in zip(hops[::2], hops[1::2], strict=True):
        heard = defaultdict(Counter)
        for at, (origin, amount) in held.items():
            for to, edge in graph[at].items():
                heard[to][origin] += amount * edge["weight"] / graph.degree(at, "weight")
        loudest = {at: own.most_common(1)[0] for at, own in heard.items()}
        held = {at: message for at, message in loudest.items() if message[0] != at}
        assert {at: origin_at[at] for at in np.flatnonzero(amount_at)} == {
            at: origin for at, (origin, _) in held.items()
        }
        np.testing.assert_allclose(amount_at[[*held]], [one[1] for one in held.values()], rtol=1e-5)


@pytest.mark.parametrize(
    ("edges", "truth", "least"),
    [
        ("football/football.gml", "football/labels.csv", 0.91),
        ("email-eu-core/email-Eu-core.txt", "email-eu-core/*labels.txt", 0.65),
    ],
)
def test_whole_communities_of_real_graphs_stay_apart(cluster, data, edges, truth, least):
    result = cluster(data / edges, truth=next(data.glob(truth)), method="dicca")
    assert result.metrics["nmi"] >= least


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


@pytest.mark.parametrize(("method", "blocks"), [("dicca", 1), ("pdicca", 3)])
def test_the_leaves_of_large_hubs_are_not_left_alone(cluster, method, blocks):
    graph = nx.disjoint_union(nx.star_graph(60), nx.star_graph(60))
    graph.add_node(122)
    labels = cluster(graph, method=method, partitions=blocks).labels
    assert sorted(Counter(labels).values()) == [1, 61, 61] and labels[122] == -1
    assert labels.loc[:60].nunique() == 1


def test_a_division_that_is_worse_than_none_is_undone(cluster):
    assert cluster(nx.complete_bipartite_graph(20, 200), method="dicca").labels.nunique() == 1
