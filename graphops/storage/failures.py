"""What a failure of a disk, a store or a server means, and how to say it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from graphops.storage.names import redact

_BUSY = (408, 409, 425, 429)
_FULL = (errno.ENOSPC, errno.EDQUOT)


class DamagedError(ValueError):
    """A work file is not as it was written."""


def status_of(error: BaseException | None) -> int | None:
    """The HTTP status behind an error, wherever its library keeps it."""
    if error is None:
        return None
    response = getattr(error, "response", None)
    if isinstance(response, dict):
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    for holder, name in ((error, "status"), (error, "code"), (response, "status_code")):
        if isinstance(status := getattr(holder, name, None), int) and 100 <= status < 600:
            return status
    return status_of(error.__cause__)


def is_transient(error: BaseException) -> bool:
    """Tell a server that is down or busy, or a file that just changed, from a wrong address.

    What is not known to be the user's slip counts as transient, since a retry costs little.
    """
    if isinstance(error, ConnectionError | TimeoutError):
        return True
    if (status := status_of(error)) is not None:
        return status in _BUSY or status == 412 or status >= 500
    if error.__cause__ is not None:
        return is_transient(error.__cause__)
    slips = FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError
    is_setup = any(word in type(error).__name__ for word in ("Credential", "Validation", "Profile"))
    return not (
        is_setup or isinstance(error, (*slips, ValueError, TypeError, LookupError, ImportError))
    )


def explain(error: BaseException) -> str:
    """Say why a file could not be read, with no credential."""
    if isinstance(error, FileNotFoundError) and status_of(error) in (None, 404):
        # fsspec reports any failed HTTP request as a missing file.
        is_wrapped = error.__cause__ is not None and status_of(error) is None
        return explain(error.__cause__) if error.__cause__ and is_wrapped else "no such file"
    return redact(getattr(error, "strerror", None) or str(error) or type(error).__name__)


@contextmanager
def naming_full_disk(folder: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _FULL or _ADVICE in str(error):
            raise
        raise OSError(error.errno, f"{error.strerror} in {redact(folder)}; {_ADVICE}") from None


_ADVICE = "free some space there, or put --out or --work-dir on a larger disk"
