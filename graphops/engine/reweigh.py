"""The same graph with other weights, worked out as each partition is loaded."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from graphops.engine.graph import Graph
from graphops.graph.cache import cached
from graphops.graph.layout import Layout
from graphops.graph.partition import Partition, row_sums, strips

Rule = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class _Reweighed(Layout):
    rule: Rule = np.asarray

    def partition(self, index: int) -> Partition:
        return cached(self.token, index, partial(self._load, index))

    def _load(self, index: int) -> Partition:
        inward = self.directed or self.bipartite
        return _changed(Partition.load(self.folder, index, self.bounds[index], inward), self.rule)


def reweighed(graph: Graph, rule: Rule, name: str) -> Graph:
    """``rule`` turns the sizes of weights into new ones. Signs and directions stay.

    Workers keep the new weights under the ``name``, so it must stand for this rule alone.
    """
    if graph.is_at_hand:
        return Graph.in_memory(_changed(graph.layout.partition(0), rule), graph.engine)
    given = {field.name: getattr(graph.stored, field.name) for field in fields(Layout)}
    given["token"] = f"{graph.stored.token}/{name}"
    layout = _Reweighed(**given, rule=rule)
    volume = float(Graph(layout, graph.executor, beside=graph).strength.sum())
    return Graph(replace(layout, volume=volume), graph.executor, graph.engine, graph)


def _changed(partition: Partition, rule: Rule) -> Partition:
    offsets, strength = partition.offsets, np.empty(partition.size)
    weights, inward = np.empty(len(partition.weights)), np.empty(len(partition.inward))
    for rows, edges in strips(offsets):
        whole, coming = partition.weights[edges], partition.inward[edges]
        size = np.abs(coming) + np.abs(whole - coming) if inward.size else np.abs(whole)
        changed = rule(size)
        factor = np.divide(changed, size, out=np.zeros(len(size)), where=size > 0)
        weights[edges], inward[edges] = whole * factor, coming * factor[: len(coming)]
        strength[rows] = row_sums(offsets[rows.start : rows.stop + 1] - edges.start, changed)
    return replace(partition, weights=weights, inward=inward, strength=strength)
