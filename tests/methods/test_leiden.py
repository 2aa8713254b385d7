import random

import igraph
import networkx as nx
import pandas as pd
import pytest

import graphops
from graphops.community.moves import move
from graphops.community.network import Network
from graphops.community.nuclei import first_groups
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


@pytest.mark.parametrize(
    "graph", [nx.gnp_random_graph(400, 0.5, seed=0), nx.complete_bipartite_graph(100, 100)]
)
def test_moves_in_many_partitions_do_not_undo_each_other_on_a_dense_graph(client, graph):
    def moved(partitions):
        with graphops.open_graph(graph, client=client, partitions=partitions) as opened:
            network = Network.of(opened, 0, tolerance=4e-4)
            return network.value(move(network, network.singletons))

    assert moved(16) >= 0.9 * moved(1) - 1e-9


def test_coarse_levels_in_many_partitions(cluster, client, generated, monkeypatch):
    monkeypatch.setattr("graphops.engine.coarsen.ONE_TASK_ENTRIES", 1000)
    made = generated("lfr", vertices=30_000, max_community=300)
    theirs = igraph_modularity(read_graph(made.edges, client=client).edges)
    found = cluster(made.edges, method="leiden", partitions=8, max_iter=2)
    assert found.metrics["modularity"] >= 0.997 * theirs


@pytest.mark.parametrize("resolution", [1.0, 0.1])
def test_a_large_graph_skips_idle_levels_and_still_merges(
    cluster, client, generated, monkeypatch, resolution
):
    made = generated("lfr", vertices=30_000, max_community=300)
    monkeypatch.setattr("graphops.community.effort.LARGE_EDGES", 200)
    theirs = igraph_modularity(read_graph(made.edges, client=client).edges, resolution)
    found = cluster(made.edges, method="leiden", partitions=4, resolution=resolution)
    assert found.run["history"][-1]["modularity"] >= 0.997 * theirs


def test_a_large_random_graph_loses_nothing_to_its_light_levels(
    cluster, client, generated, monkeypatch
):
    made = generated("planted", vertices=30_000, communities=1, mixing=0)
    monkeypatch.setattr("graphops.community.effort.LARGE_EDGES", 200)
    theirs = igraph_modularity(read_graph(made.edges, client=client).edges)
    assert cluster(made.edges, method="leiden", partitions=4).metrics["modularity"] >= theirs


@pytest.mark.parametrize("method", ["leiden", "auto"])
def test_vertices_with_no_edges_are_one_first_group_and_have_no_place(
    cluster, client, monkeypatch, method
):
    graph = nx.ring_of_cliques(12, 10)
    graph.add_nodes_from(range(120, 5000))
    with graphops.open_graph(graph, client=client, partitions=2) as opened:
        assert first_groups(Network.of(opened, 0)).max() == 12
    monkeypatch.setattr("graphops.community.effort.SMALL_EDGES", 10)
    monkeypatch.setattr("graphops.community.effort.LARGE_EDGES", 10)
    result = cluster(graph, method=method, partitions=2)
    *found, rest = sorted(map(sorted, communities_of(result)))
    assert found == [list(range(at, at + 10)) for at in range(0, 120, 10)]
    assert rest == list(range(120, 5000)) and set(result.labels[rest]) == {-1}


SPARSE = {"degree": 20, "communities": 8, "mixing": 0.53}


def planted_modularity(made):
    edges = pd.read_csv(made.edges, sep=" ", header=None).to_numpy()
    labels = pd.read_csv(made.truth).sort_values("vertex")["label"]
    return igraph.Graph(edges).modularity(labels.tolist())


@pytest.mark.parametrize("method", ["leiden", "auto"])
def test_large_sparse_communities_are_found(cluster, generated, method):
    made = generated("planted", vertices=50_000, **SPARSE)
    found = cluster(made.edges, truth=made.truth, method=method).metrics
    assert found["modularity"] >= 0.99 * planted_modularity(made)
    assert found["nmi"] >= 0.88


@pytest.mark.parametrize("pairs", [0, 20])
def test_faint_communities_are_found_beside_loose_pairs(cluster, generated, pairs):
    made = generated("planted", vertices=60_000, degree=12, communities=4, mixing=0.4)
    edges = pd.read_csv(made.edges, sep=" ", names=["source", "target"])
    ends = range(10**6, 10**6 + 2 * pairs)
    loose = pd.DataFrame({"source": ends[::2], "target": ends[1::2]})
    found = cluster(pd.concat([edges, loose]), truth=made.truth, method="leiden").metrics
    assert found["modularity"] >= 0.99 * planted_modularity(made)
    assert found["nmi"] >= 0.6


def test_nuclei_are_the_same_on_worker_processes(cluster, process_client, generated):
    made = generated("planted", vertices=50_000, **SPARSE)
    here = cluster(made.edges, method="leiden")
    assert cluster(made.edges, method="leiden", client=process_client).labels.equals(here.labels)


def test_more_communities_than_one_round_of_signs_can_name(cluster, generated):
    made = generated("planted", vertices=200_000, degree=12, communities=200, mixing=0.3)
    # One step, so that no later level makes up for the first groups.
    found = cluster(made.edges, truth=made.truth, method="leiden", max_iter=1).metrics
    assert found["nmi"] >= 0.97


def test_a_random_graph_is_as_modular_as_igraph_finds_it(cluster, client):
    graph = nx.gnm_random_graph(3000, 30_000, seed=0)
    theirs = igraph_modularity(read_graph(graph, client=client).edges)
    assert cluster(graph, method="leiden").metrics["modularity"] >= 0.997 * theirs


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


@pytest.mark.parametrize("partitions", [1, 3])
def test_the_dataframe_engine_finds_the_same_communities(cluster, partitions):
    compiled, literal = (
        cluster(nx.karate_club_graph(), method="leiden", partitions=partitions, engine=engine)
        for engine in ("compiled", "dataframe")
    )
    assert compiled.labels.equals(literal.labels)
