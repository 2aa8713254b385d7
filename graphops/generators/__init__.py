"""Benchmark graphs with known communities."""

import os
from typing import Any

import numpy as np

from graphops.errors import InputError
from graphops.generators.lfr import lfr
from graphops.generators.output import Generated, write
from graphops.generators.planted import attributed, planted
from graphops.generators.settings import validate

__all__ = ["Generated", "generate"]

_MODELS: dict[str, Any] = {"planted": planted, "lfr": lfr, "attributed": attributed}


def generate(
    kind: str, out: str | os.PathLike[str], *, seed: int = 0, format: str = "text", **settings: Any
) -> Generated:
    """Write a ``planted``, ``lfr`` or ``attributed`` graph and its truth to the folder ``out``.

    ``format`` is ``text`` or ``parquet``, and applies to the edges. The same settings and seed
    give the same files on any number of cores. ``out`` must be new, empty or hold only an earlier
    generated graph, which is replaced.

    >>> files = generate("lfr", "graph", vertices=5000, mixing=0.1)  # doctest: +SKIP
    >>> graphops.cluster(files.edges, truth=files.truth)  # doctest: +SKIP
    """
    checked = validate(kind, settings)
    if format not in ("text", "parquet"):
        raise InputError(f"Unknown format {format!r}: choose text or parquet.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    about = {"kind": kind, "seed": int(seed), "settings": checked.model_dump(exclude_none=True)}
    return write(out, lambda rng: _MODELS[kind](checked, rng), format, about)
