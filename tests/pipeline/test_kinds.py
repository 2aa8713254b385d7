"""Directed, two-mode, signed and distance graphs, from the input to the result."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

import graphops
from benchmarks.kinds import planted
from graphops import InputError, InputWarning
from graphops.pipeline import tables
from tests.support import assert_same

RATINGS = pd.DataFrame(
    [(user, film) for user in range(8) for film in range(8) if user // 4 != film // 4],
    columns=["user", "film"],
)
"""Users 0 to 3 rate films 4 to 7, and users 4 to 7 rate films 0 to 3."""


def primary(result):
    rows = result.memberships.query("primary")
    return rows.set_index(["side", "vertex"] if "side" in rows else "vertex")["community"]


@pytest.mark.parametrize(
    ("kind", "method"),
    [("signs", "auto"), ("distances", "auto"), ("sides", "auto"), ("p-values", "leiden")],
)
def test_groups_that_show_only_in_the_kind_are_found(cluster, kind, method):
    edges, truth, options = planted(kind)
    result = cluster(edges, truth=truth, method=method, **options)
    assert result.metrics["ari"] >= 0.9 and result.run["warnings"] == []


def test_groups_that_show_only_in_the_directions_are_found(cluster):
    edges, truth, options = planted("directions")
    assert cluster(edges, truth=truth, **options).metrics["ari"] >= 0.8
    assert cluster(edges, truth=truth, k=2).metrics["ari"] < 0.1


@pytest.mark.parametrize("directed", [False, True])
def test_the_monks_fall_into_their_three_factions(cluster, data, directed):
    edges, truth = (data / f"labelled/monks/{name}.csv.gz" for name in ("edges", "truth"))
    assert cluster(edges, truth=truth, negative="repel", directed=directed).metrics["ari"] == 1


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("signed", [False, True])
def test_the_modularity_is_of_the_kind_and_the_edges_keep_it(cluster, tmp_path, directed, signed):
    random = np.random.default_rng(0)
    graph = nx.gnp_random_graph(40, 0.2, seed=0, directed=directed)
    for *_, facts in graph.edges(data=True):
        facts["weight"] = random.normal(0.5) if signed else random.random()
    rows, out = nx.to_pandas_edgelist(graph), tmp_path / "out"
    options = {"directed": directed, "negative": "repel" if signed else None}
    result = cluster(rows, k=3, out=out, **options)
    groups = [set(own) for own in result.labels.groupby(result.labels).groups.values()]
    expected = 0
    for sign in (1, -1)[: 1 + signed]:
        part = nx.create_empty_copy(graph)
        part.add_weighted_edges_from(
            (a, b, sign * w) for a, b, w in graph.edges(data="weight") if sign * w > 0
        )
        expected += sign * part.size("weight") * nx.community.modularity(part, groups)
    assert result.metrics["modularity"] == pytest.approx(expected / rows["weight"].abs().sum())
    assert result.run["objective"] == "signed " * signed + "directed " * directed + "modularity"
    stored = pd.read_parquet(out / "edges.parquet")
    assert set(map(tuple, stored.values)) == set(map(tuple, rows.values))
    assert result.run["graph"]["edges"] == len(rows)


def test_a_matrix_of_correlations_or_distances_goes_in_as_it_is(cluster):
    random, group = np.random.default_rng(0), np.arange(30) % 3
    series = random.normal(size=(3, 200))[group] + random.normal(size=(30, 200))
    names = [f"s{at:02}" for at in range(30)]
    correlations = pd.DataFrame(series.T, columns=names).corr()
    with pytest.raises(InputError, match=r"repel.*drop.*abs"):
        cluster(correlations)
    assert adjusted_rand_score(group, cluster(correlations, negative="repel").labels) == 1
    distances = pd.DataFrame(cdist(series, series), names, names)
    assert adjusted_rand_score(group, cluster(distances, weights="distance").labels) == 1


def test_row_order_and_workers_change_nothing(cluster, process_client, tmp_path):
    edges, _, options = planted("distances")
    for part in range(3):
        edges.sample(frac=1, random_state=0)[part::3].to_parquet(tmp_path / f"{part}.parquet")
    options |= {"directed": True, "method": "leiden", "partitions": 2, "max_iter": 1}
    assert_same(cluster(edges, **options), cluster(tmp_path, **options, client=process_client))


def test_two_sides_with_the_same_ids_stay_apart_in_every_table(cluster, tmp_path):
    names = pd.DataFrame({"film": [0, 5, 99], "title": ["Alien", "Brazil", "Casablanca"]})
    result = cluster(RATINGS, bipartite=True, out=tmp_path / "a", names=names, partitions=3)
    labels, graph = primary(result), result.run["graph"]
    assert labels["source", 0] == labels["target", 4] != labels["target", 0]
    assert (graph["source_vertices"], graph["target_vertices"], graph["edges"]) == (8, 8, 32)
    assert (result.run["objective"], result.metrics["modularity"]) == ("bipartite modularity", 0.5)
    assert result.communities[["source_size", "target_size"]].values.tolist() == [[4, 4], [4, 4]]
    for row in result.communities.itertuples():
        assert labels[row.center_side, row.center] == row.community
    stored = {name: pd.read_parquet(tmp_path / f"a/{name}.parquet") for name in ("names", "edges")}
    assert stored["names"].values.tolist() == [[0, "target", "Alien"], [5, "target", "Brazil"]]
    assert sorted(stored["edges"].values.tolist()) == RATINGS.values.tolist()
    assert list(pd.read_parquet(tmp_path / "a/levels.parquet"))[:2] == ["vertex", "side"]

    grown = pd.concat([RATINGS, pd.DataFrame({"user": [8] * 4, "film": range(4)})])
    assert primary(cluster(grown, bipartite=True, previous=tmp_path / "a"))[labels.index].equals(
        labels
    )
    with pytest.raises(InputError, match="pass --bipartite"), pytest.warns(InputWarning):
        cluster(
            RATINGS.rename(columns={"user": "userId", "film": "movieId"}), previous=tmp_path / "a"
        )


SAYING = {
    "a column": lambda ids: {"vertex": ids, "side": "target"},
    "the header": lambda ids: {"film": ids},
    "a prefix": lambda ids: {"vertex": [f"target:{own}" for own in ids]},
}


@pytest.mark.parametrize("way", SAYING)
def test_a_table_about_the_vertices_says_its_side(cluster, way):
    truth = pd.DataFrame(SAYING[way](range(8)) | {"label": [*"aaaabbbb"]})
    genres = pd.DataFrame(SAYING[way]([0, 1, 2, 3, 8]) | {"attribute": "drama"})
    extra = pd.DataFrame(SAYING[way]([9]) | {"name": "Nine"})
    options = {"truth": truth, "attributes": genres, "vertices": extra, "method": "leiden"}
    result = cluster(RATINGS, bipartite=True, **options)
    labels = primary(result)
    assert (result.metrics["ari"], result.metrics["truth_vertices"]) == (1, 8)
    assert result.evaluate(truth).items() <= result.metrics.items()
    assert result.community_attributes["community"].tolist() == [labels["target", 0]]
    assert (len(labels["source"]), list(labels["target"].index)) == (8, list(range(10)))


@pytest.mark.parametrize("option", ["truth", "attributes", "names", "vertices"])
def test_an_id_that_could_mean_both_sides_is_refused(cluster, option):
    column = {"truth": "label", "attributes": "attribute"}.get(option, "name")
    table = pd.DataFrame({"vertex": range(4), column: [*"xxyy"]})
    with pytest.raises(InputError, match=r"both sides.*'side'"):
        cluster(RATINGS, bipartite=True, **{option: table})


def test_a_new_id_takes_the_side_of_its_table_or_is_left_out_aloud(cluster):
    edges = pd.DataFrame({"source": ["ann", "ann", "bob"], "target": ["tea", "rum", "rum"]})
    found = primary(cluster(edges, bipartite=True, method="leiden", vertices=["tea", "gin"]))
    assert ("target", "gin") in found.index
    with pytest.warns(InputWarning, match="'gin'.*side is unknown"):
        result = cluster(edges, bipartite=True, method="leiden", vertices=["ann", "tea", "gin"])
    assert len(primary(result)) == 4


def test_another_method_says_that_it_ignores_the_kind(cluster, client):
    with pytest.warns(InputWarning, match="bfs ignores the two sides"):
        assert len(cluster(RATINGS, bipartite=True, method="bfs").run["warnings"]) == 1
    with pytest.warns(InputWarning, match="bfs ignores the edges' directions"):
        cluster(nx.cycle_graph(5, nx.DiGraph), directed=True, method="bfs")
    edges = RATINGS.set_axis(["source", "target"], axis=1).assign(weight=[1, -1] * 16)
    table = graphops.compare(edges, client=client, quiet=True, no_report=True, negative="repel")
    assert table["method"].tolist() == ["auto", "leiden"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"negative": "repel", "method": "bfs"}, "bfs cannot use negative weights"),
        ({"negative": "repel", "unweighted": True}, "contradict"),
        ({"negative": "repel", "weights": "distance"}, "cannot repel"),
        ({"directed": True, "bipartite": True}, "drop --directed"),
        ({"weights": "distance"}, "with --weight"),
        ({"min_weight": 1}, "needs weights"),
        ({"min_weight": -1}, "min_weight"),
    ],
)
def test_options_that_cannot_be_met_are_refused(cluster, edges, options, message):
    with pytest.raises(InputError, match=message):
        cluster(edges, **options)


@pytest.mark.parametrize("kind", ["signs", "sides", "directions"])
def test_a_kind_takes_size_limits_a_warm_start_and_a_resumed_run(
    cluster, tmp_path, monkeypatch, kind
):
    edges, _, options = planted(kind)
    options |= {"k": None, "max_size": 30, "checkpoint_every": 0}
    first = cluster(edges, out=tmp_path / "a", **options)
    assert primary(first).value_counts().drop(-1, errors="ignore").max() <= 30
    options |= {"previous": tmp_path / "a", "out": tmp_path / "b"}
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(tables, "write_tables", lambda *_: 1 / 0)
        cluster(tmp_path / "a/edges.parquet", **options)
    resumed = cluster(tmp_path / "a/edges.parquet", **options)
    assert resumed.run["resumed_from"] and resumed.run["objective"] == first.run["objective"]
    assert_same(resumed, cluster(edges, **options | {"out": None}))
