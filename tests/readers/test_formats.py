"""Formats other than delimited text, as other libraries write them and as they come in the wild."""

import json

import dask.dataframe as dd
import networkx as nx
import pyarrow as pa
import pytest
from scipy.io import mmwrite

import graphops
from graphops import InputError
from tests.support import read_graph

COUNTS = {
    "ego-facebook/facebook_combined.txt": (4039, 88234),
    "email-eu-core/email-Eu-core.txt": (1005, 16064),
    "football/football.gml": (115, 613),
    "polbooks/polbooks.gml": (105, 441),
    "karate/karate.edges": (34, 78),
    "cora/cora.cites": (2708, 5278),
    "yeast/krogan2006_core.txt": (2708, 7123),
    "yeast/ppi.dip.cleaned.txt": (4930, 17201),
    "yeast/ppi.biogrid.cleaned.txt": (5640, 59748),
    "com-dblp/dblp.csv.gz": (317080, 1049866),
    "semiclustering/semiclustering.txt": (100, 450),
    "formats/mtx/soc-dolphins.mtx": (62, 159),
    "formats/mtx/ca-netscience.mtx": (379, 914),
    "formats/konect/out.ucidata-zachary": (34, 78),
    "formats/konect/out.moreno_lesmis": (77, 254),
    "formats/pajek/zachary.net": (34, 78),
    "formats/graphml/quakers-network.graphml": (96, 162),
    "formats/gexf/Les Miserables.gexf": (77, 254),
    "formats/metis/lesmis.graph": (77, 254),
    "formats/metis/polblogs.graph": (1490, 16715),
    "formats/string/511145.protein.physical.links.v12.0.txt.gz": (3043, 42658),
    "formats/sif/galFiltered.sif": (330, 358),
    "formats/neo4j/stock_industry.csv": (2952, 2908),
}
GRAPH = nx.les_miserables_graph()
EDGES = {frozenset((one, other)): weight for one, other, weight in GRAPH.edges(data="weight")}
FRAME = nx.to_pandas_edgelist(GRAPH)


@pytest.mark.filterwarnings("error::graphops.InputWarning")
@pytest.mark.parametrize("name", COUNTS)
def test_a_real_file_has_its_published_counts(client, data, name):
    with graphops.open_graph(data / name, client=client) as graph:
        assert (graph.vertex_count, graph.edge_count) == COUNTS[name]


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False),
    "parquet": FRAME.to_parquet,
    "arrow": FRAME.to_feather,
    "jsonl": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "txt": lambda path: nx.write_edgelist(GRAPH, path),
}
DOCUMENTS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "net": nx.write_pajek,
    "json": lambda graph, path: path.write_text(
        json.dumps(nx.node_link_data(graph, edges="links"))
    ),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_table_from_another_library(client, tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"edges.{suffix}")
    assert read_graph(path, client=client).edges == EDGES


@pytest.mark.parametrize("suffix", DOCUMENTS)
def test_a_document_keeps_repeated_edges_and_isolated_vertices(client, tmp_path, suffix):
    graph = nx.MultiGraph(GRAPH)
    graph.add_node("Alone")
    graph.add_edge("Napoleon", "Myriel", weight=4)
    DOCUMENTS[suffix](graph, path := tmp_path / f"graph.{suffix}")
    found = read_graph(path, client=client)
    assert found.edges == EDGES | {frozenset(("Napoleon", "Myriel")): 5}
    assert found.ids == sorted(graph)


@pytest.mark.parametrize(
    "edges",
    [GRAPH, FRAME, pa.Table.from_pandas(FRAME), dd.from_pandas(FRAME, npartitions=3)],
    ids=["networkx", "pandas", "arrow", "dask"],
)
def test_a_graph_in_memory_reaches_worker_processes(process_client, edges):
    assert read_graph(edges, client=process_client).edges == EDGES


def test_a_matrix_counts_from_zero_and_its_file_from_one(client, tmp_path):
    matrix, names = nx.to_scipy_sparse_array(GRAPH), list(GRAPH)
    mmwrite(tmp_path / "graph.mtx", matrix)
    for source, first in ((matrix, 0), (tmp_path / "graph.mtx", 1)):
        found = read_graph(source, client=client).edges
        assert {frozenset(names[v - first] for v in pair): w for pair, w in found.items()} == EDGES


def test_xml_entities_are_neither_expanded_nor_fetched(client, tmp_path):
    (tmp_path / "secret").write_text("hidden")
    (tmp_path / "graph.graphml").write_text(
        f'<?xml version="1.0"?><!DOCTYPE g [<!ENTITY e SYSTEM "file://{tmp_path}/secret">]>'
        '<graphml><graph><node id="a"><data>&e;</data></node></graph></graphml>'
    )
    with pytest.raises(InputError, match=r"graph.graphml.*entit"):
        read_graph(tmp_path / "graph.graphml", client=client)


def test_deep_nesting_is_refused(client, tmp_path):
    (tmp_path / "graph.gml").write_text("graph [ " + "a [ " * 5000)
    with pytest.raises(InputError, match=r"graph.gml.*nest"):
        read_graph(tmp_path / "graph.gml", client=client)
