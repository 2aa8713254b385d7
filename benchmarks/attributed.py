"""Attributed graphs: ``python -m benchmarks.attributed [--only PART...] [--scale [VERTICES]]``.

Prints quality beside the FSPGA paper's Tables I to III, or with ``--scale`` time and memory.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import graphops
from benchmarks.common import cluster, data_folder, generated, print_table
from graphops.graph.attributes import Attributes
from graphops.methods import fspga
from graphops.methods.base import Problem
from graphops.runtime.cluster import connect

MEASURES = {"NMI": "paper_nmi", "Acc": "paper_accuracy", "FARI": "fari"}
YEAST = ("yeast/go-terms.csv.gz", "yeast/CYC2008.txt", 3, 200)
REAL = {
    "ego-facebook": (
        "ego-facebook/facebook_combined.txt",
        *("ego-facebook/attributes.csv.gz", "ego-facebook/circles.txt", 1, 191),
    ),
    "Krogan": ("yeast/krogan2006_core.txt", *YEAST),
    "DIP": ("yeast/ppi.dip.cleaned.txt", *YEAST),
    "BioGRID": ("yeast/ppi.biogrid.cleaned.txt", *YEAST),
}
"""Edges, attributes, true sets, the fewest members of a set that counts, and k."""
PAPER = {
    "Syn1k": (0.992, 0.998, 0.995),
    "ego-facebook": (0.579, 0.588, 0.170),
    "Krogan": (0.677, 0.202, 0.191),
    "DIP": (0.712, 0.129, 0.267),
    "BioGRID": (0.755, 0.125, 0.372),
}
PAPER_DATA = {
    "ego-facebook": "4,039 / 88,234 / 1,283 / 191",
    "Krogan": "2,674 / 7,075 / 3,064 / 200",
    "DIP": "4,579 / 20,845 / 4,237 / 200",
    "BioGRID": "5,640 / 59,748 / 4,286 / 200",
}
NOTES = """
- The yeast attributes are GO slim process and function terms, far coarser than the paper's GO
  terms. Component terms are left out, because they name the complexes.
- The yeast truth is the CYC2008 complexes with at least 3 proteins in the graph. The paper does
  not say how it chose its 200. Krogan's weights are ignored.
- Attributes of proteins outside a graph are dropped. Kept, they would add vertices to it.
- The paper's Syn1k does not say how attributes are drawn. Here each of 50 is held with
  probability 0.4 in its own cluster and 0.1 elsewhere."""

Run = Callable[..., graphops.Result]


def real_inputs(folder: Path, name: str) -> dict[str, Any]:
    """The keywords of ``graphops.cluster`` for one of the paper's graphs."""
    edge_file, attribute_file, truth_file, fewest, k = REAL[name]
    edges = pd.read_csv(folder / edge_file, sep=r"\s+", header=None, usecols=[0, 1], dtype=str)
    vertices = set(edges[0]) | set(edges[1])
    attributes = pd.read_csv(folder / attribute_file, dtype=str)
    sets = [set(line.split()) & vertices for line in (folder / truth_file).read_text().splitlines()]
    rows = [(v, label) for label, one in enumerate(sets) if len(one) >= fewest for v in sorted(one)]
    return {
        "edges": edges.set_axis(["source", "target"], axis=1),
        "attributes": attributes[attributes["vertex"].isin(vertices)],
        "truth": pd.DataFrame(rows, columns=["vertex", "label"]),
        "k": k,
    }


def shuffled(attributes: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Each vertex's whole set of attributes, given to another vertex."""
    codes, vertices = pd.factorize(attributes["vertex"])
    return attributes.assign(vertex=np.random.default_rng(seed).permutation(vertices)[codes])


def beside_paper(name: str, method: str, results: list[graphops.Result]) -> dict[str, Any]:
    row = {"graph": name, "method": method}
    for (title, key), theirs in zip(MEASURES.items(), PAPER[name], strict=True):
        ours = statistics.mean(result.metrics[key] for result in results)
        row[f"{title} (paper)"] = f"{ours:.3f} ({theirs:.3f})"
    return row


def synthetic(run: Run) -> None:
    folders = [generated("attributed", seed=seed) for seed in range(10)]
    rows = []
    for method, options in {
        "fspga": {"method": "fspga", "beta": 0},
        "fspga, random start": {"method": "fspga", "beta": 0, "start": "random"},
        "auto": {},
    }.items():
        results = [
            run(**generated_inputs(folder), k=4, seed=seed, **options)
            for seed, folder in enumerate(folders)
        ]
        rows.append(beside_paper("Syn1k", method, results))
    print_table("Table I: means over 10 graphs, k = 4", rows)


def generated_inputs(folder: Path) -> dict[str, Path]:
    return {name: next(folder.glob(f"{name}*")) for name in ("edges", "attributes", "truth")}


def real(run: Run, seeds: int) -> None:
    rows, sizes = [], []
    for name in REAL:
        inputs = real_inputs(data_folder(), name)
        for method in ("fspga", "auto"):
            results = [run(**inputs, method=method, seed=seed) for seed in range(seeds)]
            rows.append(beside_paper(name, method, results))
        counts = [results[0].run["graph"][key] for key in ("vertices", "edges", "attributes")]
        here = " / ".join(f"{count:,}" for count in (*counts, inputs["truth"]["label"].nunique()))
        sizes.append({"graph": name, "here": here, "paper": PAPER_DATA[name]})
    print_table(f"Tables II and III: beta = 3, the paper's k, seeds: {seeds}", rows)
    print_table("Where the data differs: vertices / edges / attributes / true sets", sizes)
    print(NOTES)


def cora(run: Run, seeds: int) -> None:
    folder = data_folder() / "cora"
    true = pd.read_csv(folder / "attributes.csv.gz")
    run = partial(run, folder / "cora.cites", truth=folder / "labels.csv")
    rows = []
    for name, attributes in {"true": true, "shuffled": shuffled(true, 0), "none": None}.items():
        row: dict[str, Any] = {"attributes": name}
        for title, k in {"auto --k 7": 7, "auto": None}.items():
            results = [run(attributes=attributes, k=k, seed=seed) for seed in range(seeds)]
            row[title] = statistics.mean(result.metrics["nmi"] for result in results)
        rows.append(row)
    print_table(f"cora: NMI of the primary labels, seeds: {seeds}", rows)


def weak(run: Run) -> None:
    """Attributes that say little or nothing, beside the edges alone."""
    shape = {"communities": 16, "degree": 20, "attributes": 1000, "attributes_per_vertex": 10}
    sparse = generated_inputs(generated("attributed", vertices=100_000, **shape))
    cora = data_folder() / "cora"
    files = {"edges": "cora.cites", "attributes": "attributes.csv.gz", "truth": "labels.csv"}
    graphs = {
        "Syn1k": (generated_inputs(generated("attributed", seed=0)), 4),
        "cora": ({name: cora / file for name, file in files.items()}, 7),
        "a tenth of --scale's": (sparse, 16),
    }
    rows = []
    for name, (inputs, k) in graphs.items():
        mixed = {"attributes": shuffled(pd.read_csv(inputs["attributes"]), 0)}
        row: dict[str, Any] = {"graph": name}
        for title, options in {
            "edges alone": {"alpha": 1},
            "its attributes": {},
            "shuffled": mixed,
            "its attributes, weigh=fixed": {"weigh": "fixed"},
            "shuffled, weigh=fixed": mixed | {"weigh": "fixed"},
        }.items():
            row[title] = run(**(inputs | options), method="fspga", k=k).metrics["nmi"]
        rows.append(row)
    print_table("fspga: NMI of the primary labels", rows)


def scale(vertices: int, distinct: int) -> None:
    k = 16
    shape = {"communities": k, "degree": 20, "attributes": distinct, "attributes_per_vertex": 10}
    inputs = generated_inputs(generated("attributed", vertices=vertices, **shape))
    with graphops.open_graph(inputs["edges"], attributes=inputs["attributes"]) as graph:
        problem = Problem(graph, fspga.FspgaParams(), k, 0, Attributes(graph.stored))
        state = fspga.initialize(problem)
        plain, iteration = _by_turns(
            lambda: graph.join(state["c"]).groupby("dst").sum().persist(),
            lambda: fspga.step(problem, state),
        )
    rows = [
        {"clock": clock, "superstep s": one, "iteration s": other, "ratio": other / one}
        for clock, one, other in zip(("wall", "CPU"), plain, iteration, strict=True)
    ]
    print_table(f"fspga, {vertices:,} vertices, {distinct:,} distinct attributes, k = {k}", rows)
    state.clear()

    rows = []
    paper = ["--method", "fspga", "--k", k]
    for flags in (paper, [*paper, "--param", "alpha=1"], ["--k", k], []):
        sides = ["--attributes", inputs["attributes"], "--truth", inputs["truth"]]
        measured, record = cluster(inputs["edges"], *sides, *flags)
        rows.append(
            {
                "options": " ".join(map(str, flags)) or "none",
                "iterations": record["iterations"],
                "NMI": record["metrics"]["nmi"],
                "seconds": measured.seconds,
                "peak GB": measured.peak / 1e9,
            }
        )
    print_table("Whole runs", rows)


def _by_turns(*works: Callable[[], Any]) -> list[list[float]]:
    """Each work's median wall and CPU seconds. Taking turns shares out any noise."""
    times = np.empty((7, len(works), 2))
    for turn, number in np.ndindex(times.shape[:2]):
        began = time.perf_counter(), time.process_time()
        works[number]()
        times[turn, number] = np.subtract((time.perf_counter(), time.process_time()), began)
    return np.median(times, axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1, help="runs to average on the real graphs")
    parser.add_argument("--scale", type=int, nargs="?", const=1_000_000, metavar="VERTICES")
    parser.add_argument("--distinct", type=int, default=1000, help="attributes, with --scale")
    parts = ["syn1k", "real", "cora", "weak"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    if options.scale:
        scale(options.scale, options.distinct)
        return
    with connect() as executor:
        run = partial(graphops.cluster, client=executor.client, quiet=True, no_report=True)
        seeded = (partial(part, seeds=options.seeds) for part in (real, cora))
        work = dict(zip(parts, (synthetic, *seeded, weak), strict=True))
        for name in options.only:
            work[name](run)


if __name__ == "__main__":
    main()
