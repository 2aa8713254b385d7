"""The affinity of Eq. 21 in factors: ``A = G R G'`` less its diagonal, with ``G = F / h``.

F is the 0/1 matrix of vertices by attributes, and R holds the information of the significant
attribute pairs. The paper's divisor H(u, v) is taken as the product ``h(u) h(v)``.
"""

import math
from collections.abc import Iterator
from functools import partial, reduce
from operator import add

import numpy as np
from scipy.sparse import csr_array, vstack

from graphops.engine.checkpoint import State
from graphops.engine.graph import Graph
from graphops.engine.table import summed
from graphops.graph.attributes import Attributes, ones_at
from graphops.graph.partition import Partition, balanced_bounds, offsets_of, ranges
from graphops.methods.base import Size
from graphops.methods.fspga import pairs

MOST_PAIRS = 4_000_000
"""Each attribute keeps its even share of this many partners: all, up to 2,000 attributes."""
_FEWEST_PARTNERS = 16
_BLOCK_ENTRIES = 4_000_000
_MOST_BLOCKS = 48


def learn(graph: Graph, attributes: Attributes) -> State:
    """R, and a table of each vertex's ``1 / h`` and of its entry on the diagonal of ``G R G'``."""
    ends = summed(graph.collect(_edge_ends, attributes))
    load = np.minimum(ends, graph.vertex_count) + 1
    blocks = min(_MOST_BLOCKS, math.ceil(load.sum() / _BLOCK_ENTRIES))
    count = partial(_count_pairs, attributes, ends, _partners(attributes.count))
    parts = graph.executor.map("pairs", count, ranges(balanced_bounds(load, blocks)))
    lengths, columns, values, entropy, significant = map(np.concatenate, zip(*parts, strict=True))
    kept = csr_array((values, columns, offsets_of(lengths)), shape=(attributes.count,) * 2)
    kept = kept.maximum(kept.T)
    kept.sort_indices()
    arrays = [kept.indptr.astype(np.int32), kept.indices.astype(np.int32), kept.data]
    share = entropy / (math.sqrt(entropy.sum()) or 1)
    own = graph.map_partitions(_own_terms, attributes, *map(graph.broadcast, (share, *arrays)))
    return {"pairs": arrays, "own": own.persist(), "significant": int(significant.sum())}


def through_pairs(affinity: State, gathered: np.ndarray) -> np.ndarray:
    """``R (G' X)``, from ``G' X``."""
    offsets, columns, values = affinity["pairs"]
    return csr_array((values, columns, offsets), shape=(len(gathered),) * 2) @ gathered


def memory(size: Size) -> float:
    kept = size.attributes * _partners(size.attributes or 1)
    return 16.0 * kept + 4.0 * size.attribute_rows + 40.0 * size.attributes * size.k


def _partners(attributes: int) -> int:
    return min(attributes, max(_FEWEST_PARTNERS, MOST_PAIRS // attributes))


def _edge_ends(partition: Partition, attributes: Attributes) -> np.ndarray:
    """The paper's ``o(att+)``: the edge ends at vertices that hold each attribute."""
    return np.diff(partition.offsets) @ attributes.matrix(partition.index, np.int64)


def _count_pairs(
    attributes: Attributes, ends: np.ndarray, partners: int, block: slice
) -> tuple[np.ndarray, ...]:
    """Some rows of ``O = F' M F``. A task needs whole rows to test them, so it reads every edge."""
    layout, factors = attributes.layout, _factors(attributes, block)
    if ends[block].max() <= layout.bounds[-1]:
        near = _listed(factors)
    else:  # The holders of a common attribute share neighbours, which the product lists once.
        near = reduce(add, (holders @ edges for holders, edges in factors))
    rows = near.indptr.astype(np.int64), near.indices.astype(np.int32, copy=False), near.data
    columns, values, entropy, significant = pairs.strongest_pairs(
        *rows, *attributes.csr(), ends / (2 * layout.edges), 2 * layout.edges, block.start, partners
    )
    kept = values > 0
    return kept.sum(axis=1), columns[kept], values[kept], entropy, significant


def _factors(attributes: Attributes, block: slice) -> Iterator[tuple[csr_array, csr_array]]:
    """Each partition's share of the block's rows of ``F'``, and its rows of M."""
    layout = attributes.layout
    for index, start in enumerate(layout.bounds[:-1]):
        partition = Partition.load(layout.folder, index, start)
        holders = attributes.matrix(index, np.int32)[:, block].T.tocsr()
        yield holders, ones_at(partition.offsets, partition.sources, layout.bounds[-1], np.int32)


def _listed(factors: Iterator[tuple[csr_array, csr_array]]) -> csr_array:
    """``F' M`` with its repeats left unsummed, which is several times quicker than the product."""
    pieces = [_unsummed(*pair) for pair in factors]
    order = np.arange(len(pieces) * pieces[0].shape[0]).reshape(len(pieces), -1).T.ravel()
    cuts = np.arange(0, len(order) + 1, len(pieces))
    return _unsummed(ones_at(cuts, order, len(order), np.int32), vstack(pieces, format="csr"))


def _unsummed(ones: csr_array, rows: csr_array) -> csr_array:
    taken = rows[ones.indices]
    parts = taken.data, taken.indices, taken.indptr[ones.indptr]
    return csr_array(parts, shape=(ones.shape[0], rows.shape[1]))


def _own_terms(
    partition: Partition, attributes: Attributes, share: np.ndarray, *kept: np.ndarray
) -> np.ndarray:
    h = attributes.matrix(partition.index) @ share
    scale = np.divide(1, h, out=np.zeros(len(h)), where=h > 0)
    diagonal = pairs.own_information(*attributes.csr(partition.index), *kept) * scale**2
    return np.column_stack([scale, diagonal]).astype(np.float32)
