"""Ways to fold rows into a table by key, in memory. Each takes the rows in their order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graphops.jit import LOOKAHEAD, frozen, kernel, prefetch

Fold = Callable[[np.ndarray, np.ndarray, np.ndarray], None]
"""``fold(table, keys, rows)`` changes the table."""

_SHORT = 1000


def highest(keys: Any) -> int:
    """``keys.max()``, which on a short array spends most of its time in setting up."""
    is_short = isinstance(keys, np.ndarray) and len(keys) < _SHORT
    return int(keys.item(keys.argmax()) if is_short else keys.max())


def lowest(keys: np.ndarray) -> int:
    return int(keys.item(keys.argmin()) if len(keys) < _SHORT else keys.min())


def folded(keys: np.ndarray, rows: np.ndarray, count: int, fold: Fold, fill: int = 0) -> np.ndarray:
    """A table of ``count`` rows that start as ``fill``. Sums are float64."""
    table = np.zeros((count, *rows.shape[1:]), np.float64 if fold is add else rows.dtype)
    if fill:
        table.fill(fill)
    fold(table, keys, rows)
    return table


def add(table: np.ndarray, keys: np.ndarray, rows: np.ndarray) -> None:
    """Negative keys are left out."""
    if len(keys) and len(table):
        rows = frozen(np.ascontiguousarray(rows, np.float64).reshape(len(rows), -1))
        _add(table.reshape(len(table), -1), frozen(np.ascontiguousarray(keys, np.int32)), rows)


def last(table: np.ndarray, keys: np.ndarray, rows: np.ndarray) -> None:
    table[keys] = rows


def least(table: np.ndarray, keys: np.ndarray, rows: np.ndarray) -> None:
    np.minimum.at(table, keys, rows)


def most(table: np.ndarray, keys: np.ndarray, rows: np.ndarray) -> None:
    np.maximum.at(table, keys, rows)


@kernel
def _add(totals: np.ndarray, keys: np.ndarray, rows: np.ndarray) -> None:
    end = len(keys) - 1
    for row in range(len(keys)):
        prefetch(totals, keys[np.uint64(min(row + LOOKAHEAD // 4, end))])
        if keys[row] >= 0:
            for column in range(rows.shape[1]):
                totals[np.uint32(keys[row]), column] += rows[row, column]
