import networkx as nx
import pandas as pd
import pytest

import graphops
from tests.nested import cluster_nested


@pytest.fixture(scope="module")
def result(client):
    return cluster_nested(client, no_report=True)


@pytest.fixture(scope="module")
def cliques(client):
    graph = nx.ring_of_cliques(3, 5)
    return graphops.cluster(graph, method="leiden", client=client, quiet=True, no_report=True)


def test_a_new_vertex_takes_its_neighbours_memberships_by_weight(result):
    rows = [
        ("mixed", "v10", 3.0),
        ("v60", "mixed", 1.0),
        ("border", "v24", 2.0),  # v24 is 0.6 in community 0, and 0.4 in community 1.
        ("far", "mixed", 9.0),
        ("lonely", "alone", 1.0),
        ("v10", "v60", 5.0),
    ]
    found = result.assign(pd.DataFrame(rows, columns=["source", "target", "weight"]))
    assert list(found) == list(result.memberships)
    assert found.round(6).values.tolist() == [
        ["border", 0, 0.6, True, True],
        ["border", 1, 0.4, True, False],
        ["far", -1, 0.0, False, True],
        ["lonely", -1, 0.0, False, True],
        ["mixed", 0, 0.75, True, True],
        ["mixed", 2, 0.25, False, False],
    ]
    assert result.assign(rows[::-1]).equals(found)
    assert result.at_level(2).assign(rows[:2])["community"].tolist() == [2, 12, 3, 13]


def test_a_file_is_read_as_for_a_run_and_a_repeat_counts_once(cliques, tmp_path):
    (tmp_path / "new.csv").write_text("a;b\n100;1\n1;100\n100;1\n100;7\n100;8\n")
    found = cliques.assign(tmp_path / "new.csv", source="a", target="b")
    assert found["vertex"].tolist() == [100, 100]
    assert found["community"].tolist() == [cliques.labels[7], cliques.labels[1]]
    assert found["weight"].tolist() == pytest.approx([2 / 3, 1 / 3])


def test_text_ids_meet_whole_numbers(cliques):
    found = cliques.assign([("new", "7"), ("07", "1")])
    assert found[["vertex", "community"]].values.tolist() == [
        ["07", cliques.labels[1]],
        ["new", cliques.labels[7]],
    ]


def test_edges_with_no_new_or_no_known_vertex(cliques):
    assert cliques.assign([(1, 7)]).empty
    assert cliques.assign([(100, 101)])["community"].tolist() == [-1, -1]
    with pytest.raises(graphops.InputError, match="no option 'seed'"):
        cliques.assign([(100, 1)], seed=1)


@pytest.mark.parametrize(("edges", "says"), [([], "no edges"), ([(99, 1), (99, 2, 3)], "pairs")])
def test_a_faulty_list_is_refused(cliques, edges, says):
    with pytest.raises(graphops.InputError, match=says):
        cliques.assign(edges)


def test_a_result_stands_for_its_folder(cluster, cliques):
    again = cluster(cliques.to_networkx(), method="leiden", previous=cliques)
    assert again.run["previous"]["id"] == cliques.run["id"]
    with pytest.raises(graphops.InputError, match="option k = a DataFrame: input should"):
        cluster([(1, 2)], k=cliques.communities)
