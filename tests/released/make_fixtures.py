"""Write what a released graphops stores: `python make_fixtures.py ARCHIVE.zip`, with it installed.

`9ad1db5.zip` was made so, and must not be made again by a later graphops.
"""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import networkx as nx

KILLED = """
import os, signal, sys
from graphops.cli import main
from graphops.engine import checkpoint

steps = int(sys.argv.pop(1))

def save(graph, position, folder, save=checkpoint.save):
    save(graph, position, folder)
    if len(position.history) >= steps or position.converged:
        os.kill(os.getpid(), signal.SIGKILL)

checkpoint.save = save
main()
"""

LAST = 10**6
RUNS = {
    "auto": (1, {"method": "auto"}),
    "auto-begun": (0, {"method": "auto"}),
    "auto-ended": (LAST, {"method": "auto"}),
    "auto-k": (LAST, {"method": "auto", "k": 4}),
    "auto-attributes": (LAST, {"method": "auto", "attributes": "attributes.csv"}),
    "leiden": (1, {"method": "leiden"}),
    "leiden-ended": (LAST, {"method": "leiden"}),
    "pgfc": (1, {"method": "pgfc", "k": 4}),
    "fcm": (1, {"method": "fcm", "k": 4}),
    "kmeans": (1, {"method": "kmeans", "k": 4}),
    "fspga": (1, {"method": "fspga", "k": 4, "attributes": "attributes.csv"}),
    "semi": (1, {"method": "semi"}),
    "dicca": (1, {"method": "dicca"}),
    "pdicca": (1, {"method": "pdicca"}),
    "bfs": (1, {"method": "bfs"}),
}
"""The steps after which each run is killed, and its options."""


def graph_key(edges, attributes=None):
    """Version 1's key of an ingested graph. It covers the inputs' paths, which a test changes."""

    def digest(*facts):
        return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]

    def fingerprint(path):
        return digest([(str(path), None, path.stat().st_size, str(path.stat().st_mtime_ns))])

    names = "source target weight unweighted format delimiter encoding header"
    read = dict.fromkeys(names.split()) | {"unweighted": False}
    sides = {"attributes": fingerprint(attributes)} if attributes else {}
    inputs = {
        "fingerprints": [digest(fingerprint(edges), tuple(read.values())), *sides.values()],
        "options": [list(sides), None, 2],
        "read": read,
    }
    return hashlib.sha256(json.dumps([1, inputs], sort_keys=True).encode()).hexdigest()


def write_inputs():
    graph = nx.planted_partition_graph(4, 20, 0.5, 0.03, seed=0)
    nx.write_edgelist(graph, "edges.txt", data=False)
    for name, column in (("truth.csv", "community"), ("attributes.csv", "attribute")):
        rows = "".join(f"{vertex},group {vertex // 20}\n" for vertex in graph)
        Path(name).write_text(f"vertex,{column}\n{rows}")


def write_fixtures():
    graphops = [sys.executable, "-m", "graphops"]
    given = ["edges.txt", "--truth=truth.csv", "--partitions=2", "-q"]
    described = [*graphops, "cluster", *given, "--attributes=attributes.csv"]
    subprocess.run([*described, "--out=result"], check=True)
    subprocess.run([*graphops, "compare", *given, "--no-report", "--out=comparison"], check=True)
    for name, (steps, options) in RUNS.items():
        flags = [f"--{option}={value}" for option, value in options.items()]
        run = ["cluster", *given, *flags, "--checkpoint-every=0", f"--out={name}"]
        done = subprocess.run([sys.executable, "-c", KILLED, str(steps), *run], check=False)
        assert done.returncode == -signal.SIGKILL
        inputs = [
            Path(file).absolute() for file in ("edges.txt", options.get("attributes")) if file
        ]
        stored = json.loads(Path(f".{name}.work/graph/work.json").read_text())
        assert stored["key"] == graph_key(*inputs)
    for lock in Path().glob(".*.lock"):
        lock.unlink()


if __name__ == "__main__":
    archive = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs()
        write_fixtures()
        shutil.make_archive(str(archive.with_suffix("")), "zip")
