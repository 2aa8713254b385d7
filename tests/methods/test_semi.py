from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphops
from graphops.engine import checkpoint
from graphops.errors import InputError
from graphops.methods.base import Problem
from graphops.methods.semi import SEMI, SemiParams
from graphops.pipeline import loop
from graphops.storage.folder import Folder


def formula(graph, cluster, factor):
    inside = sum(Fraction(w) for *_, w in graph.subgraph(cluster).edges(data="weight", default=1))
    leaving = nx.edge_boundary(graph, cluster, data="weight", default=1)
    boundary = sum(Fraction(w) for *_, w in leaving)
    return (inside - Fraction(factor) * boundary) / (len(cluster) * (len(cluster) - 1) // 2)


def serial_lists(graph, vertices, rank, params, most, is_final):
    """Every vertex sends its best cluster, or in the final all, in every superstep."""
    lists = {vertex: [frozenset([vertex])] for vertex in vertices}
    changed, told = [len(vertices)], most if is_final else 1
    for superstep in range(1, 1000):
        before, lists = lists, {}
        for vertex in vertices:
            sent = [one for other in graph[vertex] for one in before.get(other, [])[:told]]
            joined = {cluster | {vertex} for cluster in (*before[vertex], *sent)}
            allowed = [cluster for cluster in joined if 1 < len(cluster) <= params.max_size]
            lists[vertex] = sorted(allowed, key=rank)[:most]
        changed.append(sum(bool(set(lists[one][:told]) - set(before[one])) for one in vertices))
        quiet = max(changed[-2:]) <= params.tolerance * len(vertices)
        done = quiet and superstep >= params.max_size
        if not changed[-1] or (done if is_final else superstep == params.max_size - 1):
            return lists
    raise AssertionError("the lists never settled")


def serial(graph, params):
    """The clusters, best first, in exact arithmetic."""
    ranks, chosen = {}, []

    def rank(cluster):
        if cluster not in ranks:
            score = formula(graph, cluster, params.boundary_factor)
            ranks[cluster] = -score, -len(cluster), sorted(cluster)
        return ranks[cluster]

    for number in range(params.max_passes):
        left_out = sorted(set(graph).difference(*chosen))
        most = 1 if number else params.max_clusters
        lists = serial_lists(graph, left_out, rank, params, most, is_final=False)
        listed = [cluster for clusters in lists.values() for cluster in clusters]
        if number == 0:
            best = sorted(filter(lists.get, lists), key=lambda one: rank(lists[one][0])[:2])
            final = serial_lists(graph, sorted(best[: params.finalists]), rank, params, most, True)
            listed = [cluster for clusters in final.values() for cluster in clusters] + listed
        for cluster in sorted(listed, key=lambda cluster: rank(cluster)[:2]):
            busiest = max(sum(vertex in other for other in chosen) for vertex in cluster)
            if busiest < params.max_clusters and not any(cluster <= other for other in chosen):
                chosen.append(cluster)
    return sorted(chosen, key=lambda cluster: rank(cluster)[0])


def clusters_of(result):
    rows = result.memberships.query("member")
    return [frozenset(group) for _, group in rows.groupby("community")["vertex"]]


def weighted(graph, weights):
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return graph


@st.composite
def graphs(draw):
    seed, size = draw(st.integers(0, 1000)), draw(st.integers(2, 24))
    graph = nx.gnm_random_graph(size, draw(st.integers(1, 3 * size)), seed=seed)
    if draw(st.booleans()):
        weighted(graph, np.random.default_rng(seed).integers(1, 9, len(graph.edges)) / 4)
    return graph


@given(
    graph=graphs(),
    partitions=st.integers(1, 5),
    params=st.builds(
        SemiParams,
        max_clusters=st.integers(1, 4),
        finalists=st.sampled_from([2, 7, 100]),
        max_size=st.integers(2, 7),
        boundary_factor=st.sampled_from([0.0, 0.125, 0.5, 1.0]),
        max_passes=st.integers(1, 3),
        tolerance=st.sampled_from([0.0, 0.3]),
    ),
)
def test_equals_a_serial_version(client, graph, partitions, params):
    options = {"client": client, "quiet": True, "no_report": True, "partitions": partitions}
    result = graphops.cluster(graph, method="semi", params=params.model_dump(), **options)
    assert clusters_of(result) == serial(graph, params)
    assert result.run["converged"]


@pytest.mark.parametrize("partitions", [1, 3])
def test_later_passes_equal_the_serial_version_and_place_more(cluster, partitions):
    graph, params = nx.gnm_random_graph(70, 280, seed=3), {"max_size": 5, "boundary_factor": 0.5}
    once = cluster(graph, method="semi", max_passes=1, partitions=partitions, **params)
    result = cluster(graph, method="semi", partitions=partitions, **params)
    assert clusters_of(result) == serial(graph, SemiParams(**params))
    assert set(clusters_of(once)) < set(clusters_of(result))
    assert result.metrics["unplaced"] < once.metrics["unplaced"] / 2


@pytest.fixture(scope="module")
def uneven():
    graph = nx.powerlaw_cluster_graph(150, 4, 0.6, seed=1)
    return weighted(graph, np.random.default_rng(1).lognormal(0, 2, len(graph.edges)))


@pytest.mark.parametrize("max_iter", [1, 3, 200])
def test_every_community_is_a_whole_cluster_with_its_score(cluster, uneven, max_iter):
    result = cluster(uneven, method="semi", partitions=2, max_iter=max_iter, boundary_factor=0.3)
    found, scores = clusters_of(result), result.communities["score"]
    assert list(scores) == pytest.approx([float(formula(uneven, one, 0.3)) for one in found])
    assert scores.is_monotonic_decreasing
    assert all(nx.is_connected(uneven.subgraph(one)) for one in found)
    assert result.communities["size"].between(2, min(10, max_iter + 1)).all()
    by_vertex = result.memberships.groupby("vertex")
    assert by_vertex.size().max() == 4
    assert by_vertex["weight"].sum().max() <= 1
    assert result.labels.sort_index().equals(by_vertex["community"].min())


def test_worker_processes_give_the_same_result(cluster, process_client, uneven):
    alone = cluster(uneven, method="semi", max_size=4)
    spread = cluster(uneven, method="semi", max_size=4, partitions=3, client=process_client)
    assert spread.memberships.equals(alone.memberships)
    assert spread.communities["score"].equals(alone.communities["score"])


def test_finds_the_ten_cliques_of_hama(cluster, data):
    result = cluster(data / "semiclustering/semiclustering.txt", method="semi")
    assert set(clusters_of(result)) == {frozenset(range(at, at + 10)) for at in range(0, 100, 10)}
    assert list(result.communities["score"]) == pytest.approx([0.1] * 10)


def test_rounding_settles_no_tie(cluster):
    """Without a boundary term every part of a clique has the same score, and the largest wins."""
    graph = weighted(nx.caveman_graph(3, 9), [0.1] * 108)
    found = clusters_of(cluster(graph, method="semi", boundary_factor=0))
    assert set(found) == set(map(frozenset, nx.connected_components(graph)))


def test_finds_linked_cliques_of_every_size(cluster):
    sizes = [4, 10, 5, 9, 6, 8, 7]
    cliques = [frozenset(range(10 * at, 10 * at + size)) for at, size in enumerate(sizes)]
    graph = nx.Graph(pair for clique in cliques for pair in combinations(clique, 2))
    graph.add_edges_from((10 * at, 10 * at + 11) for at in range(6))
    assert set(clusters_of(cluster(graph, method="semi"))[:7]) == set(cliques)


def test_a_vertex_may_be_in_two_cliques(cluster):
    graph = nx.Graph([*combinations(range(5), 2), *combinations(range(4, 9), 2)])
    result = cluster(graph, method="semi", max_size=5, k=2)
    assert clusters_of(result) == [set(range(5)), set(range(4, 9))]
    assert list(result.memberships.query("vertex == 4")["weight"]) == [0.5, 0.5]


@pytest.mark.parametrize("options", [{"k": 7}, {"top": 7}, {"k": 7, "top": 9}])
def test_top_keeps_the_global_best(cluster, uneven, options):
    everything = clusters_of(cluster(uneven, method="semi", max_passes=1))
    result = cluster(uneven, method="semi", **options)
    assert clusters_of(result) == everything[:7]
    assert set(result.labels.index[result.labels < 0]) == set(uneven).difference(*everything[:7])


def test_a_hub_is_in_few_clusters(cluster):
    result = cluster(nx.star_graph(3000), method="semi", partitions=2)
    assert len(result.memberships.query("vertex == 0")) == len(result.communities) == 4
    assert (result.communities["size"] == 10).all()


def test_resumes_from_any_superstep(client, uneven, tmp_path):
    with graphops.open_graph(uneven, client=client, partitions=2) as graph:
        problem, folder = Problem(graph, SemiParams(max_size=3)), Folder.at(tmp_path)
        *_, straight = loop.steps("semi", problem, loop.start("semi", problem), 0)
        position = loop.start("semi", problem)
        while not position.converged:
            checkpoint.save(graph, next(loop.steps("semi", problem, position, 0)), folder)
            position = checkpoint.load(graph, folder)
        assert position.history == straight.history
        assert position.history[-1]["pass"] > 1
        covers = [SEMI.finish(problem, end.state) for end in (position, straight)]
        assert np.array_equal(*(cover.community.to_numpy() for cover in covers))


@pytest.mark.parametrize("name, value", [("max_size", 1), ("max_clusters", 0), ("top", 0)])
def test_refuses_impossible_limits(cluster, name, value):
    with pytest.raises(InputError, match=name):
        cluster(nx.path_graph(3), method="semi", **{name: value})


def test_extended_clusters_cover_all_that_they_reach(cluster):
    graph = nx.disjoint_union(nx.barbell_graph(5, 4), nx.path_graph(3))
    graph.add_edges_from([(0, 20), (20, 21), (13, 22)])
    result = cluster(
        graph, method="semi", max_size=5, k=2, max_clusters=1, boundary_factor=0, extend=True
    )
    assert set(clusters_of(result)) == {
        frozenset([*range(7), 20, 21]),
        frozenset([*range(7, 14), 22]),
    }
    assert result.metrics["unplaced"] == 3
