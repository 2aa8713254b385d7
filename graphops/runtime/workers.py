"""Whether the processes of a cluster can do the work, checked before any is given to them."""

import sys
import uuid
from collections.abc import Callable, Collection, Sequence
from typing import Any, cast

import dask
from dask.utils import format_bytes, parse_timedelta
from distributed import Client

from graphops import __version__
from graphops.errors import InputError
from graphops.storage.folder import Folder
from graphops.storage.names import redact

_WAIT_SECONDS = 120


def patience() -> float:
    """How many seconds a run waits while the cluster has no worker."""
    setting = dask.config.get("distributed.scheduler.no-workers-timeout", None)
    return parse_timedelta(setting) if setting else _WAIT_SECONDS


def no_workers() -> ConnectionError:
    return ConnectionError(
        f"the Dask cluster has had no worker for {patience():g} seconds; start one and run again, "
        "or wait longer with Dask's setting distributed.scheduler.no-workers-timeout"
    )


def out_of_memory(stage: str, error: Exception, are_local: bool) -> OSError:
    """Dask's ``KilledWorker``, or a ``MemoryError``, in plain words."""
    smaller = "raise --partitions, so that each task holds less"
    if isinstance(error, MemoryError):
        return OSError(f"the {stage} stage ran out of memory; use a larger machine, or {smaller}")
    limit = getattr(getattr(error, "last_worker", None), "memory_limit", None)
    had = f" (it had {format_bytes(limit)})" if limit else ""
    larger = "give each worker more memory or fewer threads"
    if are_local:
        larger = "raise --memory-limit, with fewer --workers if need be"
    return OSError(
        f"each Dask worker that took one task of the {stage} stage died, which nearly always "
        f"means that it ran out of memory{had}; {larger}, or {smaller}"
    )


def await_worker(client: Client, say: Callable[[str], None]) -> None:
    if not client.nthreads():
        say("Waiting for a Dask worker")
        demand = client.submit(int, pure=False)  # An adaptive cluster grows only when asked.
        try:
            demand.result(patience())
        except TimeoutError:
            raise no_workers() from None


def check_scheduler(client: Client) -> None:
    who = "the Dask scheduler"
    _require_python(who, cast(Any, client.get_versions())["scheduler"])
    _require_graphops(who, client.run_on_scheduler(_version_getter()))


def check_versions(client: Client, addresses: Collection[str]) -> list[str]:
    """Each worker must have this Python and graphops. Returns those that have not left."""
    versions = cast(Any, client.get_versions())["workers"]
    present = sorted(versions.keys() & addresses)
    for address in present:
        _require_python(f"the Dask worker at {address}", versions[address])
    for who, version in _ask(client, present, _version_getter()).items():
        _require_graphops(who, version)
    return present


def check_workers(
    client: Client, addresses: Collection[str], work: Folder, inputs: Sequence[str] = ()
) -> None:
    """Each must also share the work folder, and read the inputs."""
    present, probes = check_versions(client, addresses), work / f"probe-{uuid.uuid4().hex}"
    probes.write_json("driver", None)
    try:
        for who, failure in _ask(client, present, _try_storage, probes, inputs).items():
            if failure is not None:
                raise InputError(redact(f"{who} cannot {failure}"))
    finally:
        probes.remove()


def _ask(client: Client, workers: list[str], question: Any, *arguments: Any) -> dict[str, Any]:
    answers = (
        client.run(question, *arguments, workers=workers, on_error="ignore") if workers else {}
    )
    return {f"the Dask worker at {address}": answers[address] for address in sorted(answers)}


def _require_python(who: str, versions: Any) -> None:
    """Asked first and in Dask's own terms, since another Python can crash on our bytecode."""
    theirs = ".".join(versions["host"]["python"].split(".")[:2])
    ours = f"{sys.version_info.major}.{sys.version_info.minor}"
    if theirs != ours:
        raise InputError(f"{who} runs Python {theirs}, and this is {ours}; use the same version")


def _version_getter() -> Callable[[], str | None]:
    def version() -> str | None:
        """Nested, so that it travels by value to a process that cannot import it."""
        try:
            import graphops

            return graphops.__version__
        except (ImportError, AttributeError):
            return None

    return version


def _require_graphops(who: str, version: str | None) -> None:
    if version is None:
        raise InputError(f"{who} does not have graphops; install graphops {__version__} there")
    if version != __version__:
        raise InputError(
            f"{who} has graphops {version}, and this is {__version__}; install the same version"
        )


def _try_storage(probes: Folder, inputs: Sequence[str]) -> str | None:
    """What this worker cannot do, with the cause and the remedy. A busy store proves nothing."""
    from graphops.readers.files import list_files
    from graphops.storage.failures import explain, is_transient

    work = f"the work folder {probes.parent.url}"
    shared = "give a --work-dir on a shared disk, or on S3 with credentials on every worker"
    trials: list[tuple[str, str, Callable[[], Any]]] = [
        (f"see {work}", shared, lambda: probes.read_json("driver")),
        (f"write in {work}", shared, lambda: probes.write_json(uuid.uuid4().hex, None)),
    ]
    if inputs:
        remedy = "put it on a shared disk or on S3"
        trials.append((f"read the input {inputs[0]}", remedy, lambda: list_files(list(inputs))))
    for what, remedy, trial in trials:
        try:
            trial()
        except Exception as error:
            is_disk = probes.is_local and not isinstance(error, ConnectionError)
            if is_disk or not is_transient(error):
                return f"{what} ({explain(error)}); {remedy}"
    return None
