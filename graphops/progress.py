"""What a run says while it works. It all goes to standard error."""

import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from graphops.errors import InputWarning

_LOG_EVERY_SECONDS = 10


class Progress:
    """Says nothing. The displays below, and the flow's logger, build on it."""

    def say(self, text: str) -> None:
        pass

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        yield

    def iteration(self, record: dict[str, Any]) -> None:
        pass


class LineProgress(Progress):
    """One line for each stage, and now and then for an iteration: for logs and notebooks."""

    _last = 0.0

    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began = self._last = time.monotonic()
        yield
        self.say(f"{name:<11}{time.monotonic() - began:6.1f} s")

    def iteration(self, record: dict[str, Any]) -> None:
        if time.monotonic() - self._last > _LOG_EVERY_SECONDS:
            self._last = time.monotonic()
            self.say(describe(record))


class LiveProgress(LineProgress):
    """A spinner with the current iteration, for a terminal."""

    def __init__(self) -> None:
        from rich.console import Console

        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._status = self._console.status("")

    def say(self, text: str) -> None:
        self._console.print(text)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._status.update(name)
        with super().stage(name), self._status:
            yield

    def iteration(self, record: dict[str, Any]) -> None:
        self._status.update(describe(record))


def display(quiet: bool) -> Progress:
    if quiet:
        return Progress()
    return LiveProgress() if sys.stderr.isatty() else LineProgress()


def warn(text: str) -> None:
    """Issue an ``InputWarning``, at the line of the user's program that called graphops."""
    package, frame, level = os.path.dirname(__file__) + os.sep, sys._getframe(), 1
    while frame.f_back and (
        frame.f_code.co_filename.startswith(package)
        or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, InputWarning, stacklevel=level)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each ``InputWarning`` as one line that starts ``warning:``, as a command should."""
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            print(f"warning: {message}", file=sys.stderr, flush=True)
        else:
            usual(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield


def describe(values: dict[str, Any]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {show(value)}" for name, value in values.items())


def show(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
