"""The two supersteps of an iteration. X1 and X2 are the halves of X, for edges and attributes.

Beside its join, each superstep needs a k x k Gram matrix and ``G'`` times a table. The
superstep before it sums both, so the state carries them.
"""

from typing import Any

import numpy as np

from graphops.engine import Graph, State, Table
from graphops.engine.attribute_kernels import Held, lanes_of, sum_by_attribute
from graphops.methods.fspga import kernels
from graphops.methods.fspga.affinity import through_pairs
from graphops.methods.fspga.kernels import Terms

_GRAM_ROWS = 4096
"""Products are summed in float32 over this many rows, and in float64 from there."""


def sums_of(graph: Graph, held: Table, affinity: State, table: Table) -> State:
    """A table's ``gram`` matrix, and ``G'`` times it: what is ``gathered`` at each attribute."""
    sums = held.summary(_sums, affinity["own"], table, len(affinity["pairs"][0]) - 1)
    return _totalled(graph.compute(table, sums)[1])


def update_memberships(graph: Graph, held: Table, state: State, alpha: float) -> tuple[State, Any]:
    """Eqs. 12 and 14. Also returns the sum of the squared changes."""
    terms = _terms(graph, held, state, state["x1"], alpha)
    c, sums = terms.map(_memberships, state["gram"], state["c"], state["x2"]).split(2)
    _, parts = graph.compute(c, sums.summary(tuple))
    return state | {"c": c} | _totalled(parts), sum(part[2] for part in parts)


def update_strengths(graph: Graph, held: Table, state: State, alpha: float) -> tuple[State, float]:
    """Eq. 18. Also returns the objective of Eq. 2."""
    terms, cc = _terms(graph, held, state, state["c"], alpha), state["gram"]
    x1, x2, sums = terms.map(_strengths, cc, state["c"], state["x1"], state["x2"]).split(3)
    *_, parts = graph.compute(x1, x2, sums.summary(tuple))
    after: State = state | {"x1": x1, "x2": x2} | _totalled(parts)
    penalty = np.trace(cc) + np.trace(after["gram"]) + (cc * after["gram"]).sum()
    return after, float(sum(part[2] for part in parts) - penalty / 2)


def _terms(graph: Graph, held: Table, state: State, joined: Table, alpha: float) -> Table:
    """Edge weights are scaled to a mean of 1, so that their unit does not change ``alpha``."""
    linked = graph.join(joined, "multiply").groupby("dst").sum()
    field = graph.broadcast(through_pairs(state["affinity"], state["gathered"]))
    trust = state["affinity"].get("trust", 1.0)
    bias = np.array([alpha * 2 * graph.edge_count / graph.volume, (1 - alpha) * trust], np.float32)
    return held.map(Terms, state["affinity"]["own"], linked, field, bias, linked.map(lanes_of))


def _totalled(parts: list[tuple[Any, ...]]) -> State:
    return {"gram": sum(part[0] for part in parts), "gathered": sum(part[1] for part in parts)}


def _memberships(terms: Terms, gram: np.ndarray, c: np.ndarray, x2: np.ndarray) -> tuple[Any, ...]:
    new = c @ gram.astype(np.float32)
    moved = kernels.memberships(terms, c, x2, new)
    return new, (*_sums(terms.held, terms.own, new, len(terms.field)), moved)


def _strengths(terms: Terms, gram: np.ndarray, c: np.ndarray, *x: np.ndarray) -> tuple[Any, ...]:
    new1, new2 = (half @ gram.astype(np.float32) for half in x)
    trace = kernels.strengths(terms, c, *x, new1, new2)
    gram2, gathered = _sums(terms.held, terms.own, new2, len(terms.field))
    return new1, new2, (_gram(new1) + gram2, gathered, trace)


def _sums(held: Held, own: np.ndarray, rows: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    return _gram(rows), sum_by_attribute(held, own[:, 0], rows, count).astype(np.float32)


def _gram(rows: np.ndarray) -> np.ndarray:
    blocks = np.split(rows, range(_GRAM_ROWS, len(rows), _GRAM_ROWS))
    return sum((block.T @ block for block in blocks), np.zeros((rows.shape[1],) * 2))
