"""Job files as scheduled deployments, on the user's Prefect server or on one that starts here."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, cast

import psutil
from prefect import serve
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.schedules import Cron, Interval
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
    stems = Counter(file.path.stem for file in files)
    deployments = [_deployment(file, stems[file.path.stem] > 1) for file in files]
    with ExitStack() as stack:
        url = get_current_settings().api.url
        if url is None:
            address = stack.enter_context(_local_server(port))
            stack.enter_context(temporary_settings({PREFECT_API_URL: f"{address}/api"}))
            say(f"Prefect UI: {address}")
        else:
            say(f"Prefect API: {redact(url)}")
        for file in files:
            say(f"Serving {file.path.stem}: {_timing(file)}")
        say("Press Ctrl-C to stop")
        serve(*deployments, print_starting_message=False, query_seconds=_POLL_SECONDS)


def _deployment(file: JobFile, shares_name: bool) -> RunnerDeployment:
    timing, schedule = file.schedule, None
    try:
        if timing is not None and timing.cron is not None:
            schedule = Cron(timing.cron, timezone=timing.timezone)
        elif timing is not None and timing.interval is not None:
            schedule = Interval(timing.interval, timezone=timing.timezone)
    except ValueError as error:
        raise InputError(f"{file.path}: [schedule] {error}") from None
    name = file.path.stem.translate(str.maketrans("%&<>.", "-----"))
    # A run that falls due while the last one is still going is skipped, or they would pile up.
    alone = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW)
    deployment = cluster_flow.to_deployment(
        f"{name}-{digest(str(file.path))[:6]}" if shares_name else name,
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
            process_group=0,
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
