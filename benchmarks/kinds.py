"""Directed, two-mode, signed and distance graphs: objectives beside peers, scores and time.

python -m benchmarks.kinds [--only objectives flags planted time]
"""

import statistics
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from scipy import sparse

import graphops
from benchmarks.common import SCRATCH, cluster, data_folder, lfr, print_table, run_parts

FLAGS: dict[str, dict[str, Any]] = {
    "directed": {"directed": True},
    "bipartite": {"bipartite": True},
    "signed": {"negative": "repel"},
}
PLANTED = ("signs", "distances", "p-values", "sides", "directions")
SEEDS = range(3)
QUIET: dict[str, Any] = {"quiet": True, "no_report": True}


def planted(kind: str, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """Edges whose groups show only in one kind of evidence; the truth; the options that use it."""
    random, size = np.random.default_rng(seed), 200
    group = random.permutation(size) % (2 if kind == "directions" else 4)
    truth = pd.DataFrame({"vertex": range(size), "community": group})
    if kind == "sides":
        other = random.permutation(group)
        chance = np.where(group[:, None] == other, 0.2, 0.02)
        source, target = np.nonzero(random.random((size, size)) < chance)
        both = [truth.assign(side="source"), truth.assign(side="target", community=other)]
        edges = pd.DataFrame({"source": source, "target": target})
        return edges, pd.concat(both, ignore_index=True), {"bipartite": True}
    density = 0.6 if kind == "directions" else 0.15
    source, target = np.nonzero(np.triu(random.random((size, size)) < density, 1))
    edges, inside = (
        pd.DataFrame({"source": source, "target": target}),
        group[source] == group[target],
    )
    noise = random.random(len(edges))
    if kind == "directions":  # Leicht and Newman's: between the groups, most edges run one way.
        turned = noise < np.where(inside, 0.5, np.where(group[source] == 0, 0.05, 0.95))
        edges.loc[turned] = edges.loc[turned].to_numpy()[:, ::-1]
        return edges, truth, {"directed": True, "k": 2}
    weights, options = {
        "signs": (np.where(inside ^ (noise < 0.05), 1, -1), {"negative": "repel"}),
        "distances": (np.where(inside, 1, 3) * (0.5 + noise), {"weights": "distance"}),
        "p-values": (noise ** np.where(inside, 10, 1), {"weights": "pvalue"}),
    }[kind]
    return edges.assign(weight=weights), truth, options


def flagged() -> Iterator[tuple[str, str, Path]]:
    """Each kind, with the name and folder of each labelled graph that is of it."""
    folder = data_folder() / "labelled"
    index = pd.read_csv(folder / "index.tsv", sep="\t", keep_default_na=False)
    for kind in FLAGS:
        for name in index["name"][index["flags"].str.contains(kind)]:
            yield kind, name, folder / name


def read_edges(folder: Path, kind: str) -> pd.DataFrame:
    """With no loops or repeats, and with no negative weight unless that is the kind."""
    ids = {"source": str, "target": str}
    edges = pd.read_csv(folder / "edges.csv.gz", dtype=ids, keep_default_na=False)
    edges = edges[edges["source"] != edges["target"]]
    if "weight" not in edges:
        return edges.drop_duplicates()
    edges = edges.groupby(["source", "target"], as_index=False).sum()
    return edges[edges["weight"] != 0 if kind == "signed" else edges["weight"] > 0]


def _peers(kind: str, matrix: sparse.csr_matrix, ours: np.ndarray) -> tuple[float, float]:
    """A peer's value of our communities, and the median of the optima that it finds itself."""
    import igraph
    import leidenalg
    import networkx as nx
    from sknetwork.clustering import Louvain, get_modularity

    if kind == "bipartite":
        rows, columns = (np.flatnonzero(matrix.getnnz(axis)) for axis in (1, 0))
        found, labels = [], np.empty(len(ours), np.int64)
        for seed in SEEDS:
            # Its Leiden does not always end on these graphs.
            fitted = Louvain(shuffle_nodes=True, random_state=seed, return_probs=False)
            fitted.fit(matrix[rows][:, columns], force_bipartite=True)
            labels[rows], labels[columns] = fitted.labels_row_, fitted.labels_col_
            found.append(get_modularity(matrix, labels))
        # Barber's modularity is the directed one of the edges from rows to columns.
        return get_modularity(matrix, ours), statistics.median(found)

    directed = kind == "directed"
    whole = matrix if directed else matrix + matrix.T
    layers = [(1, whole.maximum(0)), (-1, (-whole).maximum(0))][: 1 if directed else 2]
    signs, scale = [sign for sign, _ in layers], abs(whole).sum()
    graphs = [
        nx.from_scipy_sparse_array(part, create_using=nx.DiGraph if directed else nx.Graph)
        for _, part in layers
    ]

    def value(labels: Any) -> float:
        groups = pd.Series(labels).groupby(labels).groups.values()
        return sum(
            sign * part.sum() / scale * nx.community.modularity(graph, map(set, groups))
            for (sign, part), graph in zip(layers, graphs, strict=True)
        )

    def search(seed: int) -> np.ndarray:
        optimiser, partition = leidenalg.Optimiser(), leidenalg.RBConfigurationVertexPartition
        optimiser.set_rng_seed(seed)
        if not directed:
            optimiser.consider_comms = leidenalg.ALL_COMMS
        parts = [partition(igraph.Graph.from_networkx(own), weights="weight") for own in graphs]
        optimiser.optimise_partition_multiplex(parts, signs)
        return np.array(parts[0].membership)

    return value(ours), statistics.median(value(search(seed)) for seed in SEEDS)


def objectives() -> None:
    rows = []
    for kind, name, folder in flagged():
        edges = read_edges(folder, kind)
        ends, ids = pd.factorize(edges[["source", "target"]].to_numpy().ravel())
        edges = edges.assign(source=ends[::2], target=ends[1::2])
        weights = edges["weight"].astype(float) if "weight" in edges else np.ones(len(edges))
        matrix = sparse.csr_matrix((weights, (ends[::2], ends[1::2])), (len(ids), len(ids)))
        options = {"method": "leiden", **FLAGS[kind], **QUIET}
        results = [graphops.cluster(edges, seed=seed, **options) for seed in SEEDS]
        result = sorted(results, key=lambda own: own.metrics["modularity"])[len(results) // 2]
        labels = result.memberships.query("primary").sort_values("vertex")["community"].to_numpy()
        labels = np.where(labels < 0, labels.max() + 1 + np.arange(len(labels)), labels)
        ours, (same, optimum) = result.metrics["modularity"], _peers(kind, matrix, labels)
        scores = {"graphops": ours, "peer's value of it": same, "peer's optimum": optimum}
        rows.append({"kind": kind, "graph": name, **scores, "ratio": f"{ours / optimum:.4f}"})
    print_table("leiden beside NetworkX and leidenalg, or scikit-network for two modes", rows)


def _score(result: graphops.Result, folder: Path) -> float:
    """The best over the truths: adjusted mutual information, or F1 where a truth overlaps."""
    from sklearn.metrics import adjusted_mutual_info_score

    labels = result.memberships.query("primary").set_index("vertex")["community"]
    scores = []
    for path in folder.glob("truth*.csv.gz"):
        truth = pd.read_csv(path, dtype=str, keep_default_na=False)
        truth = truth[truth["vertex"].isin(labels.index.astype(str))]
        if truth["vertex"].is_unique:
            found = labels.rename(str)[truth["vertex"]]
            scores.append(adjusted_mutual_info_score(truth["community"], found))
        else:
            scores.append(result.evaluate(truth)["average_f1"])
    return max(scores)


def flags() -> None:
    rows = []
    for kind, name, folder in flagged():
        edges = read_edges(folder, kind)
        plain = graphops.cluster(edges, negative="drop", **QUIET)
        flag = graphops.cluster(edges, **FLAGS[kind], **QUIET)
        scores = {"without": _score(plain, folder), "with": _score(flag, folder)}
        rows.append({"kind": kind, "graph": name, **scores})
    means = pd.DataFrame(rows).groupby("kind", as_index=False).mean(numeric_only=True)
    rows += means.assign(graph="mean").to_dict("records")
    print_table("auto against known groups, without and with the option of the kind", rows)


def planted_scores() -> None:
    rows = []
    for kind in PLANTED:
        scores = [
            graphops.cluster(edges, truth=truth, **options, **QUIET).metrics["ari"]
            for edges, truth, options in (planted(kind, seed) for seed in range(5))
        ]
        rows.append({"evidence": kind, "mean": statistics.mean(scores), "least": min(scores)})
    print_table("auto's ARI on five planted graphs of each kind", rows)


def _variants(folder: Path) -> dict[str, Path]:
    """The same edges with weights that agree with the planted groups, or with two sets of ids."""
    names = "strength", "sign", "distance", "sides"
    paths = {name: SCRATCH / f"{folder.name}-{name}.txt" for name in names}
    if not all(path.exists() for path in paths.values()):
        edges = pd.read_csv(folder / "edges.txt", sep=" ", names=["source", "target"])
        group = pd.read_csv(folder / "truth.csv").set_index("vertex").iloc[:, 0]
        inside = group[edges["source"]].to_numpy() == group[edges["target"]].to_numpy()
        size = np.random.default_rng(0).integers(1, 5, len(edges))
        changes = {
            "strength": {"weight": size + 4 * inside},
            "sign": {"weight": np.where(inside, size, -size)},
            "distance": {"weight": size + 4 * ~inside},
            "sides": {"target": edges["target"] + len(group)},
        }
        for name, columns in changes.items():
            table = pa.Table.from_pandas(edges.assign(**columns))
            csv.write_csv(table, paths[name], csv.WriteOptions(delimiter=" "))
    return paths


def time() -> None:
    folder = lfr(1_000_000)
    plain, files = folder / "edges.txt", _variants(folder)
    runs = {
        "directed": (plain, "--directed", plain),
        "two-mode": (files["sides"], "--bipartite", files["sides"]),
        "signed": (files["sign"], "--negative=repel", files["strength"]),
        "distances": (files["distance"], "--weights=distance", files["strength"]),
    }
    jobs = dict.fromkeys(job for run in runs.values() for job in (run[:2], run[2:]))
    rows = []
    for method in ("leiden", "auto"):
        times = [[cluster(*job, "--method", method)[0].seconds for job in jobs] for _ in range(3)]
        seconds = dict(zip(jobs, np.median(times, 0), strict=True))
        for kind, (edges, flag, alike) in runs.items():
            taken = seconds[edges, flag]
            ratios = {
                "over a like graph with no option": taken / seconds[(alike,)],
                "over the unweighted graph": taken / seconds[(plain,)],
            }
            rows.append({"method": method, "kind": kind, "s": taken, **ratios})
    title = "From a file of 10M edges to labels, medians of 3. A like graph has any weights too"
    print_table(title, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", graphops.InputWarning)
    parts = {"objectives": objectives, "flags": flags, "planted": planted_scores, "time": time}
    run_parts(__doc__, parts)
