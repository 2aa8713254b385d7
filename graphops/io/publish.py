"""Putting a finished result in place."""

import os

from graphops.errors import InputError
from graphops.io import results
from graphops.io.storage import Folder


def check_replaceable(out: Folder) -> None:
    """Refuse a place that holds something other than an earlier result."""
    if out.exists() and out.names() and not out.exists(results.RUN):
        raise InputError(
            f"{out.url}: holds files that graphops did not write; choose another --out"
        )


def publish(staged: Folder, out: Folder) -> None:
    if out.exists():
        os.rename(out.url, f"{staged.url}.earlier")
    os.makedirs(os.path.dirname(out.url), exist_ok=True)
    os.rename(staged.url, out.url)
