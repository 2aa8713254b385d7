"""Job files as scheduled deployments, on the user's Prefect server or on one that starts here."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from typing import Any, cast
from zoneinfo import ZoneInfo

import psutil
from prefect import get_client, serve
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Interval, Schedule
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from graphops.errors import InputError
from graphops.flows.cluster import cluster_flow
from graphops.jobfile import JobFile
from graphops.runtime.local import LOOPBACK
from graphops.storage.names import digest, redact

_USUAL_PORT = 4200
_START_SECONDS, _STOP_SECONDS = 180, 15
_POLL_SECONDS = 2


def serve_jobs(files: list[JobFile], port: int | None, say: Callable[[str], None]) -> None:
    """Runs until it is interrupted."""
    schedules = [_schedule(file) for file in files]
    with ExitStack() as stack:
        url = get_current_settings().api.url
        if url is None:
            address = stack.enter_context(_local_server(port))
            stack.enter_context(temporary_settings({PREFECT_API_URL: f"{address}/api"}))
            say(f"Prefect UI: {address}")
        else:
            say(f"Prefect API: {redact(url)}")
        deployments = []
        for file, name, schedule in zip(files, _names(files), schedules, strict=True):
            if url is None:
                _free_slot(name)
            deployments.append(_deployment(file, name, schedule))
            say(f"Serving {name}: {_timing(file)}")
        say("Press Ctrl-C to stop")
        # Under Python's own handler asyncio cancels the runner in good order. An exception from
        # any other handler can land in code that swallows it, and the runner would carry on.
        stack.callback(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        serve(*deployments, print_starting_message=False, query_seconds=_POLL_SECONDS)


def _names(files: list[JobFile]) -> list[str]:
    """A job is named after its file, with a suffix if another file has that name on the server.

    Prefect would take a deployment of the same name for a new version of the same job.
    """
    stems = [file.path.stem.translate(str.maketrans("%&<>.", "-----")) for file in files]
    with get_client(sync_client=True) as client:

        def is_taken(name: str, file: JobFile) -> bool:
            try:
                deployment = client.read_deployment_by_name(f"{cluster_flow.name}/{name}")
            except ObjectNotFound:
                return False
            return deployment.parameters.get("job") != str(file.path)

        return [
            f"{stem}-{digest(str(file.path))[:6]}"
            if stems.count(stem) > 1 or is_taken(stem, file)
            else stem
            for stem, file in zip(stems, files, strict=True)
        ]


def _free_slot(name: str) -> None:
    """A run that was cut off with the local server still holds its job's one slot.

    The server keeps the slot's lease in memory, so after a restart it would never lapse, and every
    later run would be cancelled.
    """
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        deployment = client.read_deployment_by_name(f"{cluster_flow.name}/{name}")
        if (limit := deployment.global_concurrency_limit) is not None:
            free = GlobalConcurrencyLimitUpdate(active_slots=0)
            client.update_global_concurrency_limit(limit.name, free)


def _schedule(file: JobFile) -> Schedule | None:
    if (timing := file.schedule) is None:
        return None
    try:
        if timing.interval is None:
            return Cron(str(timing.cron), timezone=timing.timezone)
        # Counted from a fixed midnight, a Monday's, and not from each start of `serve`.
        anchor = datetime(2024, 1, 1, tzinfo=ZoneInfo(timing.timezone))
        return Interval(timing.interval, anchor_date=anchor, timezone=timing.timezone)
    except ValueError as error:
        raise InputError(f"{file.path}: [schedule] {error}") from None


def _deployment(file: JobFile, name: str, schedule: Schedule | None) -> RunnerDeployment:
    # A run that falls due while the last one is still going is skipped, or they would pile up.
    alone = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW)
    deployment = cluster_flow.to_deployment(
        name,
        schedule=schedule,
        parameters={"job": str(file.path)},
        concurrency_limit=alone,
        description=f"The graphops job in {file.path.name}",
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return cast(RunnerDeployment, deployment)


def _timing(file: JobFile) -> str:
    timing = file.schedule
    if timing is None:
        return "no schedule; start it from the Prefect UI"
    return f"cron {timing.cron} ({timing.timezone})" if timing.cron else f"every {timing.interval}"


@contextmanager
def _local_server(port: int | None) -> Iterator[str]:
    port = _free(port) if port is not None else _free(_USUAL_PORT, 0)
    address = f"http://{LOOPBACK}:{port}"
    command = ["-m", "prefect", "server", "start", "--host", LOOPBACK, "--port", str(port)]
    settings = {"PREFECT_API_URL": f"{address}/api", "PREFECT_UI_API_URL": "/api"}
    with tempfile.TemporaryFile("w+") as log:
        # In a group of its own, so that it outlives Ctrl-C long enough to pause the schedules.
        server = psutil.Popen(
            [sys.executable, *command],
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            process_group=0 if os.name == "posix" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        try:
            if not _comes_up(server, f"{address}/api/health"):
                log.seek(0)
                raise OSError(f"the Prefect server did not start: {log.read()[-1000:]}")
            yield address
        finally:
            _stop(server)


def _free(*ports: int) -> int:
    for port in ports:
        with suppress(OSError), socket.create_server((LOOPBACK, port)) as probe:
            return probe.getsockname()[1]
    raise InputError(f"port {ports[0]} is in use; give another --port")


def _comes_up(server: Any, url: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), direct.open(url, timeout=5):
            return True
        time.sleep(0.25)
    return False


def _stop(server: Any) -> None:
    with suppress(psutil.NoSuchProcess):
        family = [server, *server.children(recursive=True)]
        server.terminate()
        for left in psutil.wait_procs(family, _STOP_SECONDS)[1]:
            left.kill()
