"""Putting a finished result in place: whole or not at all, and with no other file lost.

The result first moves next to its place. On a disk the two folders then swap names. Where a
folder cannot be renamed, as on an object store, the manifest goes first and comes back last.
``recover`` finishes what a crash left half done.
"""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress

from graphops.errors import InputError
from graphops.result import files
from graphops.storage.folder import INSIDE, Folder, beside
from graphops.storage.names import redact

_CLUTTER = {".DS_Store", ".gitignore", ".gitkeep", "lost+found"}
_WORKING_FOLDER, _EXCHANGE = -100, 2


def prepare(out: Folder) -> None:
    """Make sure that the result has somewhere to go, before any work is done."""
    where = redact(out.url)
    if out.is_local:
        if os.path.exists(out.url) and not os.path.isdir(out.url):
            raise InputError(f"{where}: is a file; --out names a folder")
        try:
            os.makedirs(out.parent.url, exist_ok=True)
        except OSError as error:
            raise InputError(f"{where}: cannot be made: {error.strerror}") from None
        if not os.access(beside(out, "lock").parent.url, os.W_OK):
            raise InputError(f"{where}: cannot be written: permission denied")
        return
    try:
        _ = out.fs
    except (ImportError, ValueError) as error:
        raise InputError(f"{where}: {redact(str(error))}") from None


def check_replaceable(out: Folder, manifest: str) -> None:
    """Refuse a folder that holds something other than an earlier result of this kind."""
    found = [name for name in out.names() if name not in _CLUTTER and not name.startswith(INSIDE)]
    if found and _manifest_of(out) != manifest:
        raise InputError(
            f"{redact(out.url)}: holds files that are not such a result of graphops (first "
            f"{found[0]}); choose another --out, or an empty folder"
        )
    if found and manifest == files.RUN:
        files.read_run(out)  # A later format is not ours to replace.


def publish(staged: Folder, out: Folder) -> None:
    manifest, arriving = _manifest_of(staged), beside(out, "new")
    assert manifest is not None
    recover(out)
    check_replaceable(out, manifest)
    try:
        _bring(staged, arriving, manifest)
    except BaseException:
        arriving.remove()
        raise
    if not _can_rename(out):
        _copy_into_place(arriving, out, manifest)
        return
    if os.path.exists(out.url):
        shutil.copymode(out.url, arriving.url)
    try:
        if not _exchange(arriving.url, out.url):
            with suppress(FileNotFoundError):
                os.rename(out.url, beside(out, "old").url)
            os.rename(arriving.url, out.url)
    finally:
        recover(out)


def recover(out: Folder) -> None:
    """Put back a result that was moved aside, or else rescue the user's own files from it."""
    for aside in (beside(out, "old"), beside(out, "new")):
        if not aside.exists():
            continue
        manifest = _manifest_of(aside)
        if manifest is not None and _manifest_of(out) is None:
            if _can_rename(out) and not out.exists():
                os.rename(aside.url, out.url)
                continue
            if not _can_rename(out):
                _copy_into_place(aside, out, manifest)
                continue
        if manifest is not None and aside.is_local:
            for name in _files(aside, manifest, ours=False):
                os.makedirs(os.path.dirname(out.path(name)), exist_ok=True)
                os.rename(aside.path(name), out.path(name))
        if manifest is not None:
            aside.remove(manifest)  # First, so that what is left never passes for a result.
        aside.remove()


def _manifest_of(folder: Folder) -> str | None:
    for name in (files.RUN, files.COMPARISON):
        with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
            record = folder.read_json(name)
            if isinstance(record, dict) and {"format_version", "graphops_version"} <= record.keys():
                return name
    return None


def _files(folder: Folder, manifest: str, ours: bool) -> Iterator[str]:
    """The entries that graphops wrote, or those that it did not."""
    own: tuple[str, ...] = files.FILES
    parts = []
    if manifest == files.COMPARISON:
        own = files.COMPARISON_FILES
        parts = [name for name in folder.names() if _manifest_of(folder / name) == files.RUN]
        parts = [name for name in parts if folder.read_json(f"{name}/run.json")["method"] == name]
    for name in folder.names():
        if name in parts:
            yield from (f"{name}/{inner}" for inner in _files(folder / name, files.RUN, ours))
        elif (name in own) == ours:
            yield name


def _can_rename(out: Folder) -> bool:
    """Not a mount point; nor the working folder, which would vanish under the user's shell."""
    if not out.is_local or beside(out, "new").parent == out:
        return False
    return not f"{os.path.realpath(os.curdir)}{os.sep}".startswith(f"{out.url}{os.sep}")


def _bring(source: Folder, target: Folder, manifest: str) -> None:
    if source.is_local and target.is_local:
        with suppress(OSError):  # They are on different disks.
            os.rename(source.url, target.url)
            return
    _copy(source, target, manifest)


def _copy_into_place(source: Folder, out: Folder, manifest: str) -> None:
    earlier = list(_files(out, manifest, ours=True))
    for name in sorted(earlier, key=lambda name: name != manifest):
        out.remove(name)
    _copy(source, out, manifest)
    source.remove(manifest)
    source.remove()


def _copy(source: Folder, target: Folder, manifest: str) -> None:
    names = [path[len(source.path()) :].lstrip("/") for path in source.fs.find(source.path())]
    for name in sorted(names, key=lambda name: name == manifest):
        if not source.is_local and source.fs is target.fs:
            source.fs.cp_file(source.path(name), target.path(name))
        else:
            with source.reading(name) as original, target.writing(name) as copy:
                shutil.copyfileobj(original, copy, 2**24)


def _exchange(one: str, other: str) -> bool:
    """Swap two folders in one step, where Linux and the file system allow it."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    paths = _WORKING_FOLDER, os.fsencode(one), _WORKING_FOLDER, os.fsencode(other)
    return rename is not None and rename(*paths, _EXCHANGE) == 0
