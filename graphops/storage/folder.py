"""A folder on a disk or an object store, holding arrays, Arrow tables and JSON. No pickle."""

import errno
import io
import json
import math
import mmap
import os
import re
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import IO, Any

import numpy as np
import pyarrow as pa
from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs
from numpy.lib import format as npy

from graphops.storage.failures import naming_full_disk

_DRAFT_BYTES = 64 << 20
_REQUESTS_AT_ONCE = 16
_ARROW_MARK = b"ARROW1\0\0"
_HEADER = re.compile(rb"\{'descr': '([<>|][biufc]\d+)', 'fortran_order': False, 'shape': \((.*)\)")


@dataclass(frozen=True)
class Folder:
    """An absolute path or fsspec URL. Each file appears whole or not at all.

    A name is always literal, never a glob.
    """

    url: str
    durable: bool = field(default=True, compare=False)
    """Whether a file is forced onto the disk before it takes its name. Work files need not be."""

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> "Folder":
        text = os.fspath(location).removeprefix("file://")
        if "://" in text:
            return cls(text.rstrip("/"))
        return cls(os.path.realpath(os.path.expanduser(text)))

    def __truediv__(self, name: str) -> "Folder":
        return Folder(f"{self.url}/{name}", self.durable)

    @property
    def parent(self) -> "Folder":
        return Folder(os.path.dirname(self.url), self.durable)

    @property
    def name(self) -> str:
        return os.path.basename(self.url)

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def fs(self) -> AbstractFileSystem:
        # Other processes write here, so a remembered listing would be wrong.
        return url_to_fs(self.url, **({} if self.is_local else {"use_listings_cache": False}))[0]

    def path(self, name: str = "") -> str:
        """The name as ``fs`` knows it."""
        url = f"{self.url}/{name}" if name else self.url
        return url if self.is_local else self.fs._strip_protocol(url)

    def exists(self, name: str = "") -> bool:
        """A failure to look is an error, where fsspec would take it for absence."""
        try:
            os.stat(self.path(name)) if self.is_local else self.fs.info(self.path(name))
        except (FileNotFoundError, NotADirectoryError):
            return False
        return True

    def names(self) -> list[str]:
        """What the folder holds; nothing if it is absent."""
        try:
            if self.is_local:
                return sorted(os.listdir(self.url))
            paths = self.fs.ls(self.path(), detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        inside = (path.rstrip("/") for path in paths)
        return sorted(path.rsplit("/", 1)[-1] for path in inside if path != self.path())

    def files(self, skip: Iterable[str] = ()) -> dict[str, dict[str, Any]]:
        """The files at any depth, each with its ``size``; ``skip`` names entries at the top."""
        left_out, root = set(skip), self.path()
        if not self.is_local:
            found = self.fs.find(root, detail=True)
            inside = {key[len(root) + 1 :]: found[key] for key in sorted(found)}
            return {
                name: facts
                for name, facts in inside.items()
                if name and not name.endswith("/") and name.split("/")[0] not in left_out
            }
        files: dict[str, dict[str, Any]] = {}
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(root) as entries:
            for entry in sorted(entries, key=lambda entry: entry.name):
                if entry.name in left_out:
                    continue
                if entry.is_dir(follow_symlinks=False):
                    inner = (self / entry.name).files()
                    files |= {f"{entry.name}/{name}": facts for name, facts in inner.items()}
                    continue
                with suppress(FileNotFoundError):  # A draft of a task that ran twice.
                    files[entry.name] = {"size": entry.stat(follow_symlinks=False).st_size}
        return files

    def remove(self, name: str = "") -> None:
        """Delete a file or a whole folder, if it is there. A refusal is an error."""
        path = self.path(name)
        if self.is_local:
            with suppress(FileNotFoundError, NotADirectoryError):
                is_folder = stat.S_ISDIR(os.lstat(path).st_mode)
                shutil.rmtree(path) if is_folder else os.remove(path)
            return
        # fsspec's `rm` takes a name for a glob, and s3fs passes over the keys that it was refused.
        has_folders = not self.fs.async_impl
        found = self.fs.find(path, withdirs=has_folders, detail=True)
        folders = {key for key in found if has_folders and found[key]["type"] == "directory"}
        self._remove_objects([key for key in found if key not in folders])
        for folder in sorted(folders, reverse=True):
            with suppress(FileNotFoundError):
                self.fs.rmdir(folder)

    def remove_files(self, names: Iterable[str]) -> None:
        """Delete those of these files that are there, and the folders that they leave empty."""
        if not self.is_local:
            self._remove_objects([self.path(name) for name in names])
            return
        for name in names:
            with suppress(FileNotFoundError, NotADirectoryError):
                os.remove(self.path(name))
            while (name := os.path.dirname(name)) and not (self / name).names():
                with suppress(FileNotFoundError, NotADirectoryError):
                    os.rmdir(self.path(name))

    def _remove_objects(self, paths: list[str]) -> None:
        def remove(path: str) -> None:
            with suppress(FileNotFoundError):
                self.fs.rm_file(path)

        with ThreadPoolExecutor(_REQUESTS_AT_ONCE if self.fs.async_impl else 1) as pool:
            list(pool.map(remove, paths))

    def sync(self, skip: Iterable[str] = ()) -> None:
        """Force the folder and all that it holds onto the disk, to outlast a power cut."""
        if self.is_local:
            names = list(self.files(skip))
            folders = {str(folder) for name in names for folder in PurePath(name).parents}
            with naming_full_disk(self.url), ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
                list(pool.map(sync_path, map(self.path, names)))  # They share the disk's flushes.
                for name in sorted(folders, reverse=True):
                    sync_path(self.path(name))

    def reading(self, name: str) -> IO[bytes]:
        if self.is_local:
            return open(self.path(name), "rb")
        return self.fs.open(self.path(name), "rb", cache_type="none")

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        draft = self._drafted_on_disk if self.is_local else self._drafted_for_upload
        with draft(self.path(name)) as file:
            yield file

    @contextmanager
    def _drafted_on_disk(self, path: str) -> Iterator[IO[bytes]]:
        parent, base = os.path.split(path)
        # A task may run twice at once, and Parquet readers pass over names with a leading dot.
        unfinished = os.path.join(parent, f".{base}.{uuid.uuid4().hex}")
        with naming_full_disk(parent):
            if not os.path.isdir(parent):
                os.makedirs(parent, exist_ok=True)
            try:
                with open(unfinished, "wb") as file:
                    yield file
                if self.durable:
                    sync_path(unfinished)
                os.replace(unfinished, path)
            except BaseException:
                with suppress(OSError):
                    os.remove(unfinished)
                raise
            if self.durable:
                sync_path(parent)

    @contextmanager
    def _drafted_for_upload(self, path: str) -> Iterator[IO[bytes]]:
        """Closing a remote file publishes it even after an error, so it is drafted here."""
        with tempfile.SpooledTemporaryFile(_DRAFT_BYTES) as draft:
            with naming_full_disk(tempfile.gettempdir()):
                yield draft
                size = draft.seek(0, os.SEEK_END)
                draft.seek(0)
            if size <= _DRAFT_BYTES and self.fs.async_impl:
                self.fs.pipe_file(path, draft.read())
                return
            if not self.fs.async_impl:
                self.fs.makedirs(os.path.dirname(path), exist_ok=True)
            file = self.fs.open(path, "wb", autocommit=False)
            try:
                with file:
                    shutil.copyfileobj(draft, file, _DRAFT_BYTES)
            except BaseException:
                with suppress(Exception):
                    file.discard()
                raise
            file.commit()

    def save(self, name: str, array: np.ndarray) -> None:
        """Write ``name.npy``."""
        if array.dtype.hasobject:
            raise TypeError("only arrays of numbers can be stored, not Python objects")
        array = np.asarray(array, order="C")
        with self.writing(f"{name}.npy") as file:
            npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(array))
            file.write(_bytes_of(array))

    def save_parts(self, name: str, dtype: type, length: int, parts: Iterable[np.ndarray]) -> None:
        """Write a vector as ``name.npy``, with one of its parts in memory at a time."""
        header = npy.header_data_from_array_1_0(np.empty(0, dtype)) | {"shape": (length,)}
        with self.writing(f"{name}.npy") as file:
            npy.write_array_header_1_0(file, header)
            for part in parts:
                file.write(_bytes_of(np.ascontiguousarray(part, dtype)))

    def load(
        self, name: str, rows: slice | None = None, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Read ``name.npy``, or a range of its rows, into ``out`` or a new array."""
        with self._array_file(f"{name}.npy", whole=rows is None) as file:
            shape, dtype = _read_header(file, name)
            if rows is not None:
                start, stop, _ = rows.indices(shape[0])
                file.seek(start * math.prod(shape[1:]) * dtype.itemsize, os.SEEK_CUR)
                shape = (stop - start, *shape[1:])
            array = np.empty(shape, dtype) if out is None else out
            if (array.shape, array.dtype) != (shape, dtype):
                raise TypeError(
                    f"{name}.npy holds {dtype} {shape}, not {array.dtype} {array.shape}"
                )
            if array.nbytes and file.readinto(_bytes_of(array)) != array.nbytes:  # type: ignore[attr-defined]
                raise EOFError(f"{name}.npy is cut short")
        return array

    def _array_file(self, name: str, whole: bool) -> IO[bytes]:
        """Each read from an object store is a request, so a whole file is fetched in one."""
        if whole and not self.is_local:
            return io.BytesIO(self.fs.cat_file(self.path(name)))
        return self.reading(name)

    def mapped(self, name: str) -> np.ndarray:
        """Like ``load``, but a local file is paged in as it is used."""
        if not self.is_local:
            return self.load(name)
        with self.reading(f"{name}.npy") as file:
            shape, dtype = _read_header(file, name)
            pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return np.frombuffer(pages, dtype, math.prod(shape), file.tell()).reshape(shape)

    def save_column(self, name: str, values: pa.Array) -> None:
        """Write ``name.arrow``."""
        batch = pa.RecordBatch.from_arrays([values], ["values"])
        with self.writing(f"{name}.arrow") as file, pa.ipc.new_file(file, batch.schema) as writer:
            writer.write_batch(batch)

    def load_column(self, name: str) -> pa.Array:
        """Reads the stream that follows the file's mark: its footer would need another thread."""
        path = self.path(f"{name}.arrow")
        source = pa.memory_map(path) if self.is_local else pa.BufferReader(self.fs.cat_file(path))
        source.seek(len(_ARROW_MARK))
        return pa.ipc.open_stream(source).read_next_batch().column(0)

    def write_json(self, name: str, value: Any, indent: int | None = 2) -> None:
        with self.writing(name) as file:
            file.write(json.dumps(value, indent=indent, allow_nan=False).encode() + b"\n")

    def read_json(self, name: str) -> Any:
        return json.loads(self.read_bytes(name))

    def read_bytes(self, name: str) -> bytes:
        if not self.is_local:
            return self.fs.cat_file(self.path(name))
        with self.reading(name) as file:
            return file.read()


def sync_path(path: str) -> None:
    """Force a file's content, or a folder's names, onto the disk."""
    is_folder = os.path.isdir(path)
    if is_folder and (os.name != "posix" or not os.access(path, os.R_OK)):
        return
    handle = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # The file system has no such thing.
            raise
    finally:
        os.close(handle)


def is_mapped(array: np.ndarray) -> bool:
    """Whether the array keeps a file open, which Windows and NFS then refuse to delete."""
    base: Any = array
    while isinstance(base, np.ndarray | memoryview):
        base = base.base if isinstance(base, np.ndarray) else base.obj
    return isinstance(base, mmap.mmap)


def _read_header(file: IO[bytes], name: str) -> tuple[tuple[int, ...], np.dtype]:
    """NumPy's own reader calls ``ast``, which Python 3.11 does not make safe for threads."""
    start = file.read(10)
    found = _HEADER.match(file.read(int.from_bytes(start[8:], "little")))
    if found is None or not start.startswith(npy.magic(1, 0)):
        raise ValueError(f"{name}.npy is not an array that graphops wrote")
    return tuple(map(int, re.findall(rb"\d+", found[2]))), np.dtype(found[1].decode())


def _bytes_of(array: np.ndarray) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


INSIDE = ".graphops."


def beside(out: Folder, role: str) -> Folder:
    """A hidden place on the same store: next to ``out``, or in it if it has no usable parent."""
    if out.is_local:
        is_root = os.path.isdir(out.url) and (
            os.path.ismount(out.url) or not os.access(out.parent.url, os.W_OK)
        )
    else:
        is_root = "/" not in out.url.partition("://")[2].strip("/")
    return out / f"{INSIDE}{role}" if is_root else out.parent / f".{out.name}.{role}"
