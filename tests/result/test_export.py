import csv

import fsspec
import igraph
import networkx as nx
import pyarrow as pa
import pytest

from graphops.errors import InputError
from graphops.readers.truth import read_truth
from graphops.result import export as export_module
from graphops.result import export_xml
from graphops.result.export import SUFFIXES, export

PLAIN = [10**18, -7, 0, 3, 12]
AWKWARD = [
    ["007", "7", "1e5", "NA", "9" * 25],
    ["Ada Lovelace", "a,b", 'say "hi"', "tab\there", " padded "],
    ["#tag", "[50%", "é中😀", "<a & 'b'>", "{id};|"],
]
READERS = {".graphml": nx.read_graphml, ".gexf": nx.read_gexf}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    for module in (export_module, export_xml):
        monkeypatch.setattr(module, "BATCH_ROWS", 2)


def result(ids, weighted=True):
    """``b`` is in two communities, ``c`` has a light weight for a second, and ``e`` has none."""
    a, b, c, d, e = ids
    rows = [
        (b, 0, 0.4, True, False),
        (a, 0, 1.0, True, True),
        (c, 0, 0.1, False, False),
        (e, -1, 0.0, False, True),
        (c, 5, 0.9, True, True),
        (b, 5, 0.6, True, True),
        (d, 5, 1.0, True, True),
    ]
    names = ["vertex", "community", "weight", "member", "primary"]
    table = pa.table(list(zip(*rows, strict=True)), names=names)
    table = table.set_column(2, "weight", table["weight"].cast(pa.float32()))
    communities = pa.table({"community": [5, 0], "size": [3, 2], "center": [c, a]})
    edges = pa.table(
        {"source": [a, b, c, d], "target": [b, c, d, b], "weight": [1, 0.1, 1e-9, 2.5]}
    )
    edges = edges if weighted else edges.drop_columns("weight")
    parts = [edges[:0], edges[:3], edges[3:]]
    return pa.concat_tables([table[:3], table[3:]]), communities, lambda: iter(parts)


def no_edges():
    raise AssertionError("the edges are not needed")


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("ids", [PLAIN, *AWKWARD, ["a\nb", "c\rd", "e", "f", "g"]])
def test_csv_is_the_membership_table(tmp_path, ids):
    memberships, communities, _ = result(ids)
    export(tmp_path / "out.csv", memberships, communities, no_edges)
    header, *rows = read_csv(tmp_path / "out.csv")
    assert header == memberships.column_names
    assert [row[0] for row in rows] == [str(v) for v in memberships["vertex"].to_pylist()]
    assert rows[0][1:] == ["0", "0.4", "true", "false"]
    assert rows[3][1:] == ["-1", "0", "false", "true"]


@pytest.mark.parametrize(
    "vertex, cell",
    [(text, f"'{text}") for text in ["=1+1", "+1", "-1+2", "@A1", " =1", "\t1", "'=1", '=A("b",1)']]
    + [(text, text) for text in ["-12", "-1.5", "a=b", "'tis"]],
)
def test_csv_ids_never_become_formulas(tmp_path, vertex, cell):
    export(tmp_path / "out.csv", *result(["a", vertex, "c", "d", "e"]))
    assert read_csv(tmp_path / "out.csv")[1][0] == cell


@pytest.mark.parametrize("ids", [PLAIN, *AWKWARD])
def test_txt_reads_back_as_truth(tmp_path, ids):
    memberships, communities, _ = result(ids)
    export(tmp_path / "out.txt", memberships, communities, no_edges)
    truth = read_truth(tmp_path / "out.txt", "sets").to_pandas()
    sets = truth.groupby("label", sort=False).vertex.agg(set).tolist()
    assert sets == [set(ids[:2]), set(ids[1:4])]


@pytest.mark.parametrize("ids", [PLAIN, *AWKWARD, ["a\nb", "c\rd", "=1+1", "]]>", "&amp;"]])
@pytest.mark.parametrize("suffix", READERS)
def test_networkx_reads_the_graph_back(tmp_path, suffix, ids):
    export(tmp_path / f"out{suffix}", *result(ids))
    graph = READERS[suffix](tmp_path / f"out{suffix}")
    a, b, c, d, e = map(str, ids)
    assert type(graph) is nx.Graph
    assert dict(graph.nodes(data="label")) == {v: v for v in (a, b, c, d, e)}
    assert dict(graph.nodes(data="community")) == {a: 0, b: 5, c: 5, d: 5, e: -1}
    assert dict(graph.nodes(data="membership")) == {a: 1, b: 0.6, c: 0.9, d: 1, e: 0}
    assert dict(graph.nodes(data="community_size")) == {a: 2, b: 3, c: 3, d: 3, e: 0}
    assert {v for v, center in graph.nodes(data="center") if center} == {a, c}
    lists = [(graph.nodes[v]["communities"], graph.nodes[v]["memberships"]) for v in (b, c, e)]
    assert lists == [("5;0", "5:0.6;0:0.4"), ("5", "5:0.9;0:0.1"), ("", "")]
    assert graph.number_of_edges() == 4
    assert [graph.edges[edge]["weight"] for edge in [(b, c), (c, d), (d, b)]] == [0.1, 1e-9, 2.5]


def test_igraph_reads_graphml(tmp_path):
    export(tmp_path / "out.graphml", *result(AWKWARD[0]))
    graph = igraph.Graph.Read_GraphML(str(tmp_path / "out.graphml"))
    assert sorted(graph.vs["id"]) == sorted(AWKWARD[0]) and graph.ecount() == 4


def test_gexf_colors_by_community_and_numbers_its_edges(tmp_path):
    export(tmp_path / "out.gexf", *result(list("abcde")))
    graph = nx.read_gexf(tmp_path / "out.gexf")
    colors = dict(graph.nodes(data="viz"))
    assert colors["a"] != colors["b"] == colors["c"] != colors["e"]
    assert len({number for _, _, number in graph.edges(data="id")}) == 4


@pytest.mark.parametrize("suffix", READERS)
def test_graphs_without_weights_or_edges(tmp_path, suffix):
    memberships, communities, edges = result(PLAIN, weighted=False)
    path = tmp_path / f"out{suffix}"
    export(path, memberships, communities, edges)
    assert "weight" not in path.read_text() and READERS[suffix](path).number_of_edges() == 4
    unplaced = memberships[3:4]
    export(path, unplaced, communities[:0], lambda: iter([]), overwrite=True)
    assert list(READERS[suffix](path)) == ["12"]


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("suffix, bad", [(".graphml", "\x01"), (".gexf", "\x0b"), (".txt", "\n")])
def test_a_refused_id_leaves_the_earlier_file(tmp_path, suffix, bad, remote):
    url = f"{'memory://' if remote else ''}{tmp_path}/new/out{suffix}"
    fs, path = fsspec.core.url_to_fs(url)
    export(url, *result(PLAIN))
    before = fs.cat_file(path)
    with pytest.raises(InputError, match=r"The id 'z\\.*\.csv"):
        export(url, *result(["a", "b", "c", f"z{bad}", "e"]), overwrite=True)
    assert fs.cat_file(path) == before and fs.ls(f"{tmp_path}/new", detail=False) == [path]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_is_replaced_only_on_request(tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / f"out{suffix.upper()}"
    path.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        export(path.name, *result(PLAIN))
    assert path.read_text() == "mine"
    export(path.name, *result(PLAIN), overwrite=True)
    assert str(10**18) in path.read_text()


@pytest.mark.parametrize(
    "name, message",
    [("out.gml", r"\.graphml"), ("folder.csv", "is a folder"), ("file/out.csv", "Cannot write")],
)
def test_bad_destinations_are_refused(tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        export(tmp_path / name, *result(PLAIN), overwrite=True)
