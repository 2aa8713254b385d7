"""Matrices as files and as objects, and other libraries' graphs."""

import io

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from scipy.io import savemat

from graphops import InputError
from tests.readers.support import edges_of, pairs, read

GRAPH = nx.les_miserables_graph()
SQUARE = nx.to_pandas_adjacency(GRAPH)
DAVIS = nx.davis_southern_women_graph()
WOMEN, EVENTS = DAVIS.graph["top"], DAVIS.graph["bottom"]
ATTENDED = nx.to_pandas_adjacency(DAVIS, dtype=int).loc[WOMEN, EVENTS]


@pytest.mark.parametrize(
    "make",
    [
        lambda: SQUARE,
        lambda: SQUARE.iloc[:, ::-1],
        lambda: pl.from_pandas(SQUARE),
        lambda: igraph.Graph.from_networkx(GRAPH),
        lambda: pl.from_pandas(nx.to_pandas_edgelist(GRAPH)).lazy(),
        lambda: pl.from_pandas(nx.to_pandas_edgelist(GRAPH)).cast({"source": pl.Categorical}),
        lambda: nx.to_pandas_edgelist(GRAPH).set_index("source"),
    ],
)
def test_an_object_gives_its_graph(make):
    found = read(make())
    assert (found.edges, found.warnings) == (edges_of(GRAPH), [])


def test_an_array_is_a_matrix_if_square_and_else_edges():
    numbered = nx.convert_node_labels_to_integers(GRAPH)
    for source in (SQUARE.to_numpy(), pd.DataFrame(SQUARE.to_numpy()), SQUARE.to_numpy().tolist()):
        assert read(source).edges == edges_of(numbered)
    assert read(np.array(numbered.edges).T).edges == edges_of(numbered, False)
    assert read(np.array([[1, 2, 5], [2, 3, 1], [3, 1, 2]])).edges == pairs("1-2:5 2-3 1-3:2")
    assert read(1 - np.eye(3)).edges == pairs("0-1 1-2 0-2")


@pytest.mark.parametrize(
    "content",
    [
        ";a;b c;d\na;0;1,5;0\nb c;1,5;0;2\nd;0;2;0\n",
        '"a" "b.c" "d"\n"a" 0 1.5 0\n"b c" 1.5 0 2\n"d" 0 2 0\n',
        "who,a,b c,d\na,-,,\nb c,1.5,-,\nd,NA,2,-\n",
        ",A,B C,D,Total\na,0,1.5,0,1.5\nb c,1.5,0,2,3.5\nd,0,2,0,2\nTotal,1.5,3.5,2,7\n",
    ],
    ids=["decimal commas", "R", "lower half", "sums"],
)
def test_a_labelled_matrix_as_people_save_it(saved, content):
    assert read(saved(content)).edges == {frozenset(["a", "b c"]): 1.5, frozenset(["b c", "d"]): 2}


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (",a,b,c,d\na,0,1,0,2\nb,1,0,1,0\nc,0,1,0,1\n", "'d' along only one side"),
        (",a,b,c\na,0,1,0\nb,1,0,oops\nc,0,1,0\n", "line 3: the matrix cell 'oops'"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nb,0,1,0\n", "'b' twice"),
    ],
)
def test_a_faulty_matrix_is_refused(saved, content, says):
    with pytest.raises(InputError, match=says):
        read(saved(content))


def test_correlations_go_in_as_they_are(saved):
    matrix = pd.DataFrame(
        np.random.default_rng(0).normal(size=(20, 5)), columns=list("abcde")
    ).corr()
    for source in (matrix, saved(matrix.to_csv())):
        with pytest.raises(InputError, match=r"matrix entry .* --negative repel"):
            read(source)
        rows = read(source, negative="repel").rows
        assert [row[2] for row in rows] == pytest.approx(matrix.to_numpy().ravel())


def test_a_matrix_keeps_direction_and_a_distance_of_zero():
    assert read(np.eye(4, k=1), directed=True).rows == [("0", "1", 1), ("1", "2", 1), ("2", "3", 1)]
    places = np.array([0, 0, 3, 7, 9.0])
    distances = abs(places - places[:, None])
    assert ("0", "1", 0) in read(distances, weights="distance").rows
    assert "--weights distance" in read(distances[1:, 1:]).hints


@pytest.mark.parametrize("diagonal", ["0.0", "1.000000000000000000e+00", "NA"])
@pytest.mark.parametrize("size", [4, 40])
def test_the_first_row_of_a_symmetric_matrix_is_not_its_labels(saved, diagonal, size):
    cells = np.corrcoef(np.random.default_rng(0).normal(size=(size, 9))).round(9) + 1
    frame = pd.DataFrame(cells).mask(np.eye(size, dtype=bool))
    found = read(saved(frame.to_csv(header=False, index=False, na_rep=diagonal)))
    assert found.edges == edges_of(nx.from_numpy_array(frame.fillna(0).to_numpy()))


@pytest.mark.parametrize("size", [5, 70])
def test_ids_that_are_numbers_may_stand_on_top_alone(saved, size):
    graph = nx.relabel_nodes(nx.cycle_graph(size), lambda node: 900 - 7 * node)
    found = read(saved(nx.to_pandas_adjacency(graph, dtype=int).to_csv(index=False)))
    assert (found.edges, found.warnings) == (edges_of(graph), [])


def test_a_matrix_may_be_named_as_an_adjacency_list(tmp_path):
    graph = nx.cycle_graph(12)
    igraph.Graph.from_networkx(graph).write_adjacency(str(tmp_path / "g.adj"))
    assert read(tmp_path / "g.adj").edges == edges_of(graph)
    nx.write_multiline_adjlist(graph, tmp_path / "g.adjlist")
    with pytest.raises(InputError, match="multiline adjacency list"):
        read(tmp_path / "g.adjlist")


def test_correlations_of_three_and_melted_ones():
    cells = np.corrcoef(np.random.default_rng(0).normal(size=(3, 9)))
    assert read(cells, negative="repel").edges.keys() == pairs("0-1 0-2 1-2").keys()
    melted = pd.DataFrame(cells, [*"abc"], [*"abc"]).reset_index().melt("index")
    assert read(melted, negative="repel").edges.keys() == pairs("a-b a-c b-c").keys()


def test_what_zero_and_infinity_mean_among_distances():
    places = np.array([0, 0, 0, 5, 5.0])
    assert len(read(abs(places - places[:, None]), weights="distance").rows) == 25
    path = 2 * (np.eye(5, k=1) + np.eye(5, k=-1))
    for cells in (path, np.where(path, path, np.inf)):
        assert read(cells, weights="distance").edges == pairs("0-1:2 1-2:2 2-3:2 3-4:2")


def test_an_incidence_array_may_be_narrow():
    assert len(read(np.eye(3, dtype=int)[[0, 0, 1, 1, 2]], bipartite=True).sides["source"]) == 5


def test_an_incidence_matrix_is_two_mode(saved):
    marked = ATTENDED.astype(str).replace({"0": "", "1": "x"})
    for source in (
        ATTENDED,
        saved(ATTENDED.to_csv()),
        saved(marked.to_csv(index_label="who"), "x.csv"),
    ):
        found = read(source)
        assert found.bipartite and "incidence matrix" in found.said
        assert found.edges == edges_of(DAVIS)
        assert found.sides == {"source": set(WOMEN), "target": set(EVENTS)}
        assert read(source, bipartite=True).warnings == []
    for source in (ATTENDED.to_numpy(), sparse.csr_array(ATTENDED)):
        with pytest.raises(InputError, match="--bipartite"):
            read(source)
        assert [len(ids) for ids in read(source, bipartite=True).sides.values()] == [18, 14]


def test_a_matrix_among_other_columns_is_doubted(saved):
    assert "--format matrix" in read(saved(ATTENDED.assign(note="seen").to_csv())).said


def test_a_two_mode_graph_runs_from_its_first_side(tmp_path):
    shuffled = nx.Graph()
    shuffled.add_nodes_from(sorted(DAVIS.nodes(data=True), key=lambda node: node[0][::-1]))
    shuffled.add_edges_from(DAVIS.edges)
    nx.write_graphml(shuffled, tmp_path / "g.graphml")
    for source in (shuffled, tmp_path / "g.graphml", igraph.Graph.from_networkx(shuffled)):
        assert read(source, bipartite=True).sides == {"source": set(WOMEN), "target": set(EVENTS)}
    assert read(nx.path_graph(4), bipartite=True).sides == {"source": {*"02"}, "target": {*"13"}}


def test_a_saved_array_is_never_unpickled_or_trusted(saved, tmp_path):
    np.save(tmp_path / "a.npy", np.array([[{}]]))
    with pytest.raises(InputError, match="pickle"):
        read(tmp_path / "a.npy")
    np.save(buffer := io.BytesIO(), np.eye(4))
    with pytest.raises(InputError, match="declares the shape"):
        read(saved(buffer.getvalue().replace(b"(4, 4), }          ", b"(400000, 400000), }")))
    np.savez(
        tmp_path / "a.npz", format="csr", shape=[2, 2], data=[1], indices=[9], indptr=[0, 1, 1]
    )
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "a.npz")


def test_one_of_several_matrices_is_named(tmp_path):
    savemat(
        tmp_path / "a.mat", {"A": np.eye(4, k=1), "B": sparse.csc_array(np.eye(4, k=2, dtype=bool))}
    )
    with pytest.raises(InputError, match="A, B; name one with --weight"):
        read(tmp_path / "a.mat")
    assert read(tmp_path / "a.mat", weight="B").edges == pairs("0-2 1-3")
