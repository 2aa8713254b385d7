from contextlib import contextmanager

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphops
from graphops.graph.attributes import Attributes
from graphops.methods import fspga
from graphops.methods.base import Problem
from graphops.methods.fspga import kernels


def test_the_papers_worked_example():
    """Eq. 7, from the inputs of Eqs. 5 and 6. The paper prints 5.5740 for their 5.5764."""
    links = np.array([[0, 1, 1, 1], [1, 0, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0]], np.float32)
    affinity = np.zeros((4, 4), np.float32)
    affinity[np.triu_indices(4, 1)] = 0.6324, 0.9575, 0.9572, 0.9649, 0.4854, 0.8003
    affinity += affinity.T
    c, x1, x2 = np.array(
        [
            [0.3914, 0.9625, 0.4827, 0.5067],
            [0.6787, 0.7577, 0.7431, 0.3922],
            [0.6555, 0.1712, 0.7060, 0.0318],
        ],
        np.float32,
    )[:, :, None]
    # With an attribute for each vertex, R is A. These denominators leave X as it is.
    held, own = (np.arange(5), np.arange(4, dtype=np.int32)), np.float32([[1, 0]] * 4)
    terms = kernels.Terms(held, own, links @ c, affinity @ c, np.ones(2, np.float32), ())
    trace = kernels.strengths(terms, c, x1, x2, links @ c - x1, affinity @ c - x2)
    assert trace == pytest.approx(5.5764, abs=1e-4)


@pytest.mark.parametrize("k", [6, 12, 40])
def test_an_update_adds_in_the_order_written(k):
    """A compiler that regroups sums picks between its loops by where the arrays lie in memory."""
    random = np.random.default_rng(0)
    c, x2, linked, field, before = random.random((5, 30, k), np.float32)
    held, own = (np.arange(31), np.arange(30, dtype=np.int32)), np.float32([[1, 0]] * 30)
    terms = kernels.Terms(held, own, linked, field, np.ones(2, np.float32), ())
    compiled, written = before.copy(), before.copy()
    kernels.memberships(terms, c, x2, compiled)
    kernels.memberships.py_func(terms, c, x2, written)
    np.testing.assert_array_equal(compiled, written)


@contextmanager
def small_problem(client):
    graph, random = nx.planted_partition_graph(3, 20, 0.4, 0.05, seed=0), np.random.default_rng(0)
    held = random.random((60, 9)) < np.where(
        np.arange(60)[:, None] // 20 == np.arange(9) // 3, 0.7, 0.1
    )
    rows = pd.DataFrame(np.argwhere(held), columns=["vertex", "attribute"]).astype(
        {"attribute": str}
    )
    with graphops.open_graph(graph, attributes=rows, client=client, partitions=3) as opened:
        params = fspga.FspgaParams(alpha=0.4, start="random", weigh="fixed")
        yield (
            Problem(opened, params, 3, 0, Attributes(opened.stored)),
            nx.to_numpy_array(graph),
            held,
        )


def dense_affinity(links, held):
    observed = held.T @ links @ held
    ends, share = links.sum(), links.sum(axis=1) @ held / links.sum()
    expected = np.outer(share, share) * ends
    score = (observed - expected) / np.sqrt(expected * np.outer(1 - share, 1 - share))
    p = observed / ends
    information = np.where(score > 1.96, p * np.log(np.maximum(observed, 1) / expected), 0)
    entropy = -p * np.log(np.where(p > 0, p, 1))
    h = held @ entropy.sum(axis=1) / np.sqrt(entropy.sum())
    g = held / np.where(h > 0, h, 1)[:, None]
    return g @ information @ g.T * (1 - np.eye(len(held)))


def test_the_iterations_equal_a_dense_version(client):
    with small_problem(client) as (problem, links, held):
        state, affinity = fspga.initialize(problem), dense_affinity(links, held)
        c, x = state["c"].to_numpy(), np.vstack([state[half].to_numpy() for half in ("x1", "x2")])
        y = np.vstack([0.4 * links, 0.6 * affinity])
        for _ in range(15):
            gain, loss = y.T @ x, c + c @ x.T @ x
            a, b = (c * gain / loss).sum(1, keepdims=True), (c / loss).sum(1, keepdims=True)
            c = c * (gain * b + 1) / (loss * b + a)
            c /= c.sum(axis=1, keepdims=True)
            x = np.maximum(x * (y @ c) / (x + x @ c.T @ c), 1e-15)
            objective = (x * (y @ c)).sum() - sum((m**2).sum() for m in (c, x, x @ c.T)) / 2

            state, record, _ = fspga.step(problem, state)
            found = state["c"].to_numpy()
            np.testing.assert_allclose(found, c, atol=1e-4)
            np.testing.assert_allclose(found.sum(axis=1), 1, atol=1e-5)
            assert found.min() >= 0
            assert record["objective"] == pytest.approx(objective, rel=1e-3, abs=1e-3)


def test_syn1k(cluster, generated):
    graphs = [generated("attributed", seed=seed) for seed in range(10)]
    scores = [
        cluster(g.edges, attributes=g.attributes, truth=g.truth, method="fspga", k=4).metrics["nmi"]
        for g in graphs
    ]
    assert np.mean(scores) >= 0.97


def test_a_hundred_thousand_attributes(cluster, generated):
    made = generated("attributed", vertices=4000, attributes=100_000, attributes_per_vertex=70)
    result = cluster(
        made.edges, attributes=made.attributes, truth=made.truth, method="fspga", k=4, max_iter=20
    )
    assert result.run["graph"]["attributes"] > 90_000
    assert result.metrics["nmi"] > 0.5


def test_beta_is_the_cut_of_equation_19(cluster, generated):
    made = generated("attributed", overlap=0.2)
    options = {"attributes": made.attributes, "method": "fspga", "k": 4, "max_iter": 10}
    assert cluster(made.edges, **options, beta=0).metrics["overlap_rate"] == 0
    rows = cluster(made.edges, **options, beta=0.05).memberships.query("not primary")
    assert rows["member"].any()
    assert (rows["member"] == (rows["weight"] >= 1 / 4 + 0.05 * np.sqrt(3) / 4)).all()


@pytest.mark.parametrize("true_share", [0, 0.3])
def test_weak_attributes_cost_nothing(cluster, generated, true_share):
    made, random = (
        generated("planted", vertices=4000, degree=10, communities=7),
        np.random.default_rng(0),
    )
    vertex, label = pd.read_csv(made.truth).to_numpy().T
    told = np.where(random.random(len(label)) < true_share, label, random.permutation(label))
    held = pd.DataFrame({"vertex": vertex, "attribute": told})
    options = {"attributes": held, "truth": made.truth, "method": "fspga", "k": 7, "max_iter": 40}
    alone = cluster(made.edges, **options, alpha=1).metrics["nmi"]
    assert alone > 0.8
    assert cluster(made.edges, **options).metrics["nmi"] > alone - 0.05
    assert cluster(made.edges, **options, weigh="fixed").metrics["nmi"] < alone - 0.3


def test_strong_attributes_count_where_the_edges_are_weak(cluster):
    graph, truth = nx.planted_partition_graph(4, 250, 0.016, 0.008, seed=0), np.arange(1000) // 250
    chance = np.where(truth[:, None] == np.arange(40) // 10, 0.6, 0.05)
    rows = np.argwhere(np.random.default_rng(0).random(chance.shape) < chance)
    held = pd.DataFrame(rows, columns=["vertex", "attribute"])
    result = cluster(graph, attributes=held, truth=dict(enumerate(truth)), method="fspga", k=4)
    assert result.run["chosen"]["attribute_weight"] == 1
    assert result.metrics["nmi"] > 0.7
