"""The two supersteps of an iteration. X1 and X2 are the halves of X, for edges and attributes.

Beside its join, each superstep needs a k x k Gram matrix and ``G'`` times a table. The
superstep before it sums both, so the state carries them.
"""

from typing import Any

import numpy as np

from graphops.engine.attributes import Held, held_by
from graphops.engine.checkpoint import State
from graphops.engine.graph import Graph
from graphops.engine.table import Table
from graphops.graph.attributes import Attributes
from graphops.jit import frozen
from graphops.methods.fspga import kernels
from graphops.methods.fspga.affinity import through_pairs

_GRAM_ROWS = 4096
"""Products are summed in float32 over this many rows, and in float64 from there."""
_LONG, _NARROW = 50_000, 32
"""Such a table repays the compiling of kernels for its width, which compute the same."""


def start(graph: Graph, attributes: Attributes, affinity: State, c: Table, alpha: float) -> State:
    """X starts as C, and one update brings it to the scale that the graph asks for."""
    state = {"affinity": affinity, "c": c, "x1": c, "x2": c} | sums_of(
        graph, attributes, affinity, c
    )
    return update_strengths(graph, attributes, state, alpha)[0]


def sums_of(graph: Graph, attributes: Attributes, affinity: State, table: Table) -> State:
    """A table's ``gram`` matrix, and ``G'`` times it: what is ``gathered`` at each attribute."""
    sums = held_by(graph, attributes).summary(_sums, affinity["own"], table, attributes.count)
    return _totalled(graph.compute(table, sums)[1])


def update_memberships(
    graph: Graph, attributes: Attributes, state: State, alpha: float
) -> tuple[State, float]:
    """Eqs. 12 and 14. Also returns the sum of the squared changes."""
    inputs = _inputs(graph, state, state["x1"], alpha)
    c, sums = (
        held_by(graph, attributes).map(_memberships, *inputs, state["c"], state["x2"]).split(2)
    )
    _, parts = graph.compute(c, sums.summary(tuple))
    return state | {"c": c} | _totalled(parts), sum(part[2] for part in parts)


def update_strengths(
    graph: Graph, attributes: Attributes, state: State, alpha: float
) -> tuple[State, float]:
    """Eq. 18. Also returns the objective of Eq. 2."""
    inputs = _inputs(graph, state, state["c"], alpha)
    tables = state["c"], state["x1"], state["x2"]
    x1, x2, sums = held_by(graph, attributes).map(_strengths, *inputs, *tables).split(3)
    *_, parts = graph.compute(x1, x2, sums.summary(tuple))
    after: State = state | {"x1": x1, "x2": x2} | _totalled(parts)
    cc, xx = state["gram"], after["gram"]
    penalty = np.trace(cc) + np.trace(xx) + (cc * xx).sum()
    return after, float(sum(part[2] for part in parts) - penalty / 2)


def _inputs(graph: Graph, state: State, joined: Table, alpha: float) -> tuple[Any, ...]:
    """Edge weights are scaled to a mean of 1, so that their unit does not change ``alpha``."""
    linked = graph.join(joined, "multiply").groupby("dst").sum()
    field = graph.broadcast(through_pairs(state["affinity"], state["gathered"]))
    trust = state["affinity"].get("trust", 1.0)
    bias = np.array([alpha * 2 * graph.edge_count / graph.volume, (1 - alpha) * trust], np.float32)
    return state["affinity"]["own"], linked, field, bias, state["gram"].astype(np.float32)


def _totalled(parts: list[tuple[Any, ...]]) -> State:
    return {"gram": sum(part[0] for part in parts), "gathered": sum(part[1] for part in parts)}


def _memberships(
    held: Held,
    own: np.ndarray,
    linked: np.ndarray,
    field: np.ndarray,
    bias: np.ndarray,
    gram: np.ndarray,
    c: np.ndarray,
    x2: np.ndarray,
) -> tuple[np.ndarray, tuple[Any, ...]]:
    new = c @ gram
    moved = kernels.memberships(*held, own, linked, field, bias, c, x2, new, _lanes(c))
    return new, (*_sums(held, own, new, len(field)), moved)


def _strengths(
    held: Held,
    own: np.ndarray,
    linked: np.ndarray,
    field: np.ndarray,
    bias: np.ndarray,
    gram: np.ndarray,
    c: np.ndarray,
    x1: np.ndarray,
    x2: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, tuple[Any, ...]]:
    new1, new2 = x1 @ gram, x2 @ gram
    lanes = _lanes(c)
    trace = kernels.strengths(*held, own, linked, field, bias, c, x1, x2, new1, new2, lanes)
    gram2, gathered = _sums(held, own, new2, len(field))
    return new1, new2, (_gram(new1) + gram2, gathered, trace)


def _sums(
    held: Held, own: np.ndarray, rows: np.ndarray, attributes: int
) -> tuple[np.ndarray, np.ndarray]:
    totals = np.zeros((attributes, rows.shape[1]))
    kernels.gathered(*held, own, frozen(rows), totals, _lanes(rows))
    return _gram(rows), totals.astype(np.float32)


def _gram(rows: np.ndarray) -> np.ndarray:
    total = np.zeros((rows.shape[1],) * 2)
    for first in range(0, len(rows), _GRAM_ROWS):
        block = rows[first : first + _GRAM_ROWS]
        total += block.T @ block
    return total


def _lanes(rows: np.ndarray) -> tuple[int, ...]:
    """A table's width as a type, which lets a kernel add a whole row at once."""
    return (0,) * rows.shape[1] if len(rows) > _LONG and rows.shape[1] <= _NARROW else ()
