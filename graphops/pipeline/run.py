"""One method's run on a session's graph: the stages from ``initialize`` to ``write``."""

import atexit
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from distributed import Client

from graphops import __version__
from graphops.community.objective import objective_name
from graphops.engine import checkpoint
from graphops.engine.checkpoint import Position
from graphops.engine.cover import UNPLACED, Cover
from graphops.errors import InputError
from graphops.graph.attributes import Attributes
from graphops.graph.ingest import Extent
from graphops.job import Job
from graphops.methods import get_method
from graphops.methods.base import Problem
from graphops.pipeline import disk, loop, memory, series, tables
from graphops.pipeline.identity import checkpoint_inputs
from graphops.pipeline.intake import name_of
from graphops.pipeline.outcome import Outcome, level_rows
from graphops.pipeline.session import Session, open_session
from graphops.pipeline.survey import write_survey
from graphops.progress import Progress, display
from graphops.result import files, fresh, ownership
from graphops.result.stored import Result
from graphops.result.summary import graph_size
from graphops.storage.folder import Folder
from graphops.storage.names import redact

if TYPE_CHECKING:
    from graphops.pipeline.previous import Previous
    from graphops.pipeline.truth import Truth

SHARED_STAGES = ("ingest", "degrees")
METHOD_STAGES = ("initialize", "iterate", "evaluate", "write")
STAGES = (*SHARED_STAGES, *METHOD_STAGES)

_PROGRESS_SECONDS = 2.0


class Run:
    """Each stage is a method of the same name. One that fails may be called again."""

    problem: Problem[Any]
    position: Position
    levels: list[Outcome]
    """The coarsest first."""
    chosen: int
    record: dict[str, Any]
    """What ``run.json`` holds."""

    def __init__(self, job: Job, session: Session, out: Folder | None) -> None:
        """With no ``out`` the run is one of a comparison, which publishes them together."""
        self.job, self.session, self.out = job, session, out
        self.seconds: dict[str, float] = {}
        self.warnings: list[str] = []
        """Those of this method alone. The intake has those of the input."""
        self.resumed_from: int | None = None
        self.truth: Truth | None = None
        self.previous: Previous | None = None
        work, alone = session.work, out is not None
        self._checkpoints = work.checkpoint if alone else work.checkpoint / job.method
        self._staged = work.staged if alone else work.staged / job.method
        self._began = datetime.now(UTC)
        self._saved_at = time.monotonic()
        self._disk_estimate: int | None = None
        self._id = uuid.uuid4().hex
        session.intake.checks.append(self._foresee)

    def ingest(self) -> None:
        self.session.ingest()

    def degrees(self) -> None:
        self.session.degrees()

    def initialize(self) -> None:
        """Check the job against the graph; then resume, or make the method's first state."""
        job, graph = self.job, self.session.graph
        with self._stage("initialize"):
            self._check_against_graph()
            needed = memory.require_room(memory.Shape.of(graph.stored), job, self.session.hardware)
            self._estimate = int(needed.peak)
            size = graph_size(self.session.intake.graph_summary())
            self.session.progress.say(f"{size}; memory {memory.about(needed.peak)}")
            attributes = Attributes(graph.stored) if graph.stored.attributes else None
            if job.previous is not None:
                from graphops.pipeline.previous import load_previous

                self.previous = load_previous(Folder.at(job.previous), graph, self._search())
            warm = self.previous.warm_start if self.previous else None
            self.problem = Problem(graph, job.parameters, job.k, job.seed, attributes, warm)
            if graph.edge_count == 0:
                self.session.progress.say("The graph has no edges, so no vertex can be placed")
                self.position = Position({}, converged=True)
            elif not self._resume():
                self.position = loop.start(job.method, self.problem)
                self._save_if_due()

    def iterate(self) -> None:
        with self._stage("iterate"):
            seconds = min(_PROGRESS_SECONDS, self.job.checkpoint_every)
            for position in loop.steps(self.job.method, self.problem, self.position, seconds):
                self.position = position
                self.session.progress.iteration(self.position.history[-1])
                self._save_if_due()
            self._cover = self._finish()

    def evaluate(self) -> None:
        with self._stage("evaluate"):
            graph, cover = self.session.graph, self._cover
            self.levels = [Outcome.of(graph, own) for own in (*cover.coarser, cover, *cover.finer)]
            self.chosen = len(cover.coarser)
            if self.previous is not None:
                self.previous.carry_over(self.levels, self.chosen)
            for outcome in self.levels:
                self._score(outcome)

    def write(self) -> None:
        staged, is_small = self._staged, self.session.graph.partitions == 1
        with self._stage("write"), fresh.keeping(staged) if is_small else nullcontext():
            staged.remove()
            tables.write_tables(self.levels, self.chosen, staged)
            tables.write_names(self.session.graph, self.session.intake.names, staged)
            write_survey(self.levels, self.chosen, staged, for_report=not self.job.no_report)
            if not self.job.no_report:
                from graphops.report import write_report

                staged.write_json(files.RUN, self._record(self.chosen), indent=None)
                write_report(Result(staged))
        self._write_records()  # With the time that writing took.
        if self.out is not None:
            self.session.work.publish(self.out)
        del self.levels, self.position, self.problem, self._cover  # Free the state.

    def _write_records(self) -> None:
        homes = files.level_folders(self._staged, len(self.levels), self.chosen)
        for level, home in enumerate(homes):
            if level != self.chosen:
                ownership.write_manifest(home, files.RUN, self._record(level))
        self.record = self._record(self.chosen)
        ownership.write_manifest(self._staged, files.RUN, self.record)  # Last: it lists the others.

    def _stage(self, name: str) -> AbstractContextManager[None]:
        return self.session.stage(name, self.seconds, self.job.method)

    def _foresee(self, extent: Extent) -> None:
        shape = memory.Shape.at_least(extent, self.job.partitions)
        stored = memory.require_room(shape, self.job, self.session.hardware).stored
        disk.require_room(extent, self.session.work.root, stored)
        if memory.divides(self.job):  # It may divide none, so this is no ground for a refusal.
            stored += disk.divided_bytes(extent)
            if lack := disk.shortage(extent, self.session.work.root, stored):
                self.session.progress.say(f"If max_size divides most communities, {lack}")
        self._disk_estimate = disk.needed_bytes(extent, stored)

    def _check_against_graph(self) -> None:
        job, graph, intake = self.job, self.session.graph, self.session.intake
        if (graph.layout.directed or graph.layout.bipartite) and not get_method(job.method).kinds:
            ignored = "the edges' directions" if graph.layout.directed else "the two sides"
            intake.warn(f"{job.method} ignores {ignored}; --method auto uses them", self.warnings)
        if job.k is not None and job.k > graph.vertex_count:
            raise InputError(
                f"{name_of(job.edges, 'the input')}: k = {job.k:,} is more than the graph's "
                f"{graph.vertex_count:,} vertices"
            )
        if job.truth is not None:
            from graphops.pipeline.truth import join_truth
            from graphops.readers.truth import open_truth

            how = job.truth_format, job.encoding, job.truth_column
            source, what = open_truth(job.truth, *how, intake.warn), name_of(job.truth, "the truth")
            self.truth = join_truth(graph, source, intake.sided, what, intake.warn)

    def _resume(self) -> bool:
        job, say = self.job, self.session.progress.say
        earlier = self.previous.summary["id"] if self.previous else None
        if self.session.work.claim(self._checkpoints, checkpoint_inputs(job, earlier)):
            say("The options changed since the last try: starting afresh")
        try:
            position = checkpoint.load(self.session.graph, self._checkpoints / "latest")
        except (FileNotFoundError, EOFError, ValueError, KeyError):
            say("The checkpoint is damaged: starting afresh")
            return False
        if position is not None:
            migrate = get_method(job.method).migrate
            if migrate and (state := migrate(self.problem, position.state)) is not None:
                say("The checkpoint is an earlier release's: its communities are the start")
                position = Position(state, position.history)
            self.position, self.resumed_from = position, len(position.history)
            say(f"Resuming from the checkpoint after iteration {self.resumed_from}")
        return position is not None

    def _save_if_due(self) -> None:
        if time.monotonic() - self._saved_at >= self.job.checkpoint_every:
            checkpoint.save(self.session.graph, self.position, self._checkpoints / "latest")
            self._saved_at = time.monotonic()

    def _finish(self) -> Cover:
        graph = self.session.graph
        if graph.edge_count == 0:
            nowhere = Cover.from_labels(graph.table(np.full(graph.vertex_count, UNPLACED)), 0)
            judged = replace(nowhere, verdict="none", columns={"stability": np.empty(0)})
            return judged if self.job.method == "auto" else nowhere
        return get_method(self.job.method).finish(self.problem, self.position.state)

    def _score(self, outcome: Outcome) -> None:
        """Add what needs the attributes or the truth."""
        attributes, members = self.problem.attributes, outcome.structure.members
        if attributes is not None:
            from graphops.metrics.attributes import explain

            explained = explain(outcome.graph, attributes, members, outcome.numbers)
            outcome.tables[files.COMMUNITY_ATTRIBUTES] = explained
        if self.truth is not None:
            outcome.metrics |= self.truth.scores(members, len(outcome.numbers))

    def _search(self) -> dict[str, Any]:
        return {
            "method": self.job.method,
            "parameters": {"k": self.job.k, **self.job.parameters.model_dump()},
            "objective": objective_name(self.session.graph.layout),
        }

    def _record(self, level: int) -> dict[str, Any]:
        job, session, outcome = self.job, self.session, self.levels[level]
        return {
            "format_version": files.FORMAT_VERSION,
            "graphops_version": __version__,
            "id": self._id,
            "started": self._began.isoformat(timespec="milliseconds"),
            **self._search(),
            "chosen": self._cover.chosen | outcome.cover.chosen,
            "structure": self._cover.verdict,
            "level": level,
            "levels": level_rows(self.levels, self.chosen),
            "seed": job.seed,
            "engine": job.engine,
            "input": session.intake.input_summary(),
            "graph": session.intake.graph_summary(),
            "warnings": session.intake.warnings + self.warnings,
            "iterations": len(self.position.history),
            "converged": self.position.converged,
            "previous": outcome.previous,
            "next_community": outcome.next_community,
            "resumed_from": self.resumed_from,
            "metrics": outcome.metrics,
            "seconds": session.seconds | self.seconds,
            "memory_estimate": self._estimate,
            "disk_estimate": self._disk_estimate,
            "history": self.position.history,
        }


@contextmanager
def open_run(
    job: Job,
    client: Client | None = None,
    progress: Progress | None = None,
    when: datetime | None = None,
) -> Iterator[Run]:
    """A run that is ready for its stages, to be called in the order of ``STAGES``."""
    progress, out = progress or display(job.quiet), None
    if job.out is not None:
        out = Folder.at(series.dated(job.out, when or datetime.now()))
    if job.previous == series.LATEST and job.out is None:
        raise InputError("--previous latest looks among the results of --out; give --out too")
    if job.previous not in (None, series.LATEST):
        files.read_run(Folder.at(str(job.previous)))
    with open_session(job, out, client, progress) as session:
        if job.previous == series.LATEST:
            found = series.latest(str(job.out))
            progress.say(f"Previous result: {redact(found.url) if found else 'none yet'}")
            job = job.model_copy(update={"previous": found and found.url})
        yield Run(job, session, out or temporary_result())


def run_job(job: Job, client: Client | None = None) -> tuple[Folder, dict[str, Any]]:
    with open_run(job, client) as run:
        for stage in STAGES:
            getattr(run, stage)()
    assert run.out is not None
    return run.out, run.record


def temporary_result() -> Folder:
    """A place that lasts until the program ends, since a Dask dataframe may still read from it."""
    parent = tempfile.mkdtemp(prefix="graphops-")
    atexit.register(shutil.rmtree, parent, ignore_errors=True)
    return Folder(Folder.at(parent).url, durable=False) / "result"
