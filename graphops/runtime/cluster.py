"""The Dask cluster of a run: the user's own, or one that starts here."""

import contextvars
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import distributed
from dask.system import CPU_COUNT
from distributed import Client, Security
from distributed.comm.addressing import normalize_address, parse_address
from distributed.system import MEMORY_LIMIT
from threadpoolctl import ThreadpoolController

from graphops.errors import InputError
from graphops.jit.cache import on_compiling
from graphops.runtime.executor import COMPILING, DaskExecutor
from graphops.runtime.local import local_client
from graphops.runtime.workers import await_worker
from graphops.storage.folder import Folder
from graphops.storage.names import redact


@dataclass(frozen=True)
class Hardware:
    """Each worker's threads and bytes of memory."""

    threads: list[int]
    memory: list[int]
    separate: bool
    """Whether the workers are processes of their own."""

    @classmethod
    def of(cls, executor: DaskExecutor) -> "Hardware":
        if not executor.is_started:
            return cls([CPU_COUNT], [MEMORY_LIMIT], False)
        # An adaptive cluster may have shrunk to nothing, and this machine says nothing of it.
        while not (workers := executor.client.scheduler_info(n_workers=-1)["workers"].values()):
            await_worker(executor.client, lambda _: None)
        threads = [worker["nthreads"] for worker in workers]
        if executor.shares_memory:
            return cls([sum(threads)], [MEMORY_LIMIT], False)
        return cls(threads, [worker["memory_limit"] or MEMORY_LIMIT for worker in workers], True)


@contextmanager
def connect(
    client: Client | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    memory_limit: str | int | None = None,
    threads: int | None = None,
    *,
    on_demand: bool = False,
    crew: bool = True,
    say: Callable[[str], None] = lambda _: None,
) -> Iterator[DaskExecutor]:
    """With ``on_demand``, the embedded cluster starts only once the executor needs it.

    With no ``crew``, each of its tasks is one partition's share of one superstep.
    """
    with ExitStack() as stack:
        # Dask supplies the parallelism, and a threaded BLAS would round by the number of cores.
        stack.enter_context(_thread_pools("scipy.linalg" in sys.modules).limit(limits=1))

        def announced(client: Client) -> Client:
            if link := client.dashboard_link:
                say(f"Dask dashboard: {link}")
            return client

        def start() -> Client:
            if scheduler is not None:
                return announced(stack.enter_context(_reach(scheduler)))
            return announced(stack.enter_context(local_client(workers, memory_limit, threads)))

        is_embedded = all(given is None for given in (client, scheduler, workers, memory_limit))
        if on_demand and is_embedded:
            executor = DaskExecutor(None, True, start)
        else:
            restart = start if client is None and scheduler is not None else None
            client = start() if client is None else announced(client)
            address = client.scheduler.address if client.scheduler else ""
            executor = DaskExecutor(client, address.startswith("inproc"), restart)
        if crew and is_embedded:
            executor.keep_crew(CPU_COUNT)
        try:
            yield executor
        finally:
            executor.free_threads()


@lru_cache(maxsize=1)
def _thread_pools(with_scipy: bool) -> ThreadpoolController:
    """The search for them is slow. Only NumPy's matter, and SciPy's once that is loaded."""
    return ThreadpoolController()


@contextmanager
def announcing_compilation(executor: DaskExecutor, say: Callable[[str], None]) -> Iterator[None]:
    """Say so the first time that this process, or a worker, compiles a kernel inside the block."""
    first, context = threading.Lock(), contextvars.copy_context()

    def announce(*_: object) -> None:
        if first.acquire(blocking=False):  # In another thread a flow's logger needs its context.
            context.run(say, "Compiling kernels for their first use; `graphops warm` does it ahead")

    client = None if executor.shares_memory else executor.client
    if client is not None:
        client.subscribe_topic(COMPILING, announce)
    try:
        with on_compiling(announce):
            yield
    finally:
        first.acquire(blocking=False)
        if client is not None and client.status == "running":
            client.unsubscribe_topic(COMPILING)


@contextmanager
def performance_report(client: Client, location: str) -> Iterator[None]:
    """Dask's own report on the work that is done inside the block."""
    target = Folder.at(location)
    if target.is_local and target.fs.isdir(target.url):
        raise InputError(f"{location}: is a folder; --performance-report names a file")
    if target.exists() and not _is_performance_report(target):
        raise InputError(
            f"{redact(location)}: graphops did not write this file, and will not replace it; "
            "give another --performance-report"
        )
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "report.html")
        report = distributed.performance_report(draft, stacklevel=0)
        with client.as_current():
            report.__enter__()
        yield
        with client.as_current():
            report.__exit__(None, None, None)
        with target.parent.writing(target.name) as file:
            file.write(draft.read_bytes() + b"\n<!-- Written by graphops -->\n")


def _is_performance_report(file: Folder) -> bool:
    with file.parent.reading(file.name) as stream:
        start = stream.read(4096)
        if b"<title>Dask Performance Report</title>" not in start:
            return not start
        return b"graphops" in stream.read()


def _reach(scheduler: str) -> Client:
    try:
        # A client that fails to start holds up the program's exit, so look for slips first.
        scheme = parse_address(normalize_address(scheduler))[0]
        if scheme == "tls" and not Security().get_connection_args("client")["ssl_context"]:
            raise ValueError("no certificate is configured")
        return Client(scheduler, set_as_default=False)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            redact(f"--scheduler {scheduler}: {error}; check the address and Dask's TLS settings")
        ) from None
    except OSError as error:
        raise ConnectionError(redact(f"no Dask scheduler at {scheduler}: {error}")) from error
