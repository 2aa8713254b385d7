"""Putting a finished result in place: whole or not at all, and with no other file lost.

On a disk the result moves next to its place, and the two folders swap names. Where a folder
cannot be renamed, as on an object store, one write of the manifest does the swap: it sends readers
to a hidden copy of the new result for as long as the visible files are being replaced.
``recover`` finishes what a crash left half done.
"""

import ctypes
import os
import posixpath
import shutil
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from graphops.errors import InputError
from graphops.result import files, ownership
from graphops.result.ownership import inner_manifests, manifest_of
from graphops.storage.failures import explain, is_transient
from graphops.storage.folder import INSIDE, Folder, beside, sync_path
from graphops.storage.lock import lock_place
from graphops.storage.names import redact

_ARRIVING = f"{INSIDE}arriving"
_WARNING = "being-replaced.parquet"
_COPIES_AT_ONCE = 8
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
        if not os.access(lock_place(out).parent.url, os.W_OK):
            raise InputError(f"{where}: cannot be written: permission denied")
        return
    try:
        out.remove_files([f"{INSIDE}probe"])  # A store refuses this even though it is absent.
    except PermissionError as error:
        raise InputError(f"{where}: a run must write and delete there: {explain(error)}") from None
    except Exception as error:
        kind = ConnectionError if is_transient(error) else InputError
        raise kind(f"{where}: {explain(error)}") from None


def publish(staged: Folder, out: Folder, confirm: Callable[[], None] = lambda: None) -> None:
    """``confirm`` is called just before the swap, and may stop it."""
    manifest = manifest_of(staged)
    assert manifest is not None
    confirm()
    recover(out)  # An earlier try of this stage may have failed.
    record = staged.read_json(manifest)
    names = [*record["files"], manifest]
    earlier = ownership.replaceable_files(out, manifest, names)
    arriving = beside(out, "new") if _can_rename(out) else out / _ARRIVING
    try:
        _bring(staged, arriving, names, manifest)
    except BaseException:
        with suppress(Exception):
            _discard(arriving)
        raise
    confirm()
    if _can_rename(out):
        _swap(arriving, out)
        return
    out.write_json(manifest, record | {files.MOVED: {"to": _ARRIVING, "replaces": sorted(earlier)}})
    _settle(out)


def recover(out: Folder) -> None:
    """Put back a result that was moved aside, or else rescue the user's own files from it."""
    if (out / _ARRIVING).exists():
        _settle(out)
    for aside in (beside(out, "old"), beside(out, "new")):
        if not aside.exists():
            continue
        manifest = manifest_of(aside)
        if manifest is not None and _can_rename(out) and not out.exists():
            os.rename(aside.url, out.url)
            continue
        if manifest is not None and not _can_rename(out) and manifest_of(out) is None:
            _complete_copy(aside, out, manifest)
        elif manifest is not None and aside.is_local:
            _rescue(aside, out, aside.names(), ownership.own_files(aside, manifest))
        elif aside.is_local:
            _rescue(aside, out, ownership.CLUTTER.intersection(aside.names()), set())
        _discard(aside)


def _can_rename(out: Folder) -> bool:
    """Not a mount point; nor the working folder, which would vanish under the user's shell."""
    if not out.is_local or beside(out, "new").parent == out:
        return False
    return not f"{os.path.realpath(os.curdir)}{os.sep}".startswith(f"{out.url}{os.sep}")


def _bring(source: Folder, target: Folder, names: list[str], manifest: str) -> None:
    if source.is_local and target.is_local:
        if target.durable:
            source.sync()
        os.makedirs(target.parent.url, exist_ok=True)
        with suppress(OSError):  # They are on different disks.
            os.rename(source.url, target.url)
            return
    _copy(source, target, set(names) - {manifest})
    _copy(source, target, [manifest])


def _swap(arriving: Folder, out: Folder) -> None:
    if os.path.exists(out.url):
        shutil.copymode(out.url, arriving.url)
    try:
        if not _exchange(arriving.url, out.url):
            with suppress(FileNotFoundError):
                os.rename(out.url, beside(out, "old").url)
            os.rename(arriving.url, out.url)
        if out.durable:
            sync_path(out.parent.url)
    finally:
        recover(out)


def _exchange(one: str, other: str) -> bool:
    """Swap two folders in one step, where Linux and the file system allow it."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    paths = _WORKING_FOLDER, os.fsencode(one), _WORKING_FOLDER, os.fsencode(other)
    return rename is not None and rename(*paths, _EXCHANGE) == 0


def _rescue(aside: Folder, out: Folder, entries: Iterable[str], own: set[str]) -> None:
    for name in entries:
        if name in own or ownership.is_leftover(name):
            continue
        source, target = aside.path(name), out.path(name)
        is_shared = os.path.isdir(target) or any(other.startswith(f"{name}/") for other in own)
        if is_shared and os.path.isdir(source) and not os.path.islink(source):
            _rescue(aside, out, [f"{name}/{inner}" for inner in (aside / name).names()], own)
            continue
        while os.path.lexists(target):  # It appeared in the moment since the last check.
            target += ".kept"
        os.makedirs(os.path.dirname(target), exist_ok=True)
        os.rename(source, target)


def _discard(folder: Folder) -> None:
    folder.remove_files(ownership.MANIFESTS)  # So that what is left never passes for a result.
    folder.remove()


def _settle(out: Folder) -> None:
    """Give the files of the hidden copy their visible names. It can be repeated from any point."""
    manifest, arriving = manifest_of(out), out / _ARRIVING
    record = {} if manifest is None else out.read_json(manifest)
    if out.is_local:
        written = {*ownership.MANIFESTS, *record.get("files", ())}
        written |= {f"{posixpath.dirname(name)}/{_WARNING}" for name in written}
        out.remove_files(ownership.drafts_of(out, written))
    if manifest is not None and files.MOVED in record:
        names, inner = set(record["files"]), inner_manifests(record["files"])
        stale = set(record[files.MOVED]["replaces"]) - names - {manifest}
        for name in inner:
            home = posixpath.dirname(name)
            way = posixpath.relpath(f"/{_ARRIVING}/{home}", f"/{home}")
            out.write_json(name, arriving.read_json(name) | {files.MOVED: {"to": way}})
        # Other programs read every file of a table's folder. This one stops them from mixing runs.
        parts = Counter(map(posixpath.dirname, names | stale))
        tables = [name for name in parts if name.endswith(".parquet") and parts[name] > 1]
        warnings = [f"{table}/{_WARNING}" for table in tables if table not in stale]
        for name in warnings:
            out.write_json(name, "graphops is replacing this table; open it with graphops.load")
        out.remove_files(inner_manifests(stale))
        out.remove_files(stale)
        _copy(arriving, out, names.difference(inner))
        out.remove_files(warnings)
        _copy(arriving, out, inner)
        _copy(arriving, out, [manifest])
    arriving.remove()


def _complete_copy(source: Folder, out: Folder, manifest: str) -> None:
    """Version 1 of this procedure removed the manifest first, and copied it last."""
    out.remove_files(ownership.unlisted_files(out, manifest))
    _copy(source, out, set(source.files()) - {manifest})
    _copy(source, out, [manifest])


def _copy(source: Folder, target: Folder, names: Iterable[str]) -> None:
    def copy(name: str) -> None:
        if not source.is_local and source.fs is target.fs:
            source.fs.cp_file(source.path(name), target.path(name))
        else:
            with source.reading(name) as original, target.writing(name) as file:
                shutil.copyfileobj(original, file, 2**24)

    with ThreadPoolExecutor(1 if target.is_local else _COPIES_AT_ONCE) as pool:
        list(pool.map(copy, sorted(names)))
