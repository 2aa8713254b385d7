"""Large graphs, small workers and long runs. The graphs take 13 GB of disk, and are kept.

python -m benchmarks.scale [--only largest growth workers streaming flat memory]
"""

import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import graphops
from benchmarks.common import cluster, generated, large_communities, lfr, print_table, run_parts
from graphops.runtime.cluster import connect

PAPER_SIZES = {"Orkut": (3_100_000, 117_000_000), "DS_6": (10_400_000, 125_000_000)}
PGFC = ("--method", "pgfc", "--k", 7)


def _row(folder: Path, *flags: Any, scored: bool = False) -> dict[str, Any]:
    truth = ("--truth", folder / "truth.csv") * scored
    measured, record = cluster(folder / "edges.txt", *flags, *truth)
    return {
        "method": record["method"],
        "vertices": record["graph"]["vertices"],
        "edges": record["graph"]["edges"],
        "whole, s": measured.seconds,
        "ingest, s": record["seconds"]["ingest"] + record["seconds"]["degrees"],
        "iterate, s": record["seconds"]["iterate"],
        "iterations": record["iterations"],
        "peak GB": measured.peak / 1e9,
        "estimate GB": record["memory_estimate"] / 1e9,
        **({"driver GB": measured.driver_peak / 1e9} if "--workers" in flags else {}),
        **({"NMI": record["metrics"]["nmi"]} if scored else {}),
    }


def planted(vertices: int, edges: int) -> Path:
    """Seven equal communities with no hubs, where local moving has nothing to start from."""
    degree = round(2 * edges / vertices, 2)
    return generated("planted", vertices=vertices, degree=degree, communities=7, mixing=0.2)


def largest() -> None:
    rows = [
        {"size of": name, "model": model, **_row(graph(*size), *flags, scored=True)}
        for name, size in PAPER_SIZES.items()
        for model, graph in (("lfr", large_communities), ("planted", planted))
        for flags in (PGFC, ())
    ]
    print_table("The PGFC paper's largest sizes, with seven communities at mixing 0.2", rows)


def growth() -> None:
    rows = []
    for model, graph, flags in (
        ("lfr", lfr, ("--method", "leiden")),
        ("lfr", lfr, ()),
        ("lfr, seven", lambda vertices: large_communities(vertices, 10 * vertices), PGFC),
        ("lfr, seven", lambda vertices: large_communities(vertices, 10 * vertices), ()),
        ("planted", lambda vertices: planted(vertices, 10 * vertices), ()),
    ):
        runs = ({"model": model} | _row(graph(10**power), *flags) for power in (6, 7, 6, 6))
        small, large, *again = runs
        small = sorted([small, *again], key=lambda row: row["whole, s"])[1]
        rows += [small, large | {"growth": large["whole, s"] / small["whole, s"]}]
    print_table("From 10M edges (the median of 3) to 100M", rows)


def workers() -> None:
    edges, seconds = large_communities(*PAPER_SIZES["Orkut"]) / "edges.txt", {}
    for count in (1, 2):
        with connect(workers=count, threads=1) as executor:
            options = {"method": "pgfc", "k": 7, "max_iter": 5, "quiet": True, "no_report": True}
            run = graphops.cluster(edges, client=executor.client, **options).run
            seconds[count] = run["seconds"]["iterate"]
    rows = [{"workers": n, "iterate, s": s, "speed-up": seconds[1] / s} for n, s in seconds.items()]
    print_table("Five iterations of pgfc at Orkut's size, on single-thread workers", rows)


def streaming() -> None:
    small = "--workers", 2, "--memory-limit", "1GB"
    row = _row(large_communities(*PAPER_SIZES["Orkut"]), *PGFC, *small)
    print_table("Two workers of 1 GB", [row])


def flat() -> None:
    """The scheduler lives in this process, and the workers do not."""
    times, resident = [], []
    with graphops.open_graph(lfr(100_000) / "edges.txt", workers=2, partitions=4) as graph:
        state = graph.table(np.ones((graph.vertex_count, 8), np.float32))
        for _ in range(305):
            began = time.perf_counter()
            state = graph.join(state).groupby("dst").mean().persist()
            times.append(time.perf_counter() - began)
            resident.append(psutil.Process().memory_info().rss)
    rows = [
        {
            "superstep": at,
            "ms": 1000 * statistics.median(times[at - 5 : at + 5]),
            "scheduler MB": resident[at] / 1e6,
        }
        for at in (10, 300)
    ]
    print_table("Early and late supersteps: medians of ten", rows)


def memory() -> None:
    shape = {"communities": 16, "degree": 20, "attributes": 1000, "attributes_per_vertex": 10}
    rows = []
    for vertices in (100_000, 1_000_000):
        tagged = generated("attributed", vertices=vertices, **shape)
        attributes = "--attributes", next(tagged.glob("attributes*"))
        rows.append(_row(lfr(vertices)))
        for method, k, *flags in (("pgfc", 7), ("pgfc", 64), ("fspga", 16, *attributes)):
            short = "--method", method, "--k", k, "--param", "max_iter=5"
            rows.append(_row(tagged, *short, *flags) | {"k": k})
    kept = "method", "k", "vertices", "peak GB", "estimate GB"
    rows = [
        {name: row.get(name, "") for name in kept}
        | {"error": f"{row['estimate GB'] / row['peak GB'] - 1:+.0%}"}
        for row in rows
    ]
    print_table("The memory estimate", rows)


if __name__ == "__main__":
    run_parts(__doc__, {f.__name__: f for f in (largest, growth, workers, streaming, flat, memory)})
