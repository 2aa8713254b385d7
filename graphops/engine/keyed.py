"""Tables keyed by community: group by a label, look one up, and rank the labels.

Each function is a line of NumPy for arrays. For a ``Spread``, blocks send their distinct keys to
the blocks that own them.
"""

from typing import Any

import numpy as np

from graphops.engine import placement
from graphops.engine.distinct import distinct
from graphops.engine.folds import Fold, add, folded
from graphops.engine.mail import Mail
from graphops.engine.named import Source, rows_at, streamed
from graphops.engine.plan import Apply, OwnIndex, OwnRows
from graphops.engine.spread import ON_WORKERS, Spread, Vector, by_row
from graphops.engine.table import Summary, Table

_SAMPLE = 64


def take(values: Vector, keys: Vector) -> Vector:
    """``values[keys]``."""
    if not isinstance(keys, Spread):
        if isinstance(values, Spread):
            return streamed(values._slot(), keys % len(values))
        return values.take(keys, axis=0)
    like, blocks = values.like if isinstance(values, Spread) else values, keys.blocks
    source = values.source if isinstance(values, Spread) else blocks.broadcast(values.copy())
    return Spread(blocks, Apply(_take, (source, keys, len(values))), like).persist()


def _take(source: Source, keys: np.ndarray, length: int) -> np.ndarray:
    return rows_at(source, np.where(keys < 0, keys + length, keys))


def reduce_by(keys: Vector, rows: Vector, count: int, fold: Fold = add, fill: int = 0) -> Vector:
    """Row ``c`` folds the rows whose key is ``c`` (see ``folds``), or is ``fill``."""
    first = keys if isinstance(keys, Spread) else rows
    if not isinstance(first, Spread):
        return folded(keys, rows, count, fold, fill)
    blocks, (keys, rows) = first.blocks, map(first.blocks.vector, (keys, rows))
    like = folded(keys.like, rows.like, 0, fold)
    if not blocks.spreads(count * blocks.partitions):
        found, parts = zip(*keys.each(_distinct, rows, fold, fill), strict=True)
        return folded(np.concatenate(found), np.concatenate(parts), count, fold, fill)
    owners = blocks if count == len(keys) else blocks.cut(placement.blocks(count))
    with blocks.mail(key=np.int32, row=(like.dtype, like.shape[1:])) as mail:
        keys.each(_post_distinct, rows, fold, fill, mail, OwnIndex, owners.layout.bounds)
        return owners.vector(Table(owners, Apply(_fold, (mail, OwnIndex, OwnRows, fold, fill))))


def _distinct(keys: np.ndarray, rows: np.ndarray, fold: Fold, fill: int) -> tuple[np.ndarray, ...]:
    found, place = distinct(keys)
    kept = slice(np.searchsorted(found, 0), None)
    return found[kept], folded(place, rows, len(found), fold, fill)[kept]


def _post_distinct(
    keys: np.ndarray, rows: np.ndarray, fold: Fold, fill: int, mail: Mail, index: int, bounds: Any
) -> None:
    found, rows = _distinct(keys, rows, fold, fill)
    mail.post(index, np.searchsorted(found, bounds), key=found, row=rows)


def _fold(mail: Mail, index: int, own: range, fold: Fold, fill: int) -> np.ndarray:
    nothing = np.empty(0, mail.letter)
    table = folded(nothing["key"], nothing["row"], len(own), fold, fill)
    for letters in mail.each(index):
        fold(table, letters["key"] - own.start, letters["row"])
    return table


def ranks(keys: Vector) -> Vector:
    """Number the distinct keys from 0 without gaps, in the same order. None is negative."""
    if not isinstance(keys, Spread):
        return distinct(keys)[1]
    keys.persist()
    blocks, sample = keys.blocks, np.sort(np.concatenate(keys.each(_sample)))
    even = len(sample) * np.arange(1, blocks.partitions) // blocks.partitions
    bounds = [0, *sample[even].tolist(), int(sample[-1]) + 1]
    with blocks.mail(key=np.int64) as asked, blocks.mail(rank=np.int32) as told:
        keys.each(_ask_ranks, asked, OwnIndex, bounds)
        (counts,) = blocks.compute(Summary(Table(blocks, Apply(_rank, (asked, told, OwnIndex)))))
        before = np.cumsum([0, *counts], dtype=np.int32)
        return blocks.vector(keys.map(_ranks_told, told, OwnIndex, before))


def _sample(keys: np.ndarray) -> np.ndarray:
    """With the highest key. It shares the keys out evenly, however they crowd together."""
    return np.append(keys[:: len(keys) // _SAMPLE + 1], keys.max(initial=0))


def _ask_ranks(keys: np.ndarray, asked: Mail, index: int, bounds: list[int]) -> None:
    found = distinct(keys)[0]
    asked.post(index, np.searchsorted(found, bounds), key=found)


def _rank(asked: Mail, told: Mail, index: int) -> int:
    letters, ends = asked.read(index)
    found, place = distinct(letters["key"] - letters["key"].min(initial=2**62))
    told.post(index, ends, rank=place)
    return len(found)


def _ranks_told(keys: np.ndarray, told: Mail, index: int, before: np.ndarray) -> np.ndarray:
    parts = [letters["rank"] + before[owner] for owner, letters in enumerate(told.each(index))]
    return np.concatenate(parts)[distinct(keys)[1]]


def _bincount(keys: Vector, weights: Vector | None = None, minlength: int = 0) -> Vector:
    rows = by_row(np.ones_like, keys) if weights is None else weights
    totals = reduce_by(keys, rows, max(int(keys.max()) + 1, minlength))
    return totals.astype(np.int64) if weights is None else totals


ON_WORKERS |= {np.take: take, np.bincount: _bincount}
