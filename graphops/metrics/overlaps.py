"""Scores that compare two families of vertex sets from their sparse table of overlaps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import entr


@dataclass(frozen=True)
class Overlaps:
    """``table[i, j]`` counts the vertices in both found set ``i`` and true set ``j``.

    ``found`` and ``true`` are the sizes of the sets.
    """

    table: sparse.coo_array
    found: np.ndarray
    true: np.ndarray

    def without_empty(self) -> "Overlaps":
        rows, columns = np.flatnonzero(self.found), np.flatnonzero(self.true)
        table = self.table.tocsr()[rows][:, columns].tocoo()
        return Overlaps(table, self.found[rows], self.true[columns])

    @cached_property
    def margins(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and column sums, which are the set sizes only between two partitions."""
        return self.table.sum(axis=1), self.table.sum(axis=0)

    def best(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Given a score for each stored pair, the best of each found and of each true set."""
        found, true = np.zeros(len(self.found)), np.zeros(len(self.true))
        np.maximum.at(found, self.table.row, scores)
        np.maximum.at(true, self.table.col, scores)
        return found, true


class Tally:
    """Adds up the ``counts`` of separate groups of vertices, such as a graph's partitions."""

    def __init__(self, found: int, true: int) -> None:
        self._shape = found + 1, true + 1
        self._cells: sparse.csr_array | None = None

    def add(self, counts: np.ndarray) -> "Tally":
        cells = sparse.csr_array((counts[2].astype(np.int64), (counts[0], counts[1])), self._shape)
        self._cells = cells if self._cells is None else self._cells + cells
        return self

    def overlaps(self) -> Overlaps:
        assert self._cells is not None
        cells, (rows, columns) = self._cells.tocoo(), self._shape
        found, true = np.zeros(rows - 1, np.int64), np.zeros(columns - 1, np.int64)
        of_found, of_true = cells.col == columns - 1, cells.row == rows - 1
        found[cells.row[of_found]] = cells.data[of_found]
        true[cells.col[of_true]] = cells.data[of_true]
        both = ~(of_found | of_true)
        pairs = cells.data[both], (cells.row[both], cells.col[both])
        return Overlaps(sparse.coo_array(pairs, (rows - 1, columns - 1)), found, true)


def sets_of(vertex: np.ndarray, label: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """The vertex-by-set matrix of ones, with repeats counted once."""
    cells = vertex.astype(np.int32), label.astype(np.int32)
    return sparse.csr_array((np.ones(len(vertex), bool), cells), shape).astype(np.int32)


def counts(found: sparse.csr_array, true: sparse.csr_array) -> np.ndarray:
    """Three rows: a found set, a true set, and the vertices in both.

    The number after the last set's stands for all the vertices, and so gives the sizes.
    """
    table = (found.T.tocsr() @ true).tocoo()
    sizes = [np.bincount(sets.indices) for sets in (found, true)]
    rows, columns = map(np.flatnonzero, sizes)
    pieces = [
        (table.row, table.col, table.data),
        (rows, np.full(len(rows), true.shape[1]), sizes[0][rows]),
        (np.full(len(columns), found.shape[1]), columns, sizes[1][columns]),
    ]
    return np.concatenate([np.array(piece, np.int32) for piece in pieces], axis=1)


def nmi(overlaps: Overlaps, *, over_larger: bool = False) -> float:
    """Mutual information over the mean entropy, or over the larger (the FSPGA paper's Eq. 22)."""
    counts = overlaps.table.data
    if len(counts) <= 1:  # Nothing in common, or one set on each side.
        return float(len(counts))
    found, true, joint = (entr(part / counts.sum()).sum() for part in (*overlaps.margins, counts))
    scale = max(found, true) if over_larger else (found + true) / 2
    return float(np.clip((found + true - joint) / scale, 0, 1))


def adjusted_rand(overlaps: Overlaps, vertices: int) -> float:
    """The adjusted Rand index of the table scaled to sum to ``vertices``.

    Between partitions the scale is 1. Between covers this is FARI, the FSPGA paper's Eq. 24,
    where ``c`` is read as the column twin of ``b``: the paper prints ``b`` twice.
    """
    total = int(overlaps.table.data.sum())
    if not total:
        return 0.0
    cells, rows, columns = (int(part @ part) for part in (overlaps.table.data, *overlaps.margins))
    # Each term is the paper's, times 2 * total**2 / vertices, so that all stay exact integers.
    a = vertices * cells - total**2
    b, c = vertices * (rows - cells), vertices * (columns - cells)
    d = vertices * (total**2 - cells) - b - c
    if b == c == 0:
        return 1.0
    scale = (a + b) * (b + d) + (a + c) * (c + d)
    return 2 * (a * d - b * c) / scale if scale else 0.0


def accuracy(overlaps: Overlaps) -> float:
    """The share of members in their community's best true set (the FSPGA paper's Eq. 23)."""
    matched, _ = overlaps.best(overlaps.table.data.astype(np.float64))
    return float(matched.sum() / max(overlaps.found.sum(), 1))


def average_f1(overlaps: Overlaps) -> float:
    """The mean F1 of each set with its best match, averaged over the two directions."""
    table = overlaps.table
    if not table.nnz:
        return 0.0
    sizes = overlaps.found[table.row] + overlaps.true[table.col]
    found, true = overlaps.best(2 * table.data / sizes)
    return float((found.mean() + true.mean()) / 2)


def overlapping_nmi(overlaps: Overlaps, vertices: int) -> float:
    """McDaid, Greene and Hurley's NMI for covers, over the larger entropy."""
    table, found, true = overlaps.table, overlaps.found, overlaps.true
    scale = max(_entropy(found, vertices).sum(), _entropy(true, vertices).sum())
    if not scale:  # Every set is the whole graph, or nothing was found.
        return float(table.nnz > 0)
    shared = _information(found[table.row], true[table.col], table.data, vertices)
    best_found, best_true = overlaps.best(shared)
    _match_large(table, found, true, best_found, best_true, vertices)
    _match_large(table.T, true, found, best_true, best_found, vertices)
    return float(np.clip((best_found.sum() + best_true.sum()) / (2 * scale), 0, 1))


def _entropy(size: np.ndarray, vertices: int) -> np.ndarray:
    return entr(size / vertices) + entr((vertices - size) / vertices)


def _information(x: np.ndarray, y: np.ndarray, both: np.ndarray, vertices: int) -> np.ndarray:
    """What sets of sizes ``x`` and ``y`` say of each other; 0 if nearer to being complements."""
    agree = entr(both / vertices) + entr((vertices - x - y + both) / vertices)
    differ = entr((x - both) / vertices) + entr((y - both) / vertices)
    shared = _entropy(x, vertices) + _entropy(y, vertices) - agree - differ
    return np.where(agree >= differ, shared, 0)


def _match_large(
    table: sparse.coo_array,
    sizes: np.ndarray,
    other_sizes: np.ndarray,
    best: np.ndarray,
    other_best: np.ndarray,
    vertices: int,
) -> None:
    """Raise the best matches by the pairs with no vertex in common, which the table leaves out.

    Such a pair passes the complement test only if it covers over half of the graph. One of the
    two then covers over a quarter, and there are few of those.
    """
    large = np.flatnonzero(4 * sizes >= vertices)
    if not len(large) or not len(other_sizes):
        return
    rows = table.tocsr()
    for row in large:
        shared = _information(sizes[row], other_sizes, rows[[row]].toarray()[0], vertices)
        best[row] = max(best[row], shared.max())
        np.maximum(other_best, shared, out=other_best)
