"""The output folder: files appear only when all are whole, and replace only their own kind."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from graphops.errors import InputError
from graphops.storage.folder import Folder
from graphops.storage.lock import lock_place, locked

MANIFEST = "graph.json"
_STAMP = {"format": "graphops-generated-graph", "format_version": 1}
_DRAFT = ".graphops-generating-"


@contextmanager
def draft(out: Path) -> Iterator[Path]:
    """A scratch folder whose contents move into ``out`` if the block succeeds."""
    with ExitStack() as stack:
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(Folder.at(str(out))))
            if not out.exists():
                stack.callback(_remove_if_empty, out)
            out.mkdir(exist_ok=True)
            _own_entries(out)
            folder = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=out))
        except OSError as error:
            raise InputError(f"Cannot use {out} as the output folder: {error.strerror}.") from None
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder
        for entry in _own_entries(out):
            if entry != folder:
                shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        # The manifest goes first, so that a run killed here leaves nothing unlisted.
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name != MANIFEST):
            entry.rename(out / entry.name)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def write_manifest(folder: Path, about: dict[str, Any]) -> None:
    manifest = {**_STAMP, **about, "files": _sizes(folder, folder)}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def _sizes(entry: Path, root: Path) -> dict[str, int]:
    files = sorted(entry.rglob("*")) if entry.is_dir() else [entry]
    return {f.relative_to(root).as_posix(): f.lstat().st_size for f in files if not f.is_dir()}


def _listed(out: Path) -> dict[str, int]:
    """The size of each file that an earlier run wrote here."""
    try:
        manifest = json.loads((out / MANIFEST).read_bytes())
        if manifest["format"] == _STAMP["format"]:
            return {**manifest["files"], **_sizes(out / MANIFEST, out)}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return {}


def _own_entries(out: Path) -> list[Path]:
    """Everything in ``out``, manifest last, provided that all of it is generated and unchanged."""
    listed = _listed(out)
    lock = lock_place(Folder.at(str(out))).name
    entries = [entry for entry in out.iterdir() if entry.name != lock]
    entries.sort(key=lambda entry: (entry.name == MANIFEST, entry.name))
    for entry in entries:
        if entry.name.startswith(_DRAFT):
            continue
        found = _sizes(entry, out)
        if not found or not found.items() <= listed.items():
            raise InputError(
                f"{out} holds {entry.name}, which is not as `graphops generate` wrote it. "
                "Nothing was changed: give --out a new or empty folder."
            )
    return entries
