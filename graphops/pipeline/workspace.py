"""A run's work folder: what it holds, what may be reused after a crash, and when it goes."""

import hashlib
import json
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from graphops import __version__
from graphops.errors import InputError
from graphops.io.publish import check_replaceable
from graphops.io.storage import Folder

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
        text = json.dumps([FORMAT_VERSION, __version__, inputs], sort_keys=True)
        known = None not in inputs.get("fingerprints", ())
        key = hashlib.sha256(text.encode()).hexdigest() if known else uuid.uuid4().hex
        saved = part.read_json(_KEYS) if part.exists(_KEYS) else None
        if saved is not None and saved.get("key") == key:
            return False
        part.remove()
        part.write_json(_KEYS, {"format_version": FORMAT_VERSION, "key": key})
        return saved is not None


@contextmanager
def open_workspace(out: Folder | None, work_dir: str | None) -> Iterator[Workspace]:
    """The folder goes on success, and after a failure stays only if a rerun could use it."""
    if out is None:
        parent = Folder.at(work_dir or tempfile.gettempdir())
        workspace = Workspace(parent / f"graphops-{uuid.uuid4().hex}")
    else:
        check_replaceable(out)
        parent_url, _, name = out.url.rpartition("/")
        workspace = Workspace(Folder.at(work_dir or parent_url) / f".{name}.work")
    for leftover in (workspace.scratch, workspace.staged, workspace.graph / "state"):
        leftover.remove()
    try:
        yield workspace
    except BaseException as error:
        if out is None or isinstance(error, InputError):
            workspace.root.remove()
        raise
    workspace.root.remove()
