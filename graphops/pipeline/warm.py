"""Compiling the kernels ahead of time, by running each method on small graphs."""

import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from graphops.errors import InputWarning
from graphops.job import make_job
from graphops.methods import get_method
from graphops.pipeline.run import run_job
from graphops.pipeline.session import open_session
from graphops.runtime.cluster import connect
from graphops.runtime.workers import await_worker, check_scheduler, check_versions

_GROUPS, _SIZE = 8, 30
_REPEATS = 200


def warm(methods: Sequence[str], say: Callable[[str], None]) -> None:
    """A graph in one partition and one in several take different ways through the engine."""
    rng = np.random.default_rng(0)
    vertex = np.arange(_GROUPS * _SIZE)
    source = np.repeat(vertex, 6)
    spread = np.where(rng.random(len(source)) < 0.15, len(vertex), _SIZE)
    target = (source // _SIZE * _SIZE + rng.integers(spread)) % len(vertex)
    plain = pa.table({"source": source, "target": target})
    weighted = plain.append_column("weight", pa.array(rng.uniform(1, 2, len(source))))
    named = weighted.cast(pa.schema({"source": "string", "target": "string", "weight": "double"}))
    attributes = {int(one): [f"group {one // _SIZE}"] for one in vertex}
    with connect() as executor, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        say("Compiling the reading of large inputs")
        for apart in (1, 10**9):  # Ids that lie close together are numbered in another way.
            ends = {name: np.tile(plain[name], _REPEATS) * apart for name in plain.column_names}
            job = make_job(pa.table(ends), quiet=True)
            with open_session(job, client=executor.client) as session:
                session.ingest()
                session.degrees()
        for name in methods:
            say(f"Compiling {name}")
            method = get_method(name)
            options: dict[str, Any] = {"method": name, "quiet": True}
            options["k"] = _GROUPS if method.k == "required" else None
            for edges, partitions in ((plain, 1), (weighted, 2), (named, 1)):
                is_described = method.attributes == "required" or edges is named
                options["attributes"] = attributes if is_described else None
                run_job(make_job(edges, partitions=partitions, **options), executor.client)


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
