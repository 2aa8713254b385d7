from datetime import datetime

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphops
from graphops import InputError
from graphops.community.network import Network
from graphops.community.nuclei import parts_of
from graphops.pipeline.series import dated, latest


def cliques(*groups):
    return nx.compose_all(nx.complete_graph(group) for group in groups)


def test_each_kind_of_change_is_recorded_and_no_id_returns(cluster, tmp_path):
    same, grown = range(30), range(200, 210)
    before = cliques(same, range(30, 50), range(50, 62), range(62, 70), range(70, 75))
    after = cliques(same, range(30, 42), range(42, 50), range(50, 70), grown)
    first = cluster(before, out=tmp_path / "a").labels
    result = cluster(after, out=tmp_path / "b", previous=tmp_path / "a", no_report=False)
    now = result.labels
    assert [now[v] for v in (0, 30, 50, 62)] == [first[v] for v in (0, 30, 50, 50)]
    assert (now[200], now[42]) == (5, 6)
    assert result.changes.values.tolist() == [
        ["born", 5, -1, 10, 0, 0],
        ["ended", -1, first[70], 0, 5, 0],
        ["merged", now[50], first[50], 20, 12, 12],
        ["merged", now[50], first[62], 20, 8, 8],
        ["split", now[30], first[30], 12, 20, 12],
        ["split", 6, first[30], 8, 20, 8],
    ]
    assert "Born: 1. Ended: 1. Merged: 1. Split: 1." in (tmp_path / "b/report.html").read_text()
    cluster(cliques(same), out=tmp_path / "c", previous=tmp_path / "b")
    last = cluster(cliques(same, range(300, 305)), previous=tmp_path / "c")
    assert last.labels[300] == 7


def test_ids_last_when_one_edge_in_a_hundred_is_rewired(cluster, generated, tmp_path):
    edges = pd.read_csv(generated("lfr", vertices=30_000).edges, sep=" ", names=["from", "to"])
    before = cluster(edges, out=tmp_path / "first")
    first = before.labels
    random = np.random.default_rng(0)
    moved = random.random(len(edges)) < 0.01
    edges.loc[moved, "to"] = random.choice(first.index, moved.sum())
    after = cluster(edges, previous=tmp_path / "first")
    assert (after.labels == first).mean() >= 0.97
    assert after.run["chosen"]["nights_since_ladder"] == 1
    # Its communities have one scale, so each is its own parent.
    assert after.levels.shape[1] == before.levels.shape[1] == 1
    assert after.communities["parent"].equals(after.communities["community"])


@pytest.mark.parametrize("method", ["leiden", "pgfc"])
def test_a_warm_start_may_come_from_another_method_and_k(cluster, edges, tmp_path, method):
    cluster(edges, method="bfs", max_size=20, out=tmp_path / "a")
    k = 6 if method == "pgfc" else None
    assert cluster(edges, method=method, k=k, previous=tmp_path / "a").metrics["modularity"] > 0.45


def test_latest_follows_a_dated_series(cluster, edges, tmp_path):
    out = f"{tmp_path}/[a]/{{date:%Y/%m}}/run-{{time}}"
    assert dated(out, datetime(2030, 1, 2, 3, 4, 5)) == f"{tmp_path}/[a]/2030/01/run-030405"
    assert latest(out) is None
    cluster(edges, out=f"{tmp_path}/[a]/2099/01/run-1")
    newest = cluster(edges, out=f"{tmp_path}/[a]/2001/01/run-2")
    assert cluster(edges, out=out, previous="latest").run["previous"]["id"] == newest.run["id"]


def test_a_previous_result_of_another_graph_is_refused(cluster, edges, tmp_path):
    cluster(nx.les_miserables_graph(), out=tmp_path / "a")
    with pytest.raises(InputError, match="no id in the previous result"):
        cluster(edges, previous=tmp_path / "a")


def blocks(sizes, seed):
    random, bounds = np.random.default_rng(seed), np.cumsum([0, *sizes])
    source = np.repeat(np.arange(bounds[-1]), 10)
    block = np.searchsorted(bounds, source, "right") - 1
    target = random.integers(bounds[block], bounds[block + 1])
    stray = random.random(len(source)) < 0.1
    target[stray] = random.integers(bounds[-1], size=stray.sum())
    return pd.DataFrame({"source": source, "target": target})


def test_a_large_warm_start_still_sees_a_merge_and_a_split(cluster, tmp_path):
    cluster(blocks([200, 100, 100, *[150] * 200], 0), out=tmp_path / "a")
    result = cluster(blocks([100, 100, 200, *[150] * 200], 1), previous=tmp_path / "a")
    assert list(result.changes["change"]) == ["merged", "merged", "split", "split"]


NIGHTLY = [{"method": "auto"}, {"method": "leiden", "resolution": 40}]


@pytest.mark.parametrize("how", ["dropped", "rewired", "lightened", "soured"])
@pytest.mark.parametrize("options", NIGHTLY)
def test_one_community_splits_in_a_graph_that_is_otherwise_calm(cluster, tmp_path, how, options):
    edges = blocks([150] * 200, 0).assign(weight=1e60)
    options = options | {"negative": "repel"} if how == "soured" else options
    before = cluster(edges, out=tmp_path / "a", **options)
    ends = edges[["source", "target"]]
    across = (ends < 150).all(axis=1) & ((ends < 75).sum(axis=1) == 1)
    if how == "rewired":
        edges.loc[across, "target"] = (edges["target"] + 75) % 150
    else:
        edges.loc[across, "weight"] *= {"dropped": 0, "lightened": 0.01, "soured": -1}[how]
    result = cluster(edges, previous=before.path, **options)
    assert list(result.changes["change"]) == ["split", "split"]


@pytest.mark.parametrize("options", NIGHTLY)
def test_a_calm_night_moves_vertices_and_tries_no_split(cluster, tmp_path, monkeypatch, options):
    edges = blocks([150] * 200, 0)
    before = cluster(edges, out=tmp_path / "a", **options)
    edges.loc[::100, "target"] = np.random.default_rng(1).integers(30_000, size=3000)
    edges.loc[edges["source"] == 7, "target"] = np.arange(300, 310)
    edges = edges[edges["target"] != 7]
    monkeypatch.delattr("graphops.methods.auto.nights.parts_of")
    monkeypatch.delattr("graphops.methods.leiden.parts_of")
    labels = cluster(edges, previous=before.path, **options).labels
    assert labels[7] == before.labels[300] and (labels == before.labels).mean() > 0.999


@pytest.mark.parametrize("options", NIGHTLY)
def test_other_parameters_make_no_calm_night(cluster, tmp_path, options):
    edges = blocks([150] * 200, 0)
    before = cluster(edges, out=tmp_path / "a", max_size=100, **options)
    assert before.metrics["communities"] >= 400
    assert cluster(edges, previous=before.path, **options).metrics["communities"] == 200


@pytest.mark.parametrize("method", ["auto", "leiden"])
def test_a_split_that_keeps_every_degree_shows_after_the_calm_nights(
    cluster, tmp_path, monkeypatch, method
):
    def graph(*sizes):
        return nx.disjoint_union_all(nx.random_regular_graph(12, size, seed=0) for size in sizes)

    monkeypatch.setattr("graphops.community.effort.SMALL_EDGES", 10)
    monkeypatch.setattr("graphops.methods.leiden.MOST_NIGHTS", 1)
    monkeypatch.setattr("graphops.methods.auto.nights.MOST_NIGHTS", 1)
    split = graph(50, 50, *[100] * 5)
    (a, b), (c, d) = min(split.edges(0)), min(split.edges(50))
    split.remove_edges_from([(a, b), (c, d)])
    split.add_edges_from([(a, c), (b, d)])
    result = cluster(graph(*[100] * 6), out=tmp_path / "first", method=method)
    for night in "ab":
        result = cluster(split, out=tmp_path / night, previous=result.path, method=method)
    assert result.metrics["communities"] == 7


@pytest.mark.parametrize("bipartite", [False, True])
def test_the_parts_of_earlier_communities_follow_nearly_every_split(client, bipartite):
    edges = blocks([1000] * 60, 0)
    if bipartite:
        edges = pd.DataFrame({"source": edges["source"] & ~1, "target": edges["target"] | 1})
    with graphops.open_graph(edges, client=client) as graph:
        pairs = np.arange(60_000, dtype=np.int32) // 2000
        parts, _ = parts_of(Network.of(graph, 0), pairs, np.ones(30, bool))
    sides = (parts % 2).reshape(30, 2, 1000).mean(axis=2)
    assert np.count_nonzero(abs(sides[:, 0] - sides[:, 1]) > 0.8) >= 28
