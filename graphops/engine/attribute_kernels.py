"""Joining vertices with their attributes, in both directions, for tables of a few columns."""

import numpy as np

from graphops.engine.kernels import add_lanes
from graphops.jit import LOOKAHEAD, frozen, inline, kernel, prefetch

Held = tuple[np.ndarray, np.ndarray]
"""Offsets for a run of vertices, and the rising numbers of each one's attributes."""

_LONG, _NARROW = 50_000, 32
"""Such a table repays the compiling of kernels for its width, which compute the same."""


def lanes_of(rows: np.ndarray) -> tuple[int, ...]:
    """A table's width as a type, which lets a kernel add a whole row at once; or nothing."""
    return (0,) * rows.shape[1] if len(rows) > _LONG and rows.shape[1] <= _NARROW else ()


@inline
def add_held(
    total: np.ndarray, held: Held, vertex: int, table: np.ndarray, lanes: tuple[int, ...]
) -> None:
    """In a kernel, add up the rows that a table has for the vertex's attributes."""
    (offsets, codes), last = held, np.uint64(len(held[1]) - 1)
    for cell in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
        prefetch(table, codes[min(cell + np.uint64(LOOKAHEAD), last)])
        code = np.uint32(codes[cell])
        if len(lanes):
            add_lanes(total, 0, table, code, 1.0, lanes)
        else:
            for column in range(len(total)):
                total[column] += table[code, column]


def sum_by_attribute(held: Held, scale: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """For each of ``count`` attributes, the sum over its holders of ``scale`` times their rows."""
    totals = np.zeros((count, rows.shape[1]))
    _scatter(*held, frozen(scale), frozen(rows), totals, lanes_of(rows))
    return totals


@kernel
def _scatter(
    offsets: np.ndarray,
    codes: np.ndarray,
    scale: np.ndarray,
    rows: np.ndarray,
    totals: np.ndarray,
    lanes: tuple[int, ...],
) -> None:
    last = np.uint64(len(codes) - 1)
    for vertex in range(len(rows)):
        factor = np.float64(scale[vertex])
        for cell in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            prefetch(totals, codes[min(cell + np.uint64(LOOKAHEAD), last)])
            code = np.uint32(codes[cell])
            if len(lanes):
                add_lanes(totals, code, rows, vertex, factor, lanes)
            else:
                for column in range(rows.shape[1]):
                    totals[code, column] += factor * rows[vertex, column]
