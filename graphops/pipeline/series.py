"""A series of results: the date in ``out``, the latest result, and the work of failed runs."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from graphops.errors import InputError
from graphops.result import files
from graphops.storage.folder import Folder, beside
from graphops.storage.lock import locked
from graphops.storage.names import digest, redact

LATEST = "latest"

_OWNER = "series.json"
_FORMATS = {"date": "%Y-%m-%d", "time": "%H%M%S", "datetime": "%Y-%m-%dT%H%M%S"}
_PLACEHOLDER = re.compile(r"\{(date|time|datetime)(?::([^{}]+))?\}")


def dated(out: str, when: datetime) -> str:
    """Fill in ``{date}``, ``{time}``, ``{datetime}`` or ``{date:%Y/%m}``."""
    return _PLACEHOLDER.sub(lambda found: when.strftime(found[2] or _FORMATS[found[1]]), out)


def latest(out: str) -> Folder | None:
    """The result that started last among those that ``out`` can stand for."""
    series, found = _wild(out), []
    for folder in _holding(series, files.RUN):
        if folder.name.startswith(".") and not series.name.startswith("."):
            continue  # One that is being put in place.
        with suppress(InputError):
            found.append((files.read_run(folder)["started"], folder.url))
    return Folder(max(found)[1]) if found else None


def take_over_work(
    pattern: str, out: Folder, work: Folder, work_dir: str | None, warn: Callable[[str], None]
) -> None:
    """No later run has a failed one's date, so none would ever use or delete its work folder.

    On a disk one such folder becomes ``work``, where the same input and options resume from it.
    The others go.
    """
    if not _PLACEHOLDER.search(pattern):
        return
    series = digest(redact(_wild(pattern).url))
    places = Folder.at(work_dir) / ".\1.work" if work_dir else beside(_wild(pattern), "work")
    for other in sorted(_holding(places, _OWNER), key=lambda folder: folder.url, reverse=True):
        try:
            owner = other.read_json(_OWNER)
            if other == work or owner["series"] != series:
                continue
            with locked(Folder(owner["out"])):
                if work.is_local and not work.exists():
                    os.rename(other.url, work.url)
                else:
                    other.remove()
        except (InputError, ValueError, KeyError, FileNotFoundError):
            continue  # Its run is still going, or has just ended.
        except OSError as error:
            warn(redact(f"The work folder {other.url} of a failed run was not deleted: {error}"))
    work.write_json(_OWNER, {"format_version": 1, "series": series, "out": redact(out.url)})


def _wild(out: str) -> Folder:
    """With the character 1 for each part of a path that a date fills in."""
    return Folder.at(_PLACEHOLDER.sub(lambda at: "/".join("\1" * (at[0].count("/") + 1)), out))


def _holding(wild: Folder, name: str) -> list[Folder]:
    """The folders that ``wild`` can stand for, and that have a file of this name."""
    if "\1" not in wild.url:
        return [wild] if wild.exists(name) else []
    # fsspec's glob knows no escapes, and would list all that is under the folder.
    before, _, after = wild.url.partition("\1")
    parent, _, start = before.rpartition("/")
    end, slash, rest = after.partition("/")
    matches = re.compile(re.escape(f"{start}\1{end}").replace("\1", ".*")).fullmatch
    entries = filter(matches, Folder(parent or "/").names())
    inside = (Folder(f"{parent}/{entry}{slash}{rest}") for entry in entries)
    return [folder for place in inside for folder in _holding(place, name)]
