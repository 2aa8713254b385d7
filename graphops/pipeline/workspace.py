"""A run's work folder: what it holds, what may be reused after a crash, and when it goes."""

import hashlib
import json
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from graphops.errors import InputError
from graphops.graph.executor import Executor
from graphops.graph.layout import Layout
from graphops.job import GraphOptions
from graphops.pipeline import series
from graphops.readers.files import File, content_stamp, stored_files
from graphops.result import ownership, publish
from graphops.storage import checksums, removal
from graphops.storage.failures import DamagedError, explain
from graphops.storage.folder import Folder, beside
from graphops.storage.lock import locked
from graphops.storage.names import digest, redact

FORMAT_VERSION = 1
_KEYS = "work.json"
_CHECKSUMS = "checksums.json"
_CHANGING = (_KEYS, _CHECKSUMS, "state")
_GRAPH_INPUTS = ("edges", "vertices", "attributes", "names")

Say = Callable[[str], None]


@dataclass
class Workspace:
    root: Folder
    is_kept: bool = False
    """Whether a later run can find the folder, if this one fails."""
    sources: list[File] = field(default_factory=list)
    confirm: Callable[[], None] = lambda: None
    """Raises if this run no longer has the lock."""
    _stamp: str = ""

    @property
    def scratch(self) -> Folder:
        """The shuffle's files, and copies of inputs that are not files."""
        return self.root / "scratch"

    @property
    def graph(self) -> Folder:
        return self.root / "graph"

    @property
    def checkpoint(self) -> Folder:
        return self.root / "checkpoint"

    @property
    def staged(self) -> Folder:
        """The result while it is being written."""
        return self.root / "result"

    def publish(self, out: Folder) -> None:
        publish.publish(self.staged, out, self.confirm)

    def claim(self, part: Folder, inputs: dict[str, Any]) -> bool:
        """Keep what ``part`` holds only if it came from the same inputs. True if some was dropped.

        A value of None in ``inputs["fingerprints"]`` is an input that cannot be recognised again.
        """
        text = json.dumps([FORMAT_VERSION, inputs], sort_keys=True)
        known = None not in inputs.get("fingerprints", ())
        key = hashlib.sha256(text.encode()).hexdigest() if known else uuid.uuid4().hex
        used = part.exists(_KEYS)
        with suppress(DamagedError):
            if used and checksums.read_signed(part, _KEYS).get("key") == key:
                return False
        _start_afresh(part, key)
        return used

    def keep_graph(self, layout: Layout, executor: Executor) -> None:
        """Call it once every file of the graph is written: from then on a rerun may use them."""
        layout.save()
        if self.is_kept:
            sums = checksums.checksums(self.graph, executor.map, _CHANGING)
            record = {"format_version": FORMAT_VERSION, "inputs": self._stamp, "checksums": sums}
            self.graph.write_json(_CHECKSUMS, checksums.signed(record))

    def stored_graph(self, executor: Executor, say: Say) -> Layout | None:
        """The graph that an earlier try kept, if it is whole and the input is still the same."""
        self._stamp = content_stamp(self.sources)
        keys, layout = self.graph.read_json(_KEYS), None
        if keys.get("checked") and self.graph.names() == [_KEYS]:
            return None
        try:
            if keys.get("checked"):
                layout = self._checked_graph(executor, say)
            else:
                layout = self._older_graph(executor)
        except DamagedError as error:
            say(f"The last try's graph cannot be used, since {error}: starting afresh")
        if layout is None:
            self.checkpoint.remove()
            _start_afresh(self.graph, keys["key"])
        else:
            say("Using the graph that the last try ingested")
        return layout

    def _checked_graph(self, executor: Executor, say: Say) -> Layout | None:
        if not self.graph.exists(_CHECKSUMS):
            return None
        record = checksums.read_signed(self.graph, _CHECKSUMS)
        if "checksums" not in record:
            raise DamagedError(f"{_CHECKSUMS} is damaged")
        if record["inputs"] != self._stamp:
            say("The input changed since the last try: starting afresh")
            return None
        checksums.verify(self.graph, record["checksums"], executor.map, _CHANGING)
        return Layout.load(self.graph)

    def _older_graph(self, executor: Executor) -> Layout | None:
        """A graph from before there were checksums, whose files can at least be opened."""
        try:
            layout = Layout.load(self.graph)
            if layout is not None:
                parts = range(len(layout.bounds) - 1)
                executor.map("check", partial(_open_partition, layout), parts)
        except (FileNotFoundError, EOFError, ValueError, KeyError) as error:
            raise DamagedError("a file is damaged or missing") from error
        return layout


def _open_partition(layout: Layout, index: int) -> None:
    layout.partition(index)
    layout.ids(index)


def _start_afresh(part: Folder, key: str) -> None:
    part.remove()
    part.write_json(_KEYS, {"format_version": FORMAT_VERSION, "key": key, "checked": True})


@contextmanager
def open_workspace(
    options: GraphOptions, out: Folder | None, manifest: str, warn: Say
) -> Iterator[Workspace]:
    """The folder goes on success, and after a failure stays only if a rerun could use it."""
    with ExitStack() as stack:
        work = Workspace(_root(out, options.work_dir), is_kept=out is not None)
        if options.work_dir is not None:
            publish.prepare(work.root)
        if out is not None or options.performance_report is not None:
            work.sources = _input_files(options, _GRAPH_INPUTS)
        replaced: list[Folder] = []
        if out is not None:
            publish.prepare(out)
            work.confirm = stack.enter_context(locked(out))
            publish.recover(out)
            replaced = [out / name for name in ownership.replaceable_files(out, manifest)]
        _protect_inputs(options, work, out, replaced)
        if out is not None:
            pattern = getattr(options, "out", None) or out.url
            series.take_over_work(pattern, out, work.root, options.work_dir, warn)
            for leftover in (work.scratch, work.staged, work.graph / "state"):
                leftover.remove()
        earlier = work.checkpoint.exists()
        try:
            yield work
        except BaseException as error:
            with suppress(Exception):
                _after_failure(work, error, earlier, warn)
            raise
        try:
            removal.finish()
            work.confirm()
            work.root.remove()
        except Exception as error:  # The result is in place, so this is no failure of the run.
            warn(f"The work folder {redact(work.root.url)} was not deleted: {explain(error)}")


def _root(out: Folder | None, work_dir: str | None) -> Folder:
    if out is None:
        root = Folder.at(work_dir or tempfile.gettempdir()) / f"graphops-{uuid.uuid4().hex}"
    elif work_dir is None:
        root = beside(out, "work")
    else:
        root = Folder.at(work_dir) / f".{out.name}-{digest(redact(out.url))[:8]}.work"
    return Folder(root.url, durable=False)


def _input_files(options: GraphOptions, names: tuple[str, ...]) -> list[File]:
    return [file for name in names for file in stored_files(getattr(options, name, None))]


def _protect_inputs(
    options: GraphOptions, work: Workspace, out: Folder | None, replaced: list[Folder]
) -> None:
    if out is None and options.performance_report is None:
        return
    inputs = [file.url for file in (*work.sources, *_input_files(options, ("truth",)))]
    ownership.require_apart(inputs, [*replaced, work.root], "--out")
    if options.performance_report is not None:
        report = Folder.at(options.performance_report)
        ownership.require_apart(inputs, [report], "--performance-report")
        if out is not None and ownership.is_result_name(out, report):
            raise InputError(
                f"{redact(report.url)}: the result needs this name; "
                "give another --performance-report"
            )


def _after_failure(work: Workspace, error: BaseException, earlier: bool, warn: Say) -> None:
    removal.finish()
    work.confirm()  # Else the folder is another run's by now.
    # A slip in the options of a rerun must not cost the earlier try's checkpoint.
    saved = earlier or any(not name.endswith(_KEYS) for name in work.checkpoint.files())
    refused = isinstance(error, InputError) and not saved
    if not work.is_kept or refused or not work.graph.exists():
        work.root.remove()
        return
    if isinstance(error, KeyboardInterrupt):
        has_graph = Layout.load(work.graph) is not None
        what = "resume from the work saved" if has_graph else "start again, and clear the files"
        warn(f"Interrupted. Run the same command to {what} in {redact(work.root.url)}")
    for leftover in (work.scratch, work.staged, work.graph / "state"):
        leftover.remove()
