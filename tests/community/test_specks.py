from contextlib import nullcontext

import networkx as nx
import numpy as np
import pytest

import graphops
from graphops.community.network import Network
from graphops.community.specks import absorbed
from tests.engine.test_spread import spread

SPECKS = {
    "a lone vertex": [(200, 0), (200, 100), (200, 101)],
    "a loose pair": [(201, 202), (201, 1), (201, 2), (202, 102)],
    "a loose triangle": [(203, 204), (204, 205), (205, 203), *((203, far) for far in range(9))],
    "a pair that hangs by one edge": [(206, 207), (207, 3)],
    "a pair apart": [(208, 209)],
}


@pytest.mark.parametrize("where", ["compiled", "dataframe", "spread"])
def test_a_speck_joins_its_strongest_tie_unless_it_holds_together(client, where):
    graph = nx.disjoint_union(nx.cycle_graph(100), nx.cycle_graph(100))
    graph.add_edges_from(edge for edges in SPECKS.values() for edge in edges)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_edge(210, 4, weight=-1)
    sizes = [100, 100, 1, 2, 3, 2, 2, 1]
    labels = np.repeat(np.arange(8, dtype=np.int32), sizes)
    options = {"partitions": 3, "engine": where.replace("spread", "compiled"), "negative": "repel"}
    with (
        spread() if where == "spread" else nullcontext(),
        graphops.open_graph(graph, client=client, **options) as opened,
    ):
        found = np.asarray(absorbed(Network.of(opened, 0), opened.vector(labels)))
    np.testing.assert_array_equal(found, np.repeat([0, 1, 1, 0, 2, 3, 4, 5], sizes))


def test_among_small_communities_none_is_a_speck(client):
    labels = np.array([0] * 4 + [1] + [2] * 4, np.int32)
    with graphops.open_graph(nx.path_graph(9), client=client) as opened:
        np.testing.assert_array_equal(absorbed(Network.of(opened, 0), labels), labels)


def test_auto_counts_the_planted_communities(cluster, generated):
    made = generated("planted", vertices=60_000, communities=60, degree=10, mixing=0.4)
    assert 60 <= cluster(made.edges).metrics["communities"] <= 63
