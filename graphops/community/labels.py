"""Labels: a vector of int32, from 0 with no gaps unless a function says otherwise."""

import numpy as np

from graphops.engine import Vector, by_row, ids_like, ranks, reduce_by, take
from graphops.engine.distinct import sums_by_pair
from graphops.engine.folds import highest, last, least, most
from graphops.jit import kernel

compact = ranks


def count(labels: Vector) -> int:
    return highest(labels) + 1


def of_groups(groups: Vector, labels: Vector) -> Vector:
    """The label of a member of each group."""
    return reduce_by(groups, labels, count(groups), last)


def intersection(one: Vector, other: Vector) -> Vector:
    """The groups that agree in both. Most of a group of ``one`` does, so few need sorting."""
    is_odd, groups = take(of_groups(one, other), one) != other, count(one)
    pairs = compact(np.where(is_odd, one.astype(np.int64) * count(other) + other + 1, 0))
    return compact(np.where(is_odd, groups + pairs, one))


def overlaps(one: Vector, other: Vector, weights: Vector) -> tuple[Vector, ...]:
    """Both labels, and the weight, of each set of vertices that are alike in both."""
    if all(isinstance(vector, np.ndarray) for vector in (one, other, weights)):
        return sums_by_pair(one, other, weights)
    cells = intersection(one, other)
    return of_groups(cells, one), of_groups(cells, other), np.bincount(cells, weights)


def majority(groups: Vector, labels: Vector) -> Vector:
    """For each group, the label that most of its members have; of equals, the highest."""
    group, label, members = overlaps(groups, labels + 1, np.ones_like(groups))
    votes = members.astype(np.int64) << 32 | label
    return reduce_by(group, votes, count(groups), most).astype(np.int32) - 1


def best_matches(one: Vector, other: Vector, weights: Vector) -> tuple[Vector, ...]:
    """Each community's greatest Jaccard index with one of the other side, for both sides."""
    *sides, shared = overlaps(one, other, weights)
    if all(isinstance(side, np.ndarray) for side in (*sides, shared)):
        return _best_of_cells(sides[0], sides[1], shared, count(sides[0]), count(sides[1]))
    totals = [np.bincount(side, shared) for side in sides]
    either = take(totals[0], sides[0]) + take(totals[1], sides[1]) - shared
    index = np.minimum(shared / np.maximum(either, 1e-300), 1)
    return tuple(reduce_by(sides[at], index, len(totals[at]), most) for at in range(2))


@kernel
def _best_of_cells(
    one: np.ndarray, other: np.ndarray, shared: np.ndarray, ones: int, others: int
) -> tuple[np.ndarray, np.ndarray]:
    totals, best = np.zeros(ones + others), np.zeros(ones + others)
    for cell in range(len(shared)):
        totals[one[cell]] += shared[cell]
        totals[ones + other[cell]] += shared[cell]
    for cell in range(len(shared)):
        here, there = one[cell], ones + other[cell]
        index = min(shared[cell] / max(totals[here] + totals[there] - shared[cell], 1e-300), 1.0)
        best[here], best[there] = max(best[here], index), max(best[there], index)
    return best[:ones], best[ones:]


def places(labels: Vector, values: Vector) -> Vector:
    """Each vertex's place among those of its label, from 0: by its value as float32, then by id."""
    overall = ranks(by_row(_in_order, values) << 31 | ids_like(labels))
    ranked = ranks(labels.astype(np.int64) << 31 | overall)
    return ranked - take(reduce_by(labels, ranked, count(labels), least, len(labels)), labels)


def _in_order(values: np.ndarray) -> np.ndarray:
    """Integers of 32 bits, none negative, that rise with the values."""
    bits = np.abs(values, dtype=np.float32).view(np.int32).astype(np.int64)
    return 2**31 + np.where(values < 0, -bits, bits)


def alone_if_unplaced(labels: Vector) -> Vector:
    """Give each vertex with the label -1 a label of its own."""
    return compact(np.where(labels < 0, ids_like(labels) + count(labels), labels))


def only(labels: Vector, placed: Vector) -> Vector:
    """The labels of the ``placed`` vertices, and -1 for the others."""
    return labels if placed.all() else compact(np.where(placed, labels + 1, 0)) - 1


def one_hot(labels: np.ndarray, k: int) -> np.ndarray:
    return (labels[:, None] == np.arange(k)).astype(np.float32)


def entropy(volumes: Vector) -> float:
    """The logarithm of the effective number of communities with these volumes."""
    shares = volumes / volumes.sum()
    return float(-shares @ np.log(shares.clip(1e-300)))
