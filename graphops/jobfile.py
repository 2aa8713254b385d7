"""Job files: the options of a run in TOML, with an optional schedule."""

import locale
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from graphops.errors import InputError
from graphops.job import Job, explain, make_job
from graphops.options import OPTIONS
from graphops.readers.text.encoding import detect_encoding

_PATHS = ("edges", *(name for name, option in OPTIONS.items() if option.is_path))
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_DURATION = re.compile(r"(\d+(?:\.\d+)?) *(s|m|h|d|secs?|seconds?|mins?|minutes?|hours?|days?)?")


def _as_seconds(value: Any) -> Any:
    found = _DURATION.fullmatch(value.strip().lower()) if isinstance(value, str) else None
    return float(found[1]) * _UNITS[(found[2] or "s")[0]] if found else value


class Schedule(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    cron: str | None = None
    interval: Annotated[timedelta | None, BeforeValidator(_as_seconds)] = None
    timezone: str = "UTC"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cron is None) == (self.interval is None):
            raise ValueError("give one of cron and interval")
        if self.interval is not None and self.interval < timedelta(seconds=1):
            raise ValueError("the interval is at least a second")
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("the timezone is a name such as Europe/Paris") from None
        return self


@dataclass(frozen=True)
class JobFile:
    path: Path
    job: Job
    schedule: Schedule | None


def read_job(location: str | os.PathLike[str], **overrides: Any) -> JobFile:
    """Relative paths in the file are relative to it; those in ``overrides`` are left alone."""
    path = Path(location).expanduser().absolute()
    try:
        settings = _parse(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"{location}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{location}, {error}") from None
    except ValueError as error:
        raise InputError(f"{location}: not a TOML job file: {error}") from None
    settings = {name.replace("-", "_"): value for name, value in settings.items()}
    timing = settings.pop("schedule", None)
    for name in _PATHS:
        if name in settings and (name, settings[name]) != ("previous", "latest"):
            settings[name] = _from(path.parent, settings[name])
    settings |= {name: value for name, value in overrides.items() if value is not None}
    try:
        for name in ("edges", "out"):
            if name not in settings:
                raise InputError(f"{name} is missing")
        schedule = None if timing is None else Schedule.model_validate(timing)
        return JobFile(path, make_job(settings.pop("edges"), **settings), schedule)
    except ValidationError as error:
        raise InputError(f"{location}: [schedule] {explain(error)}") from None
    except InputError as error:
        raise InputError(f"{location}: {error}") from None


def _parse(content: bytes, path: Path) -> dict[str, Any]:
    """TOML is UTF-8, but Windows editors also save UTF-16, or the system's code page."""
    encoding = detect_encoding(content, None) or "utf-8"
    try:
        return tomllib.loads(content.decode(encoding).removeprefix("\ufeff"))
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding).count("\n") + 1
    # A file does not say which code page it has. A guess stands only if it changes no value,
    # or if the names that it gives are those of files and folders that exist.
    for page in (locale.getencoding(), "cp1252", "latin-1") if encoding == "utf-8" else ():
        with suppress(ValueError):
            settings = tomllib.loads(content.decode(page))
            if all(_exists(path.parent, text) for text in _texts(settings) if not text.isascii()):
                return settings
    raise InputError(f"line {line}: the text is not UTF-8; save the job file as UTF-8")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _exists(folder: Path, name: str) -> bool:
    """Whether the path is there as far as its last part that is not ASCII."""
    path = Path(name).expanduser()
    while path.name and path.name.isascii():
        path = path.parent
    return (folder / path).exists()


def _from(folder: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_from(folder, item) for item in value]
    if not isinstance(value, str) or "://" in value or value == "-":
        return value
    return os.path.normpath(folder.resolve() / os.path.expanduser(value))
