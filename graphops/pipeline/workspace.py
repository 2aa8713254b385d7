"""A run's work folder: what it holds, what may be reused after a crash, and when it goes."""

import hashlib
import json
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from graphops.errors import InputError
from graphops.graph.executor import Executor
from graphops.graph.layout import Layout
from graphops.result import publish
from graphops.storage.folder import Folder
from graphops.storage.lock import locked
from graphops.storage.names import digest, redact

FORMAT_VERSION = 1
_KEYS = "work.json"


@dataclass(frozen=True)
class Workspace:
    root: Folder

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

    def claim(self, part: Folder, inputs: dict[str, Any]) -> bool:
        """Keep what ``part`` holds only if it came from the same inputs. True if some was dropped.

        A value of None in ``inputs["fingerprints"]`` is an input that cannot be recognised again.
        """
        text = json.dumps([FORMAT_VERSION, inputs], sort_keys=True)
        known = None not in inputs.get("fingerprints", ())
        key = hashlib.sha256(text.encode()).hexdigest() if known else uuid.uuid4().hex
        used = part.exists(_KEYS)
        with suppress(ValueError):
            if used and part.read_json(_KEYS).get("key") == key:
                return False
        part.remove()
        part.write_json(_KEYS, {"format_version": FORMAT_VERSION, "key": key})
        return used

    def keep_graph(self, layout: Layout, executor: Executor) -> None:
        """Call it once every file of the graph is written: from then on a rerun may use them."""
        layout.save()

    def stored_graph(self, executor: Executor, say: Callable[[str], None]) -> Layout | None:
        """The graph that an earlier try kept, if any."""
        layout = Layout.load(self.graph)
        if layout is not None:
            say("Using the graph that the last try ingested")
        return layout


@contextmanager
def open_workspace(out: Folder | None, manifest: str, work_dir: str | None) -> Iterator[Workspace]:
    """The folder goes on success, and after a failure stays only if a rerun could use it."""
    with ExitStack() as stack:
        if out is None:
            root = Folder.at(work_dir or tempfile.gettempdir()) / f"graphops-{uuid.uuid4().hex}"
        else:
            publish.prepare(out)
            stack.enter_context(locked(out))
            publish.recover(out)
            publish.check_replaceable(out, manifest)
            root = publish.beside(out, "work")
            if work_dir is not None:
                root = Folder.at(work_dir) / f".{out.name}-{digest(redact(out.url))[:8]}.work"
        workspace = Workspace(root)
        if work_dir is not None:
            publish.prepare(root)
        for leftover in (workspace.scratch, workspace.staged, workspace.graph / "state"):
            leftover.remove()
        earlier = workspace.checkpoint.exists()
        try:
            yield workspace
        except BaseException as error:
            with suppress(Exception):
                # A slip in the options of a rerun must not cost the earlier try's checkpoint.
                refused = isinstance(error, InputError) and not earlier
                if out is None or refused or not workspace.graph.exists():
                    root.remove()
            raise
        root.remove()
