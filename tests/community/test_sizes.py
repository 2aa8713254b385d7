import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from graphops import InputError
from graphops.community.labels import only
from graphops.community.leiden import optimise
from graphops.community.network import Network
from graphops.community.sizes import Limits, balanced, limited
from graphops.engine.components import connected
from graphops.engine.graph import Graph
from graphops.graph.partition import Partition
from tests.support import blocks, hierarchy

METHODS = pytest.mark.parametrize("method", ["auto", "leiden"])


def sizes_of(result):
    return result.labels[result.labels >= 0].value_counts()


@METHODS
def test_a_large_community_is_divided_along_its_own_structure(cluster, method):
    result = cluster(hierarchy(), method=method, max_size=30, partitions=2)
    assert adjusted_rand_score(np.arange(1280) // 20, result.labels.sort_index()) >= 0.95
    assert all(level.value_counts().max() <= 30 for _, level in result.levels.items())


@METHODS
def test_a_small_community_joins_its_best_neighbour_or_has_no_place(cluster, method):
    graph = nx.disjoint_union_all([blocks([20] * 2, 0.9, 0.01), *[nx.complete_graph(6)] * 2])
    graph.add_edges_from([(40, 0), (41, 25), (42, 26)])
    labels = cluster(graph, method=method, min_size=10).labels
    assert set(labels[list(range(40, 46))]) == {labels[25]} != {labels[0]}
    assert set(labels[list(range(46, 52))]) == {-1}


@METHODS
def test_narrow_limits_on_a_clique(cluster, method):
    result = cluster(nx.complete_graph(50), method=method, min_size=12, max_size=13)
    assert sorted(sizes_of(result)) == [12, 12, 13, 13]


def test_groups_that_fit_no_limit_are_joined_and_cut_again(cluster):
    result = cluster(blocks([20] * 12, 0.6, 0.02), method="leiden", min_size=15, max_size=18)
    assert result.metrics["unplaced"] == 0
    assert sizes_of(result).between(15, 18).all()


def test_small_communities_do_not_all_pile_into_one(cluster):
    assert list(sizes_of(cluster(blocks([60] * 4, 0.3, 0.01), min_size=70))) == [120, 120]


def test_limits_with_k(cluster):
    result = cluster(blocks([10, 20, 60], 0.6, 0.02), k=3, min_size=25, max_size=35)
    assert (len(sizes_of(result)), sizes_of(result).sum()) == (3, 90)
    assert sizes_of(result).between(25, 35).all()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"min_size": 9, "max_size": 8}, "min_size = 9 is more than max_size = 8"),
        ({"min_size": 35, "method": "leiden"}, "more than the 34 vertices"),
        ({"min_size": 14, "max_size": 15}, "cannot be divided"),
        ({"min_size": 9, "k": 4}, "need 36 vertices"),
        ({"max_size": 8, "k": 4}, "cannot hold"),
    ],
)
def test_limits_that_cannot_be_met_are_refused(cluster, options, reason):
    with pytest.raises(InputError, match=reason):
        cluster(nx.karate_club_graph(), **options)


@given(
    st.integers(10, 60),
    st.integers(1, 6),
    st.integers(1, 8),
    st.integers(0, 12),
    st.integers(0, 99),
)
def test_any_limits_hold_on_any_graph(size, degree, least, room, seed):
    graph, limits = nx.gnm_random_graph(size, size * degree, seed), Limits(least, least + room)
    rows = nx.to_scipy_sparse_array(graph, dtype=float)
    csr = rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data
    network = Network.of(Graph.in_memory(Partition(0, 0, *csr, rows.sum(axis=1))), seed)
    before = only(connected(network.graph, optimise(network)), network.strength > 0)

    labels = limited(network, before, limits)
    for members in (np.flatnonzero(labels == label) for label in range(labels.max() + 1)):
        assert least <= len(members) <= least + room
        assert nx.is_connected(graph.subgraph(members.tolist()))

    k, placed = before.max() + 1, (before >= 0).sum()
    if k * least <= placed <= k * (least + room):
        sizes = np.bincount(balanced(network, before, limits) + 1)[1:]
        assert (len(sizes), sizes.sum()) == (k, placed)
        assert least <= sizes.min() <= sizes.max() <= least + room
