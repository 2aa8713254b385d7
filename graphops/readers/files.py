"""Finding the files that a path, glob, folder or URL stands for, and naming them safely."""

import glob
import hashlib
import os
import re
import shutil
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import partial
from typing import Any

from graphops.errors import InputError
from graphops.storage.checksums import crc_of
from graphops.storage.failures import explain, is_transient
from graphops.storage.folder import Folder
from graphops.storage.names import digest, redact

_COMPRESSED = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd|zip)$")
_NOT_DATA = re.compile(r"[._]|(readme|licen[cs]e)\b|meta\.|(thumbs\.db|desktop\.ini)$|~\$", re.I)
_NOT_EDGES = re.compile(r"label|truth|communit|cmty|attribut|feature|nodes|vertices", re.I)
_STAMPS = ("ETag", "etag", "md5Hash", "mtime", "LastModified", "Last-Modified", "created")
_DOWNLOADS_AT_ONCE = 4
_CHECKED_BYTES = 32 << 20


@dataclass(frozen=True)
class File:
    """One file, or one member of a zip archive. ``url`` may hold a credential; ``name`` never."""

    url: str = field(repr=False)
    name: str
    size: int | None
    stamp: str | None = None
    member: str | None = None
    content: bytes | None = field(default=None, repr=False)
    origin: str | None = field(default=None, repr=False)
    """Where a download came from; ``url`` is then its copy."""

    @property
    def base(self) -> str:
        """The last part of the name, in lower case and with no suffix for compression."""
        return _COMPRESSED.sub("", os.path.basename(self.member or self.name).lower())

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.base)[1]


def is_location(source: object) -> bool:
    """Tell a path or URL, or a list of them, from data that is held in memory."""
    if isinstance(source, list | tuple) and source:
        first = source[0]
        if isinstance(first, str):
            return ("://" in first and not first.startswith("http")) or os.path.isfile(first)
        return isinstance(first, os.PathLike)
    return isinstance(source, str | os.PathLike)


def is_pipe(source: object) -> bool:
    """Tell whether the source can be read only once, as standard input or ``<(command)``."""
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        return source in ("-", "/dev/stdin") or stat.S_ISFIFO(os.stat(source).st_mode)
    except (OSError, ValueError):
        return False


def open_pipe(source: Any) -> Any:
    return open(sys.stdin.fileno(), "rb", closefd=False) if source == "-" else open(source, "rb")


def list_files(source: Any, scratch: str | None = None) -> list[File]:
    """List the files of a path, glob, folder or URL, or of a list of them, in a fixed order.

    An http(s) URL is downloaded: into the folder ``scratch``, or with none into memory.
    """
    if isinstance(source, list | tuple):
        if not source:
            raise InputError("the list of input files is empty")
        if not any(map(_is_web, source)):
            return [file for item in source for file in list_files(item, scratch)]
        with ThreadPoolExecutor(_DOWNLOADS_AT_ONCE) as pool:
            listed = pool.map(partial(list_files, scratch=scratch), source)
            return [file for files in listed for file in files]
    if _is_web(source):
        return [_downloaded(source, scratch)]
    if is_pipe(source):
        with open_pipe(source) as pipe:
            content = pipe.read()
        return [File("-", "standard input", len(content), content=content)]
    location = os.fsdecode(source)
    files = _remote_files(location) if "://" in location else _local_files(location)
    if not files:
        raise InputError(f"{redact(location)}: no data file is there")
    return files


def is_data(relative_path: str) -> bool:
    """Tell a part from what tools leave beside it, such as ``_SUCCESS`` or ``.crc`` files."""
    *folders, name = relative_path.replace(os.sep, "/").strip("/").split("/")
    # A folder such as `_c0=1` is a value of a partition column.
    return not any(map(_NOT_DATA.match, [name, *(part for part in folders if "=" not in part)]))


def require_parts(files: list[File], folder: str) -> list[File]:
    """Refuse a folder or archive whose files are plainly not the parts of one table."""
    suffixes = {file.suffix for file in files if file.suffix[1:].isalpha()}
    roles = {bool(_NOT_EDGES.search(file.base)) for file in files}
    if len(suffixes) > 1 or len(roles) > 1:
        names = ", ".join(os.path.basename(file.name) for file in files[:5])
        raise InputError(
            f"{folder} holds files of different kinds ({names}); "
            "give the file to read, or a glob of its parts"
        )
    return files


def _local_files(location: str) -> list[File]:
    path = os.path.expanduser(location)
    if os.path.isdir(path):
        found = glob.glob("**", root_dir=path, recursive=True)
        return require_parts(_described(os.path.join(path, p) for p in found if is_data(p)), path)
    if os.path.exists(path):
        return _described([path])
    if not glob.has_magic(path):
        raise InputError(f"{location}: no such file")
    matches = glob.glob(path, recursive=True)
    if not matches:
        raise InputError(f"{location}: no file matches")
    return _described(_without_markers(matches, path))


def _without_markers(matches: Iterable[str], pattern: str) -> list[str]:
    """Leave out what a wildcard matched and a folder would not give, unless it was asked for."""
    parts = pattern.replace(os.sep, "/").strip("/").split("/")
    fixed = next((place for place, part in enumerate(parts) if glob.has_magic(part)), len(parts))
    asked_for = [part for part in parts[fixed:] if not is_data(part)]

    def wanted(path: str) -> bool:
        found = path.replace(os.sep, "/").strip("/").split("/")[fixed:]
        return is_data("/".join(p for p in found if not any(fnmatch(p, a) for a in asked_for)))

    return list(filter(wanted, matches))


def _described(paths: Iterable[str]) -> list[File]:
    files = []
    for path in sorted(paths):
        try:
            facts = os.stat(path)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if stat.S_ISREG(facts.st_mode):
            files.append(File(os.path.abspath(path), path, facts.st_size, str(facts.st_mtime_ns)))
    return files


def _is_web(source: object) -> bool:
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def _downloaded(url: str, scratch: str | None) -> File:
    from graphops.readers.web import Download

    content, name = hashlib.sha256(), redact(url)
    with Download(url) as download:

        def blocks() -> Iterator[bytes]:
            for block in download.blocks():
                content.update(block)
                yield block

        if scratch is None:
            whole = b"".join(blocks())
            file = File(url, name, len(whole), content=whole)
        else:
            _require_space(name, download.size, scratch)
            file = write_scratch(scratch, f"download-{uuid.uuid4().hex}", blocks())
    return replace(file, name=name, stamp=download.etag or content.hexdigest(), origin=url)


def _require_space(name: str, size: int | None, scratch: str) -> None:
    if size and "://" not in scratch:
        os.makedirs(scratch, exist_ok=True)
        if size > (free := shutil.disk_usage(scratch).free):
            raise InputError(
                f"{name} has {size >> 20:,} MB, and {scratch} has room for {free >> 20:,} MB; "
                "give a --work-dir on a larger disk"
            )


def write_scratch(scratch: str, name: str, blocks: Iterable[bytes | memoryview]) -> File:
    """Write a file in a folder, local or remote, that the workers can see."""
    folder, size = replace(Folder.at(scratch), durable=False), 0
    with folder.writing(name) as stream:
        for block in blocks:
            size += stream.write(block)
    url = (folder / name).url
    return File(url, redact(url), size)


@contextmanager
def remote_errors(name: str) -> Iterator[None]:
    """Each file system has errors of its own. Those that a retry may mend are not bad input."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        kind = ConnectionError if is_transient(error) else InputError
        raise kind(f"{name}: {explain(error)}") from None


def file_system(url: str) -> tuple[Any, str]:
    """With no memory of listings, since another process may have changed the files since."""
    import fsspec

    return fsspec.core.url_to_fs(url, **({} if "::" in url else {"use_listings_cache": False}))


def _remote_files(url: str) -> list[File]:
    with remote_errors(redact(url)):
        return _listed(url)


def _listed(url: str) -> list[File]:
    system, path = file_system(url)
    try:
        facts = system.info(path)
    except FileNotFoundError:
        if not glob.has_magic(path):
            raise
        facts = None
    if facts is not None and ("::" in url or facts["type"] == "file"):
        return [_remote_file(url, facts)]
    host = url[: url.rfind(path.strip("/"))].rstrip("/") if path.strip("/") in url else None

    def described(found: dict[str, Any], keys: Iterable[str]) -> list[File]:
        files = []
        for key in sorted(key for key in keys if found[key]["type"] == "file"):
            has_host = host is not None and not host.endswith(":")
            address = f"{host}/{key.lstrip('/')}" if has_host else system.unstrip_protocol(key)
            files.append(_remote_file(address, found[key]))
        return files

    if facts is None:
        found = system.glob(path, detail=True)
        return described(found, _without_markers(found, path))
    found = system.find(path, detail=True)
    if not found:
        raise FileNotFoundError
    parts = [key for key in found if is_data(key[len(path) :])]
    return require_parts(described(found, parts), redact(url))


def _remote_file(url: str, facts: dict[str, Any]) -> File:
    stamp = next((str(facts[key]) for key in _STAMPS if facts.get(key)), None)
    return File(url, redact(url), facts.get("size"), stamp)


def files_fingerprint(files: list[File]) -> str | None:
    if any(file.stamp is None for file in files):
        return None
    return digest([(redact(f.origin or f.url), f.member, f.size, f.stamp) for f in files])


def _known_files(source: Any) -> list[File]:
    """As ``list_files``, but with no download."""
    if isinstance(source, list | tuple):
        return [file for item in source for file in _known_files(item)]
    if not _is_web(source):
        return list_files(source)
    from graphops.readers.web import version_of

    return [File(source, redact(source), *version_of(source))]


def stored_files(source: Any) -> list[File]:
    """The files on a disk or a store that an input stands for; none if it is anything else."""
    if isinstance(source, list | tuple) and source and (is_location(source) or _is_web(source[0])):
        return [file for item in source for file in stored_files(item)]
    if not is_location(source) or is_pipe(source) or _is_web(source):
        return []
    try:
        return list_files(source)
    except InputError:  # Whatever reads it will say so.
        return []


def content_stamp(files: list[File]) -> str:
    """Notices a local file that changed but kept its size and time, at a bounded cost.

    Of files too large to read twice it takes the ends, and the time of the last change, which
    no program can set back.
    """
    local = [file for file in files if "://" not in file.url and os.access(file.url, os.R_OK)]
    if sum(file.size or 0 for file in local) <= _CHECKED_BYTES:
        return digest([crc_of(file.url, _CHECKED_BYTES) for file in local])
    return digest([(crc_of(file.url, 1 << 13), os.stat(file.url).st_ctime_ns) for file in local])


def fingerprint(source: Any) -> str | None:
    """Return a text that changes whenever the input does, or ``None`` if that cannot be known."""
    if source is None or is_pipe(source):
        return None
    if is_location(source):
        return files_fingerprint(_known_files(source))
    if hasattr(source, "__dask_graph__"):
        return None  # Its name follows the recipe, not the files that the recipe reads.
    from dask.tokenize import TokenizationError, tokenize

    try:
        return tokenize(source, ensure_deterministic=True)
    except TokenizationError:
        return None
