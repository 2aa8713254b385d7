"""How semi, dicca, pdicca and bfs grow: from 1M to 10M edges, and with the size of a hub.

python -m benchmarks.methods [--methods semi,bfs] [--only scale|hub|workers]
python -m benchmarks.methods [--methods semi] --beside PYTHON

`--beside` compares with the graphops of another environment, such as an earlier release's.
The exit status is 1 if a method misses a limit.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import SCRATCH, cluster, lfr, measure, print_table

METHODS = ("semi", "dicca", "pdicca", "bfs")
MOST_GROWTH = 15
"""For ten times the edges. Anything quadratic would grow a hundredfold."""
MOST_BYTES = 4e9

_CLIQUE = 5


def hub_graph(neighbours: int) -> Path:
    """Small cliques and a vertex next to them all, which has a third of the edges. Random ids."""
    path = SCRATCH / f"hub-{neighbours}.txt"
    if not path.exists():
        firsts = np.arange(0, neighbours, _CLIQUE)[:, None, None]
        cliques = (firsts + np.column_stack(np.triu_indices(_CLIQUE, 1))).reshape(-1, 2)
        spokes = np.column_stack([np.arange(neighbours), np.full(neighbours, neighbours)])
        ids = np.random.default_rng(0).permutation(neighbours + 1)
        SCRATCH.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".part")
        np.savetxt(unfinished, ids[np.concatenate([cliques, spokes])], fmt="%d")
        unfinished.rename(path)
    return path


def growth(method: str, small: Path, large: Path, *flags: Any) -> dict[str, Any]:
    """Whole commands, and the method's own stages, which start-up and reading would flatter."""
    runs = [cluster(edges, "--method", method, *flags) for edges in (small, large)]
    whole = [measured.seconds for measured, _ in runs]
    own = [record["seconds"]["initialize"] + record["seconds"]["iterate"] for _, record in runs]
    peak = max(measured.peak for measured, _ in runs)
    fits = max(whole[1] / whole[0], own[1] / own[0]) <= MOST_GROWTH and peak < MOST_BYTES
    return {
        "method": method,
        "small, s": whole[0],
        "large, s": whole[1],
        "growth": whole[1] / whole[0],
        "method alone, large, s": own[1],
        "its growth": own[1] / own[0],
        "iterations": " and ".join(str(record["iterations"]) for _, record in runs),
        "peak GB": peak / 1e9,
        "within limits": "yes" if fits else "NO",
    }


def scale(methods: list[str]) -> list[dict[str, Any]]:
    small, large = (lfr(vertices) / "edges.txt" for vertices in (100_000, 1_000_000))
    rows = [growth(method, small, large) for method in methods]
    print_table("LFR graphs of 1M (small) and 10M (large) edges", rows)
    return rows


def hub(methods: list[str]) -> list[dict[str, Any]]:
    small, large = hub_graph(10_000), hub_graph(100_000)
    rows = [growth(method, small, large, "--partitions", 2) for method in methods]
    print_table("A hub of 10,000 (small) and 100,000 (large) neighbours, on two partitions", rows)
    return rows


def workers(methods: list[str]) -> list[dict[str, Any]]:
    """pdicca exists to be the faster of its pair where workers must exchange their rows."""
    rows = [_on_ten_million(sys.executable, name, "--workers", 2) for name in ("dicca", "pdicca")]
    print_table("10M edges, on two worker processes", rows)
    return [{"within limits": "yes" if rows[1]["seconds"] < rows[0]["seconds"] else "NO"}]


def beside(methods: list[str], python: str) -> None:
    rows = []
    for method in methods:
        theirs, ours = (_on_ten_million(one, method) for one in (python, sys.executable))
        both = {name: f"{ours[name]:.3f} ({theirs[name]:.3f})" for name in ("NMI", "modularity")}
        rows.append(ours | both | {"times as fast": theirs["seconds"] / ours["seconds"]})
    print_table(f"10M edges, with the scores of {python} in brackets", rows)


def _on_ten_million(python: str, method: str, *flags: Any) -> dict[str, Any]:
    """The seconds are those of the method's own stages. A small run compiles its kernels first."""
    made = lfr(1_000_000)
    small, large = (
        [hub_graph(1_000), "--partitions=2"],
        [made / "edges.txt", "--truth", made / "truth.csv"],
    )
    for inputs in (small, large):
        with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
            # Without -P, any Python would import the graphops of the working folder.
            command = [python, "-P", "-m", "graphops", "cluster", *inputs, "--method", method]
            measure([*command, "--no-report", "--out", f"{folder}/out", *flags])
            record = json.loads(Path(folder, "out/run.json").read_text())
    seconds = record["seconds"]["initialize"] + record["seconds"]["iterate"]
    scores = {"NMI": record["metrics"]["nmi"], "modularity": record["metrics"]["modularity"]}
    return {"method": method, "seconds": seconds, **scores}


def main() -> int:
    parts = {"scale": scale, "hub": hub, "workers": workers}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--methods", default=",".join(METHODS), help="separated by commas")
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--beside", metavar="PYTHON")
    options = parser.parse_args()
    methods = options.methods.split(",")
    if options.beside:
        beside(methods, options.beside)
        return 0
    for method in methods:  # So that no measured run compiles a kernel.
        cluster(hub_graph(1_000), "--method", method, "--partitions", 2)
    rows = [row for name in parts if options.only in (None, name) for row in parts[name](methods)]
    return int(any(row["within limits"] != "yes" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
