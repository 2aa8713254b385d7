"""A folder on a disk or an object store, holding arrays, Arrow tables and JSON. No pickle."""

import io
import json
import math
import mmap
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa
from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs
from numpy.lib import format as npy

_DRAFT_BYTES = 64 << 20
_HEADER = re.compile(rb"\{'descr': '([<>|][biufc]\d+)', 'fortran_order': False, 'shape': \((.*)\)")


@dataclass(frozen=True)
class Folder:
    """An absolute path or fsspec URL. Each file appears whole or not at all."""

    url: str

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> "Folder":
        text = os.fspath(location).removeprefix("file://")
        if "://" in text:
            return cls(text.rstrip("/"))
        return cls(os.path.realpath(os.path.expanduser(text)))

    def __truediv__(self, name: str) -> "Folder":
        return Folder(f"{self.url}/{name}")

    @property
    def parent(self) -> "Folder":
        return Folder(os.path.dirname(self.url))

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
        return self.fs.exists(self.path(name))

    def names(self) -> list[str]:
        """What the folder holds; nothing if it is absent."""
        try:
            paths = self.fs.ls(self.path(), detail=False)
        except FileNotFoundError:
            return []
        inside = (path.rstrip("/") for path in paths)
        return sorted(path.rsplit("/", 1)[-1] for path in inside if path != self.path())

    def remove(self, name: str = "") -> None:
        with suppress(FileNotFoundError):
            self.fs.rm(self.path(name), recursive=True)

    def reading(self, name: str) -> IO[bytes]:
        if self.is_local:
            return open(self.path(name), "rb")
        return self.fs.open(self.path(name), "rb", cache_type="none")

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        path = self.path(name)
        if not self.is_local:
            # Closing a remote file publishes it even after an error, so it is drafted here.
            with tempfile.SpooledTemporaryFile(_DRAFT_BYTES) as draft:
                yield draft
                draft.seek(0)
                with self.fs.open(path, "wb") as file:
                    shutil.copyfileobj(draft, file, _DRAFT_BYTES)
            return
        parent, base = os.path.split(path)
        os.makedirs(parent, exist_ok=True)
        # A task may run twice at once, and Parquet readers pass over names with a leading dot.
        unfinished = os.path.join(parent, f".{base}.{uuid.uuid4().hex}")
        try:
            with open(unfinished, "wb") as file:
                yield file
            os.replace(unfinished, path)
        except BaseException:
            with suppress(FileNotFoundError):
                os.remove(unfinished)
            raise

    def save(self, name: str, array: np.ndarray) -> None:
        """Write ``name.npy``."""
        if array.dtype.hasobject:
            raise TypeError("only arrays of numbers can be stored, not Python objects")
        array = np.asarray(array, order="C")
        with self.writing(f"{name}.npy") as file:
            npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(array))
            file.write(_bytes_of(array))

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
        path = self.path(f"{name}.arrow")
        source = pa.memory_map(path) if self.is_local else pa.py_buffer(self.fs.cat_file(path))
        return pa.ipc.open_file(source).get_batch(0).column(0)

    def write_json(self, name: str, value: Any) -> None:
        with self.writing(name) as file:
            file.write(json.dumps(value, indent=2, allow_nan=False).encode() + b"\n")

    def read_json(self, name: str) -> Any:
        return json.loads(self.fs.cat_file(self.path(name)))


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
