"""Finding the files that a path, glob, folder or URL stands for, and naming them safely."""

import glob
import os
import re
import stat
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from graphops.errors import InputError
from graphops.storage.names import digest, redact

_COMPRESSED = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd|zip)$")
_NOT_DATA = re.compile(r"[._]|(readme|licen[cs]e)\b|meta\.|(thumbs\.db|desktop\.ini)$|~\$", re.I)
_NOT_EDGES = re.compile(r"label|truth|communit|cmty|attribut|feature|nodes|vertices", re.I)
_STAMPS = ("ETag", "etag", "md5Hash", "mtime", "LastModified", "Last-Modified", "created")


@dataclass(frozen=True)
class File:
    """One file, or one member of a zip archive. ``url`` may hold a credential; ``name`` never."""

    url: str = field(repr=False)
    name: str
    size: int | None
    stamp: str | None = None
    member: str | None = None
    content: bytes | None = field(default=None, repr=False)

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


def list_files(source: Any) -> list[File]:
    """List the files of a path, glob, folder or URL, or of a list of them, in a fixed order."""
    if isinstance(source, list | tuple):
        if not source:
            raise InputError("the list of input files is empty")
        return [file for item in source for file in list_files(item)]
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
    return not any(_NOT_DATA.match(part) for part in relative_path.strip("/").split("/"))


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
    asked_for = not is_data(os.path.basename(pattern))
    return [path for path in matches if asked_for or is_data(os.path.basename(path))]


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


def _remote_files(url: str) -> list[File]:
    try:
        return _listed(url)
    except InputError:
        raise
    except Exception as error:  # Each file system has errors of its own.
        kind = ConnectionError if _is_transient(error) else InputError
        raise kind(f"{redact(url)}: {explain(error)}") from None


def _is_transient(error: BaseException | None) -> bool:
    """Tell a server that is down or busy from a wrong address."""
    if error is None:
        return False
    is_down = re.search("Connect|Timeout", type(error).__name__) is not None
    is_busy = getattr(error, "status", None) in (429, 500, 502, 503, 504)
    return is_down or is_busy or _is_transient(error.__cause__)


def explain(error: BaseException) -> str:
    """Say why a file could not be read, with no credential."""
    if isinstance(error, FileNotFoundError):
        # fsspec reports any failed HTTP request as a missing file.
        return explain(error.__cause__) if error.__cause__ else "no such file"
    return redact(getattr(error, "strerror", None) or str(error) or type(error).__name__)


def _listed(url: str) -> list[File]:
    import fsspec

    system, path = fsspec.core.url_to_fs(url)
    if url.lower().startswith("http") or "::" in url or system.isfile(path):
        return [_remote_file(url, system.info(path))]
    # Listings are cached, and the folder may have changed since an earlier run in this process.
    system.invalidate_cache()
    host = url[: url.rfind(path.strip("/"))].rstrip("/") if path.strip("/") in url else None

    def described(found: dict[str, Any], keys: Iterable[str]) -> list[File]:
        files = []
        for key in sorted(key for key in keys if found[key]["type"] == "file"):
            has_host = host is not None and not host.endswith(":")
            address = f"{host}/{key.lstrip('/')}" if has_host else system.unstrip_protocol(key)
            files.append(_remote_file(address, found[key]))
        return files

    if glob.has_magic(path):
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
    return digest([(redact(file.url), file.member, file.size, file.stamp) for file in files])


def fingerprint(source: Any) -> str | None:
    """Return a text that changes whenever the input does, or ``None`` if that cannot be known."""
    if source is None or is_pipe(source):
        return None
    if is_location(source):
        return files_fingerprint(list_files(source))
    if hasattr(source, "__dask_graph__"):
        return None  # Its name follows the recipe, not the files that the recipe reads.
    from dask.tokenize import TokenizationError, tokenize

    try:
        return tokenize(source, ensure_deterministic=True)
    except TokenizationError:
        return None
