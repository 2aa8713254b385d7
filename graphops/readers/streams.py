"""Opening a file as bytes, through any compression. The content decides, not the name."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import IO, Any

import pyarrow as pa

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import (
    File,
    file_system,
    is_data,
    remote_errors,
    require_parts,
)
from graphops.storage.failures import explain

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18",
}
_OPENERS: dict[str, Any] = {
    "gzip": gzip.open,
    "bz2": bz2.open,
    "xz": lzma.open,
    "zstd": lambda raw: pa.CompressedInputStream(raw, "zstd"),
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class _Remote(io.RawIOBase):
    """A remote file whose failures no parser can take for damage to the content."""

    def __init__(self, file: File) -> None:
        self._name = file.name
        with remote_errors(file.name):
            system, path = file_system(file.url)
            self._file = system.open(path, block_size=1 << 20)
            etag = getattr(self._file, "details", {}).get("ETag")
        if etag and file.stamp and etag != file.stamp:
            raise ConnectionError(f"{file.name}: it changed while it was being read")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        with remote_errors(self._name):
            return self._file.read(size)

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._file.seek(offset, whence)
        return self._file.tell()

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


@contextmanager
def open_stored(file: File) -> Iterator[IO[bytes]]:
    """Open the bytes as they are stored, and turn a failure to read them into a message."""
    try:
        with ExitStack() as stack:
            yield _stored(file, stack)
    except _DAMAGE as error:
        if isinstance(error.__context__, ConnectionError):  # zipfile takes any OSError for damage.
            raise error.__context__ from None
        raise _damaged(file, error) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{file.name}: {explain(error)}") from None


def _stored(file: File, stack: ExitStack) -> IO[bytes]:
    raw: IO[bytes]
    if file.content is not None:
        raw = io.BytesIO(file.content)
    elif "://" not in file.url:
        raw = stack.enter_context(open(file.url, "rb"))  # noqa: SIM115
    else:
        raw = stack.enter_context(io.BufferedReader(_Remote(file)))
    if file.member is None:
        return raw
    try:
        return stack.enter_context(stack.enter_context(zipfile.ZipFile(raw)).open(file.member))
    except RuntimeError as error:
        cause = "it is encrypted" if "encrypted" in str(error) else error
        raise InputError(f"{file.name}: {cause}; unpack the archive first") from None


def _damaged(file: File, error: Exception) -> InputError:
    return InputError(f"{file.name}: the archive is truncated or damaged ({explain(error)})")


def read_up_to(stream: IO[bytes], size: int) -> bytes:
    """Read ``size`` bytes unless the stream ends, though one read of a socket may give fewer."""
    data = stream.read(size)
    while 0 < len(data) < size and (more := stream.read(size - len(data))):
        data += more
    return data


def _magic(file: File) -> bytes:
    with open_stored(file) as raw:
        return read_up_to(raw, 16)


def compression(file: File) -> str | None:
    start = _magic(file)
    return next((name for name, magic in _MAGIC.items() if re.match(magic, start)), None)


def can_seek(file: File) -> bool:
    """Tell whether a task can start reading in the middle of the file at no cost."""
    return bool(file.size) and not (file.member or compression(file))


@contextmanager
def open_stream(file: File) -> Iterator[IO[bytes]]:
    """Open the file's content, decompressing as it is read."""
    codec = compression(file)
    with open_stored(file) as raw:
        if codec is None:
            yield raw
            return
        try:
            with _OPENERS[codec](raw) as stream:
                yield stream
        except OSError as error:
            if error.errno or isinstance(error, ConnectionError | TimeoutError):
                raise
            raise _damaged(file, error) from None


@contextmanager
def open_seekable(file: File) -> Iterator[IO[bytes]]:
    """Open the content of a binary format, whose reader moves about in it."""
    if file.member or compression(file):
        yield io.BytesIO(read_whole(file))
    else:
        with open_stored(file) as raw:
            yield raw


def read_start(file: File, size: int) -> bytes:
    with open_stream(file) as stream:
        return read_up_to(stream, size)


def too_large(file: File) -> InputError:
    return InputError(
        f"{file.name}: this format is read whole, up to {limits.WHOLE_BYTES >> 20} MB; "
        "save larger data as CSV or Parquet"
    )


def read_whole(file: File) -> bytes:
    if (file.size or 0) > limits.WHOLE_BYTES:
        raise too_large(file)
    content = io.BytesIO()
    with open_stream(file) as stream:
        while block := stream.read(1 << 22):
            content.write(block)
            if content.tell() > limits.WHOLE_BYTES:
                raise too_large(file)
    return content.getvalue()


def unpacked(files: list[File]) -> list[File]:
    # Among many parts only the name is asked, as opening each would be slow on an object store.
    def is_zip(file: File) -> bool:
        suspect = len(files) == 1 or file.name.lower().endswith(".zip")
        return suspect and _magic(file).startswith((b"PK\x03\x04", b"PK\x05\x06"))

    return [part for file in files for part in (_members(file) if is_zip(file) else [file])]


def _members(file: File) -> list[File]:
    with open_stored(file) as raw, zipfile.ZipFile(raw) as archive:
        entries = {e.filename: e for e in archive.infolist() if e.filename and not e.is_dir()}
    if "[Content_Types].xml" in entries or (entries and all(n.endswith(".npy") for n in entries)):
        return [file]  # Excel workbooks and NumPy's .npz are zip archives too.
    if "mimetype" in entries or any(name.endswith((".npy", ".pkl")) for name in entries):
        raise InputError(f"{file.name}: this format is not read; save it as CSV, .xlsx or Parquet")
    members = [
        replace(file, name=f"{file.name}/{name}", member=name, size=entry.file_size)
        for name, entry in sorted(entries.items())
        if is_data(name.removeprefix("./"))
    ]
    if not members:
        raise InputError(f"{file.name}: the archive holds no data file")
    return require_parts(members, file.name)
