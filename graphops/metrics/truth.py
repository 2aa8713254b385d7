"""How well a result matches known communities."""

import numpy as np
import pyarrow as pa
from scipy import sparse

from graphops.buffers import to_numpy
from graphops.metrics.overlaps import (
    Overlaps,
    accuracy,
    adjusted_rand,
    average_f1,
    nmi,
    overlapping_nmi,
)
from graphops.readers.ids import require_match


def truth_scores(memberships: pa.Table, truth: pa.Table) -> dict[str, float]:
    """Score a result's memberships against ``vertex``, ``label`` rows.

    True vertices that the graph lacks are ignored. ``nmi`` and ``ari`` compare primary labels on
    the vertices that have a true one, and are given only if none has two. The other scores
    compare the ``member`` rows, of all vertices, with the true sets.
    """
    vertex, ids = _numbered(memberships["vertex"])
    community, _ = _numbered(memberships["community"])
    position = require_match(truth["vertex"], ids, "the truth")
    true = _sets(position, _numbered(truth["label"])[0], position >= 0, len(ids))
    labelled = np.diff(true.indptr) > 0
    matched = int(labelled.sum())

    scores: dict[str, float] = {}
    if true.nnz == matched:
        primary = _flags(memberships["primary"]) & labelled[vertex]
        labels = Overlaps.between(_sets(vertex, community, primary, len(ids)), true)
        scores = {"nmi": nmi(labels), "ari": adjusted_rand(labels, matched)}
    found = _sets(vertex, community, _flags(memberships["member"]), len(ids))
    covers = Overlaps.between(found, true)
    return scores | {
        "overlapping_nmi": overlapping_nmi(covers, len(ids)),
        "average_f1": average_f1(covers),
        "paper_nmi": nmi(covers, over_larger=True),
        "paper_accuracy": accuracy(covers),
        "fari": adjusted_rand(covers, matched),
        "truth_vertices": matched,
    }


def _numbered(column: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """A number from 0 for each row's value, and the distinct values."""
    encoded = column.dictionary_encode().combine_chunks()
    return to_numpy(encoded.indices), encoded.dictionary


def _flags(column: pa.ChunkedArray) -> np.ndarray:
    return to_numpy(column.cast(pa.uint8())).view(bool)


def _sets(
    vertex: np.ndarray, label: np.ndarray, keep: np.ndarray, vertices: int
) -> sparse.csr_array:
    """The vertex-by-set matrix of the kept rows, with repeats counted once."""
    cells = (vertex[keep].astype(np.int32), label[keep])
    shape = (vertices, int(label.max()) + 1)
    return sparse.csr_array((np.ones(len(cells[0]), bool), cells), shape).astype(np.int32)
