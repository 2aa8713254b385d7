"""How well a result matches known communities."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from graphops.buffers import to_arrow, to_numpy
from graphops.metrics.overlaps import (
    Tally,
    accuracy,
    adjusted_rand,
    average_f1,
    counts,
    nmi,
    overlapping_nmi,
    sets_of,
)
from graphops.readers.arrays import to_mask
from graphops.readers.ids import locate
from graphops.readers.source import Warn, unheard


def compare(
    true: sparse.csr_array,
    vertex: np.ndarray,
    community: np.ndarray,
    primary: np.ndarray,
    member: np.ndarray,
    communities: int,
) -> tuple[np.ndarray, ...]:
    """What ``scores`` needs of some vertices, from their true sets and rows of memberships."""
    labelled, shape = np.diff(true.indptr) > 0, (true.shape[0], communities)
    scored = primary & labelled[vertex] & (true.nnz == labelled.sum())
    found = (sets_of(vertex[kept], community[kept], shape) for kept in (scored, member))
    return np.array([labelled.sum(), true.nnz]), *(counts(sets, true) for sets in found)


def scores(
    parts: Iterable[tuple[np.ndarray, ...]], communities: int, labels: int, vertices: int
) -> dict[str, float]:
    """From the comparisons of groups that hold each vertex once.

    ``nmi`` and ``ari`` compare primary labels on the vertices that have a true one, and are given
    only if none has two. The other scores compare the members, of all vertices, with the true sets.
    """
    matched = rows = 0
    primaries, members = Tally(communities, labels), Tally(communities, labels)
    for (own_matched, own_rows), of_primaries, of_members in parts:
        matched, rows = matched + int(own_matched), rows + int(own_rows)
        primaries.add(of_primaries)
        members.add(of_members)
    found: dict[str, float] = {}
    if rows == matched:
        hard = primaries.overlaps().without_empty()
        found = {"nmi": nmi(hard), "ari": adjusted_rand(hard, matched)}
    covers = members.overlaps().without_empty()
    return found | {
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
    position = locate(truth, ids, is_target, "the truth", warn)
    label, labels = _numbered(truth["label"])
    true = sets_of(position[position >= 0], label[position >= 0], (len(ids), len(labels)))
    primary, member = (to_mask(memberships[name]) for name in ("primary", "member"))
    community, communities = _numbered(memberships["community"])
    part = compare(true, vertex, community, primary, member, len(communities))
    return scores([part], len(communities), len(labels), len(ids))


def _numbered(column: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """A number from 0 for each row's value, and the distinct values."""
    encoded = column.dictionary_encode().combine_chunks()
    return to_numpy(encoded.indices), encoded.dictionary
