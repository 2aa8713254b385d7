"""A cluster and a work folder, with the graph that is put in them."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import pyarrow as pa
from distributed import Client, KilledWorker, span

from graphops.engine.graph import Graph
from graphops.graph import cache
from graphops.job import GraphOptions
from graphops.pipeline.intake import Intake
from graphops.pipeline.workspace import Workspace, open_workspace
from graphops.progress import LineProgress, Progress, display
from graphops.readers.files import stored_files
from graphops.result import files
from graphops.runtime.allocation import free_spare
from graphops.runtime.cluster import Hardware, announcing_compilation, connect, performance_report
from graphops.runtime.exchange import keep_assembled
from graphops.runtime.executor import DaskExecutor
from graphops.runtime.workers import await_worker, check_scheduler, check_workers, out_of_memory
from graphops.storage.folder import Folder

_SMALL_BYTES = 1 << 20
_has_run = threading.Event()


class Session:
    """Several runs may share one, and so one ingest."""

    def __init__(
        self, options: GraphOptions, executor: DaskExecutor, work: Workspace, progress: Progress
    ) -> None:
        self.options, self.executor, self.work, self.progress = options, executor, work, progress
        self.seconds: dict[str, float] = {}
        self.intake = Intake(options, executor, work, progress)

    @contextmanager
    def stage(self, name: str, seconds: dict[str, float], method: str = "") -> Iterator[None]:
        """Time a stage, and name its tasks for the dashboard."""
        began = time.perf_counter()
        self.executor.label = f"{name} {method}"
        self.executor.lone_tasks_inline = name in ("initialize", "iterate")
        # Dataframes warn that fusing their tasks may drop the span, which does no harm.
        warnings.filterwarnings("ignore", r"Dask annotations \{'span'")
        with self.progress.stage(name), span(*filter(None, ("graphops", method, name))):
            try:
                yield
            except (KilledWorker, MemoryError) as error:
                raise out_of_memory(name, error, self.options.workers is not None) from error
        self.executor.lone_tasks_inline = True
        free_spare()
        pa.default_memory_pool().release_unused()
        seconds[name] = round(time.perf_counter() - began, 4)

    def ingest(self) -> None:
        with self.stage("ingest", self.seconds):
            self.intake.ingest()

    def degrees(self) -> None:
        with self.stage("degrees", self.seconds):
            self.intake.degrees()

    @property
    def graph(self) -> Graph:
        return self.intake.graph

    @property
    def hardware(self) -> Hardware:
        return Hardware.of(self.executor)

    def release(self) -> None:
        """Free what the workers keep of this graph, since a user's cluster lives on."""
        if (layout := self.intake.layout) is not None:
            _release(layout.token)
            if not self.executor.shares_memory:
                with suppress(Exception):
                    self.executor.client.run(_release, layout.token)


@contextmanager
def open_session(
    options: GraphOptions,
    out: Folder | None = None,
    client: Client | None = None,
    progress: Progress | None = None,
    manifest: str = files.RUN,
) -> Iterator[Session]:
    progress = progress or display(options.quiet)
    warn = (LineProgress() if options.quiet else progress).say
    with ExitStack() as stack:
        work = stack.enter_context(open_workspace(options, out, manifest, warn))
        # A program's first run always shows where the dashboard is, however brief it will be.
        on_demand = (options.quiet or _has_run.is_set()) and _may_be_small(options.edges)
        _has_run.set()
        place = client, options.scheduler, options.workers, options.memory_limit
        how: dict[str, Any] = {"on_demand": on_demand, "crew": options.performance_report is None}
        executor = stack.enter_context(connect(*place, **how, say=progress.say))
        stack.enter_context(announcing_compilation(executor, progress.say))
        if not executor.shares_memory and options.workers is None:
            _check_cluster(executor, options, work.root, progress.say)
        if options.performance_report is not None:
            stack.enter_context(performance_report(executor.client, options.performance_report))
        session = Session(options, executor, work, progress)
        stack.callback(session.release)
        yield session


def _may_be_small(edges: Any) -> bool:
    return sum(file.size or 0 for file in stored_files(edges)) <= _SMALL_BYTES


def _check_cluster(
    executor: DaskExecutor, options: GraphOptions, work: Folder, say: Callable[[str], None]
) -> None:
    """Now, and each worker that joins later as soon as it is seen."""
    inputs = [file.url for file in stored_files(options.edges)[:1]]
    check_scheduler(executor.client)
    await_worker(executor.client, say)
    executor.vet = lambda new: check_workers(executor.client, new, work, inputs)
    executor.look_at_workers()


def _release(token: str) -> None:
    cache.forget(token)
    keep_assembled()
    free_spare()
