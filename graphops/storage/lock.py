"""One run at a time on a result folder. A lock ends with its process, however that ends."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import psutil

from graphops.errors import InputError
from graphops.storage.folder import Folder, beside
from graphops.storage.names import redact

_RENEW_SECONDS, _LEASE_SECONDS = 15, 90
_SETTLE_SECONDS = 0.5


def locked(out: Folder) -> AbstractContextManager[None]:
    refusal = f"{redact(out.url)}: another graphops run is writing there"
    hold = _file_lock if out.is_local and os.name == "posix" else _lease
    return hold(beside(out, "lock"), refusal)


@contextmanager
def _file_lock(place: Folder, refusal: str) -> Iterator[None]:
    import fcntl

    while True:  # The holder removes the file as it leaves, so the one that we opened may be gone.
        with open(place.url, "a+") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.seek(0)
                raise InputError(f"{refusal} (process {file.read()}); let it end first") from None
            except OSError:  # Some network file systems have no locks.
                break
            if os.fstat(file.fileno()).st_nlink:
                file.truncate(0)
                print(os.getpid(), end="", file=file, flush=True)
                try:
                    yield
                finally:
                    with suppress(FileNotFoundError):
                        os.remove(place.url)
                return
    with _lease(place, refusal):
        yield


@contextmanager
def _lease(place: Folder, refusal: str) -> Iterator[None]:
    """An object store has no locks, so the holder says now and then that it is alive."""
    folder, name = place.parent, place.name
    mine = {"format_version": 1, "id": uuid.uuid4().hex, "host": socket.gethostname()}
    mine |= {"pid": os.getpid(), "born": psutil.Process().create_time()}
    done = threading.Event()

    def renew() -> None:
        folder.write_json(name, mine | {"renewed": time.time()})

    def keep_renewing() -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(Exception):  # The next try may succeed, and the lease outlasts several.
                renew()

    holder = _holder(folder, name)
    if holder is None:
        renew()
        time.sleep(_SETTLE_SECONDS)  # Of two that start together, the later writer wins.
        holder = _holder(folder, name)
    if holder is not None and holder["id"] != mine["id"]:
        raise InputError(
            f"{refusal} (process {holder['pid']} on {holder['host']}); let it end first. "
            f"If it has died, its lock lapses within {_LEASE_SECONDS} seconds"
        )
    renewing = threading.Thread(target=keep_renewing, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
        place.remove()


def _holder(folder: Folder, name: str) -> dict[str, Any] | None:
    try:
        lease = folder.read_json(name)
    except (FileNotFoundError, json.JSONDecodeError):
        return None
    if time.time() - lease["renewed"] > _LEASE_SECONDS:
        return None
    if lease["host"] != socket.gethostname():
        return lease
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(lease["pid"])
        if process.status() != psutil.STATUS_ZOMBIE and process.create_time() == lease["born"]:
            return lease
    return None
