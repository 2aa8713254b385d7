"""A lock where the store has none: a small file whose holder renews it now and then.

It is taken, renewed and taken over by conditional writes, and its age is read off the store's
own clock.
"""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from graphops.errors import InputError
from graphops.storage.failures import status_of
from graphops.storage.folder import Folder
from graphops.storage.names import redact

_RENEW_SECONDS, _LEASE_SECONDS = 15, 90
_SETTLE_SECONDS = 0.5

_held: set[str] = set()
"""The ids of this process's leases. Any other in its name was left by a run that has ended."""


class LockLostError(InputError):
    """Another run has the lock now, and the work folder with it, so a retry would do harm."""


@dataclass(frozen=True)
class _Seen:
    record: dict[str, Any]
    etag: str | None


@contextmanager
def lease(place: Folder, refusal: str) -> Iterator[Callable[[], None]]:
    mine, done = _Lease(place), threading.Event()

    def keep_renewing() -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(Exception):  # The next try may succeed, and the lease outlasts several.
                mine.renew()

    renewing = threading.Thread(target=keep_renewing, daemon=True)
    _held.add(mine.id)
    try:
        mine.take(refusal)
        renewing.start()
        yield mine.renew
    finally:
        done.set()
        _held.discard(mine.id)
        with suppress(Exception):  # It lapses by itself.
            mine.give_up()


class _Lease:
    def __init__(self, place: Folder) -> None:
        self.id = uuid.uuid4().hex
        self._place, self._turn = place, threading.Lock()

    def take(self, refusal: str) -> None:
        seen = self._look()
        if seen is None or not self._is_alive(seen.record):
            if not self._write(seen):
                time.sleep(_SETTLE_SECONDS)  # Of two that start together, the later writer wins.
            seen = self._look()
        holder = seen.record if seen else {}
        if holder.get("id") != self.id:
            raise InputError(
                f"{refusal} (process {holder.get('pid')} on {holder.get('host')}); let it end "
                f"first. If it has died, its lock lapses within {_LEASE_SECONDS} seconds"
            )

    def renew(self) -> None:
        with self._turn:
            if (seen := self._own()) is not None:
                self._write(seen)
            if seen is None or self._own() is None:
                raise LockLostError(
                    f"{redact(self._place.url)}: this run was out of reach for over "
                    f"{_LEASE_SECONDS} seconds and lost its lock, so it published nothing"
                )

    def give_up(self) -> None:
        with self._turn:
            if self._own() is not None:
                self._place.parent.remove_files([self._place.name])

    def _own(self) -> _Seen | None:
        seen = self._look()
        return seen if seen is not None and seen.record.get("id") == self.id else None

    def _look(self) -> _Seen | None:
        """The ETag is read first, so a write that depends on it fails if the content is newer."""
        try:
            etag = self._place.fs.info(self._place.path()).get("ETag")
            record = self._place.parent.read_json(self._place.name)
        except FileNotFoundError:
            return None
        except ValueError:
            record = None
        return _Seen(record if isinstance(record, dict) else {}, etag)

    def _write(self, over: _Seen | None) -> bool:
        """Write only if the file is as it was seen. False where the store cannot promise that."""
        place = self._place
        record = {"format_version": 1, "id": self.id, "renewed": time.time(), **_this_process()}
        if over is None or over.etag:
            condition = {"IfMatch": over.etag} if over else {"mode": "create"}
            try:
                place.fs.pipe_file(place.path(), json.dumps(record).encode(), **condition)
                return True
            except Exception as error:
                lost = isinstance(error, FileExistsError) or status_of(error) in (409, 412)
                if lost or (over and isinstance(error, FileNotFoundError)):
                    return True
                if status_of(error) != 501 and not isinstance(error, NotImplementedError):
                    raise
        place.parent.write_json(place.name, record)
        return False

    def _is_alive(self, holder: dict[str, Any]) -> bool:
        me = _this_process()
        # Containers may share a host name, and yet number their processes apart.
        if (holder.get("host"), holder.get("pids", me["pids"])) != (me["host"], me["pids"]):
            return self._age() <= _LEASE_SECONDS
        if (holder["pid"], holder["born"]) == (me["pid"], me["born"]):
            return holder["id"] in _held
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(holder["pid"])
            is_same = abs(process.create_time() - holder["born"]) < 2
            if is_same and process.status() != psutil.STATUS_ZOMBIE:
                return self._age() <= _LEASE_SECONDS
        return False

    def _age(self) -> float:
        """A file that is written now shows the store's time."""
        folder, clock = self._place.parent, f"{self._place.name}.{self.id}"
        folder.write_json(clock, None)
        try:
            now, then = (folder.fs.modified(folder.path(n)) for n in (clock, self._place.name))
            return (now - then).total_seconds()
        except FileNotFoundError:
            return float("inf")
        except NotImplementedError:
            return time.time() - folder.read_json(self._place.name)["renewed"]
        finally:
            folder.remove_files([clock])


def _this_process() -> dict[str, Any]:
    pids = ""
    with suppress(OSError):
        pids = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        pids += os.readlink("/proc/self/ns/pid")
    born = psutil.Process().create_time()
    return {"host": socket.gethostname(), "pids": pids, "pid": os.getpid(), "born": born}
