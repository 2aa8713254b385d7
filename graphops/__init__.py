"""Fuzzy, overlapping community detection for large graphs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from graphops.errors import InputError, InputWarning

if TYPE_CHECKING:
    from graphops.api import cluster, compare, open_graph
    from graphops.engine.graph import Graph
    from graphops.engine.table import Table
    from graphops.result.stored import Result, load

__version__ = "0.1.0"
__all__ = [
    "Graph",
    "InputError",
    "InputWarning",
    "Result",
    "Table",
    "cluster",
    "compare",
    "load",
    "open_graph",
]

# Imported on first use: Dask and Numba take a second, which `graphops --help` should not.
_HOMES = {
    "Graph": "engine.graph",
    "Result": "result.stored",
    "Table": "engine.table",
    "cluster": "api",
    "compare": "api",
    "load": "result.stored",
    "open_graph": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'graphops' has no attribute {name!r}")
    return getattr(import_module(f"graphops.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
