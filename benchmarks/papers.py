"""The experiments of the PGFC and DICCA papers.

python -m benchmarks.papers [--only pgfc seeds dicca]
"""

import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import normalized_mutual_info_score

import graphops
from benchmarks.common import data_folder, generated, print_table, run_parts
from graphops.generators import generate
from graphops.runtime.cluster import connect

DS_3 = 281_341
_TABLE_3 = ["method", "partition_coefficient", "conductance", "iterations", "converged", "seconds"]
_FORMS = {"defaults": {}, "the paper's heads and stop": {"start": "vertices", "stop": "largest"}}
_DICCA_LFR = {"degree": 25, "max_degree": 50, "min_community": 20, "max_community": 100}


def seven_communities(vertices: int, degree: int, max_degree: int, seed: int = 0) -> Path:
    sizes = {"min_community": vertices // 10, "max_community": vertices // 5, "communities": 7}
    shape = {"vertices": vertices, "degree": degree, "max_degree": max_degree, "mixing": 0.2}
    return generated("lfr", **shape, **sizes, seed=seed)


def pgfc() -> None:
    """`semi` extends its seven clusters, so that all four methods divide the whole graph."""
    made = seven_communities(DS_3, 8, 50)
    graphs = {
        "A generated graph of DS_3's size": (made / "edges.txt", made / "truth.csv"),
        "com-dblp": (data_folder() / "com-dblp/dblp.csv.gz", None),
    }
    for name, (edges, truth) in graphs.items():
        for form, params in _FORMS.items():
            options = {"k": 7, "truth": truth, "quiet": True, "params": params | {"extend": True}}
            table = graphops.compare(edges, "semi,kmeans,fcm,pgfc", **options)
            shown = table[[*_TABLE_3, *(["nmi"] if truth else [])]]
            print_table(f"{name}, k = 7, {form}", shown.to_dict("records"))


def seeds() -> None:
    """With hubs of 1,000 and a mean degree of 8, a fifth of the vertices have a single edge."""
    rows = []
    for vertices, degree, max_degree in (
        *((DS_3, 8, n) for n in (50, 200, 1000)),
        (20_000, 12, 50),
    ):
        found = []
        for seed in range(5):
            made = seven_communities(vertices, degree, max_degree, seed)
            options = {"method": "pgfc", "k": 7, "seed": seed, "quiet": True, "no_report": True}
            result = graphops.cluster(made / "edges.txt", truth=made / "truth.csv", **options)
            run = result.run
            found.append((result.metrics["nmi"], _told(made), run["iterations"], run["converged"]))
        nmi, told, iterations, converged = zip(*found, strict=True)
        rows.append(
            {
                "vertices": vertices,
                "degree": f"{degree}, at most {max_degree}",
                "NMI": f"{min(nmi):.3f} to {max(nmi):.3f}",
                "NMI if told the neighbours' truth": statistics.mean(told),
                "most iterations": max(iterations),
                "converged": f"{sum(converged)} of {len(found)}",
            }
        )
    print_table("pgfc on LFR graphs of seven communities at mixing 0.2: five seeds", rows)


def _told(made: Path) -> float:
    """What the edges can tell: each vertex takes the commonest true label of its neighbours."""
    ends = pd.read_csv(made / "edges.txt", sep=" ", header=None).to_numpy()
    truth = pd.read_csv(made / "truth.csv").sort_values("vertex")["label"].to_numpy()
    votes = np.zeros((len(truth), truth.max() + 1))
    np.add.at(votes, (ends.ravel(), truth[ends[:, ::-1].ravel()]), 1)
    return float(normalized_mutual_info_score(truth, votes.argmax(axis=1)))


def dicca() -> None:
    methods = {"dicca": ("dicca", 1)} | {f"pdicca, {n} blocks": ("pdicca", n) for n in (2, 3, 4)}
    rows = []
    with connect() as executor, tempfile.TemporaryDirectory() as folder:
        quiet = {"client": executor.client, "quiet": True, "no_report": True}
        for mixing, vertices in ((m, n) for m in (0.1, 0.3, 0.5) for n in (500, 1000, 5000)):
            scores: dict[str, list[float]] = {name: [] for name in methods}
            for seed in range(10):
                shape = {"vertices": vertices, "mixing": mixing, **_DICCA_LFR}
                made = generate("lfr", f"{folder}/{mixing}-{vertices}-{seed}", seed=seed, **shape)
                for name, (method, blocks) in methods.items():
                    options = {"method": method, "partitions": blocks, "seed": seed, **quiet}
                    result = graphops.cluster(made.edges, truth=made.truth, **options)
                    scores[name].append(result.metrics["nmi"])
            means = {name: f"{statistics.mean(found):.3f}" for name, found in scores.items()}
            rows.append({"mixing": mixing, "vertices": vertices, **means})
    print_table("NMI on the DICCA paper's LFR graphs: means of 10 seeds", rows)


if __name__ == "__main__":
    run_parts(__doc__, {"pgfc": pgfc, "seeds": seeds, "dicca": dicca})
