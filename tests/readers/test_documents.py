"""The corners of the formats that list vertices and edges."""

import json

import networkx as nx
import pytest

from graphops import InputError
from tests.readers.support import edges_of, pairs, read

NODES = '<node id="a"/><node id="b"/>'
CASES = {
    "dl labels": ("dl n=3\nlabels:\na,b\nc\ndata:\n0 2 0 2\n0 1\n0 1 0", "a-b:2 b-c"),
    "dl embedded": (
        "DL N=2 FORMAT=FULLMATRIX\nLABELS EMBEDDED\nDATA:\n a b\na 0 3\nb 3 0",
        "a-b:3",
    ),
    "dl half": ("dl n=3 format=lowerhalf diagonal=absent\ndata:\n4\n0 5", "1-2:4 2-3:5"),
    "dl nodelist": ("dl n=3 format=nodelist1\nlabels embedded:\ndata:\na b c\nB c", "a-b a-c b-c"),
    "dl two-mode": ("dl nr=1, nc=2\nrow labels:\na\ncolumn labels:\nx y\ndata:\n1 2", "a-x a-y:2"),
    "dot": (
        '/* c */ digraph "g" { rankdir=LR; edge [weight=2]\n a:n -> b -> {c; "d" + "e"}\n'
        "subgraph s { edge [weight=5]; f -> g [label=<<b>x</b>>] } // h -> i\n g -> a }",
        "a-b:2 b-c:2 b-de:2 f-g:5 a-g:2",
    ),
    "dot strict": ("strict graph { a -- b [weight=2]; b -- a [weight=3]; a -- c }", "a-b:3 a-c"),
    "pajek mixed": ("*Vertices 3\n*Arcs\n1 2 1\n2 1 1\n*Edges\n2 3 1\n", "1-2 2-3"),
    "pajek relations": ('*Vertices 3\n*Arcs :1 "x"\n1: 1 2 4\n2 3 [2]\n', "1-2:4 2-3"),
    "pajek wrapped": ("*Vertices 3\n*Matrix\n0 1\n0\n1 0\n2\n0 2 0\n", "1-2 2-3:2"),
    "pajek project": (
        "*Partition p\n*Vertices 2\n1\n2\n*Network n\n*Vertices 2\n*Edges\n1 2\n",
        "1-2",
    ),
    "infomap": ('# x\n*Vertices 2\n0 "a" 0.5\n7 "b" 0.5\n*Links\n0 7 3\n', "a-b:3"),
    "gml value first": (
        "graph [ edge [ source 1 target 2 value 9 ] edge [ source 2 target 3 weight 4 ] ]",
        "1-2 2-3:4",
    ),
    "gexf dynamic": (
        f'<gexf><graph><nodes>{NODES}</nodes><edge source="a" target="b"><attvalues>'
        '<attvalue for="weight" value="9" start="1"/><attvalue for="weight" value="0" start="2"/>'
        "</attvalues></edge></graph></gexf>",
        "a-b:9",
    ),
    "graphml foreign and groups": (
        f'<graphml><graph><node id="group"><data key="d"><x:node id="no"/></data><graph>{NODES}'
        '</graph></node><edge source="a" target="b"/></graph></graphml>',
        "a-b",
    ),
    "dl missing": ("dl n=3\ndata:\n0 1 NA\n1 0 1\n. 1 0", "1-2 2-3"),
    "dl counted rows": ("dl n=3 format=nodelist1b\ndata:\n1 2\n0\n1 2", "1-2 2-3"),
    "pace": ("c treewidth\np tw 3 2\n1 2\n2 3\n", "1-2 2-3"),
    "gdf default": ("edgedef>node1,node2,weight DOUBLE default 2\na,b,3\nb,c\n", "a-b:3 b-c:2"),
    "json positions": (
        '{"nodes": [{"id": 10}, {"id": 20}], "links": [{"source": 0, "target": 1}]}',
        "10-20",
    ),
    "json names": ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [[0, 1, 2]]}', "a-b:2"),
    "json graph": (
        '{"graphs": [{"nodes": {"a": {}, "b": {}},'
        '"edges": [{"source": "a", "target": "b", "metadata": {"weight": 2}}]}]}',
        "a-b:2",
    ),
    "cytoscape flat": (
        '[{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"source": "a", "target": "b"}}]',
        "a-b",
    ),
    "fortran": (
        "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 -4.0D+00\n1 2 1.5D+01\n",
        "1-2:15",
    ),
    "tuples": ("('a (x)', 'b,c', 2)\n(\"d'e\", 'b,c', 1)\n", None),
    "comments are not lgl": ("# 1\n1 2\n1 3\n# 2\n2 3\n# 3\n3 4\n", "1-2 1-3 2-3 3-4"),
    "a comment is not tgf": ("1 2\n2 3\n#\n3 4\n", "1-2 2-3 3-4"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_corner_of_a_format(saved, case):
    content, edges = CASES[case]
    expected = (
        pairs(edges) if edges else {frozenset(["a (x)", "b,c"]): 2, frozenset(["d'e", "b,c"]): 1}
    )
    found = read(saved(content, "graph"))
    assert (found.edges, found.vertices, found.warnings) == (expected, set().union(*expected), [])


def test_metis_with_no_count_of_vertex_weights(saved):
    assert read(saved("2 1 10 0\n7 2\n7 1\n", "g.graph")).edges == pairs("1-2")


def test_networkx_files_with_tuples_and_dictionaries(tmp_path):
    graph = nx.grid_2d_graph(2, 3)
    nx.set_node_attributes(graph, {node: {"data": {"x": 1}} for node in graph})
    nx.set_edge_attributes(graph, {edge: {"data": {"x": 1}} for edge in graph.edges})
    (tmp_path / "g.json").write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    assert read(tmp_path / "g.json").edges == edges_of(graph)
    graph = nx.Graph([("a", "b")], name="x [1]", about={"year": 1})
    nx.write_gml(graph, tmp_path / "g.gml")
    assert read(tmp_path / "g.gml").edges == pairs("a-b")


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("*Network a\n*Vertices 2\n*Edges\n1 2\n*Network b\n*Vertices 2\n", "line 5: a second"),
        ("dl n=3\ndata:\n0 1 0\n1 0", "line 4: the matrix ends early"),
        ("dl n=2 format=edgelist1\ndata:\n1 3", "line 3: '3' is not one of the 2"),
        ("p edge 5 3\ne 1 2\n", "declares 3 edges but lists 1"),
        ("graph {\na -- b\n", "line 3: expected an id"),
        ("graph " + "{" * 500, "nested"),
    ],
)
def test_a_faulty_document_is_refused(saved, content, says):
    with pytest.raises(InputError, match=says):
        read(saved(content))


def test_doubts_about_a_document(saved):
    found = read(saved(f'<graphml><graph>{NODES}\n<edge source="a" target="c"/></graph></graphml>'))
    assert "line 2: 'c' is one of 1 ends" in found.said
    path = saved("dl n=2 nm=2\nlevel labels:\nlike\nowe\ndata:\n0 1\n1 0\n0 5\n5 0\n")
    assert read(path).edges == pairs("1-2") and "like, owe" in read(path).said
    assert (read(path, weight="owe").edges, read(path, weight="owe").warnings) == (
        pairs("1-2:5"),
        [],
    )


@pytest.mark.parametrize(
    ("content", "arcs"),
    [
        ("*Vertices 3\n*Arcs\n2 1\n*Edges\n2 3\n", ["21", "23", "32"]),
        ("digraph { 2 -> 1 }", ["21"]),
        ("graph [ directed 0 edge [ source 1 target 2 ] ]", ["12", "21"]),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", ["12", "21"]),
        ("% asym unweighted\n2 1\n", ["21"]),
    ],
)
def test_direction_is_kept_as_written(saved, content, arcs):
    assert [a + b for a, b, _ in read(saved(content), directed=True).rows] == arcs
    assert ("--directed" in read(saved(content)).hints) == (arcs[0] == "21")


@pytest.mark.parametrize(
    ("content", "sources", "targets"),
    [
        ("*Vertices 4 2\n*Edges\n3 1\n", "12", "34"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 1\n", "12", "123"),
        ("% bip unweighted\n1 1\n", "1", "1"),
    ],
)
def test_two_modes_are_kept_apart(saved, content, sources, targets):
    assert read(saved(content), bipartite=True).sides == {
        "source": {*sources},
        "target": {*targets},
    }


@pytest.mark.parametrize(
    "content",
    [
        "1 Ann Lee\n2 Bo\n#\n1 2\n",
        'graph { 1 [label="Ann Lee"]; 2 [label=Bo]; 1 -- 2 }',
        'graph [ node [ id 1 label "Ann Lee" ] node [ id 2 label "Bo" ] ]',
        '<gexf><node id="1" label="Ann Lee"/><node id="2" label="Bo"/></gexf>',
        '{"nodes": [{"id": 1, "name": "Ann Lee"}, {"id": 2, "name": "Bo"}], "links": []}',
    ],
)
def test_labels_are_display_names(saved, content):
    assert read(saved(content)).names == {"1": "Ann Lee", "2": "Bo"}
