"""A graph with three known levels, and a method that reads them off the vertices' ids.

Vertex ``n`` is in block ``n // width`` of each level. The last vertex of a block is also a member
of the next one, and the first has a light weight there.
"""

import re

import numpy as np
import pyarrow as pa
import pytest

import graphops
from graphops import methods
from graphops.engine.cover import Cover
from graphops.methods.base import Method, Params, Step

HOSTILE = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    '=HYPERLINK(1),"a";b',
    "&amp; {{ 7 * 7 }} #top=0&vertex=%zz+",
    "Zoë 中😀 " + "x" * 300,
]


def vertex_id(number):
    """The first five are hostile."""
    return f"{HOSTILE[number]} {number}" if number < len(HOSTILE) else f"v{number}"


def nested_edges(count, widths):
    """Each vertex has an edge to the next, and one into its block of each level."""
    rng, near = np.random.default_rng(0), np.arange(count)
    far = [(near + 1) % count, *(near // w * w + rng.integers(0, w, count) for w in widths)]
    ends = np.sort([np.tile(near, len(far)), np.concatenate(far)], axis=0)
    low, high = np.divmod(np.unique((ends[0] * count + ends[1])[ends[0] != ends[1]]), count)
    ids = pa.array([vertex_id(number) for number in range(count)])
    weight = rng.integers(1, 9, len(low)) / 2
    return pa.table({"source": ids.take(low), "target": ids.take(high), "weight": weight})


class Widths(Params):
    widths: tuple[int, ...]


def _finish(problem, state):
    graph, (coarse, middle, fine) = problem.graph, problem.params.widths
    ids = graph.stored.ids().to_pylist()
    number = np.array([int(re.search(r"\d+$", text)[0]) if text != "alone" else -1 for text in ids])

    def cover(width, **extras):
        count, place = int(number.max()) // width + 1, number % width
        second = np.select([place == width - 1, place == 0], [0.4, 0.1], 0) * (number >= 0)
        block = number // width
        community = np.column_stack([block, np.where(second > 0, (block + 1) % count, -1)])
        weight = np.column_stack([(1 - second) * (number >= 0), second]).astype(np.float32)
        tables = map(graph.table, (community.astype(np.int32), weight, weight > 0.3))
        columns = {"stability": np.linspace(0.2, 1, count)}
        return Cover(*tables, count, columns, keep_order=True, persistence=1 / width, **extras)

    return cover(middle, verdict="weak", coarser=(cover(coarse),), finer=(cover(fine),))


_NESTED = Method(
    "", "", Widths, lambda _: {}, lambda _, state: Step(state, {}, True), _finish, lambda *_: (0, 0)
)


def cluster_nested(client, count=100, widths=(50, 25, 5), **options):
    """The middle level is the chosen one, and the vertex ``alone`` has no edge and no place."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(methods.base, "NESTED", _NESTED, raising=False)
        patch.setitem(methods.REGISTRY, "nested", "base:NESTED")
        return graphops.cluster(
            nested_edges(count, widths),
            method="nested",
            params={"widths": widths},
            vertices=pa.table({"vertex": ["alone"]}),
            client=client,
            quiet=True,
            **options,
        )
