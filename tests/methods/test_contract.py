"""What every registered method promises."""

import networkx as nx
import numpy as np
import pytest

from graphops.methods import REGISTRY, get_method
from tests.support import assert_same, needs_of


def weighted_names():
    graph = nx.les_miserables_graph()
    graph.add_node("007")
    graph.add_edge("NA", "NA", weight=1)
    return graph


FUZZY = ("pgfc", "fcm", "kmeans", "fspga")
GRAPHS = {
    "one edge": nx.path_graph(2),
    "star": nx.star_graph(30),
    "pairs": nx.Graph((vertex, vertex + 1) for vertex in range(0, 20, 2)),
    "bipartite": nx.complete_bipartite_graph(5, 7),
    "complete": nx.complete_graph(8),
    "disconnected": nx.disjoint_union_all(
        [nx.cycle_graph(9), nx.complete_graph(4), nx.empty_graph(2)]
    ),
    "weighted names": weighted_names(),
}


@pytest.mark.parametrize("partitions", [1, 3])
@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("method", REGISTRY)
def test_the_result_is_whole(cluster, method, name, partitions):
    graph = GRAPHS[name]
    short = {"max_iter": 12} if method in FUZZY else {}
    result = cluster(
        graph, method=method, partitions=partitions, **needs_of(method, graph, 3), **short
    )
    rows, by_vertex = result.memberships, result.memberships.groupby("vertex")
    assert list(rows.columns) == ["vertex", "community", "weight", "member", "primary"]
    assert by_vertex["primary"].sum().to_dict() == dict.fromkeys(graph, 1)
    assert not rows.duplicated(["vertex", "community"]).any()
    assert rows["weight"].between(0, 1).all()
    assert by_vertex["weight"].sum().max() <= 1 + 1e-9
    primary = rows[rows["primary"]].set_index("vertex").sort_index()
    assert (primary["weight"] >= by_vertex["weight"].max() - 1e-6).all()
    assert (primary["member"] == (primary["community"] >= 0)).all()
    unplaced = rows[rows["community"] < 0]
    assert unplaced["primary"].all()
    assert (unplaced["weight"] == 0).all()
    sizes = rows[rows["member"]].groupby("community").size()
    assert result.communities.set_index("community")["size"].to_dict() == sizes.to_dict()
    assert list(sizes.index) == list(range(result.metrics["communities"]))
    assert np.isfinite(list(result.metrics.values())).all()
    assert result.run["iterations"] == len(result.run["history"])


@pytest.mark.parametrize("partitions", [1, 2])
@pytest.mark.parametrize("method", REGISTRY)
def test_worker_processes_give_the_same_result(cluster, process_client, edges, method, partitions):
    options = {"method": method, "partitions": partitions, **needs_of(method, range(240), 6)}
    options |= {"max_iter": 10} if method in FUZZY else {}
    assert_same(cluster(edges, **options), cluster(edges, **options, client=process_client))


@pytest.mark.parametrize("method", [name for name in FUZZY if get_method(name).dataframe])
def test_the_two_engines_agree(cluster, method):
    graph = nx.karate_club_graph()
    options = {"method": method, "partitions": 2, "max_iter": 4, **needs_of(method, graph, 2)}
    compiled, literal = (
        cluster(graph, engine=engine, **options).memberships.pivot(
            index="vertex", columns="community", values="weight"
        )
        for engine in ("compiled", "dataframe")
    )
    np.testing.assert_allclose(compiled.fillna(0), literal.fillna(0), atol=2e-4)


@pytest.mark.parametrize("method", REGISTRY)
def test_a_rerun_from_its_own_result_keeps_the_ids(cluster, method, tmp_path):
    graph = nx.ring_of_cliques(6, 8)
    options = {"method": method, "out": tmp_path / "out", **needs_of(method, graph, 6)}
    cluster(graph, **options)  # A warm start may improve on a random one.
    first = cluster(graph, **options, previous=tmp_path / "out")
    second = cluster(graph, **options, previous=tmp_path / "out")
    assert second.labels.equals(first.labels)
    assert second.changes.empty
