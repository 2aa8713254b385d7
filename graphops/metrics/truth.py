"""How well a result matches known communities."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from graphops.buffers import to_arrow, to_numpy
from graphops.metrics.overlaps import (
    Overlaps,
    accuracy,
    adjusted_rand,
    average_f1,
    nmi,
    overlapping_nmi,
)
from graphops.readers.arrays import to_mask
from graphops.readers.ids import locate
from graphops.readers.source import Warn, unheard


@dataclass(frozen=True)
class Truth:
    """Known communities, as a matrix of a graph's vertices by the true sets.

    ``nmi`` and ``ari`` compare primary labels on the vertices that have a true one, and are given
    only if none has two. The other scores compare the members, of all vertices, with the true sets.
    """

    sets: sparse.csr_array

    @classmethod
    def of(cls, position: np.ndarray, label: pa.ChunkedArray, vertices: int) -> "Truth":
        """From each true row's vertex. Rows at -1, which the graph lacks, are ignored."""
        return cls(_sets(position, _numbered(label)[0], position >= 0, vertices))

    def of_members(self, members: np.ndarray) -> dict[str, float]:
        """Score each vertex's communities, the primary first and padded with -1."""
        listed = members >= 0
        listed[:, 0] = True
        vertex, slot = np.nonzero(listed)
        community = members[vertex, slot]
        return self.of_rows(vertex, community + 1, slot == 0, community >= 0)

    def of_rows(
        self, vertex: np.ndarray, community: np.ndarray, primary: np.ndarray, member: np.ndarray
    ) -> dict[str, float]:
        true, vertices = self.sets, self.sets.shape[0]
        labelled = np.diff(true.indptr) > 0
        matched = int(labelled.sum())
        scores: dict[str, float] = {}
        if true.nnz == matched:
            scored = _sets(vertex, community, primary & labelled[vertex], vertices)
            labels = Overlaps.between(scored, true)
            scores = {"nmi": nmi(labels), "ari": adjusted_rand(labels, matched)}
        covers = Overlaps.between(_sets(vertex, community, member, vertices), true)
        return scores | {
            "overlapping_nmi": overlapping_nmi(covers, vertices),
            "average_f1": average_f1(covers),
            "paper_nmi": nmi(covers, over_larger=True),
            "paper_accuracy": accuracy(covers),
            "fari": adjusted_rand(covers, matched),
            "truth_vertices": matched,
        }


def truth_scores(memberships: pa.Table, truth: pa.Table, warn: Warn = unheard) -> dict[str, float]:
    """Score a result's memberships against rows of ``vertex``, ``label`` and perhaps ``side``."""
    vertex, ids = _numbered(memberships["vertex"])
    is_target = None
    if "side" in memberships.column_names:
        on_target = to_mask(pc.equal(memberships["side"], "target"))
        pairs, vertex = np.unique(2 * vertex.astype(np.int64) + on_target, return_inverse=True)
        ids, is_target = ids.take(to_arrow(pairs // 2)), pairs % 2 == 1
    known = Truth.of(locate(truth, ids, is_target, "the truth", warn), truth["label"], len(ids))
    primary, member = (to_mask(memberships[name]) for name in ("primary", "member"))
    return known.of_rows(vertex, _numbered(memberships["community"])[0], primary, member)


def _numbered(column: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """A number from 0 for each row's value, and the distinct values."""
    encoded = column.dictionary_encode().combine_chunks()
    return to_numpy(encoded.indices), encoded.dictionary


def _sets(
    vertex: np.ndarray, label: np.ndarray, keep: np.ndarray, vertices: int
) -> sparse.csr_array:
    """The vertex-by-set matrix of the kept rows, with repeats counted once."""
    cells = (vertex[keep].astype(np.int32), label[keep])
    shape = (vertices, int(label.max()) + 1)
    return sparse.csr_array((np.ones(len(cells[0]), bool), cells), shape).astype(np.int32)
