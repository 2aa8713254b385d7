"""Speed beside NetworKit, igraph, SciPy and plain Dask, on an LFR graph of 10M edges.

python -m benchmarks.speed [--only whole partitions noise superstep ingest start first warm]

If GRAPHOPS_BESIDE names the Python of an earlier release, `whole` and `first` run that too.
"""

import compileall
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from dask.system import CPU_COUNT
from scipy import sparse

import graphops
from benchmarks.common import (
    GRAPHOPS,
    SCRATCH,
    cluster,
    generated,
    lfr,
    measure,
    median_seconds,
    print_table,
    run_parts,
)

REPEATS = 5
RELEASES = {"graphops": GRAPHOPS}
if python := os.environ.get("GRAPHOPS_BESIDE"):
    # Without -P, any Python would import the graphops of the working folder.
    RELEASES["earlier"] = [python, "-P", "-m", "graphops"]
PEERS = {
    "NetworKit PLM": "PLM",
    "NetworKit ParallelLeiden": "ParallelLeiden",
    "igraph Leiden": "igraph",
}


def standard() -> Path:
    return lfr(1_000_000) / "edges.txt"


def read_rows(edges: Path) -> pd.DataFrame:
    return pd.read_csv(edges, sep=" ", names=["source", "target"], dtype=np.int32)


def modularity(rows: pd.DataFrame, labels: np.ndarray) -> float:
    ends = labels[rows.to_numpy()]
    shares = np.bincount(ends.ravel()) / ends.size
    return float(np.mean(ends[:, 0] == ends[:, 1]) - shares @ shares)


def _ours(edges: Path, method: str, release: str) -> dict[str, float]:
    measured, record = cluster(edges, "--method", method, command=RELEASES[release])
    seconds = record["seconds"]
    return {
        "threads": CPU_COUNT,
        "whole, s": measured.seconds,
        "read, s": seconds["ingest"] + seconds["degrees"],
        "cluster, s": seconds["initialize"] + seconds["iterate"],
        "peak MB": measured.peak / 1e6,
        "modularity": record["metrics"]["modularity"],
    }


def _theirs(edges: Path, peer: str, rows: pd.DataFrame) -> dict[str, float]:
    labels = SCRATCH / "labels.txt"
    measured = measure([sys.executable, "-m", "benchmarks.peers", peer, edges, labels])
    seconds = json.loads(measured.output)
    return {
        "threads": 1 if peer == "igraph" else CPU_COUNT,
        "whole, s": measured.seconds,
        "read, s": seconds["read"],
        "cluster, s": seconds["cluster"],
        "peak MB": measured.peak / 1e6,
        "modularity": modularity(rows, np.loadtxt(labels, np.int64)),
    }


def whole() -> None:
    """The tools take turns, so that a slow spell of the machine falls on all of them."""
    edges, runs = standard(), []
    rows = read_rows(edges)
    ours = [(release, method) for release in RELEASES for method in ("leiden", "auto")]
    for release, method in ours:  # Compiles the kernels.
        _ours(lfr(100_000) / "edges.txt", method, release)
    for repeat in range(REPEATS):
        peers = list(PEERS.items())[: 1 if repeat else None]  # The slower two run once.
        runs += [{"tool": f"{one} {method}", **_ours(edges, method, one)} for one, method in ours]
        runs += [{"tool": tool, **_theirs(edges, peer, rows)} for tool, peer in peers]
    table = pd.DataFrame(runs).groupby("tool", sort=False).median()
    for step in ("whole", "read", "cluster"):
        table[f"{step} ratio"] = table[f"{step}, s"] / table[f"{step}, s"].iloc[0]
    print_table(
        f"From text to labels: medians of {REPEATS}", table.reset_index().to_dict("records")
    )


def _sorted_by_community(folder: Path) -> Path:
    """The same graph, with its ids in the order of the planted communities."""
    copy = folder.with_name(f"{folder.name}-sorted")
    if not (copy / "truth.csv").exists():
        copy.mkdir(exist_ok=True)
        truth = pd.read_csv(folder / "truth.csv").sort_values("label", kind="stable")
        ends = np.argsort(truth["vertex"].to_numpy())[read_rows(folder / "edges.txt")]
        pd.DataFrame(ends).to_csv(copy / "edges.txt", sep=" ", header=False, index=False)
        truth.assign(vertex=range(len(truth))).to_csv(copy / "truth.csv", index=False)
    return copy


def partitions() -> None:
    rows, folders = [], {f"mixing {mixing}": lfr(1_000_000, mixing) for mixing in (0.3, 0.4)}
    folders["mixing 0.4, sorted ids"] = _sorted_by_community(folders["mixing 0.4"])
    for name, folder in folders.items():
        for method, count in (("leiden", 1), ("leiden", 2), ("leiden", 16), ("auto", 4)):
            flags = "--method", method, "--partitions", count, "--truth", folder / "truth.csv"
            metrics = cluster(folder / "edges.txt", *flags)[1]["metrics"]
            scores = {name: metrics[name] for name in ("modularity", "nmi")}
            rows.append({"graph": name, "method": method, "partitions": count, **scores})
    print_table("Quality by the number of partitions", rows)


def noise() -> None:
    random = generated("planted", vertices=1_000_000, communities=1, mixing=0) / "edges.txt"
    graphs = {"LFR": standard(), "random": random}
    for method in ("leiden", "auto"):
        times = [
            [cluster(edges, "--method", method)[0].seconds for edges in graphs.values()]
            for _ in range(3)
        ]
        seconds = dict(zip(graphs, np.median(times, 0), strict=True))
        print_table(f"{method} on 10M edges with no structure: medians of 3", _ratios(seconds))


def superstep() -> None:
    rows, values = read_rows(standard()), np.random.default_rng(0).random((10**6, 8), np.float32)
    matrix = sparse.csr_array((np.ones(len(rows), np.float32), rows.to_numpy().T), (10**6, 10**6))
    matrix = (matrix + matrix.T).tocsr()
    seconds = {}
    for engine, repeats in (("compiled", 15), ("dataframe", 3)):
        with graphops.open_graph(standard(), engine=engine) as graph:
            joined = graph.join(graph.table(values)).groupby("dst")
            np.testing.assert_allclose(joined.sum().to_numpy(), matrix @ values, rtol=1e-4)
            seconds[engine] = median_seconds(lambda j=joined: j.sum().persist(), repeats)
        if engine == "compiled":
            seconds["SciPy A @ X"] = median_seconds(lambda: matrix @ values, repeats)
    print_table(f"A superstep of 8 float32 columns: {CPU_COUNT} threads, SciPy 1", _ratios(seconds))


def ingest() -> None:
    named = SCRATCH / "text-ids.txt"
    if not named.exists():
        named.write_bytes(
            b"v" + standard().read_bytes().replace(b" ", b" v").replace(b"\n", b"\nv")[:-1]
        )

    def opened(edges: Path) -> None:
        with graphops.open_graph(edges):
            pass

    files = {"integer ids": standard(), "text ids": named}
    seconds = {name: median_seconds(lambda e=file: opened(e), 5) for name, file in files.items()}
    print_table("Ingest and degrees", _ratios(seconds))


def _karate() -> Path:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    nx.write_edgelist(nx.karate_club_graph(), SCRATCH / "karate.txt", data=False)
    return SCRATCH / "karate.txt"


def start() -> None:
    """The import and the call are timed inside a fresh process each."""
    call = f"graphops.cluster({str(_karate())!r}, quiet=True)"
    programs = {
        "importing dask.dataframe": ("", "import dask.dataframe"),
        "a first call, with its imports": ("", f"import graphops; {call}"),
        "a second call": (f"import graphops; {call}", call),
    }
    clock = "import time\n{}\nbegan = time.perf_counter()\n{}\nprint(time.perf_counter() - began)"
    times = [
        [
            float(measure([sys.executable, "-c", clock.format(*one)]).output)
            for one in programs.values()
        ]
        for _ in range(15)
    ]
    print_table("The karate club", _ratios(dict(zip(programs, np.median(times, 0), strict=True))))


def first() -> None:
    seconds = {}
    for release, command in reversed(RELEASES.items()):
        with tempfile.TemporaryDirectory() as folder:
            cold = ["env", f"NUMBA_CACHE_DIR={folder}", *command]
            seconds[release] = measure(
                [*cold, "cluster", _karate(), "--out", f"{folder}/out"]
            ).seconds
    print_table("The karate club, with no kernel compiled yet", _ratios(seconds))


def warm() -> None:
    for method in ("auto", "leiden"):
        _warm(method)


def _warm(method: str) -> None:
    rows, random = read_rows(standard()), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        options = {"method": method, "quiet": True, "no_report": True}
        first = graphops.cluster(rows, out=f"{folder}/first", **options)
        moved = random.random(len(rows)) < 0.01
        rows.loc[moved, "target"] = random.integers(1_000_000, size=moved.sum(), dtype=np.int32)
        starts = {"from nothing": None, "from the previous result": first.path}
        runs = [
            [graphops.cluster(rows, previous=p, **options) for p in starts.values()]
            for _ in range(REPEATS)
        ]
        kept = (runs[0][1].labels == first.labels).mean()
    seconds = {
        name: statistics.median(pair[place].run["seconds"]["iterate"] for pair in runs)
        for place, name in enumerate(starts)
    }
    print_table(f"{method} iterates, with 1% rewired; {kept:.2%} keep their id", _ratios(seconds))


def _ratios(seconds: dict[str, float]) -> list[dict[str, Any]]:
    first = next(iter(seconds.values()))
    return [{"": name, "seconds": taken, "ratio": taken / first} for name, taken in seconds.items()]


if __name__ == "__main__":
    # As an install does, and as the peers are. Python may be set never to write a checkout's.
    compileall.compile_dir(Path(graphops.__file__).parent, quiet=1)
    parts = whole, partitions, noise, superstep, ingest, start, first, warm
    run_parts(__doc__, {part.__name__: part for part in parts})
