import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphops
from graphops.methods.pgfc import diffusion
from graphops.methods.pgfc.walks import choose_heads


@pytest.mark.parametrize(
    ("name", "k", "least"),
    [("karate", 2, 0.83), ("football", 12, 0.85), ("email-eu-core", 42, 0.68)],
)
def test_real_graphs_with_the_true_k(cluster, real, name, k, least):
    assert cluster(**real(name), method="pgfc", k=k).metrics["nmi"] >= least


def test_lfr_with_large_communities(cluster, generated):
    shape = {"degree": 12, "mixing": 0.2, "min_community": 2000, "max_community": 4000}
    made = generated("lfr", vertices=20_000, **shape)
    truth, graph = pd.read_csv(made.truth), nx.read_edgelist(made.edges, nodetype=int)
    planted = [set(group.iloc[:, 0]) for _, group in truth.groupby(truth.columns[1])]
    metrics = cluster(made.edges, truth=made.truth, method="pgfc", k=len(planted)).metrics
    assert metrics["nmi"] >= 0.95
    conductance = np.mean([nx.conductance(graph, group) for group in planted])
    assert metrics["conductance"] == pytest.approx(conductance, abs=0.02)


@pytest.mark.parametrize("method", ["pgfc", "kmeans"])
def test_a_few_communities_of_a_tree_are_as_good_as_greedy_merging(cluster, method):
    parents = np.random.default_rng(0).integers(0, np.arange(1, 5000))
    tree = nx.Graph(enumerate(parents.tolist(), 1))
    greedy = nx.community.greedy_modularity_communities(tree, cutoff=7, best_n=7)
    labels = cluster(tree, method=method, k=7).labels
    found = [set(members) for members in labels.groupby(labels).groups.values()]
    assert len(found) == 7
    assert nx.community.modularity(tree, found) > nx.community.modularity(tree, greedy) - 0.02


def test_heads_have_the_highest_degrees_and_are_apart(client):
    graph, expected = nx.barabasi_albert_graph(200, 3, seed=0), []
    for vertex in sorted(graph, key=lambda vertex: (-graph.degree[vertex], vertex)):
        if not set(graph[vertex]) & set(expected):
            expected.append(vertex)
    with graphops.open_graph(graph, client=client, partitions=3) as opened:
        assert choose_heads(opened, 9).tolist() == expected[:9]


@pytest.mark.parametrize(
    ("heads", "fuzziness"), [([0, 33], 1.5), ([0, 33], 2.0), ([0, 33, 16], 2.0)]
)
def test_an_iteration_is_equations_8_and_9(client, heads, fuzziness):
    graph = nx.karate_club_graph()
    matrix = nx.to_numpy_array(graph)
    degree = matrix.sum(axis=1, keepdims=True)
    with graphops.open_graph(graph, client=client, partitions=2) as opened:
        state = diffusion.start(opened, np.array(heads), fuzziness)
        u = state["u"].to_numpy()
        found = diffusion.step(opened, state, 0).state["u"].to_numpy()
    centres = degree * u**fuzziness / (degree * u**fuzziness).sum(axis=0)
    one_step = matrix @ (centres / degree)
    distance = degree / (one_step + matrix @ (one_step / degree))
    ratios = distance[:, :, None] / distance[:, None, :]
    np.testing.assert_allclose(found, 1 / (ratios ** (2 / (fuzziness - 1))).sum(axis=2), atol=1e-5)


@pytest.mark.parametrize("distance", ["diffusion", "hops"])
@pytest.mark.parametrize("method", ["pgfc", "fcm", "kmeans"])
def test_weights_decide_where_the_edges_do_not(cluster, method, distance):
    graph = nx.complete_graph(12)
    for one, other in graph.edges:
        graph[one][other]["weight"] = 50 if one % 2 == other % 2 else 1
    truth = {vertex: vertex % 2 for vertex in graph}
    results = [
        cluster(graph, method=method, k=2, distance=distance, truth=truth, seed=seed)
        for seed in range(3)
    ]
    assert max(result.metrics["nmi"] for result in results) == pytest.approx(1)
    assert (results[0].metrics["partition_coefficient"] == 1) == (method == "kmeans")


@pytest.mark.parametrize("k", [3, 4])
def test_more_communities_than_factions_still_divide_the_club(cluster, k):
    metrics = cluster(nx.karate_club_graph(), unweighted=True, method="pgfc", k=k).metrics
    assert metrics["modularity"] > 0.25


@pytest.mark.parametrize("method", ["pgfc", "fcm", "kmeans"])
def test_heads_do_not_crowd_into_the_community_of_the_hubs(cluster, method):
    parts = [nx.random_regular_graph(4, 200, seed=seed) for seed in range(3)]
    graph = nx.disjoint_union_all([nx.barabasi_albert_graph(200, 3, seed=0), *parts])
    graph.add_edges_from((vertex, (vertex + 201) % 800) for vertex in range(0, 800, 10))
    result = cluster(graph, method=method, k=4, truth={vertex: vertex // 200 for vertex in graph})
    assert result.metrics["nmi"] > 0.98
    assert result.run["converged"]


@pytest.mark.parametrize("k", [3, 6, 9])
def test_every_clique_stays_whole_or_keeps_to_itself(cluster, k):
    labels = cluster(nx.ring_of_cliques(6, 12), method="kmeans", k=k).labels
    assert len(set(zip(labels, labels.index // 12, strict=True))) == max(labels.nunique(), 6)
    assert min(k, 6) <= labels.nunique() <= k


def test_the_papers_heads_and_stop_can_be_chosen(client, cluster):
    graph = nx.karate_club_graph()
    result = cluster(graph, method="pgfc", k=2, start="vertices", stop="largest")
    with graphops.open_graph(graph, client=client) as opened:
        state = diffusion.start(opened, np.array([33, 0]), 2.0)
        for record in result.run["history"]:
            before, state = state["u"].to_numpy(), diffusion.step(opened, state, 0).state
            largest = np.abs(state["u"].to_numpy() - before).max()
            assert record["change"] == pytest.approx(largest, abs=1e-6)
    assert largest < 1e-3 <= result.run["history"][-2]["change"]
