"""A graph on the vertices from 1, written in every format: by its own library where it has one."""

import json

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
from scipy import io, sparse

FORMATS = {}
"""For each file name: the writer, whether it keeps weights, and the id of the first vertex."""


def writer(name, weighted=True, first=1):
    def register(write):
        FORMATS[name] = write, weighted, first

    return register


def lines(name, make, **facts):
    def write(graph, path):
        path.write_text("".join(f"{line}\n" for line in make(graph)))

    writer(name, **facts)(write)


def rows(graph, template):
    return [template.format(*edge) for edge in graph.edges(data="weight")]


def each(graph, template):
    return [template.format(vertex) for vertex in graph]


def grid(graph):
    return [" ".join(map(str, row)) for row in nx.to_numpy_array(graph, dtype=int)]


def as_json(name, make):
    lines(name, lambda graph: [json.dumps(make(graph, list(graph.edges(data="weight"))))])


def _stream(graph, path):
    table = pa.table(nx.to_pandas_edgelist(graph))
    with pa.ipc.new_stream(str(path), table.schema) as stream:
        stream.write_table(table, 7)


def _igraph(graph):
    made = igraph.Graph.from_networkx(graph)
    made.vs["name"] = list(map(str, graph))
    del made.vs["_nx_name"]
    return made


frame, square = nx.to_pandas_edgelist, nx.to_pandas_adjacency
writer("list.csv")(lambda g, path: frame(g).to_csv(path))
writer("list.xlsx")(lambda g, path: frame(g).to_excel(path, index=False))
writer("list.parquet")(lambda g, path: frame(g).to_parquet(path))
writer("list.feather")(lambda g, path: frame(g).to_feather(path))
writer("stream.arrow")(_stream)
writer("list.jsonl")(lambda g, path: frame(g).to_json(path, orient="records", lines=True))
writer("braces.txt")(nx.write_edgelist)
writer("g.adjlist", weighted=False)(nx.write_adjlist)
writer("g.gml")(nx.write_gml)
writer("g.graphml")(nx.write_graphml)
writer("g.gexf")(nx.write_gexf)
writer("g.net")(nx.write_pajek)
writer("lgl.txt")(lambda g, path: _igraph(g).write_lgl(str(path)))
writer("igraph.dot", first=0)(lambda g, path: _igraph(g).write_dot(str(path)))
writer("g.mtx")(lambda g, path: io.mmwrite(path, nx.to_scipy_sparse_array(g)))
writer("dense.mtx")(lambda g, path: io.mmwrite(path, nx.to_numpy_array(g)))
writer("square.csv")(lambda g, path: square(g).to_csv(path))
writer("top.csv")(lambda g, path: square(g).to_csv(path, index=False))
writer("corner.tsv")(lambda g, path: square(g).to_csv(path, sep="\t", index_label="id"))
writer("square.xlsx")(lambda g, path: square(g).to_excel(path))
writer("square.parquet")(lambda g, path: square(g).rename(columns=str).to_parquet(path, index=True))
writer("bare.txt", first=0)(lambda g, path: np.savetxt(path, nx.to_numpy_array(g)))
writer("g.npy", first=0)(lambda g, path: np.save(path, nx.to_numpy_array(g)))
writer("dense.npz", first=0)(lambda g, path: np.savez(path, a=nx.to_numpy_array(g), n=[1]))
writer("g.npz", first=0)(lambda g, path: sparse.save_npz(path, nx.to_scipy_sparse_array(g)))
writer("g.mat", first=0)(lambda g, path: io.savemat(path, {"A": nx.to_numpy_array(g), "s": "x"}))
writer("suite.mat", first=0)(
    lambda g, path: io.savemat(
        path,
        {"Problem": {"title": "t", "A": nx.to_scipy_sparse_array(g, dtype=float)}},
        do_compression=True,
    )
)
lines("plain.txt", lambda g: rows(g, "{} {} {}"))
lines("arrows.txt", lambda g: rows(g, "{} -> {} {}"))
lines("glued.txt", lambda g: rows(g, "{}--{}"), weighted=False)
lines("colons.dat", lambda g: rows(g, "{}::{}::{}"))
lines("scala.txt", lambda g: rows(g, "(({},{}),{})"))
lines("python.txt", lambda g: rows(g, "('{}', '{}', {})"))
lines("lists.txt", lambda g: rows(g, "[{},{},{}]"))
lines("data.txt", lambda g: g.edges(data=True))
lines("rows.txt", lambda g: rows(g, "Row(weight={2}, src={0}, dst={1})"))
lines("printed.txt", lambda g: [str(list(g.edges))], weighted=False)
lines("g.sif", lambda g: rows(g, "{} pp {}"), weighted=False)
lines("out.konect", lambda g: ["% sym weighted", *rows(g, "{} {} {}")])
lines("full.dl", lambda g: [f"DL N={len(g)}", "DATA:", *grid(g)])
lines("list.dl", lambda g: [f"dl n = {len(g)}, format = el1", "data:", *rows(g, "{} {} {}")])
lines("g.gv", lambda g: ["strict graph {", *rows(g, '"{}" -- {} [weight={}];'), "}"])
lines("dimacs.txt", lambda g: ["c hi", f"p edge {len(g)} {g.size()}", *rows(g, "e {} {} {}")])
lines("tgf.txt", lambda g: [*each(g, "{0} the {0}"), "#", *rows(g, "{} {} likes")], weighted=False)
lines("infomap.txt", lambda g: ["# links", "*Links", *rows(g, "{} {} {}")])
lines(
    "g.gdf",
    lambda g: [
        "nodedef>name VARCHAR,label VARCHAR",
        *each(g, "{0},'no, {0}'"),
        "edgedef>node1 VARCHAR,node2 VARCHAR,weight DOUBLE",
        *rows(g, "{},{},{}"),
    ],
)
lines(
    "g.graph",
    lambda g: [
        f"{len(g)} {g.size()} 1",
        *(" ".join(f"{other} {g[v][other]['weight']}" for other in g[v]) for v in g),
    ],
)
as_json("links.json", lambda g, _: nx.node_link_data(g, edges="links"))
as_json("cytoscape.json", lambda g, _: nx.cytoscape_data(g))
as_json(
    "vos.json",
    lambda g, edges: {
        "network": {
            "items": [{"id": v} for v in g],
            "links": [{"source_id": a, "target_id": b, "strength": w} for a, b, w in edges],
        }
    },
)
as_json(
    "graphology.json",
    lambda g, edges: {
        "nodes": [{"key": str(v), "attributes": {}} for v in g],
        "edges": [{"source": a, "target": b, "attributes": {"weight": w}} for a, b, w in edges],
    },
)
