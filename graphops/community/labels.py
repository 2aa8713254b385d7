"""Labels: an int32 for each vertex, from 0 with no gaps unless a function says otherwise."""

import numpy as np


def singletons(size: int) -> np.ndarray:
    return np.arange(size, dtype=np.int32)


def count(labels: np.ndarray) -> int:
    return int(labels.max()) + 1


def compact(labels: np.ndarray) -> np.ndarray:
    """Renumber from 0 without gaps, in the same order."""
    used = np.zeros(count(labels), bool)
    used[labels] = True
    return (np.cumsum(used, dtype=np.int32) - np.int32(1))[labels]


def of_groups(groups: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The label of a member of each group."""
    found = np.zeros(count(groups), np.int32)
    found[groups] = labels
    return found


def intersection(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The groups that agree in both. Most of a group of ``one`` does, so few need sorting."""
    odd = np.flatnonzero(of_groups(one, other)[one] != other)
    keys = one[odd].astype(np.int64) << 32 | other[odd]
    pieces = one.copy()
    pieces[odd] = count(one) + np.unique(keys, return_inverse=True)[1]
    return compact(pieces)


def alone_if_unplaced(labels: np.ndarray) -> np.ndarray:
    """Give each vertex with the label -1 a label of its own."""
    return compact(np.where(labels < 0, singletons(len(labels)) + count(labels), labels))


def only(labels: np.ndarray, placed: np.ndarray) -> np.ndarray:
    """The labels of the ``placed`` vertices, and -1 for the others."""
    if placed.all():
        return labels
    kept = np.full(len(labels), -1, np.int32)
    if placed.any():
        kept[placed] = compact(labels[placed])
    return kept


def entropy(volumes: np.ndarray) -> float:
    """The logarithm of the effective number of communities with these volumes."""
    shares = volumes[volumes > 0] / volumes.sum()
    return float(-shares @ np.log(shares))
