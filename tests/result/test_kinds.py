"""Questions and exports for two-mode, directed and signed graphs, and display names."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphops
from tests.result.test_questions import run

# Users 0 to 5 and films 0 to 3, in two groups. User 0 and film 0 are in different ones.
RATINGS = [(u, f) for u in range(6) for f in range(4) if (u < 3) == (f >= 2)] + [(0, 1)]


@pytest.fixture(scope="module")
def two_mode(client):
    names = pd.DataFrame(
        [(0, "target", "Alien"), (0, "source", "Ann"), (4, "source", "Bo"), (5, "source", "Bo")],
        columns=["vertex", "side", "name"],
    )
    edges = pd.DataFrame(RATINGS, columns=["source", "target"])
    options = {"client": client, "quiet": True, "method": "leiden"}
    return graphops.cluster(edges, bipartite=True, names=names, **options)


def test_either_side_can_be_asked_about(two_mode):
    assert "10 vertices (6 source, 4 target)" in repr(two_mode)
    assert two_mode.run["objective"] != "modularity" and two_mode.run["objective"] in repr(two_mode)
    user, film = two_mode.explain("source:0"), two_mode.explain("target:0")
    assert user["community"][0] == two_mode.labels[0, "source"] != film["community"][0]
    # Barber's null model: user 0 has 3 of the 13 edges, and its group's films have 6.
    assert (user["edges"][0], user["expected"][0]) == pytest.approx((2, 3 * 6 / 13))
    assert two_mode.explain(two_mode.labels.index[0]).equals(user)
    assert two_mode.explain(5).equals(two_mode.explain("source:5"))
    with pytest.raises(graphops.InputError, match="say which: source:0 or target:0"):
        two_mode.explain(0)
    members = two_mode.members(film["community"][0])
    assert members.fillna("").values.tolist()[:2] == [
        [0, "target", 1, "Alien"],
        [1, "target", 1, ""],
    ]
    assert "Alien" in run("show", two_mode.path).stdout
    assert "Alien" in two_mode._repr_html_()


def test_a_result_of_one_side_cannot_start_two_that_share_ids(cluster):
    earlier = cluster(RATINGS, method="leiden", no_report=True)
    with pytest.raises(graphops.InputError, match=r"has one side.*drop --previous"):
        cluster(RATINGS, method="leiden", bipartite=True, previous=earlier)


def test_the_columns_of_the_run_keep_their_sides(cluster):
    ratings, films = pd.DataFrame(RATINGS, columns=["user", "film"]), pd.DataFrame({"film": [9]})
    result = cluster(ratings, method="leiden", bipartite=True, vertices=films, no_report=True)
    assert result.labels[9, "target"] == -1 and not result.run["warnings"]
    new = result.assign(pd.DataFrame({"film": [2, 3], "user": 7}))
    assert new.values[:, :3].tolist() == [[7, "source", result.labels[2, "target"]]]
    assert result.evaluate(result)["ari"] == 1


def test_a_name_stands_for_its_vertex(two_mode):
    assert two_mode.explain("Alien").equals(two_mode.explain("target:0"))
    with pytest.raises(graphops.InputError, match="give the id of one: source:4, source:5"):
        two_mode.explain("Bo")


def test_a_vertex_is_new_on_its_own_side(two_mode):
    found = two_mode.assign([(1, 5), (9, 0)])
    assert found[["vertex", "side", "community"]].values.tolist() == [
        [9, "source", two_mode.labels[0, "target"]],
        [5, "target", two_mode.labels[1, "source"]],
    ]


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_exports_keep_the_sides_apart(two_mode, tmp_path, suffix):
    run("export", two_mode.path, tmp_path / f"out.{suffix}")
    for graph in (
        getattr(nx, f"read_{suffix}")(tmp_path / f"out.{suffix}"),
        two_mode.to_networkx(),
    ):
        assert nx.utils.edges_equal(
            graph.edges, [(f"source:{u}", f"target:{f}") for u, f in RATINGS]
        )
        assert graph.nodes["target:0"].items() >= {"side": "target", "label": "Alien"}.items()
    run("export", two_mode.path, tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["side"].tolist() == ["source"] * 6 + ["target"] * 4
    run("export", two_mode.path, tmp_path / "out.txt")
    assert len(set((tmp_path / "out.txt").read_text().split())) == 10


def test_direction_and_sign_are_kept_and_count_in_what_chance_gives(cluster, tmp_path):
    graph = nx.gnp_random_graph(20, 0.3, seed=0, directed=True)
    for one, other, edge in graph.edges(data=True):
        edge["weight"] = 2.0 if one % 2 == other % 2 else -1.0 - one % 3
    nx.write_weighted_edgelist(graph, tmp_path / "edges.txt")
    result = cluster(tmp_path / "edges.txt", method="leiden", directed=True, negative="repel")
    run("export", result.path, tmp_path / "kept.graphml")
    run("export", result.path, tmp_path / "read.gexf", "--edges", tmp_path / "edges.txt")
    for found in (
        nx.read_graphml(tmp_path / "kept.graphml", int),
        nx.read_gexf(tmp_path / "read.gexf", int),
        result.to_networkx(),
    ):
        assert found.is_directed()
        assert sorted(found.edges(data="weight")) == sorted(graph.edges(data="weight"))

    matrix = nx.to_numpy_array(graph, range(20))
    parts = np.maximum(matrix, 0), np.maximum(-matrix, 0)
    positive, negative = (np.outer(p.sum(axis=1), p.sum(axis=0)) / p.sum() for p in parts)
    for vertex in range(5):
        inside = (result.labels == result.labels[vertex]).sort_index().to_numpy()
        wanted = [(m + m.T)[vertex, inside].sum() for m in (matrix, positive - negative)]
        assert list(result.explain(vertex).loc[0, ["edges", "expected"]]) == pytest.approx(wanted)


def test_new_distances_are_read_as_distances(cluster):
    graph = nx.ring_of_cliques(2, 4)
    nx.set_edge_attributes(graph, 1.0, "weight")
    result = cluster(graph, method="leiden", weights="distance")
    assert result.assign([(9, 2, 8.0), (9, 6, 0.5)])["community"][0] == result.labels[6]
    assert result.assign([(9, 2), (9, 3), (9, 6)])["community"][0] == result.labels[2]
