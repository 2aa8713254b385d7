"""The Dask cluster of a run: the user's own, or one that starts here."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import distributed
from dask.system import CPU_COUNT
from distributed import Client, Security
from distributed.comm.addressing import normalize_address, parse_address
from distributed.system import MEMORY_LIMIT
from threadpoolctl import threadpool_limits

from graphops.errors import InputError
from graphops.runtime.executor import DaskExecutor
from graphops.runtime.local import local_client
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
        workers = executor.client.scheduler_info(n_workers=-1)["workers"].values()
        threads = [worker["nthreads"] for worker in workers] or [CPU_COUNT]
        memory = [worker["memory_limit"] or MEMORY_LIMIT for worker in workers]
        if executor.shares_memory or not memory:
            return cls([sum(threads)], [MEMORY_LIMIT], not executor.shares_memory)
        return cls(threads, memory, True)


@contextmanager
def connect(
    client: Client | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    memory_limit: str | int | None = None,
    threads: int | None = None,
) -> Iterator[DaskExecutor]:
    with ExitStack() as stack:
        # Dask supplies the parallelism, and a threaded BLAS would round by the number of cores.
        stack.enter_context(threadpool_limits(1))
        reconnect = None
        if client is None and scheduler is not None:

            def reconnect() -> Client:
                return stack.enter_context(_reach(scheduler))

            client = reconnect()
        elif client is None:
            client = stack.enter_context(local_client(workers, memory_limit, threads))
        in_process = client.scheduler is not None and client.scheduler.address.startswith("inproc")
        yield DaskExecutor(client, in_process, client.dashboard_link, reconnect)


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
