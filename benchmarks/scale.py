"""Large graphs, small workers and long runs. The graphs are kept, and all take 25 GB of disk.

python -m benchmarks.scale --only small_workers demanding billion workers memory largest growth flat
"""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import graphops
from benchmarks.common import cluster, generated, large_communities, lfr, print_table, run_parts
from graphops.runtime.cluster import connect

PAPER_SIZES = {"Orkut": (3_100_000, 117_000_000), "DS_6": (10_400_000, 125_000_000)}
PGFC = ("--method", "pgfc", "--k", 7)
SMALL = ("--workers", 2, "--memory-limit", "1GB")


def _row(folder: Path, *flags: Any, scored: bool = False) -> dict[str, Any]:
    truth = ("--truth", folder / "truth.csv") * scored
    measured, record = cluster(next(folder.glob("edges.*")), *flags, *truth)
    apart = {"driver GB": measured.driver_peak / 1e9, "largest GB": measured.largest_peak / 1e9}
    return {
        "method": record["method"],
        "vertices": record["graph"]["vertices"],
        "edges": record["graph"]["edges"],
        "whole, s": measured.seconds,
        "ingest, s": record["seconds"]["ingest"] + record["seconds"]["degrees"],
        "method, s": record["seconds"]["initialize"] + record["seconds"]["iterate"],
        "peak GB": measured.peak / 1e9,
        "estimate GB": record["memory_estimate"] / 1e9,
        "disk GB": measured.disk_peak / 1e9,
        "disk estimate GB": record["disk_estimate"] / 1e9,
        **(apart if "--workers" in flags else {}),
        **({"NMI": record["metrics"]["nmi"]} if scored else {}),
    }


def planted(vertices: int, edges: int, **settings: Any) -> Path:
    """Seven equal communities with no hubs, where local moving has nothing to start from."""
    degree = round(2 * edges / vertices, 2)
    shape = {"vertices": vertices, "degree": degree, "communities": 7, "mixing": 0.2}
    return generated("planted", **shape, **settings)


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
    """The sides take turns, so that a slow spell of the machine falls on all of them."""
    rows = []
    for name, folder in {"10M": lfr(10**6), "100M": lfr(10**7, format="parquet")}.items():
        for options in ({"method": "leiden"}, {"method": "pgfc", "k": 7, "max_iter": 10}):
            turns = [
                [*(_iterating(folder, count, options) for count in (1, 2)), _apart(folder, options)]
                for _ in range(3)
            ]
            one, two, apart = np.median(turns, axis=0).tolist()
            seconds = {"1, s": one, "2, s": two, "speed-up": one / two, "apart": 2 * one / apart}
            rows.append({"edges": name, "method": options["method"], **seconds})
    print_table("Iterating with one and two single-thread workers: medians of 3", rows)


def _iterating(folder: Path, workers: int, options: dict[str, Any]) -> float:
    """A run on a smaller graph comes first, in which the workers load their kernels."""
    with connect(workers=workers, threads=1) as executor:
        quiet = {"client": executor.client, "quiet": True, "no_report": True}
        for graph in (lfr(100_000), folder):
            run = graphops.cluster(next(graph.glob("edges.*")), **quiet, **options).run
    return run["seconds"]["iterate"]


def _apart(folder: Path, options: dict[str, Any]) -> float:
    """Two whole runs at once, with a worker each. They share only the machine."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        runs = [pool.submit(_iterating, folder, 1, options) for _ in range(2)]
        return statistics.mean(run.result() for run in runs)


def small_workers() -> None:
    rows = [
        _row(planted(vertices, 5 * vertices, format="parquet"), *flags, *SMALL, scored=True)
        for flags in (PGFC, ())
        for vertices in (4_000_000, 40_000_000)
    ]
    print_table("Two workers of 1 GB, on seven planted communities", rows)


def demanding() -> None:
    """The smaller random graph has nearly as many groups as the driver will hold itself."""
    rows = []
    for vertices in (2_500_000, 10_000_000):
        shape = {"vertices": vertices, "communities": 1, "mixing": 0, "degree": 20}
        random = generated("planted", **shape, format="parquet")
        rows.append({"case": "random"} | _row(random, *SMALL))
    shape = {"vertices": 2_500_000, "communities": 7, "mixing": 0.2, "degree": 10}
    tags = {"attributes": 140, "attributes_per_vertex": 4}
    tagged = generated("attributed", **shape, **tags, format="parquet")
    for case, flags in {
        "max_size": ("--param", "max_size=250000"),
        "attributes and k": ("--k", 7, "--attributes", tagged / "attributes.csv"),
    }.items():
        rows.append({"case": case} | _row(tagged, *flags, *SMALL))
    print_table("Two workers of 1 GB, on their hardest cases", rows)


def billion() -> None:
    rows = [_row(lfr(10**power, format="parquet"), "--method", "leiden") for power in (7, 8)]
    rows = [row | {"ns an edge": 1e9 * row["whole, s"] / row["edges"]} for row in rows]
    print_table("From Parquet to labels", rows)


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
        random = generated("planted", vertices=vertices, communities=1, mixing=0)
        for name, folder in {"LFR": lfr(vertices), "random": random}.items():
            rows += [_row(folder, "--method", one) | {"graph": name} for one in ("leiden", "auto")]
        fuzzy = ("pgfc", 7), ("pgfc", 64), ("fspga", 2, *attributes), ("fspga", 16, *attributes)
        for method, k, *flags in fuzzy:
            short = "--method", method, "--k", k, "--param", "max_iter=5"
            rows.append(_row(tagged, *short, *flags) | {"k": k})
    kept = "method", "graph", "k", "vertices", "peak GB", "estimate GB"
    rows = [
        {name: row.get(name, "") for name in kept}
        | {"error": f"{row['estimate GB'] / row['peak GB'] - 1:+.0%}"}
        for row in rows
    ]
    print_table("The memory estimate", rows)


if __name__ == "__main__":
    parts = small_workers, demanding, billion, workers, memory, largest, growth, flat
    run_parts(__doc__, {part.__name__: part for part in parts})
