"""The vertices' attributes in supersteps: beside each vertex's rows, or as the key of a group."""

import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from graphops.engine.attribute_kernels import Held
from graphops.engine.store import Store
from graphops.engine.table import Table
from graphops.graph.attributes import Attributes, ones_at
from graphops.graph.partition import Partition, balanced_bounds, ranges

_BLOCK_ENTRIES = 4_000_000
"""A block of attributes is given about as many entries as a partition has edges."""
_MOST_BLOCKS = 48
"""Each block reads every edge."""


def held_by(graph: Store, attributes: Attributes) -> Table:
    """As an argument, stands for the ``Held`` of the vertices at hand. It cannot be stored."""
    return graph.map_partitions(_held, attributes)


def by_attribute(
    graph: Store, attributes: Attributes, ends: np.ndarray, function: Callable[..., Any]
) -> list[Any]:
    """Join each edge with the attributes of its ``dst``, and group by attribute.

    Lists ``function(near, first)`` for runs of attributes. Row i of ``near`` has the neighbours of
    the holders of attribute ``first + i``, perhaps repeated. ``ends`` is each row's total.
    """
    load = np.minimum(ends, graph.vertex_count) + 1
    blocks = min(_MOST_BLOCKS, math.ceil(load.sum() / _BLOCK_ENTRIES))
    task = partial(_on_block, attributes, ends, function)
    return graph.executor.map("pairs", task, ranges(balanced_bounds(load, blocks)))


def _held(partition: Partition, attributes: Attributes) -> Held:
    return attributes.csr(partition.index)


def _on_block(
    attributes: Attributes, ends: np.ndarray, function: Callable[..., Any], block: slice
) -> Any:
    factors = _factors(attributes, block)
    if ends[block].max() <= attributes.layout.bounds[-1]:
        return function(_listed(factors), block.start)
    # The holders of a common attribute share neighbours, which the product lists once.
    return function(reduce(add, (holders @ edges for holders, edges in factors)), block.start)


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
