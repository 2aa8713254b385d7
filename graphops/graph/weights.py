"""From weights as they were written to strengths, where more is a stronger link."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from graphops.graph.executor import Executor

_SMALLEST_PVALUE = 1e-300
_NEAR_SHARE = 0.1
"""The share of the distances that count as near."""
_BIN_SHIFT = 47
"""Positive floats sort as their bits do, and the bits above these make 32 bins for each octave."""


@dataclass(frozen=True)
class Weighing:
    """The options of those names, which ``run.json`` keeps under ``graph``."""

    negative: str | None = None
    weights: str | None = None
    """``distance`` or ``pvalue``; None for strengths."""
    min_weight: float | None = None
    near: float | None = None
    """The unit in which distances are measured."""

    @classmethod
    def of(cls, facts: Mapping[str, Any]) -> "Weighing":
        return cls(*(facts.get(field.name) for field in fields(cls)))

    def facts(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def left_out(self, written: np.ndarray) -> dict[str, np.ndarray]:
        """The rows that each option leaves out, by the name under which they are counted."""
        masks, is_left = {}, np.ones(len(written), bool)
        if self.negative == "drop":
            masks["negative_weights"] = written < 0
            is_left = ~masks["negative_weights"]
        if self.min_weight is not None:
            masks["below_min_weight"] = is_left & (np.abs(written) < self.min_weight)
            is_left = is_left & ~masks["below_min_weight"]
        if self.weights == "pvalue":
            masks["no_evidence"] = is_left & (np.abs(written) >= 1)
        return masks

    def strengths(self, written: np.ndarray) -> np.ndarray:
        """0 is no link."""
        found = np.abs(written) if self.negative == "abs" or self.weights else written
        if self.weights == "pvalue":
            found = -np.log10(np.maximum(found, _SMALLEST_PVALUE))
        elif self.weights == "distance":
            # Nearly a Gaussian, but with a Student's tail, so that no link falls to nothing.
            found = (1 + np.square(np.minimum(found / (self.near or 1.0), 1e10)) / 2) ** -4
        for mask in self.left_out(written).values():
            found = np.where(mask, 0.0, found)
        return found


def near_distance(executor: Executor, batches: Sequence[Callable[[], np.ndarray]]) -> float | None:
    """The lowest decile of the distances above 0, exactly, in two passes over the batches."""
    counts = np.zeros(1 << (63 - _BIN_SHIFT), np.int64)
    for bins, own in executor.map("distances", _count_bins, batches):
        counts[bins] += own
    if not counts.any():
        return None
    running = np.cumsum(counts)
    rank = np.ceil(_NEAR_SHARE * running[-1])
    chosen = int(np.searchsorted(running, rank))
    parts = executor.map("distances", partial(_values_in, chosen), batches)
    values, repeats = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(values)
    below = running[chosen] - counts[chosen]
    return float(values[order[np.searchsorted(below + np.cumsum(repeats[order]), rank)]])


def _sizes(batch: Callable[[], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    sizes = np.abs(batch())
    sizes = sizes[sizes > 0]
    return sizes, sizes.view(np.int64) >> _BIN_SHIFT


def _count_bins(batch: Callable[[], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    counts = np.bincount(_sizes(batch)[1])
    return np.flatnonzero(counts), counts[counts > 0]


def _values_in(chosen: int, batch: Callable[[], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    sizes, bins = _sizes(batch)
    return np.unique(sizes[bins == chosen], return_counts=True)
