"""The report's size and cost, how soon it is usable, and the memory that questions take."""

import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.common import GRAPHOPS, SCRATCH, generated, lfr, measure, print_table, run_parts

BROWSER_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
ASKED_VERTICES = 10_000_000


def cost() -> None:
    """The whole run with and without a report, in turns."""
    rows = []
    for vertices in (10_000, 100_000, 1_000_000):
        edges, seconds = _edges(lfr(vertices)), {}
        for _ in range(3):
            for flags in ((), ("--no-report",)):
                with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
                    command = [*GRAPHOPS, "cluster", edges, "--out", f"{folder}/out", *flags]
                    seconds.setdefault(flags, []).append(measure(command).seconds)
        with_report, without = map(np.median, seconds.values())
        rows.append(
            {
                "Edges": 10 * vertices,
                "With report, s": float(with_report),
                "Without, s": float(without),
                "Added": f"{with_report / without - 1:.0%}",
            }
        )
    print_table("What the report adds to a run (median of 3)", rows)


def page() -> None:
    """Its size, and the seconds that headless Chromium takes to draw it and to find a vertex."""
    from playwright.sync_api import sync_playwright

    graphs = {
        "100,000": _edges(lfr(100_000)),
        "200,000": _edges(lfr(200_000)),
        "200,000, weighted, with random ids of 32 letters": _heavy(_edges(lfr(200_000))),
        "1,000,000": _edges(lfr(1_000_000)),
    }
    rows = []
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or sys.exit("skipped: there is no chromium on PATH")
        browser = playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)
        for name, edges in graphs.items():
            with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
                measure([*GRAPHOPS, "cluster", edges, "--out", f"{folder}/out"])
                rows.append({"Vertices": name, **_browse(browser, Path(folder, "out"))})
    print_table("The report in a browser", rows)


def _browse(browser: Any, result: Path) -> dict[str, float]:
    center = pq.read_table(result / "communities.parquet")["center"][-1]
    tab, report = browser.new_page(), result / "report.html"
    began = time.perf_counter()
    tab.goto(report.as_uri())
    tab.wait_for_selector("#map .marks a")
    opened = time.perf_counter()
    tab.fill("#search", str(center))
    tab.keyboard.press("Enter")
    tab.wait_for_selector("#why")
    found = time.perf_counter()
    tab.close()
    return {"MB": report.stat().st_size / 1e6, "Open, s": opened - began, "Find, s": found - opened}


def questions() -> None:
    """Each question as a whole process, on a result of 10M vertices."""
    out = SCRATCH / "explore-result"
    if not (out / "run.json").exists():
        shape = {"degree": 6, "max_degree": 50, "min_community": 20, "max_community": 1000}
        edges = _edges(generated("lfr", vertices=ASKED_VERTICES, mixing=0.1, **shape))
        measure([*GRAPHOPS, "cluster", edges, "--out", out, "--method=leiden", "--no-report"])
    vertex = ASKED_VERTICES - 7
    calls = "members(0)", f"explain({vertex})", f"assign([(-5, 3), (-5, {vertex})])"
    script = f"import graphops; print(graphops.load({str(out)!r}).{{}})"
    commands = {
        call.partition("(")[0]: [sys.executable, "-c", script.format(call)] for call in calls
    }
    for flags in ([], ["--vertex", vertex], ["--community", 0]):
        commands[" ".join(["graphops show", *flags[:1]])] = [*GRAPHOPS, "show", out, *flags]
    measured = {name: measure(command) for name, command in commands.items()}
    rows = [{"Question": n, "s": m.seconds, "Peak, MB": m.peak / 1e6} for n, m in measured.items()]
    print_table(f"Questions on a result of {ASKED_VERTICES:,} vertices", rows)


def _edges(folder: Path) -> Path:
    return folder / "edges.txt"


def _heavy(edges: Path) -> Path:
    """The same graph, with ids and weights that do not compress."""
    path, rng = SCRATCH / "explore-heavy.parquet", np.random.default_rng(0)
    ends = np.loadtxt(edges, np.int64)
    ids = pa.array([rng.bytes(16).hex() for _ in range(ends.max() + 1)])
    columns = {"source": ids.take(ends[:, 0]), "target": ids.take(ends[:, 1])}
    pq.write_table(pa.table(columns | {"weight": 0.5 + rng.random(len(ends))}), path)
    return path


if __name__ == "__main__":
    run_parts(__doc__, {"cost": cost, "page": page, "questions": questions})
