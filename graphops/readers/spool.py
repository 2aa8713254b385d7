"""Edges that the driver holds go to scratch, so that tasks stay small."""

import hashlib
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from graphops.buffers import to_arrow, to_numpy
from graphops.readers.arrays import chunked
from graphops.readers.batches import gathered, vertex_batch
from graphops.readers.files import File, write_scratch
from graphops.readers.source import EdgeBatch
from graphops.readers.streams import open_stored


@dataclass(frozen=True)
class SpooledSplit:
    """An Arrow stream in scratch that holds either edges or the declared vertices of one side."""

    file: File
    weighted: bool
    side: str

    def batches(self) -> Iterator[EdgeBatch]:
        with open_stored(self.file) as stream:
            table = pa.ipc.open_stream(stream).read_all()
        if "vertex" in table.column_names:
            names = table["name"] if "name" in table.column_names else None
            yield vertex_batch(table["vertex"], self.weighted, names, self.side)
        else:
            weight = to_numpy(table["weight"], np.float64) if self.weighted else None
            yield EdgeBatch(table["source"], table["target"], weight)


def spool(
    batches: Iterable[EdgeBatch], weighted: bool, scratch: str
) -> tuple[list[SpooledSplit], str]:
    """Write the batches, and return their splits and a digest of their content."""
    content, splits = hashlib.sha256(), []
    for batch in gathered(batches):
        weight = None if batch.weight is None else chunked(to_arrow(batch.weight))
        edges = {"source": batch.source, "target": batch.target, "weight": weight}
        for given in (edges, {"vertex": batch.vertices, "name": batch.names}):
            if not (columns := {name: item for name, item in given.items() if item is not None}):
                continue
            table = pa.Table.from_arrays(list(columns.values()), list(columns))
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema) as writer:
                writer.write_table(table)
            data = memoryview(sink.getvalue())
            content.update(data)
            if len(table):
                file = write_scratch(scratch, f"edges-{uuid.uuid4().hex}.arrows", [data])
                splits.append(SpooledSplit(file, weighted, batch.side))
    return splits, content.hexdigest()[:32]
