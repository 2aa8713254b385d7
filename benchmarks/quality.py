"""Accuracy on real and faint graphs, beside igraph, Infomap and NetworKit, each with its defaults.

python -m benchmarks.quality [--only labelled accuracy modularity faint]
"""

import random
import statistics
import time
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import igraph
import infomap
import networkit
import numpy as np
import pandas as pd
import pyarrow as pa

import graphops
from benchmarks.common import data_folder, generated, print_table, run_parts
from benchmarks.labelled import Labelled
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
    return graph.community_leiden("modularity", "weight").membership


def map_equation(edges: pd.DataFrame, vertices: int, two_level: bool = True) -> np.ndarray:
    """Infomap's modules. By default it finds a hierarchy, and gives the top of it."""
    search = infomap.Infomap(silent=True, two_level=two_level)
    search.add_links(list(zip(*(edges[name].tolist() for name in edges), strict=True)))
    return pd.Series(search.run().modules()).reindex(range(vertices), fill_value=-1).to_numpy()


def flat_infomap(graph: igraph.Graph) -> np.ndarray:
    return map_equation(graph.get_edge_dataframe(), graph.vcount())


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


def _labelled_row(graph: Labelled) -> dict[str, Any]:
    def dense(labels: pd.Series) -> np.ndarray:
        return labels.sort_index().to_numpy()

    began = time.perf_counter()
    result = graphops.cluster(graph.edges, quiet=True)
    seconds = {"auto, s": time.perf_counter() - began}
    row = {"auto": graph.score(dense(result.labels), result.memberships.query("member"))}
    row["best level"] = max(
        row["auto"], *(graph.score(dense(one)) for _, one in result.levels.items())
    )
    if graph.k:
        given = graphops.cluster(graph.edges, k=graph.k, quiet=True, no_report=True)
        row["given k"] = graph.score(dense(given.labels), truths=1)
    theirs = igraph.Graph.DataFrame(graph.edges.assign(weight=graph.edges.get("weight", 1)), False)
    row["Leiden"] = statistics.median(graph.score(np.array(one)) for one in _seeded(leiden, theirs))
    row["Infomap, two levels"] = graph.score(map_equation(graph.edges, graph.vertices))
    began = time.perf_counter()
    top = map_equation(graph.edges, graph.vertices, two_level=False)
    seconds["Infomap, s"] = time.perf_counter() - began
    return row | {"Infomap": graph.score(top)} | seconds | {"structure": result.run["structure"]}


def labelled() -> None:
    folders = sorted(path.parent for path in data_folder().glob("labelled/*/edges.csv.gz"))
    graphs = {folder.name: Labelled.read(folder) for folder in folders}
    for graph in list(graphs.values())[:2]:  # Loads the kernels.
        graphops.cluster(graph.edges, quiet=True)
    table = pd.DataFrame(
        {name: _labelled_row(graph) for name, graph in graphs.items()}
    ).T.infer_objects()
    means = {"mean": table, "mean, of those with a k": table.dropna()}
    rows = pd.concat(
        [table, pd.DataFrame({k: v.mean(numeric_only=True) for k, v in means.items()}).T]
    )
    rows = rows[
        ["auto", "best level", "given k", *rows.columns.drop(["auto", "best level", "given k"])]
    ]
    print_table(
        "Labelled graphs",
        rows.round(3).astype(object).fillna("").reset_index(names="graph").to_dict("records"),
    )
    seconds = table.drop(table["Infomap, s"].idxmax())[["auto, s", "Infomap, s"]].sum()
    print(f"\nWithout Infomap's slowest graph: {seconds.round(1).to_dict()}")


def accuracy() -> None:
    rows = []
    for name, (_, truth_file) in GRAPHS.items():
        if truth_file is None:
            continue
        (graph, ids), truth = loaded(name), read_truth(data_folder() / truth_file).to_pandas()
        if "CYC2008" in truth_file:  # The complexes with three or more proteins in the graph.
            truth = truth[truth["vertex"].isin(set(ids))]
            truth = truth[truth.groupby("label")["label"].transform("size") >= 3]
        results = list(_ours(name, "auto"))
        found = {"auto": [result.memberships for result in results]}
        for tool, function in {
            "Infomap, two levels": flat_infomap,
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

        def score(table: pd.DataFrame, truth: pd.DataFrame = truth, key: str = key) -> float:
            return truth_scores(pa.table(table), pa.table(truth))[key]

        scores = {tool: [*map(score, tables)] for tool, tables in found.items()}
        scores["best level"] = [
            max(score(one.at_level(level).memberships) for level in range(one.levels.shape[1]))
            for one in results
        ]
        rows.append(row | {tool: f"{statistics.median(own):.3f}" for tool, own in scores.items()})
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


def faint() -> None:
    rows, kinds = [], [(2, 8, 0.2), (4, 5, 0.3), (4, 12, 0.4), (10, 10, 0.5), (40, 3, 0.3)]
    for vertices, k, degree, mixing in [*((20_000, *own) for own in kinds), (200_000, *kinds[1])]:
        shape = {"vertices": vertices, "communities": k, "degree": degree, "mixing": mixing}
        folder = generated("planted", seed=11, **shape)
        edges = pd.read_csv(folder / "edges.txt", sep=" ", names=["source", "target"])
        truth = pd.read_csv(folder / "truth.csv", header=0, names=["vertex", "community"])
        graph = Labelled(edges, vertices, [truth[truth["vertex"].isin(edges.stack())]])
        ours = graphops.cluster(edges, quiet=True, no_report=True).labels
        found = {
            "auto": ours.reindex(range(vertices), fill_value=-1),
            "Leiden": next(_seeded(leiden, igraph.Graph.DataFrame(edges.assign(weight=1), False))),
            "Infomap, two levels": map_equation(edges, vertices),
        }
        rows.append(shape | {tool: graph.score(np.array(own)) for tool, own in found.items()})
    print_table("Large, faint communities: AMI", rows)


if __name__ == "__main__":
    run_parts(__doc__, {f.__name__: f for f in (labelled, accuracy, modularity, faint)})
