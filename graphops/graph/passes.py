"""Passes over a table about the vertices, for a reader that must judge it whole."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from graphops.graph import joining
from graphops.graph.executor import Executor, Value
from graphops.graph.ids import Spooled, spool
from graphops.graph.ranking import rank
from graphops.readers.shares import Share
from graphops.storage.folder import Folder


@dataclass(frozen=True)
class OnWorkers:
    """A small table stays on the driver."""

    folder: Folder
    executor: Executor

    def each(self, task: Callable[[pa.Table], Value], shares: Sequence[Share]) -> list[Value]:
        return joining.each_batch(
            joining.executor_for(shares, self.executor), "survey", task, shares
        )

    def ids_repeat(self, shares: Sequence[Share]) -> bool:
        """Mostly the first rows tell. If not, the ids are counted by a distributed sort."""
        first = next(iter(shares[0].batches()), None)
        if first and any(len(ids.unique()) < len(ids) for _, ids in _by_side(first[:1000])):
            return True
        found = [own for batch in self.each(partial(_spool, self.folder), shares) for own in batch]
        executor, distinct = joining.executor_for(shares, self.executor), 0
        for side in {own.side for own, _ in found}:
            alike = [own for own, _ in found if own.side == side]
            distinct += rank(self.folder, executor, alike, any(own.text for own in alike))[0][
                -1
            ].stop
        self.folder.remove()
        return distinct < sum(rows for _, rows in found)


def _spool(folder: Folder, batch: pa.Table) -> list[tuple[Spooled, int]]:
    return [(spool(folder, [ids], side), len(ids)) for side, ids in _by_side(batch)]


def _by_side(batch: pa.Table) -> Iterator[tuple[str, pa.ChunkedArray]]:
    """Equal ids on the two sides are different vertices."""
    if "side" not in batch.column_names:
        yield "", batch["vertex"]
        return
    said = batch["side"].fill_null("")
    for side in said.unique().to_pylist():
        yield side, batch["vertex"].filter(pc.equal(said, side))
