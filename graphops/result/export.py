"""A result as one file for other tools: CSV, one community a line, GraphML or GEXF."""

import os
import posixpath
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphops.errors import InputError
from graphops.result import export_xml, files, vertices
from graphops.result.export_text import BATCH_ROWS, as_text, fill, joined, matches, refuse
from graphops.storage.folder import Folder
from graphops.storage.names import redact

SUFFIXES = (".csv", ".txt", ".graphml", ".gexf")

# An id that already starts with apostrophes gets one more too, so that no two ids become one.
_FORMULA = r"^'*(\s*[=+\-@]|[\t\r\n])"
_NEGATIVE_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"
# What a reader could take for a separator, a comment, or the start of another format.
_NOT_PLAIN = r'[\s\pZ",;|]|^[#%`\[{<*]|^$'


def export(
    path: str | os.PathLike[str],
    memberships: pa.Table,
    communities: pa.Table,
    edges: Callable[[], Iterator[pa.Table]],
    *,
    overwrite: bool = False,
    directed: bool = False,
    names: pa.Table | None = None,
) -> None:
    """Write a result to a path or fsspec URL, in the format that its suffix names.

    ``edges()`` yields tables of ``source``, ``target`` and perhaps ``weight``, with each edge
    once. Only GraphML and GEXF call it. The file appears whole or not at all. Of a two-mode
    result, the CSV has a ``side`` column, and the other formats write ids as ``source:ID``.
    """
    parent, name = posixpath.split(os.fspath(path).replace(os.sep, "/"))
    suffix = posixpath.splitext(name)[1].lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"Cannot tell what to export as {name!r}: end it in {', '.join(SUFFIXES)}."
        )
    if suffix == ".csv":
        chunks = _csv(memberships)
    elif suffix == ".txt":
        chunks = _sets(memberships)
    else:
        chunks = export_xml.document(suffix, memberships, communities, edges, directed, names)
    folder = Folder.at(parent or ".")
    if folder.fs.isdir(folder.path(name)):
        raise InputError(f"{name} is a folder: give the name of a file.")
    if not overwrite and folder.exists(name):
        raise InputError(f"{name} already exists: give another name, or --overwrite to replace it.")
    try:
        with folder.writing(name) as file:
            file.writelines(chunks)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot write {name}: {error}.") from None


def require_spare(path: str, result: Folder, inputs: Iterable[str]) -> None:
    """Refuse, even with ``--overwrite``, a place that belongs to the result or to its inputs."""
    target = Folder.at(path)
    if target in map(Folder.at, inputs):
        raise InputError(f"{redact(path)} is an input of this result: give another name.")
    inside = target.url.removeprefix(f"{result.url}/").split("/")[:-1]
    is_table = target.url.startswith(f"{result.url}/") and set(inside) & set(files.FILES)
    is_comparison = target.name == files.COMPARISON_TABLE and target.parent.exists(files.COMPARISON)
    if is_table or is_comparison:
        raise InputError(f"{redact(path)} belongs to the result itself: give another name.")


def _quoted(text: pa.Array, pattern: str) -> pa.Array:
    """Put the values that match in double quotes, as CSV does."""
    needed = matches(text, pattern)
    if not needed.true_count:
        return text
    return pc.if_else(needed, fill('"{id}"', id=pc.replace_substring(text, '"', '""')), text)


def _csv(memberships: pa.Table) -> Iterator[bytes]:
    usual = "vertex", "side", "community", "weight", "member", "primary"
    names = [name for name in usual if name in memberships.column_names]
    row = ",".join(f"{{{name}}}" for name in names) + "\n"
    yield ",".join(names).encode() + b"\n"
    for batch in memberships.select(names).to_batches(BATCH_ROWS):
        cells = {name: as_text(batch[name]) for name in names}
        if not pa.types.is_integer(batch["vertex"].type):
            ids = cells["vertex"]
            risky = pc.and_not(matches(ids, _FORMULA), matches(ids, _NEGATIVE_NUMBER))
            ids = pc.if_else(risky, fill("'{id}", id=ids), ids)
            # Some spreadsheets split on semicolons or tabs, which could start a formula mid-id.
            cells["vertex"] = _quoted(ids, r'[",;\t\r\n]|^[\s#%]|\s$|^$')
        yield joined(fill(row, **cells))


def _sets(memberships: pa.Table) -> Iterator[bytes]:
    members = pa.table(
        {"vertex": vertices.keys(memberships), "community": memberships["community"]}
    )
    members = members.filter(memberships["member"]).sort_by("community")
    community = members["community"].to_numpy()
    last = np.append(community[1:] != community[:-1], True)
    for first in range(0, len(members), BATCH_ROWS):
        rows = slice(first, first + BATCH_ROWS)
        ids = as_text(members["vertex"][rows])
        if not pa.types.is_integer(members["vertex"].type):
            refuse(ids, r"[\r\n]", "has a line break, which a .txt export cannot hold")
            ids = _quoted(ids, _NOT_PLAIN)
        ends = as_text(pc.if_else(last[rows], "\n", "\t"))
        yield joined(fill("{id}{end}", id=ids, end=ends))
