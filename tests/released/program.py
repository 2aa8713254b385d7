"""A program written against 9ad1db5: every public name, flag and job key. Never change it.

It runs in a folder that holds `edges.txt`, `truth.csv` and `attributes.csv`.
"""

import contextlib
import io
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from distributed import Client

import graphops
from graphops.cli import commands
from graphops.generators import Generated, generate

PARAMETERS = {
    "auto": {"resolution": 1, "significance": 0.05, "tolerance": 0.001, "max_iter": 200},
    "leiden": {"resolution": 1, "tolerance": 0.001, "max_iter": 100},
    "pgfc": {"fuzziness": 2, "distance": "diffusion", "tolerance": 0.001, "max_iter": 100},
    "fcm": {"fuzziness": 2, "distance": "hops", "tolerance": 0.001, "max_iter": 5},
    "kmeans": {"fuzziness": 2, "distance": "diffusion", "tolerance": 0.001, "max_iter": 5},
    "fspga": {"alpha": 0.5, "beta": 3, "start": "random", "tolerance": 1e-4, "max_iter": 5},
    "semi": {
        "max_clusters": 4,
        "max_size": 5,
        "boundary_factor": 0.1,
        "top": 9,
        "max_passes": 1,
        "tolerance": 0.05,
        "max_iter": 20,
    },
    "dicca": {"ttl": 3, "threshold": 0.01, "tolerance": 1e-4, "max_iter": 3},
    "pdicca": {"ttl": 3, "threshold": 0.01, "tolerance": 1e-4, "max_iter": 3},
    "bfs": {"max_size": 3, "max_iter": 100},
}
READING = {
    "attributes": "attributes.csv",
    "vertices": "vertices.txt",
    "source": "a",
    "target": "b",
    "weight": "w",
    "format": "csv",
    "delimiter": ",",
    "encoding": "utf-8",
    "header": True,
    "duplicates": "max",
}
PLACING = {"partitions": 2, "work_dir": "work", "quiet": True}
RUNNING = {
    "k": 4,
    "seed": 1,
    "truth": "truth.csv",
    "truth_format": "labels",
    "engine": "compiled",
    "checkpoint_every": 30,
    "no_report": True,
    "no_memory_check": True,
}
RUN_KEYS = """format_version graphops_version id started method parameters chosen seed engine input
graph iterations converged previous next_community resumed_from metrics seconds memory_estimate
history"""
METRICS = """communities modularity conductance coverage internal_density external_density
communication_cost member_conductance partition_coefficient partition_entropy overlap_rate unplaced
nmi ari overlapping_nmi average_f1"""


def flags(options):
    named = {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    return [flag if value is True else f"{flag}={value}" for flag, value in named.items()]


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        commands(list(arguments), standalone_mode=False)
    return printed.getvalue()


def use_results(client):
    result = graphops.cluster(
        "edges.txt", attributes="attributes.csv", truth="truth.csv", out="first", client=client
    )
    assert isinstance(result, graphops.Result) and result.path.endswith("first")
    assert set(RUN_KEYS.split()) <= set(result.run) and set(METRICS.split()) <= set(result.metrics)
    assert result.run["chosen"]["resolution"] > 0
    assert list(result.memberships) == ["vertex", "community", "weight", "member", "primary"]
    assert {"community", "size", "conductance", "density", "center", "parent"} <= {
        *result.communities
    }
    assert result.labels.nunique() == 4 and len(result.community_attributes) >= 4
    assert result.changes is None and len(result.to_dask()) == len(result.memberships)
    assert result.evaluate("truth.csv", "labels", encoding="utf-8")["nmi"] > 0.99
    assert result.plot(result.plot(), communities=True) is not None
    assert "auto" in repr(result) and "<table" in result._repr_html_()
    assert graphops.load(path="first").labels.equals(result.labels)
    assert len(pd.read_parquet("first/edges.parquet")) == result.run["graph"]["edges"]
    assert Path("first/report.html").exists()


def use_methods(client):
    common = {"client": client, "quiet": True, "no_report": True}
    for method, parameters in PARAMETERS.items():
        needs = {"k": 4} if method in ("pgfc", "fcm", "kmeans", "fspga") else {}
        needs |= {"attributes": "attributes.csv"} if method == "fspga" else {}
        result = graphops.cluster("edges.txt", method=method, **needs, **parameters, **common)
        assert parameters.items() <= result.run["parameters"].items()
    everything = READING | PLACING | RUNNING | {"previous": "first", "params": {"max_iter": 50}}
    result = graphops.cluster(edges="table.csv", client=client, **everything)
    assert result.metrics["nmi"] > 0.9 and result.changes is not None
    table = graphops.compare("edges.txt", ["leiden", "bfs"], params={"bfs.max_size": 4}, **common)
    assert list(table["method"]) == ["leiden", "bfs"]
    try:
        graphops.cluster("absent.txt", **common)
    except graphops.InputError as error:
        assert isinstance(error, ValueError)
    else:
        raise AssertionError


def use_supersteps(client):
    with graphops.open_graph(nx.path_graph(5), client=client, unweighted=True) as graph:
        assert isinstance(graph, graphops.Graph) and isinstance(graph.degree, graphops.Table)
        assert (graph.vertex_count, graph.edge_count, len(graph.edges)) == (5, 4, 8)
        assert list(graph.vertices) == ["index", "vertex", "degree", "strength"]
        ones = graph.table(np.ones(5)).persist()
        for weight in (None, "multiply", "add", "add_inverse"):
            groups = graph.join(table=ones, weight=weight).groupby("dst")
            assert groups.min().min() == groups.max().max() == groups.mean().to_numpy()[0]
        assert graph.join(ones).groupby("dst").sum().sum() == graph.strength.sum()
        assert sum(ones.map(np.add, ones).aggregate(np.sum)) == 10

        def lowest(table):
            return graph.join(table).groupby("dst").min().map(np.minimum, table)

        assert not graph.iterate(lowest, graph.index, max_iter=9, tolerance=0).to_pandas().any()


def use_commands():
    everything = flags(READING | PLACING | RUNNING)
    more = ["--method=auto", "--previous=first", "--param=max_iter=50"]
    run("cluster", "table.csv", "--out=second", *everything, *more, "--performance-report=p.html")
    plain = ["edges.txt", "--no-header", "--unweighted", "-q"]
    workers = ["--workers=1", "--memory-limit=2GB", "--no-report"]
    run("cluster", *plain, "-o", "third", "-k", "4", "--method=pgfc", *workers)
    assert "pgfc" in run("compare", "table.csv", "--out=both", "--methods=leiden,pgfc", *everything)
    truth = ["--truth=truth.csv", "--truth-format=labels", "--encoding=utf-8"]
    assert json.loads(run("evaluate", "second", *truth, "--json"))["nmi"] > 0.9
    estimate = ["--method=pgfc", "--k=4", "--seed=1", "--param=max_iter=5", "--json"]
    assert json.loads(run("inspect", "table.csv", *flags(READING | PLACING), *estimate))
    for suffix in ("csv", "txt", "gexf"):
        run("export", "first", f"first.{suffix}", "--overwrite")
    run("export", "second", "second.graphml", "--edges=table.csv", *flags(READING))
    assert len(nx.read_graphml("second.graphml")) == 81
    assert "fuzziness" in run("methods", "pgfc") and graphops.__version__ in run("--version")
    assert "--scheduler" in run("cluster", "-h") and "--port" in run("serve", "--help")
    assert "--quiet" in run("run", "--help")


def use_generators():
    made = generate("planted", "planted", seed=1, format="parquet", vertices=200, communities=2)
    assert isinstance(made, Generated) and made.attributes is None and made.counts["edges"]
    assert made.edges.exists() and made.truth.exists() and made.manifest.exists()
    lfr = {"vertices": 300, "degree": 8, "mixing": 0.1, "overlap": 0.1, "max_degree": 20}
    lfr |= {"min_community": 20, "max_community": 80, "degree_exponent": 2, "memberships": 2}
    run("generate", "lfr", "--out=lfr", *flags(lfr), "--community-exponent=1", "--seed=1")
    held = {"attributes": 9, "attribute_inside": 0.5, "attribute_outside": 0.1, "quiet": True}
    held |= {"inside": 0.1, "outside": 0.01, "attributes_per_vertex": 2, "format": "text"}
    run("generate", "attributed", "--out=held", *flags(held), "--param=communities=3")


def use_flows(client):
    from graphops.flows import cluster_flow, compare_flow

    keys = READING | PLACING | RUNNING | {"edges": "table.csv", "out": "nights/{date}"}
    keys |= {"previous": "latest", "method": "auto", "unweighted": False}
    lines = [f"{name} = {json.dumps(value)}" for name, value in keys.items()]
    lines += ['performance_report = "job.html"', "workers = 1", 'memory_limit = "2GB"']
    lines += ["[params]", "significance = 0.01", "[schedule]", 'timezone = "Europe/Paris"']
    for timing in ('cron = "0 2 * * *"', 'interval = "6h"'):
        Path("job.toml").write_text("\n".join([*lines, timing]))
        assert cluster_flow(job="job.toml", client=client).metrics["nmi"] > 0.9
    assert cluster_flow("edges.txt", method="bfs", max_size=4, client=client).labels.nunique() > 9
    assert len(compare_flow("edges.txt", "leiden,bfs", no_report=True, client=client)) == 2


if __name__ == "__main__":
    table = pd.read_csv("edges.txt", sep=" ", names=["a", "b"]).assign(w=2.5)
    table.to_csv("table.csv", index=False)
    Path("vertices.txt").write_text("1000\n")
    local = {"processes": False, "dashboard_address": "127.0.0.1:0"}
    with Client(**local, set_as_default=False) as client:
        for use in (use_results, use_methods, use_supersteps, use_flows):
            use(client)
    use_commands()
    use_generators()
    print("all is well")
