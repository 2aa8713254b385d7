"""The interpreter gives what the machine code gives, to the last bit, or else gives up."""

import math
import pkgutil
from collections import Counter
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numba.core.registry import CPUDispatcher

import graphops
from graphops.jit import kernel
from graphops.jit.deferral import Deferral
from graphops.jit.interpreter import interpret
from graphops.jit.values import UnlikeError
from graphops.methods import REGISTRY, get_method


@contextmanager
def interpreting():
    """Interpret every kernel that allows it, compiled or not. Yields who did, and who gave up."""
    done, refused = Counter(), Counter()

    class Interpreted(CPUDispatcher):
        def __call__(self, *arguments):
            try:
                value = interpret(self.py_func, arguments, math.inf)
            except UnlikeError:
                refused[self.__name__] += 1
                return super().__call__(*arguments)
            done[self.__name__] += 1
            return value

    names = [module.name for module in pkgutil.walk_packages(graphops.__path__, "graphops.")]
    modules = [
        import_module(name) for name in names if name.split(".")[1] not in ("flows", "tasks")
    ]
    kernels = {
        item
        for module in modules
        for item in vars(module).values()
        if type(item) is CPUDispatcher and isinstance(item._compile_for_args, Deferral)
    }
    try:
        for one in kernels:
            one.__class__ = Interpreted
        yield done, refused
    finally:
        for one in kernels:
            one.__class__ = CPUDispatcher


def karate(weights):
    edges = nx.to_pandas_edgelist(nx.karate_club_graph())[["source", "target"]]
    return edges if weights is None else edges.assign(weight=weights(len(edges)))


def uneven(count):
    return np.random.default_rng(0).lognormal(size=count)


CASES = [(name, uneven, {}) for name in REGISTRY] + [
    ("leiden", None, {"max_iter": 1}),
    ("leiden", uneven, {"directed": True, "partitions": 2, "max_iter": 1}),
    ("leiden", lambda count: uneven(count) - 0.4, {"negative": "repel", "max_iter": 1}),
]


@pytest.mark.parametrize(("method", "weights", "options"), CASES)
def test_a_result_is_the_same_either_way(cluster, method, weights, options):
    options = options | {"method": method, "no_report": method != "auto"}
    if get_method(method).k == "required":
        options["k"] = 2
    if get_method(method).attributes == "required":
        options["attributes"] = {vertex: [f"a{vertex // 12}"] for vertex in range(34)}
    if "max_iter" in get_method(method).params.model_fields and method not in ("auto", "leiden"):
        options["max_iter"] = 3
    compiled = cluster(karate(weights), **options)
    with interpreting() as (done, refused):
        interpreted = cluster(karate(weights), **options)
    assert done
    if method in ("auto", "leiden"):
        assert not refused, "a first run would compile these; teach graphops/jit what they use"
    assert interpreted.run["history"] == compiled.run["history"]
    assert interpreted.run["metrics"] == compiled.run["metrics"]
    for table in ("memberships", "communities"):
        ours, theirs = getattr(interpreted, table), getattr(compiled, table)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@kernel
def _arithmetic(one, other, which, whole, real):
    a, b = one[0], other[0]
    if which == 0:
        value = a + b
    elif which == 1:
        value = a - b
    elif which == 2:
        value = np.uint64(a) * np.uint64(b)
    elif which == 3:
        value = a ^ b
    elif which == 4:
        value = a >> (b & 31)
    else:
        value = np.uint32(a) - np.int8(b)
    whole[0], real[0] = np.int64(a + b) >> 3, value


@pytest.mark.parametrize("kinds", ["iq", "IQ", "Qi"])
def test_integers_widen_and_wrap_as_in_numba(kinds):
    def values(kind):
        low, high = np.iinfo(kind).min, np.iinfo(kind).max
        return [np.array([v], kind) for v in ({0, 1, 77, max(low, -(2**40)), high // 2, high})]

    agreed = 0
    for one, other, which in product(*map(values, kinds), range(6)):
        if kinds == "iq" and other[0] > 2**62:
            continue  # Signed overflow has no defined result.
        ours, theirs = ((np.zeros(1, np.int64), np.zeros(1)) for _ in range(2))
        _arithmetic(one, other, which, *theirs)
        with suppress(UnlikeError):
            interpret(_arithmetic.py_func, (one, other, which, *ours), math.inf)
            assert ours == theirs, (one, other, which)
            agreed += 1
    assert agreed > 50


def _sum_of_singles(out):
    out[0], out[1:] = 5, 6
    out[0] = out[0] + out[1]


def _inverted(out):
    out[0] = ~(out[0] > 0)


def _whole_array(out):
    out[0] = 7
    out[0] = out.sum()


def _beyond(out):
    out[0] = 7
    out[0] = out[2]


def _endless(out):
    while True:
        for at in range(2):
            out[at] = 7


@pytest.mark.parametrize("function", [_sum_of_singles, _inverted, _whole_array, _beyond, _endless])
def test_giving_up_leaves_the_arguments_as_they_were(function):
    out = np.array([1, 2], np.float32)
    with pytest.raises(UnlikeError):
        interpret(function, (out,), 0.01)
    assert out.tolist() == [1, 2]
