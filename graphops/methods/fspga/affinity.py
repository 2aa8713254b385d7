"""The affinity of Eq. 21 in factors: ``A = G R G'`` less its diagonal, with ``G = F / h``.

F is the 0/1 matrix of vertices by attributes, and R holds the information of the significant
attribute pairs. The paper's divisor H(u, v) is taken as the product ``h(u) h(v)``.
"""

import math
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from graphops.engine import Graph, State, summed
from graphops.engine.attribute_kernels import Held
from graphops.engine.attributes import by_attribute, held_by
from graphops.graph.attributes import Attributes, ones_at
from graphops.graph.partition import offsets_of
from graphops.methods.base import Size
from graphops.methods.fspga import pairs

MOST_PAIRS = 4_000_000
"""Each attribute keeps its even share of this many partners: all, up to 2,000 attributes."""
_FEWEST_PARTNERS = 16
"""R then grows in step with a larger vocabulary, and never with its square."""


def learn(graph: Graph, attributes: Attributes) -> State:
    """R, and a table of each vertex's ``1 / h`` and of its entry on the diagonal of ``G R G'``."""
    held = held_by(graph, attributes)
    ends = summed(*graph.compute(held.summary(_edge_ends, graph.degree, attributes.count)))
    test = partial(_test_pairs, attributes, ends, 2 * graph.edge_count)
    parts = by_attribute(graph, attributes, ends, test)
    lengths, columns, values, entropy, significant = map(np.concatenate, zip(*parts, strict=True))
    kept = csr_array((values, columns, offsets_of(lengths)), shape=(attributes.count,) * 2)
    kept = kept.maximum(kept.T)
    kept.sort_indices()
    arrays = [kept.indptr.astype(np.int32), kept.indices.astype(np.int32), kept.data]
    share = entropy / (math.sqrt(entropy.sum()) or 1)
    own = held.map(_own_terms, *map(graph.broadcast, (share, *arrays)))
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


def _edge_ends(held: Held, degree: np.ndarray, count: int) -> np.ndarray:
    """The paper's ``o(att+)``: the edge ends at vertices that hold each attribute."""
    return degree @ ones_at(*held, count, np.int64)


def _test_pairs(
    attributes: Attributes, ends: np.ndarray, total: int, near: csr_array, first: int
) -> tuple[np.ndarray, ...]:
    """Eq. 20 on some rows of ``O = F' M F``, from the same rows of ``F' M``."""
    rows = near.indptr.astype(np.int64), near.indices.astype(np.int32, copy=False), near.data
    columns, values, entropy, significant = pairs.strongest_pairs(
        *rows, *attributes.csr(), ends / total, total, first, _partners(attributes.count)
    )
    kept = values > 0
    return kept.sum(axis=1), columns[kept], values[kept], entropy, significant


def _own_terms(held: Held, share: np.ndarray, *kept: np.ndarray) -> np.ndarray:
    h = ones_at(*held, len(share), np.float32) @ share
    scale = np.divide(1, h, out=np.zeros(len(h)), where=h > 0)
    diagonal = pairs.own_information(*held, *kept) * scale**2
    return np.column_stack([scale, diagonal]).astype(np.float32)
