"""Accuracy on real graphs, beside NetworKit and igraph, each with its defaults.

python -m benchmarks.quality [--only accuracy modularity]
"""

import random
import statistics
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import igraph
import networkit
import numpy as np
import pandas as pd
import pyarrow as pa

import graphops
from benchmarks.common import data_folder, print_table, run_parts
from graphops.metrics.truth import truth_scores
from graphops.readers.truth import read_truth

SEEDS = range(3)
GRAPHS = {
    "karate": ("karate/karate.edges", "karate/karate.clusters"),
    "football": ("football/football.gml", "football/labels.csv"),
    "polbooks": ("polbooks/polbooks.gml", None),
    "email-eu-core": (
        "email-eu-core/email-Eu-core.txt",
        "email-eu-core/email-Eu-core-department-labels.txt",
    ),
    "cora": ("cora/cora.cites", "cora/labels.csv"),
    "ego-facebook": ("ego-facebook/facebook_combined.txt", "ego-facebook/circles.txt"),
    "Krogan": ("yeast/krogan2006_core.txt", "yeast/CYC2008.txt"),
    "DIP": ("yeast/ppi.dip.cleaned.txt", "yeast/CYC2008.txt"),
    "BioGRID": ("yeast/ppi.biogrid.cleaned.txt", "yeast/CYC2008.txt"),
    "com-dblp": ("com-dblp/dblp.csv.gz", "com-dblp/communities.txt.gz"),
}


@cache
def loaded(name: str) -> tuple[igraph.Graph, pd.Series]:
    with graphops.open_graph(data_folder() / GRAPHS[name][0]) as graph:
        edges, ids = graph.edges.compute().query("src < dst"), graph.vertices.compute()["vertex"]
    pairs = edges[["src", "dst"]].to_numpy().tolist()
    return igraph.Graph(len(ids), pairs, edge_attrs={"weight": edges["weight"].tolist()}), ids


def leiden(graph: igraph.Graph) -> list[int]:
    return graph.community_leiden("modularity", "weight", n_iterations=2).membership


def infomap(graph: igraph.Graph) -> list[int]:
    return graph.community_infomap("weight", trials=1).membership


def plm(graph: igraph.Graph) -> list[int]:
    ends = np.array(graph.get_edgelist()).T.copy()
    theirs = networkit.GraphFromCoo(
        (np.array(graph.es["weight"], float), tuple(ends)), graph.vcount(), weighted=True
    )
    return networkit.community.PLM(theirs).run().getPartition().getVector()


def _seeded(tool: Any, graph: igraph.Graph) -> Iterator[list[int]]:
    for seed in SEEDS:
        random.seed(seed)
        yield tool(graph)


def _ours(name: str, method: str) -> Iterator[graphops.Result]:
    run = partial(graphops.cluster, data_folder() / GRAPHS[name][0], quiet=True, no_report=True)
    return (run(method=method, seed=seed) for seed in SEEDS)


def accuracy() -> None:
    rows = []
    for name, (_, truth_file) in GRAPHS.items():
        if truth_file is None:
            continue
        (graph, ids), truth = loaded(name), read_truth(data_folder() / truth_file).to_pandas()
        if "CYC2008" in truth_file:  # The complexes with three or more proteins in the graph.
            truth = truth[truth["vertex"].isin(set(ids))]
            truth = truth[truth.groupby("label")["label"].transform("size") >= 3]
        found = {"graphops auto": [result.memberships for result in _ours(name, "auto")]}
        for tool, function in {
            "igraph Infomap": infomap,
            "igraph Leiden": leiden,
            "NetworKit PLM": plm,
        }.items():
            flags = {"member": True, "primary": True}
            found[tool] = [
                pd.DataFrame({"vertex": ids.to_numpy(), "community": labels, **flags})
                for labels in _seeded(function, graph)
            ]
        key = "average_f1" if truth["vertex"].duplicated().any() else "nmi"
        row = {"graph": name, "score": {"average_f1": "average F1", "nmi": "NMI"}[key]}
        for tool, tables in found.items():
            scores = [truth_scores(pa.table(table), pa.table(truth))[key] for table in tables]
            row[tool] = f"{statistics.median(scores):.3f}"
        rows.append(row)
    print_table(f"Against truth, with no k: medians of {len(SEEDS)} seeds", rows)


def modularity() -> None:
    rows = []
    for name in GRAPHS:
        graph = loaded(name)[0]
        ours = statistics.median(result.metrics["modularity"] for result in _ours(name, "leiden"))
        theirs = statistics.median(graph.modularity(m, "weight") for m in _seeded(leiden, graph))
        difference = f"{ours / theirs - 1:+.2%}"
        rows.append(
            {
                "graph": name,
                "graphops leiden": ours,
                "igraph Leiden": theirs,
                "difference": difference,
            }
        )
    print_table(f"Modularity: medians of {len(SEEDS)} seeds", rows)


if __name__ == "__main__":
    run_parts(__doc__, {"accuracy": accuracy, "modularity": modularity})
