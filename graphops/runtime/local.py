"""A Dask cluster that starts here, and listens on loopback."""

import logging
import sys
import types
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Nanny, Security, Worker
from distributed.comm.inproc import global_manager
from distributed.system import MEMORY_LIMIT
from tornado.web import Application, RequestHandler

from graphops.errors import InputError
from graphops.runtime.signals import ProgramInterrupt

LOOPBACK = "127.0.0.1"
_DASHBOARD_PORT = 8787
_CLOSE_SECONDS = 20

_LOCAL_SETTINGS = {
    # Sampling stacks takes the GIL from the tasks.
    "distributed.worker.profile.enabled": False,
    # Timing the event loops every 20 ms takes a tenth of a core, with two workers.
    "distributed.admin.tick.interval": "500ms",
    # With it, every array of a task is made of new pages, which the system must clear.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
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
def local_client(
    workers: int | None, memory_limit: str | int | None, threads: int | None
) -> Iterator[Client]:
    if workers is None and memory_limit is not None:
        raise InputError("--memory-limit applies to each worker process; give --workers too")
    shape: dict[str, Any]
    if workers is None:
        # Dask would look up this machine's public address, only to name an in-process queue.
        global_manager._ip = global_manager._ip or LOOPBACK
        shape = {"processes": False, "n_workers": 1, "threads_per_worker": CPU_COUNT}
        shape |= {"worker_class": _Worker, "protocol": "inproc://"}
        shape["security"] = Security(require_encryption=False)  # Nothing leaves the process.
    else:
        threads = threads or max(1, CPU_COUNT // workers)
        shape = {"worker_class": _Nanny, "n_workers": workers, "threads_per_worker": threads}
        shape |= {"host": LOOPBACK, "preload": ["graphops.runtime.local_worker"]}
        # The user's certificates may be absent here, or be for clients only: these are temporary.
        is_encrypted = bool(dask.config.get("distributed.comm.require-encryption", None))
        shape["security"] = is_encrypted or Security(require_encryption=False)
        shape["protocol"] = "tls://" if is_encrypted else "tcp://"
    with dask.config.set(_LOCAL_SETTINGS), ExitStack() as stack:
        # Prefect and notebooks put a handler on the root logger, which Dask does not silence.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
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
        stack.callback(_close, cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        _serve_dashboard_on_demand(cluster.scheduler)
        _send_at_once(client, cluster)
        try:
            yield client
        except ProgramInterrupt:
            for worker in cluster.workers.values():
                worker.awaits_tasks = False
            raise


def _close(cluster: LocalCluster) -> None:
    """Dask can wait without end for a worker that is being restarted."""
    nannies = [worker for worker in cluster.workers.values() if isinstance(worker, Nanny)]
    try:
        cluster.close(timeout=_CLOSE_SECONDS)
    except TimeoutError:
        for pid in filter(None, (nanny.pid for nanny in nannies)):
            with suppress(psutil.Error):
                psutil.Process(pid).kill()


class _Worker(Worker):
    """Given an address to keep its port on loopback, a worker would also import Bokeh."""

    awaits_tasks = True

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options["dashboard"] = False
        super().__init__(*arguments, **options)

    async def close(self, *arguments: Any, **options: Any) -> Any:
        options["executor_wait"] = self.awaits_tasks and options.get("executor_wait", True)
        return await super().close(*arguments, **options)


class _Nanny(Nanny):
    """Starts its worker without the user's script, which may have no ``__main__`` guard."""

    _starting = 0
    _main: types.ModuleType

    async def instantiate(self) -> Any:
        self.worker_kwargs["dashboard"] = False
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
