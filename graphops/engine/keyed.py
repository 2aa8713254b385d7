"""Tables keyed by community."""

import numpy as np

from graphops.jit import LOOKAHEAD, frozen, kernel, prefetch


def sum_by(labels: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """The float64 total of the rows that have each label from 0 to ``count - 1``."""
    totals = np.zeros((count, *rows.shape[1:]))
    table = frozen(np.ascontiguousarray(rows, np.float64).reshape(len(rows), -1))
    keys = frozen(np.ascontiguousarray(labels, np.int32))
    _add_rows(keys, table, totals.reshape(count, table.shape[1]))
    return totals


@kernel
def _add_rows(labels: np.ndarray, rows: np.ndarray, totals: np.ndarray) -> None:
    for row, label in enumerate(labels):
        prefetch(totals, labels[min(row + LOOKAHEAD // 4, len(labels) - 1)])
        if label >= 0:
            for column in range(rows.shape[1]):
                totals[label, column] += rows[row, column]
