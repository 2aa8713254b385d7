"""The Dask cluster of a run: the user's own, or one that starts here and listens on loopback."""

import logging
import sys
import types
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Nanny
from distributed.comm.inproc import global_manager
from distributed.system import MEMORY_LIMIT
from threadpoolctl import threadpool_limits
from tornado.web import Application, RequestHandler

from graphops.engine.executor import DaskExecutor
from graphops.errors import InputError
from graphops.io.files import redact

LOOPBACK = "127.0.0.1"
_DASHBOARD_PORT = 8787

_LOCAL_SETTINGS = {
    # Sampling stacks takes the GIL from the tasks.
    "distributed.worker.profile.enabled": False,
    # Dask holds none of a run's data, so spilling frees nothing and a pause would never end.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # The proxy route would forward any local caller's requests.
    "distributed.scheduler.http.routes": [
        f"distributed.http.{route}"
        for route in (
            "scheduler.prometheus",
            "scheduler.info",
            "scheduler.json",
            "health",
            "statics",
        )
    ],
}


@contextmanager
def connect(
    client: Client | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    memory_limit: str | int | None = None,
) -> Iterator[DaskExecutor]:
    with ExitStack() as stack:
        # Dask supplies the parallelism, and a threaded BLAS would round by the number of cores.
        stack.enter_context(threadpool_limits(1))
        if client is None and scheduler is not None:
            client = stack.enter_context(_reach(scheduler))
        elif client is None:
            client = stack.enter_context(_local_client(workers, memory_limit))
        in_process = client.scheduler is not None and client.scheduler.address.startswith("inproc")
        yield DaskExecutor(client, in_process, client.dashboard_link)


def _reach(scheduler: str) -> Client:
    try:
        return Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(redact(f"no Dask scheduler at {scheduler}: {error}")) from error


@contextmanager
def _local_client(workers: int | None, memory_limit: str | int | None) -> Iterator[Client]:
    if workers is None and memory_limit is not None:
        raise InputError("--memory-limit applies to each worker process; give --workers too")
    shape: dict[str, Any]
    if workers is None:
        # Dask would look up this machine's public address, only to name an in-process queue.
        global_manager._ip = global_manager._ip or LOOPBACK
        shape = {"processes": False, "n_workers": 1, "threads_per_worker": CPU_COUNT}
    else:
        threads = max(1, CPU_COUNT // workers)
        shape = {"worker_class": _Nanny, "n_workers": workers, "threads_per_worker": threads}
        shape["host"] = LOOPBACK
    with dask.config.set(_LOCAL_SETTINGS), ExitStack() as stack:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Port .* is already in use")
            cluster = LocalCluster(
                memory_limit=memory_limit or MEMORY_LIMIT // (workers or 1),
                silence_logs=logging.CRITICAL,
                dashboard_address=f"{LOOPBACK}:{_DASHBOARD_PORT}",
                scheduler_kwargs={"dashboard": False},
                worker_dashboard_address=f"{LOOPBACK}:0",
                **shape,
            )
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        _serve_dashboard_on_demand(cluster.scheduler)
        _send_at_once(client, cluster)
        yield client


class _Nanny(Nanny):
    """Starts its worker without the user's script, which may have no ``__main__`` guard."""

    _starting = 0
    _main: types.ModuleType

    async def instantiate(self) -> Any:
        if _Nanny._starting == 0:
            _Nanny._main = sys.modules["__main__"]
            sys.modules["__main__"] = types.ModuleType("__main__")
        _Nanny._starting += 1
        try:
            return await super().instantiate()
        finally:
            _Nanny._starting -= 1
            if _Nanny._starting == 0:
                sys.modules["__main__"] = _Nanny._main


def _serve_dashboard_on_demand(scheduler: Any) -> None:
    """Bokeh takes longer to import than a small graph takes to cluster: wait for a visitor."""

    class FirstVisit(RequestHandler):
        def get(self) -> None:
            from distributed.dashboard.scheduler import connect

            if waiting in scheduler.http_application.applications:
                scheduler.http_application.applications.remove(waiting)
                connect(scheduler.http_application, scheduler.http_server, scheduler)
            self.redirect(self.request.path if self.request.path[1:].isalpha() else "/status")

    waiting = Application([(r".*", FirstVisit)])
    scheduler.http_application.add_application(waiting)


def _send_at_once(client: Client, cluster: LocalCluster) -> None:
    """Dask holds messages for some milliseconds to batch them, which every superstep waits out."""
    scheduler = cluster.scheduler
    streams = [client.scheduler_comm, *scheduler.client_comms.values()]
    streams += scheduler.stream_comms.values()
    streams += [getattr(worker, "batched_stream", None) for worker in cluster.workers.values()]
    for stream in filter(None, streams):
        stream.interval = 0
