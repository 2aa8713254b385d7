"""The data of the small charts: community sizes, and how each figure moved with the iterations."""

import math
from typing import Any, NamedTuple

import numpy as np

from graphops.result.text import words

_MOST_BANDS = 12
_MOST_CURVES = 8
_CURVE_BINS = 150
_STEPS_SHOWN = 40


class Bar(NamedTuple):
    label: str
    value: float
    text: str


class Curve(NamedTuple):
    name: str
    points: list[tuple[float, float]]
    """In percent of the chart, from its top left."""
    span: tuple[int, int]
    """The first and last iteration."""
    low: float
    high: float
    last: float
    logarithmic: bool


def size_bars(sizes: np.ndarray) -> list[Bar]:
    """How many communities fall in each band of sizes. The map shows a few well enough."""
    if len(sizes) <= _MOST_BANDS:
        return []
    lows = _bands(int(sizes.min()), int(sizes.max()))
    counts = np.bincount(np.searchsorted(lows, sizes, side="right") - 1).tolist()
    highs = [low - 1 for low in lows[1:]] + [int(sizes.max())]
    return [
        Bar(f"{low:,}" if low == high else f"{low:,} to {high:,}", count, f"{count:,}")
        for low, high, count in zip(lows, highs, counts, strict=True)
    ]


def stage_bars(seconds: dict[str, float]) -> list[Bar]:
    return [Bar(name, value, f"{value:,.2f} s") for name, value in seconds.items()]


def _bands(smallest: int, largest: int) -> list[int]:
    """Where each band starts: at round numbers, evenly for a narrow range or else by ratios."""
    if largest <= max(10 * smallest, _MOST_BANDS):
        width = next(w for w in _round(1, 2, 5) if largest // w - smallest // w < _MOST_BANDS)
        return [smallest, *range(width * (smallest // width + 1), largest + 1, width)]
    choices = (
        [smallest, *(mark for mark in _round(*steps) if smallest < mark <= largest)]
        for steps in ((1, 2, 5), (1, 3), (1,))
    )
    return next(lows for lows in choices if len(lows) <= _MOST_BANDS)


def _round(*steps: int) -> list[int]:
    return [step * 10**power for power in range(10) for step in steps]


def heading(name: str) -> str:
    """A search's own modularity is at its step's resolution, and must not pass for the result's."""
    return "search objective" if name == "modularity" else words(name)


def history_columns(history: list[dict[str, Any]]) -> list[str]:
    """Every key: methods differ in theirs, and one method's records may differ too."""
    return list(dict.fromkeys(name for record in history for name in record))


def history_rows(history: list[dict[str, Any]]) -> list[dict[str, Any] | None]:
    """A long history's two ends, with None for the gap."""
    if len(history) <= _STEPS_SHOWN:
        return [*history]
    return [*history[: _STEPS_SHOWN // 2], None, *history[-_STEPS_SHOWN // 2 :]]


def curves(history: list[dict[str, Any]]) -> list[Curve]:
    """One for each number that changed."""
    found = []
    for name in history_columns(history):
        pairs = [
            (record["iteration"], record[name])
            for record in history
            if isinstance(record.get(name), int | float) and not isinstance(record[name], bool)
        ]
        values = {f"{value:.6g}" for _, value in pairs}
        if name != "iteration" and len(values) > 1:
            found.append(_curve(heading(name), *np.array(pairs, np.float64).T))
    return found[:_MOST_CURVES]


def _curve(name: str, steps: np.ndarray, values: np.ndarray) -> Curve:
    low, high = values.min(), values.max()
    logarithmic = bool(low > 0 and high > 100 * low)
    height = np.log(values) if logarithmic else values
    kept = _extremes(values)
    x = 100 * (steps[kept] - steps[0]) / np.ptp(steps)
    y = 100 * (height.max() - height[kept]) / np.ptp(height)
    points = list(zip(x.round(2).tolist(), y.round(2).tolist(), strict=True))
    return Curve(name, points, (int(steps[0]), int(steps[-1])), low, high, values[-1], logarithmic)


def _extremes(values: np.ndarray) -> list[int]:
    """Few enough positions to draw, which keep every spike."""
    width, kept = math.ceil(len(values) / _CURVE_BINS), {0, len(values) - 1}
    for start in range(0, len(values), width):
        part = values[start : start + width]
        kept |= {start + int(part.argmin()), start + int(part.argmax())}
    return sorted(kept)
