"""The column that is the truth, a result's exports as truth, display names, and sides."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from graphops import InputError
from graphops.cli.export import export
from graphops.readers.ids import locate
from graphops.readers.truth import read_truth
from tests.readers.support import read_attributes, read_names, read_vertex_table

BOOKS = "".join(f"{at},Title {at},{'lcn'[at % 3]},{at / 7}\n" for at in range(9))


def test_labels_that_all_differ_are_never_scored_in_silence(saved):
    heard = []
    path = saved("Id,Label,leaning,rank\n" + BOOKS)
    assert len(read_truth(path, warn=heard.append)["label"].unique()) == 3
    assert len(read_truth(path, column="leaning", warn=heard.append)["label"].unique()) == 3
    read_truth(path, column="2", warn=heard.append)
    assert len(heard) == 2 and "--truth-column leaning" in heard[0] and "its own" in heard[1]
    with pytest.raises(InputError, match=r"'shelf', 'era'.*--truth-column"):
        read_truth(saved("id,shelf,era\n1,a,x\n2,a,y\n3,b,y\n"))
    with pytest.raises(InputError, match="--truth-column 'genre' is not a column"):
        read_truth(saved("id,shelf\n1,a\n"), column="genre")


def _overlapping():
    graph = nx.disjoint_union(nx.complete_graph(8), nx.complete_graph(8))
    graph.add_edges_from([*((16, v) for v in (0, 1, 2, 8, 9, 10)), (3, 11)])
    graph.add_node(17)
    ids = ["=sum", "'=sum", "+1", "@a", "-b", "a b", "#tag", 'say "x"', "a,b", "source", "007"]
    return nx.relabel_nodes(graph, lambda v: ids[v] if v < len(ids) else f"v{v}")


@pytest.mark.filterwarnings("error::graphops.InputWarning")
@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (_overlapping(), {"method": "auto"}),
        (nx.caveman_graph(5, 4), {"method": "leiden"}),
        (nx.caveman_graph(3, 2), {"method": "leiden"}),
        (
            pd.DataFrame([(a + c, b + c) for c in (0, 3) for a in range(3) for b in range(3)]),
            {"method": "leiden", "bipartite": True},
        ),
    ],
    ids=["overlapping", "equal sizes", "pairs", "two-mode"],
)
def test_every_export_is_a_perfect_truth(cluster, tmp_path, graph, options):
    result = cluster(graph, out=tmp_path / "r", **options)
    truths = [tmp_path / f"r.{suffix}" for suffix in ("csv", "txt", "graphml", "gexf")]
    for path in truths:
        export.main([str(tmp_path / "r"), str(path)], standalone_mode=False)
    for truth in [*truths, tmp_path / "r" / "memberships.parquet", result.memberships]:
        scores = result.evaluate(truth)
        assert scores["truth_vertices"] == len(result.labels[result.labels >= 0]), truth
        for name in {"ari", "average_f1", "overlapping_nmi"} & scores.keys():
            assert scores[name] == pytest.approx(1), (truth, name)


def test_a_result_s_levels_are_labels_and_not_row_numbers():
    levels = pd.DataFrame({"level_0": [0, 0, 1, 1], "level_1": [0, 0, 1, 2]}).rename_axis("vertex")
    assert read_truth(levels["level_0"])["label"].to_pylist() == [0, 0, 1, 1]
    with pytest.raises(InputError, match="--truth-column"):
        read_truth(levels)


@pytest.mark.parametrize("content", ["4\n5\n6\n7\n8\n", "source:1\ntarget:1\n"])
def test_a_line_for_each_vertex_is_communities_of_one(saved, content):
    assert len(read_truth(saved(content))["label"].unique()) == content.count("\n")


def test_a_series_as_pandas_saves_it(saved):
    assert read_truth(saved(pd.Series([*"aab"]).to_csv()))["label"].to_pylist() == [0, 0, 1]


def test_ids_that_match_nothing_are_counted(saved):
    heard = []
    truth = read_truth(saved("node,group\n1,a\n2,a\n8,b\n9,b\n9,a\n"))
    assert locate(truth, [1, 2, 3], None, "t", heard.append).tolist() == [0, 1, -1, -1, -1]
    assert heard[0].startswith("2 of the 4 ids in t match no vertex")


@pytest.mark.parametrize("read", [read_truth, read_attributes, read_names, read_vertex_table])
def test_a_table_can_address_either_side(saved, read):
    known, is_target = [1, 2, 1, 3], np.array([False, False, True, True])
    table = read(saved("id,side,label\n1,target,x\n1,Source,x\n3,,y\n"))
    assert sorted(locate(table, known, is_target, "t")) == [0, 2, 3]
    table = read(saved("id,label\ntarget:1,x\n2,x\n"))
    assert sorted(locate(table, known, is_target, "t")) == [1, 2]
    with pytest.raises(InputError, match=r"id 1 is on both sides.*'side'.*target:1"):
        locate(read(saved("id,label\n1,x\n2,x\n")), known, is_target, "t")


def test_names_come_from_a_column_that_names(saved):
    expected = [{"vertex": 1, "name": "Ann"}]
    for source in (
        saved("movieId,year,title\n1,1999,Ann\n2,1999,\n"),
        saved('{"1": "Ann"}', "names.json"),
        pd.Series({1: "Ann"}),
    ):
        assert read_names(source).to_pylist() == expected
    assert read_vertex_table(saved("Id,Label\n1,Ann\n")).to_pylist() == expected
    assert read_vertex_table(saved("id,label\n1,a\n2,a\n3,b\n4,b\n")).column_names == ["vertex"]
    with pytest.raises(InputError, match="name or label"):
        read_names(saved("id,x,y\n1,a,b\n"))
