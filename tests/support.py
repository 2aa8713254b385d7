"""Helpers that several test files share."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import psutil

import graphops
from graphops.methods import get_method
from graphops.pipeline.tables import edge_rows

ROOT = Path(__file__).resolve().parents[1]
GRAPHOPS = [sys.executable, "-m", "graphops"]


def command(*arguments, status=0, env=None, **options):
    done = subprocess.run(
        [*GRAPHOPS, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=400,
        **options,
    )
    assert done.returncode == status, done.stderr
    return done


@contextmanager
def background(*arguments, env=None, log=os.devnull, **options):
    with open(log, "a") as file:
        process = psutil.Popen(
            list(map(str, arguments)),
            env=os.environ | (env or {}),
            stdout=file,
            stderr=file,
            **options,
        )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


@contextmanager
def dask_cluster(*, workers=2, scheme="tcp", env=None, worker_env=None, **options):
    """`dask scheduler` and `dask worker`, each a process of its own. Yields the address."""
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address = f"{scheme}://127.0.0.1:{port}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = [*dask, "scheduler", *quiet, "--port", port, "--protocol", scheme]
        stack.enter_context(background(*scheduler, env=env))
        for _ in range(workers):
            worker = [*dask, "worker", address, *quiet, "--nthreads", 1, "--no-nanny"]
            stack.enter_context(
                background(*worker, env=(env or {}) | (worker_env or {}), **options)
            )
        until(lambda: is_listening(port))
        yield address


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def listening_hosts(process):
    hosts = set()
    for member in [process, *process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            hosts |= {c.laddr.ip for c in member.net_connections() if c.status == "LISTEN"}
    return hosts


def write_edges(graph, path):
    nx.write_edgelist(graph, path, data=False)
    return path


def blocks(sizes, inside, outside):
    return nx.Graph(nx.random_partition_graph(sizes, inside, outside, seed=0).edges)


def hierarchy(seed=0):
    """1,280 vertices in groups of 20, inside groups of 80, inside groups of 320."""
    vertex = np.arange(1280)
    alike = [vertex[:, None] // size == vertex // size for size in (20, 80, 320)]
    drawn = np.random.default_rng(seed).random((1280, 1280))
    ends = np.nonzero(np.triu(drawn < np.select(alike, [0.6, 0.08, 0.012], 0.001), 1))
    return pd.DataFrame({"source": ends[0], "target": ends[1]})


def needs_of(method, vertices, k):
    """The k and the attributes that a method cannot run without."""
    about, vertices = get_method(method), list(vertices)
    options = {"k": min(k, len(vertices))} if about.k == "required" else {}
    if about.attributes == "required":
        groups = [f"group {k * place // len(vertices)}" for place in range(len(vertices))]
        options["attributes"] = pd.DataFrame({"vertex": vertices, "attribute": groups})
    return options


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.memberships, other.memberships)
    assert one.metrics == other.metrics


def communities_of(result):
    return [set(group) for group in result.labels.groupby(result.labels).groups.values()]


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def snapshot(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def read_graph(edges, **options):
    """What ingest makes of an input: ``ids``, ``edges`` as {pair: weight}, and ``counts``."""
    with graphops.open_graph(edges, **options) as graph:
        ids, found = graph.stored.ids(), {}
        for index in range(graph.partitions):
            for row in edge_rows(graph.stored.partition(index), ids).to_pylist():
                found[frozenset((row["source"], row["target"]))] = row.get("weight", 1)
        return SimpleNamespace(ids=ids.to_pylist(), edges=found, counts=graph.stored.counts)
