"""Comparing two labellings of the same weighted items."""

import numpy as np

from graphops.community.labels import count
from graphops.jit import frozen, kernel


def best_matches(one: np.ndarray, other: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each community's greatest Jaccard index with one of the other side, for both sides."""
    volumes = (np.bincount(labels, weights) for labels in (one, other))
    return _best_matches(*map(frozen, (one, other, weights, *volumes)))


@kernel
def _best_matches(
    one: np.ndarray, other: np.ndarray, weights: np.ndarray, ours: np.ndarray, theirs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    first, following = np.full(len(ours), -1), np.empty(len(one), np.int32)
    for item in range(len(one)):
        following[item], first[one[item]] = first[one[item]], item
    here, there, shared = np.zeros(len(ours)), np.zeros(len(theirs)), np.zeros(len(theirs))
    for label in range(len(ours)):
        for scoring in range(2):
            item = first[label]
            while item >= 0:
                match = other[item]
                if not scoring:
                    shared[match] += weights[item]
                elif shared[match] > 0:
                    index = min(shared[match] / (ours[label] + theirs[match] - shared[match]), 1.0)
                    here[label], there[match] = max(here[label], index), max(there[match], index)
                    shared[match] = 0.0
                item = following[item]
    return here, there


def majority(groups: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each group, the label that most of its members have; with no majority, one of theirs."""
    return _vote(frozen(groups), frozen(labels), count(groups))


@kernel
def _vote(groups: np.ndarray, labels: np.ndarray, size: int) -> np.ndarray:
    """Boyer and Moore's."""
    leader, lead = np.zeros(size, np.int32), np.zeros(size, np.int32)
    for item, group in enumerate(groups):
        if lead[group] == 0:
            leader[group] = labels[item]
        lead[group] += 1 if leader[group] == labels[item] else -1
    return leader
