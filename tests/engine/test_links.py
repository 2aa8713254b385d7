"""The label superstep, on both back ends."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

import graphops

GRAPH = nx.convert_node_labels_to_integers(nx.les_miserables_graph())
LABELS = np.arange(77) % 6 - 1


def by_hand(vertex, weighted=True):
    totals = Counter()
    for other, edge in GRAPH[vertex].items():
        totals[LABELS[other]] += edge["weight"] if weighted else 1
    del totals[-1]
    return totals


@pytest.fixture(scope="module", params=["compiled", "dataframe"])
def graph(client, request):
    with graphops.open_graph(GRAPH, client=client, partitions=3, engine=request.param) as opened:
        yield opened


@pytest.mark.parametrize("weight", [None, "multiply"])
def test_top_and_choose_equal_a_plain_loop(graph, weight):
    links = graph.join(graph.table(LABELS), weight).groupby("dst", "label").sum()
    labels, totals = (table.to_numpy() for table in links.top(3))
    chosen = links.choose().to_numpy()
    for vertex in GRAPH:
        best = sorted(by_hand(vertex, weight).items(), key=lambda pair: (-pair[1], pair[0]))
        assert list(zip(labels[vertex], totals[vertex], strict=True)) == [*best, *[(-1, 0)] * 3][:3]
        assert chosen[vertex] == (best[0][0] if best else LABELS[vertex])


def test_only_those_who_ask_are_answered(graph):
    links, asking = (
        graph.join(LABELS).groupby("dst", "label").sum(),
        np.arange(len(LABELS)) % 3 == 0,
    )
    for some, every, padding in zip(links.top(2, asking), links.top(2), (-1, 0), strict=True):
        expected = np.where(asking[:, None], every.to_numpy(), padding)
        np.testing.assert_array_equal(some.to_numpy(), expected)


def test_a_vertexs_own_links_equal_a_plain_loop(graph):
    own = graph.join(LABELS, "multiply").groupby("dst", "label").sum().own(int(LABELS.max()) + 1)
    weight, edges, others = (table.to_numpy().ravel().tolist() for table in own.split(3))
    assert weight == [by_hand(vertex)[LABELS[vertex]] for vertex in GRAPH]
    assert edges == [by_hand(vertex, False)[LABELS[vertex]] for vertex in GRAPH]
    assert others == [len(set(by_hand(vertex)) - {LABELS[vertex]}) for vertex in GRAPH]


def test_a_table_keyed_by_community(graph):
    volumes = [nx.volume(GRAPH, np.flatnonzero(label == LABELS), "weight") for label in range(5)]
    assert graph.strength.groupby(graph.table(LABELS)).sum().tolist() == volumes


def test_labels_are_whole_numbers(graph):
    with pytest.raises(TypeError, match="whole numbers"):
        graph.join(np.zeros(77)).groupby("dst", "label").sum()
