"""Job files: the options of a run in TOML, with an optional schedule."""

import os
import re
import tomllib
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from graphops.errors import InputError
from graphops.job import Job, explain, make_job
from graphops.options import OPTIONS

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
        settings = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{location}: {error.strerror}") from None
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
        raise InputError(f"{location}: [schedule] {explain(error).removeprefix(' = ')}") from None
    except InputError as error:
        raise InputError(f"{location}: {error}") from None


def _from(folder: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_from(folder, item) for item in value]
    if not isinstance(value, str) or "://" in value or value == "-":
        return value
    return os.path.normpath(folder.resolve() / os.path.expanduser(value))
