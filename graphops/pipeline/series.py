"""A series of results: the date in ``out``, and the latest result so far."""

import glob
import re
from contextlib import suppress
from datetime import datetime

from graphops.errors import InputError
from graphops.result import files
from graphops.storage.folder import Folder

LATEST = "latest"

_FORMATS = {"date": "%Y-%m-%d", "time": "%H%M%S", "datetime": "%Y-%m-%dT%H%M%S"}
_PLACEHOLDER = re.compile(r"\{(date|time|datetime)(?::([^{}]+))?\}")


def dated(out: str, when: datetime) -> str:
    """Fill in ``{date}``, ``{time}``, ``{datetime}`` or ``{date:%Y/%m}``."""
    return _PLACEHOLDER.sub(lambda found: when.strftime(found[2] or _FORMATS[found[1]]), out)


def latest(out: str) -> Folder | None:
    """The result that started last among those that ``out`` can stand for."""
    wild = _PLACEHOLDER.sub(lambda found: "/".join("\1" * (found[0].count("/") + 1)), out)
    series = Folder.at(wild)
    pattern = glob.escape(series.path(files.RUN)).replace("\1", "*")
    start = len(series.path()) - len(series.path().lstrip("/")) if not series.is_local else 0
    prefix = series.url[: len(series.url) - len(series.path()) + start]
    found = []
    for path in series.fs.glob(pattern):
        folder = Folder(prefix + path[start:]).parent
        if folder.name.startswith(".") and not series.name.startswith("."):
            continue  # One that is being put in place.
        with suppress(InputError):
            found.append((files.read_run(folder)["started"], folder.url))
    return Folder(max(found)[1]) if found else None
