"""The experiments of the PGFC and DICCA papers.

python -m benchmarks.papers [--only pgfc dicca]
"""

import statistics
import tempfile

import graphops
from benchmarks.common import data_folder, large_communities, print_table, run_parts
from graphops.generators import generate
from graphops.runtime.cluster import connect

DS_3 = (281_341, 1_128_850)
_TABLE_3 = ["method", "partition_coefficient", "conductance", "iterations", "seconds"]
_DICCA_LFR = {"degree": 25, "max_degree": 50, "min_community": 20, "max_community": 100}


def pgfc() -> None:
    made = large_communities(*DS_3)
    graphs = {
        "A generated graph of DS_3's size": (made / "edges.txt", made / "truth.csv"),
        "com-dblp": (data_folder() / "com-dblp/dblp.csv.gz", None),
    }
    for name, (edges, truth) in graphs.items():
        table = graphops.compare(edges, "semi,kmeans,fcm,pgfc", k=7, truth=truth, quiet=True)
        shown = table[[*_TABLE_3, *(["nmi"] if truth else [])]]
        print_table(f"{name}, k = 7", shown.to_dict("records"))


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
    run_parts(__doc__, {"pgfc": pgfc, "dicca": dicca})
