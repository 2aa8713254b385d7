"""Which files of a result folder graphops wrote. It replaces those, and no others."""

import os
import posixpath
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from graphops.errors import InputError
from graphops.result import files
from graphops.storage.folder import INSIDE, Folder
from graphops.storage.names import redact

CLUTTER = {".DS_Store", ".gitignore", ".gitkeep", "lost+found"}
MANIFESTS = (files.RUN, files.COMPARISON)

_DRAFT = re.compile(r"\.(.+)\.[0-9a-f]{32}")
_UNLISTED = re.compile(
    r"(memberships|edges)\.parquet/part-\d+\.parquet|report\.html"
    r"|(communities|links|changes|community_attributes)\.parquet"
)
"""What a result holds if its manifest is from before manifests listed their files."""


def manifest_of(folder: Folder) -> str | None:
    for name in MANIFESTS:
        with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
            record = folder.read_json(name)
            if isinstance(record, dict) and {"format_version", "graphops_version"} <= record.keys():
                return name
    return None


def write_manifest(staged: Folder, manifest: str, record: dict[str, Any]) -> None:
    """Write the record with a list of the folder's other files, which are then all that it owns."""
    names = [name for name in staged.files() if not _DRAFT.fullmatch(posixpath.basename(name))]
    staged.write_json(manifest, record | {"files": [name for name in names if name != manifest]})


def inner_manifests(names: Iterable[str]) -> list[str]:
    """Those of the levels of a result, or of the results of a comparison."""
    return [name for name in names if name.endswith(f"/{files.RUN}")]


def own_files(folder: Folder, manifest: str) -> set[str]:
    listed = folder.read_json(manifest).get("files")
    if listed is None:
        listed = unlisted_files(folder, manifest)
    own = {name for name in listed if posixpath.normpath(f"/{name}") == f"/{name}"}
    for name in inner_manifests(sorted(own)):
        # It may have been replaced by a run of its own.
        home = posixpath.dirname(name)
        if manifest == files.COMPARISON and manifest_of(folder / home) == files.RUN:
            own |= {f"{home}/{inner}" for inner in own_files(folder / home, files.RUN)}
    return own | {manifest}


def unlisted_files(folder: Folder, manifest: str) -> list[str]:
    if manifest == files.RUN:
        return list(filter(_UNLISTED.fullmatch, _files_under(folder, files.FILES)))
    runs = [name for name in folder.names() if manifest_of(folder / name) == files.RUN]
    runs = [name for name in runs if (folder / name).read_json(files.RUN).get("method") == name]
    return [files.COMPARISON_TABLE, *(f"{name}/{files.RUN}" for name in runs)]


def replaceable_files(out: Folder, manifest: str, coming: Iterable[str] = ()) -> set[str]:
    """The earlier result's files. Refuses a folder where a new one would displace anything else.

    Without the names that are ``coming``, any that a result can have at its top is assumed.
    """
    where, entries = redact(out.url), out.names()
    found = [name for name in entries if name not in CLUTTER and not is_leftover(name)]
    if not found:
        return set()
    if manifest_of(out) != manifest:
        raise InputError(
            f"{where}: holds files that are not such a result of graphops (first "
            f"{found[0]}); choose another --out, or an empty folder"
        )
    if manifest == files.RUN:
        files.read_run(out)  # A later format is not ours to replace.
    own = own_files(out, manifest)
    coming = set(coming)
    taken = coming | {folder for name in coming for folder in _folders_of(name)}
    taken = taken or set(files.FILES if manifest == files.RUN else files.COMPARISON_FILES)
    for name in _files_under(out, taken):
        if name not in own and (name in taken or coming.intersection(_folders_of(name))):
            raise InputError(
                f"{where}/{name}: graphops did not write this file, and a result needs its name; "
                "move it, or choose another --out"
            )
    return own


def drafts_of(out: Folder, names: set[str]) -> list[str]:
    """What a crash left on a disk while it was writing these files."""
    found = map(posixpath.split, _files_under(out, {name.split("/")[0] for name in names}))
    top = (("", name) for name in out.names())
    return [
        posixpath.join(folder, base)
        for folder, base in (*found, *top)
        if (draft := _DRAFT.fullmatch(base)) and posixpath.join(folder, draft[1]) in names
    ]


def is_leftover(name: str) -> bool:
    return name.startswith(INSIDE) or _DRAFT.fullmatch(name) is not None


def is_result_name(out: Folder, file: Folder) -> bool:
    """Whether ``file`` is ``out``, or is where a result or a comparison in ``out`` may write."""
    inside = file.url[len(out.url) :].split("/") if file.url.startswith(f"{out.url}/") else []
    return file == out or bool({*files.FILES, *files.COMPARISON_FILES}.intersection(inside))


def require_apart(inputs: Iterable[str], outputs: Iterable[Folder], option: str) -> None:
    """Refuse to write over an input. ``outputs`` are the files and folders that would go."""
    doomed = set(map(_address, outputs))
    for url in inputs:
        address = _address(Folder.at(url))
        if doomed.intersection([address, *_folders_of(address)]):
            raise InputError(
                f"{redact(url)} is an input, and this run would replace it; "
                f"copy it elsewhere, or give another {option}"
            )


def _address(place: Folder) -> str:
    if place.is_local:
        return os.path.normcase(place.url).replace(os.sep, "/")
    return redact(place.url).replace("s3a://", "s3://")


def _files_under(folder: Folder, entries: Iterable[str]) -> list[str]:
    """A folder of the user's own may be large, so it is not searched."""
    others = set(folder.names()).difference(entries) if folder.is_local else set()
    return list(folder.files(others))


def _folders_of(name: str) -> list[str]:
    return [name[:place] for place, sign in enumerate(name) if sign == "/"]
