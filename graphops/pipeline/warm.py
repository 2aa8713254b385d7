"""Compiling the kernels ahead of time, by running each method on small graphs."""

import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.community.network import Network
from graphops.community.nightly import stirred
from graphops.community.nuclei import grown_groups, parts_of
from graphops.engine.active import edges_into
from graphops.engine.choice import NO_LABELS
from graphops.engine.groups import Groups
from graphops.engine.links import NO_FACTORS
from graphops.engine.moving_spread import SpreadMoving
from graphops.engine.named import Source, narrowed
from graphops.errors import InputWarning
from graphops.jit.deferral import always_compiling
from graphops.job import GraphOptions, checked, make_job
from graphops.methods import get_method
from graphops.pipeline.run import run_job
from graphops.pipeline.session import open_session
from graphops.readers.text.integers import plain_integers
from graphops.runtime.cluster import connect
from graphops.runtime.workers import await_worker, check_scheduler, check_versions

_SIZE = 30
_FEW_GROUPS, _MANY_GROUPS = 8, 1300


def warm(methods: Sequence[str], say: Callable[[str], None]) -> None:
    """Graphs of one partition and of several, small and large, reach different kernels."""
    plain = _planted(_FEW_GROUPS)
    weighted = plain.append_column("weight", pa.array(np.linspace(1, 2, len(plain))))
    named = weighted.cast(pa.schema({"source": "string", "target": "string", "weight": "double"}))
    with always_compiling(), connect() as executor, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)

        def run(name: str, edges: pa.Table, partitions: int, **params: Any) -> None:
            method = get_method(name)
            options: dict[str, Any] = {"method": name, "partitions": partitions, "quiet": True}
            options["k"] = _FEW_GROUPS if method.k == "required" else None
            if method.attributes == "required" or edges is named:
                vertices = edges["source"].unique().to_pylist()
                options["attributes"] = {one: [f"g{int(one) // _SIZE % 8}"] for one in vertices}
            run_job(make_job(edges, params=params, **options), executor.client)

        for name in methods:
            say(f"Compiling {name}")
            for edges, partitions in ((plain, 1), (weighted, 2), (named, 1)):
                run(name, edges, partitions)
            for negative in (None, "repel") if get_method(name).kinds else ():
                kind = {"method": name, "directed": True, "negative": negative, "quiet": True}
                run_job(make_job(weighted, **kind), executor.client)
        say("Compiling what only large graphs need")
        for apart in (1, 2, 10**9):  # Ids that lie close together are numbered in other ways.
            run(methods[0], _planted(_MANY_GROUPS, apart), 2, max_iter=1)
        plain_integers(b"1 2\n", ord(" "), 2)
        options = checked(GraphOptions, edges=plain, partitions=2, quiet=True)
        with open_session(options, client=executor.client) as session:
            session.ingest()
            session.degrees()
            _large_forms(Network.of(session.graph, 0))


def _large_forms(network: Network) -> None:
    """Steps that a method takes only on a large graph, or from a previous result."""
    graph, objective, labels = network.graph, network.objective, network.singletons
    grown = grown_groups(network)
    parts_of(network, grown, stirred(network, grown, None))
    network.gain(labels, labels)
    SpreadMoving(graph, labels, objective.volumes, objective.chance, NO_LABELS, NO_FACTORS).sweep(
        0, 1
    )
    graph.each(_narrowed, (), graph.source(labels))


def _narrowed(groups: Groups, labels: Source) -> None:
    narrowed(edges_into(groups, np.arange(len(groups.strength))), [labels])


def _planted(groups: int, apart: int = 1) -> pa.Table:
    rng, vertices = np.random.default_rng(0), groups * _SIZE
    source = np.repeat(np.arange(vertices), 6)
    spread = np.where(rng.random(len(source)) < 0.15, vertices, _SIZE)
    target = (source // _SIZE * _SIZE + rng.integers(spread)) % vertices
    return pa.table({"source": source * apart, "target": target * apart})


def warm_workers(scheduler: str, methods: Sequence[str], say: Callable[[str], None]) -> None:
    """Each worker is asked, since even two on one host may have caches of their own."""
    with connect(scheduler=scheduler) as executor:
        client = executor.client
        check_scheduler(client)
        await_worker(client, say)
        workers = executor.look_at_workers()
        check_versions(client, workers)
        say(f"Compiling on {len(workers):,} worker{'s' * (len(workers) > 1)}")
        executor.on_each(workers, "warm", _warm_here, methods)


def _warm_here(methods: Sequence[str]) -> None:
    """In a process of its own, so that the worker does not host a second cluster."""
    command = [sys.executable, "-m", "graphops", "warm", *(f"--method={name}" for name in methods)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise OSError(f"a Dask worker could not compile: {done.stderr.strip()[-500:]}")
