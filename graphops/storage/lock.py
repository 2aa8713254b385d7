"""One run at a time on a result folder. A lock ends with its process, however that ends."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from graphops.errors import InputError
from graphops.storage.failures import naming_full_disk
from graphops.storage.folder import Folder, beside
from graphops.storage.lease import lease
from graphops.storage.names import redact

Confirm = Callable[[], None]


def locked(out: Folder) -> AbstractContextManager[Confirm]:
    """Yields a function that raises if the lock was lost, as a lease can be."""
    refusal = f"{redact(out.url)}: another graphops run is writing there"
    hold = _file_lock if out.is_local and os.name == "posix" else lease
    return hold(lock_place(out), refusal)


def lock_place(out: Folder) -> Folder:
    return beside(out, "lock")


@contextmanager
def _file_lock(place: Folder, refusal: str) -> Iterator[Confirm]:
    import fcntl

    while True:  # The holder removes the file as it leaves, so the one that we opened may be gone.
        with naming_full_disk(place.parent.url):
            file = open(place.url, "a+b", buffering=0)  # noqa: SIM115
        with file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.seek(0)
                holder = file.read().decode(errors="replace")
                raise InputError(f"{refusal} (process {holder}); let it end first") from None
            except OSError:  # Some network file systems have no locks.
                if not os.fstat(file.fileno()).st_size:
                    os.remove(place.url)
                break
            if os.fstat(file.fileno()).st_nlink:
                try:
                    with suppress(OSError):  # On a full disk, a rerun may be what frees it.
                        file.truncate(0)
                        file.write(b"%d" % os.getpid())
                    yield lambda: None
                finally:
                    with suppress(OSError):  # The lock ends when the file is closed.
                        os.remove(place.url)
                return
    with lease(place, refusal) as confirm:
        yield confirm
