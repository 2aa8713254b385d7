"""Imports point down."""

import ast
import subprocess
import sys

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
    {"options", "keywords", "job", "jobfile", "report", "result"},
    {"pipeline"},
    {"api", "tasks"},
    {"flows"},
    {"cli", "__main__", "__init__"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
PEERS = {"igraph", "networkit", "sklearn"}


def imports(node):
    """Those that run: one under TYPE_CHECKING only names a type."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif isinstance(child, ast.ImportFrom):
            yield from (f"{child.module}.{alias.name}" for alias in child.names)
        elif not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from imports(child)


def test_no_module_imports_a_higher_one_or_a_peer():
    wrong = []
    for path in (p for top in ("graphops", "flows", "tasks") for p in (ROOT / top).rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        own = parts[parts[0] == "graphops"]
        for name in imports(ast.parse(path.read_text())):
            top, *rest = f"{name}.".split(".")
            is_higher = top == "graphops" and HEIGHT.get(rest[0], 0) > HEIGHT[own]
            is_early = top == "prefect" and own not in ("flows", "tasks", "cli")
            if is_higher or is_early or top in PEERS:
                wrong.append((str(path.relative_to(ROOT)), name))
    assert not wrong


def test_a_script_with_no_main_guard_runs_without_prefect(edges, tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, graphops\n"
        f"result = graphops.cluster({str(edges)!r}, method='leiden', workers=2, quiet=True)\n"
        "print(result.metrics['communities'], 'prefect' in sys.modules)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("6 False\n", "")
