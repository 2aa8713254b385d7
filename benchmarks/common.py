"""Graphs, timing and tables for the benchmarks."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

GRAPHOPS = [sys.executable, "-m", "graphops"]
SCRATCH = Path(os.environ.get("GRAPHOPS_BENCH", Path(tempfile.gettempdir()) / "graphops-bench"))


def data_folder() -> Path:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GRAPHOPS_DATA", default))
    if not folder.is_dir():
        sys.exit("skipped: the real graphs are absent; set GRAPHOPS_DATA to their folder")
    return folder


def generated(kind: str, **settings: Any) -> Path:
    """The folder of a generated graph, which is kept for later runs."""
    folder = SCRATCH / "-".join([kind, *(f"{name}={settings[name]}" for name in sorted(settings))])
    if not (folder / "graph.json").exists():
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        subprocess.run(
            [*GRAPHOPS, "generate", kind, "--quiet", "--out", folder, *flags], check=True
        )
    return folder


def large_communities(vertices: int, edges: int) -> Path:
    """Seven communities of unequal size at mixing 0.2, as for the PGFC paper's k = 7."""
    sizes = {"min_community": vertices // 10, "max_community": vertices // 5, "communities": 7}
    degree = round(2 * edges / vertices, 2)
    return generated("lfr", vertices=vertices, degree=degree, max_degree=1000, mixing=0.2, **sizes)


def lfr(vertices: int, mixing: float = 0.3, **settings: Any) -> Path:
    """The standard graph, with ten edges for each vertex."""
    shape = {"max_degree": 200, "min_community": 20, "max_community": 1000}
    return generated("lfr", vertices=vertices, degree=20, mixing=mixing, **shape, **settings)


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak: int
    """The most resident bytes that the process and its descendants held at one time."""
    driver_peak: int
    largest_peak: int
    """Of any one process."""
    disk_peak: int
    """The most that the scratch folder's disk lost of its free space."""
    output: str


def measure(command: Sequence[Any]) -> Measured:
    """Run a whole process, sampling its memory."""
    peak = driver_peak = largest_peak = 0
    SCRATCH.mkdir(parents=True, exist_ok=True)
    free = least_free = shutil.disk_usage(SCRATCH).free
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = psutil.Popen([str(part) for part in command], stdout=output, stderr=errors)
        family, listed = [process], began
        while process.poll() is None:
            with suppress(psutil.Error):
                if time.perf_counter() - listed > 0.5:  # Listing processes is the costly part.
                    listed = time.perf_counter()
                    family = [process, *process.children(recursive=True)]
                    least_free = min(least_free, shutil.disk_usage(SCRATCH).free)
                resident = [member.memory_info().rss for member in family]
                peak, driver_peak = max(peak, sum(resident)), max(driver_peak, resident[0])
                largest_peak = max(largest_peak, *resident)
            time.sleep(0.02)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{errors.read()}")
        return Measured(seconds, peak, driver_peak, largest_peak, free - least_free, output.read())


def cluster(
    edges: Path, *flags: Any, command: Sequence[str] = GRAPHOPS
) -> tuple[Measured, dict[str, Any]]:
    """``graphops cluster`` as a whole process, and its ``run.json``."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        out = Path(folder) / "result"
        measured = measure([*command, "cluster", edges, "--out", out, "--no-report", *flags])
        return measured, json.loads((out / "run.json").read_text())


def run_parts(description: str, parts: dict[str, Callable[[], None]]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().only:
        parts[name]()


def median_seconds(work: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def print_table(title: str, rows: Sequence[dict[str, Any]]) -> None:
    """A Markdown table, ready for the manual."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    print(f"\n{title}\n\n| {' | '.join(names)} |\n|{'---|' * len(names)}")
    for row in rows:
        print(f"| {' | '.join(_cell(row.get(name, '')) for name in names)} |", flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.{4 if abs(value) < 1 else 3}g}"
    return f"{value:,}" if type(value) is int else str(value)
