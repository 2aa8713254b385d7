from collections import deque

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphops
from graphops.engine import checkpoint
from graphops.errors import InputError
from graphops.methods.base import Problem
from graphops.methods.bfs import BFS, BfsParams
from graphops.pipeline import loop
from graphops.storage.folder import Folder


def serial(graph, limit):
    """The paper's pseudocode, line by line."""
    white, clusters = set(graph), []
    for first in sorted(graph):
        if first not in white:
            continue
        white.remove(first)
        queue = deque([first])
        clusters.append(set())
        while queue:
            vertex = queue.popleft()
            for other in sorted(white.intersection(graph[vertex])):
                white.remove(other)
                queue.append(other)
            clusters[-1].add(vertex)
            if len(clusters[-1]) == limit and queue:
                clusters.append(set())
                front = queue.popleft()
                white.update(queue)
                queue = deque([front])
    return set(map(frozenset, clusters))


def clusters_of(labels):
    return {frozenset(group) for group in labels.groupby(labels).groups.values()}


def numbered(graph, shuffled=False):
    ids = np.random.default_rng(0).permutation(len(graph)) if shuffled else np.arange(len(graph))
    return nx.relabel_nodes(graph, dict(zip(graph, ids.tolist(), strict=True)))


def labels_on(graph, limit):
    """The method alone, so that one ingest serves many limits."""
    problem = Problem(graph, BfsParams(max_size=limit))
    *_, end = loop.steps("bfs", problem, loop.start("bfs", problem), 0)
    assert end.converged
    return BFS.finish(problem, end.state).community.to_pandas()[0]


def assert_valid(graph, labels, limit):
    label, sizes = labels.to_dict(), labels.value_counts().to_dict()
    assert label.keys() == set(graph)
    assert max(sizes.values()) <= limit
    inside = nx.Graph((u, v) for u, v in graph.edges if label[u] == label[v])
    inside.add_nodes_from(graph)
    assert nx.number_connected_components(inside) == len(sizes)


def assert_near_serial(client, graph, partitions):
    with graphops.open_graph(graph, client=client, partitions=partitions) as ingested:
        for limit in (2, 3, 10, 100):
            labels = labels_on(ingested, limit)
            assert_valid(graph, labels, limit)
            assert labels.nunique() <= 1.1 * len(serial(graph, limit))


random_graphs = st.builds(
    nx.gnm_random_graph, st.integers(2, 60), st.integers(1, 150), seed=st.integers(0, 1000)
)


@given(graph=random_graphs)
def test_one_partition_equals_the_pseudocode(client, graph):
    with graphops.open_graph(graph, client=client, partitions=1) as ingested:
        for limit in (1, 2, 3, 7, 10**12):
            assert clusters_of(labels_on(ingested, limit)) == serial(graph, limit)


@given(graph=random_graphs, partitions=st.integers(2, 6), limit=st.integers(1, 70))
def test_partitions_leave_no_two_clusters_that_could_be_one(client, graph, partitions, limit):
    with graphops.open_graph(graph, client=client, partitions=partitions) as ingested:
        labels = labels_on(ingested, limit)
    assert_valid(graph, labels, limit)
    size = labels.map(labels.value_counts())
    assert all(labels[u] == labels[v] or size[u] + size[v] > limit for u, v in graph.edges)


SHAPES = {
    "path": lambda: nx.path_graph(600),
    "grid": lambda: nx.grid_2d_graph(24, 24),
    "star": lambda: nx.star_graph(300),
    "complete": lambda: nx.complete_graph(60),
    "cliques": lambda: nx.ring_of_cliques(40, 6),
}


@pytest.mark.parametrize("shuffled, partitions", [(False, 3), (True, 2), (True, 8)])
@pytest.mark.parametrize("shape", SHAPES)
def test_partitions_add_at_most_a_tenth(client, shape, shuffled, partitions):
    assert_near_serial(client, numbered(SHAPES[shape](), shuffled), partitions)


def test_partitions_add_at_most_a_tenth_on_lfr(client):
    shape = {"average_degree": 12, "max_degree": 50, "min_community": 20, "max_community": 100}
    graph = nx.LFR_benchmark_graph(1000, 2.5, 1.5, 0.3, seed=1, **shape)
    assert_near_serial(client, numbered(nx.Graph(graph.edges), shuffled=True), 4)


@pytest.mark.parametrize("name", ["cora/cora.cites", "email-eu-core/email-Eu-core.txt"])
def test_partitions_add_at_most_a_tenth_on_real_graphs(client, data, name):
    assert_near_serial(client, nx.read_edgelist(data / name, nodetype=int), 4)


@pytest.mark.parametrize("max_iter", [1, 2, 3])
def test_an_early_stop_leaves_valid_clusters(cluster, max_iter):
    graph = numbered(nx.grid_2d_graph(12, 12), shuffled=True)
    result = cluster(graph, method="bfs", max_size=5, partitions=4, max_iter=max_iter)
    assert_valid(graph, result.labels, 5)
    assert not result.run["converged"]


@pytest.mark.parametrize("partitions", [1, 3])
def test_labels_every_edge(cluster, tmp_path, partitions):
    graph = nx.relabel_nodes(nx.karate_club_graph(), "v{:02}".format)
    graph.add_node("alone")
    result = cluster(graph, method="bfs", partitions=partitions, out=tmp_path / "out")
    assert_valid(graph, result.labels, 3)
    edges = pd.read_parquet(tmp_path / "out/edges.parquet")
    pairs = zip(edges["source"], edges["target"], strict=True)
    assert sorted(map(sorted, pairs)) == sorted(map(sorted, graph.edges))
    inside = edges["source"].map(result.labels) == edges["target"].map(result.labels)
    assert list(edges["label"]) == list(inside.map({True: "cluster", False: "connecting"}))
    if partitions == 1:
        assert clusters_of(result.labels) == serial(graph, 3)


def test_worker_processes_give_the_same_result(cluster, process_client):
    graph, options = nx.gnm_random_graph(300, 3000, seed=1), {"method": "bfs", "partitions": 4}
    spread = cluster(graph, client=process_client, **options)
    assert spread.memberships.equals(cluster(graph, **options).memberships)


def test_resumes_from_any_round(client, tmp_path):
    edges, folder = nx.gnm_random_graph(300, 900, seed=1), Folder.at(tmp_path)
    with graphops.open_graph(edges, client=client, partitions=4) as graph:
        problem = Problem(graph, BfsParams(max_size=6))
        position = loop.start("bfs", problem)
        while not position.converged:
            checkpoint.save(graph, next(loop.steps("bfs", problem, position, 0)), folder)
            position = checkpoint.load(graph, folder)
        resumed = BFS.finish(problem, position.state).community.to_pandas()[0]
        assert resumed.equals(labels_on(graph, 6))


def test_refuses_an_empty_limit(cluster):
    with pytest.raises(InputError, match="max_size"):
        cluster(nx.path_graph(3), method="bfs", max_size=0)
