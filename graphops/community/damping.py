"""Damped weights, so that a few heavy edges do not decide everything."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from graphops.engine import Graph, Groups
from graphops.engine.reweigh import reweighed
from graphops.graph.partition import strips

_typical: WeakKeyDictionary[Graph, float] = WeakKeyDictionary()


def damped(graph: Graph) -> Graph:
    """Each weight ``w`` becomes ``log(1 + w / g)``, where ``g`` is their geometric mean."""
    if not graph.layout.weighted:
        return graph
    if graph not in _typical:
        logarithms, edges = np.sum(graph.join(()).groupby("dst").collect(_logarithms), axis=0)
        _typical[graph] = float(np.exp(round(logarithms / max(edges, 1), 6)))
    return reweighed(graph, partial(_damp, _typical[graph]), "damped")


def _logarithms(groups: Groups) -> tuple[float, int]:
    total, count = 0.0, 0
    for _, edges in strips(groups.offsets):
        sizes = np.abs(groups.weights[edges])
        logarithms = np.log(sizes[sizes != 0])
        total, count = total + logarithms.sum(), count + len(logarithms)
    return total, count


def _damp(typical: float, sizes: np.ndarray) -> np.ndarray:
    return np.log1p(sizes / typical)
