"""Bins of equal size for a column that is read in batches, found exactly in two passes.

The first pass keeps every thousandth number or so, which shows between which numbers each border
must lie. The second keeps all of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

BINS = 5
_STEPS = 1024


class Tally(NamedTuple):
    numbers: np.ndarray
    """Distinct, rising, and with no NaN."""
    counts: np.ndarray
    slack: int = 0
    """A running sum of the counts may be so much too high, since dropped numbers count early."""

    @classmethod
    def of(cls, numbers: np.ndarray, counts: np.ndarray) -> "Tally":
        known = ~np.isnan(numbers)
        ranked, place = np.unique(numbers[known], return_inverse=True)
        return cls(ranked, np.bincount(place, counts[known]).astype(np.int64))

    @classmethod
    def merged(cls, parts: Sequence["Tally"]) -> "Tally":
        numbers, counts, slack = zip(*parts, strict=True)
        return cls.of(np.concatenate(numbers), np.concatenate(counts))._replace(slack=sum(slack))

    def thinned(self) -> "Tally":
        if len(self.numbers) <= _STEPS:
            return self
        step = -(-int(self.counts.sum()) // _STEPS)
        return self._only(np.diff(np.cumsum(self.counts) // step, prepend=0) > 0, step)

    def brackets(self) -> np.ndarray:
        """For each border, a number that is surely below it, and one above which all are beyond."""
        ranks, borders = np.cumsum(self.counts), self.counts.sum() * np.arange(1, BINS) / BINS
        below, above = np.searchsorted(ranks, [borders, borders + self.slack])
        return np.concatenate([[-np.inf], self.numbers, [np.inf]])[[below, above + 1],].T

    def within(self, brackets: np.ndarray) -> "Tally":
        """Between brackets all numbers share a bin, so the first and last stand for the rest."""
        kept = np.zeros(len(self.numbers), bool)
        for first, stop in np.searchsorted(self.numbers, brackets, "right"):
            kept[max(first - 1, 0) : stop + 1] = True
        return self._only(kept, 0) if len(kept) else self

    def bins(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest number in each bin that has any."""
        # A number goes where the middle of its vertices falls, so that equal ones share a bin.
        middles = np.cumsum(self.counts) - self.counts / 2
        firsts = np.unique((middles * BINS / self.counts.sum()).astype(np.int64), True)[1]
        return self.numbers[firsts], self.numbers[np.append(firsts[1:], 0) - 1]

    def _only(self, kept: np.ndarray, slack: int) -> "Tally":
        kept[[0, -1]] = True
        return Tally(self.numbers[kept], np.add.reduceat(self.counts, np.flatnonzero(kept)), slack)
