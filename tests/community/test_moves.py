from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphops
from graphops.community import leiden
from graphops.community.moves import move
from graphops.community.network import Network


def modularity(graph, labels):
    communities = [np.flatnonzero(labels == label).tolist() for label in set(labels)]
    return nx.community.modularity(graph, communities)


@pytest.mark.parametrize("engine", ["compiled", "dataframe"])
@pytest.mark.parametrize("share", [0.2, 0.9])
def test_the_gain_between_two_labellings_is_networkxs(client, engine, share):
    graph, random = nx.karate_club_graph(), np.random.default_rng(0)
    before, other = random.integers(4, size=(2, 34), dtype=np.int32)
    after = np.where(random.random(34) < share, other, before)
    expected = modularity(graph, after) - modularity(graph, before)
    with graphops.open_graph(graph, client=client, partitions=3, engine=engine) as opened:
        assert Network.of(opened, 0).gain(before, after) == pytest.approx(expected)
    assert abs(expected) > 1e-3


@pytest.mark.parametrize("partitions", [1, 3])
def test_after_a_sweep_that_wakes_nobody_all_choose_again(client, partitions):
    graph = nx.gnm_random_graph(300, 1500, seed=0)
    with graphops.open_graph(graph, client=client, partitions=partitions) as opened:
        network = Network.of(opened, 0)
        movement = network.moving(network.singletons)
        movement.sweep(1, 2, wakes=False)
        afresh = network.moving(movement.labels)
        assert movement.sweep(2, 2) == pytest.approx(afresh.sweep(2, 2))
        np.testing.assert_array_equal(movement.labels, afresh.labels)


@pytest.mark.parametrize(
    ("is_idle", "kept", "is_refined"),
    [(True, 0.8, False), (True, 0.5, True), (False, 0.95, False), (False, 0.8, True)],
)
def test_a_level_is_refined_only_if_it_has_shrunk(client, monkeypatch, is_idle, kept, is_refined):
    monkeypatch.setattr("graphops.community.effort.LARGE_EDGES", 200)
    sizes, refine = [], leiden.refine

    def noted(network, within):
        sizes.append(network.size)
        return refine(network, within)

    monkeypatch.setattr(leiden, "refine", noted)
    with graphops.open_graph(nx.ring_of_cliques(60, 5), client=client) as opened:
        network, cliques = Network.of(opened, 0), np.arange(300, dtype=np.int32) // 5
        start = cliques if is_idle else network.singletons
        labels = replace(network, kept=kept).run(leiden.cycle, start)
        assert network.value(labels) > network.value(cliques)  # Neighbouring cliques have merged.
    assert (300 in sizes) == is_refined


@pytest.mark.parametrize("merges_gain", [True, False])
def test_a_large_graph_merges_only_while_that_has_gained(client, monkeypatch, merges_gain):
    monkeypatch.setattr("graphops.community.effort.LARGE_EDGES", 200)
    graph, cliques = nx.ring_of_cliques(60, 5), np.arange(300, dtype=np.int32) // 5
    astray = np.where(np.arange(300) % 10 == 3, (cliques + 7) % 60, cliques).astype(np.int32)
    with graphops.open_graph(graph, client=client) as opened:
        before = leiden.Reached(astray, modularity(graph, astray), merges_gain)
        after = Network.of(opened, 0).run(leiden.improve, before)
    assert after.value == pytest.approx(modularity(graph, after.labels))
    assert after.value >= modularity(graph, cliques) - 1e-9
    assert (after.labels.max() < 59) == after.merges_gain == merges_gain


def test_a_merge_that_gains_nothing_is_the_last(client, monkeypatch):
    monkeypatch.setattr("graphops.community.effort.LARGE_EDGES", 200)
    graph, cliques = nx.ring_of_cliques(8, 10), np.arange(80, dtype=np.int32) // 10
    astray = np.where(np.arange(80) % 10 == 3, (cliques + 3) % 8, cliques).astype(np.int32)
    with graphops.open_graph(graph, client=client) as opened:
        before = leiden.Reached(astray, modularity(graph, astray))
        after = Network.of(opened, 0).run(leiden.improve, before)
    assert after.value == pytest.approx(modularity(graph, cliques))
    assert not after.merges_gain


@pytest.mark.parametrize("partitions", [2, 3])
def test_no_label_floods_communities_whose_ids_lie_together(client, partitions):
    """Groups of 50 ids in blocks of 2,000. A third of the edges go anywhere."""
    random, size = np.random.default_rng(0), 40_000
    spans = np.repeat([50, 2000, size], 4 * size)
    source = random.integers(size, size=len(spans))
    edges = pd.DataFrame({"source": source, "target": source // spans * spans})
    edges["target"] += random.integers(spans)
    with graphops.open_graph(edges, client=client, partitions=partitions) as opened:
        for seed in range(3):
            network = Network.of(opened, seed)
            assert np.bincount(move(network, network.singletons)).max() < 3000
