"""Imports point down, wherever they are written, and form no circle."""

import ast
import subprocess
import sys

import networkx as nx
import pytest

from tests.support import ROOT

LAYERS = [
    {"errors", "jit", "progress", "buffers"},
    {"storage"},
    {"readers"},
    {"graph", "generators"},
    {"runtime"},
    {"engine"},
    {"community"},
    {"methods", "metrics"},
    {"options", "keywords", "job", "jobfile", "result"},
    {"report"},
    {"pipeline"},
    {"api", "tasks"},
    {"flows"},
    {"cli", "__main__"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
PEERS = {"networkit", "sklearn", "infomap", "leidenalg", "igraph"}
CONVERSIONS = {("graphops.result.graphs", "igraph")}
PLUMBING = ("dask", "distributed", "graphops.runtime", "graphops.storage")


@pytest.fixture(scope="module")
def imports():
    """Each module and what it imports: at the top, inside functions, and for type checking."""
    paths = {}
    for top in ("graphops", "flows", "tasks"):
        for path in (ROOT / top).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            name = ".".join(("graphops", *parts[top == "graphops" :]))
            paths[name.removesuffix(".__init__")] = path
    graph = nx.DiGraph()
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph.add_edges_from((name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{name} has a relative import"
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                graph.add_edges_from((name, one if one in paths else node.module) for one in inner)
    graph.remove_node("graphops")  # It loads its names when they are used, and has the version.
    return graph


def layer(module):
    top, _, rest = module.partition(".")
    return rest.partition(".")[0] if top == "graphops" else None


def test_no_module_imports_a_higher_one(imports):
    ours = [(one, other) for one, other in imports.edges if layer(other)]
    assert not [pair for pair in ours if HEIGHT[layer(pair[1])] > HEIGHT[layer(pair[0])]]


def test_there_is_no_circle(imports):
    assert not [sorted(one) for one in nx.strongly_connected_components(imports) if len(one) > 1]


def test_methods_see_no_plumbing(imports):
    methods = [pair for pair in imports.edges if layer(pair[0]) == "methods"]
    assert methods
    assert not [pair for pair in methods if pair[1].startswith(PLUMBING)]


def test_peers_and_prefect_stay_out(imports):
    tops = {(one, other.partition(".")[0]) for one, other in imports.edges}
    assert {pair for pair in tops if pair[1] in PEERS} <= CONVERSIONS
    assert {layer(one) for one, top in tops if top == "prefect"} <= {"flows", "tasks", "cli"}


def test_a_script_with_no_main_guard_runs_without_prefect(edges, tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, graphops\n"
        f"result = graphops.cluster({str(edges)!r}, method='leiden', workers=2, quiet=True)\n"
        "print(result.metrics['communities'], 'prefect' in sys.modules)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("6 False\n", "")
