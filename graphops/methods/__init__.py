"""The registry of methods. Each is imported only when it is used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from graphops.methods.base import Method

REGISTRY = {
    "auto": "auto:AUTO",
    "leiden": "leiden:LEIDEN",
    "pgfc": "pgfc:PGFC",
    "fcm": "pgfc:FCM",
    "kmeans": "pgfc:KMEANS",
    "fspga": "fspga:FSPGA",
    "semi": "semi:SEMI",
    "dicca": "dicca:DICCA",
    "pdicca": "dicca:PDICCA",
    "bfs": "bfs:BFS",
}


def get_method(name: str) -> "Method[Any]":
    module, attribute = REGISTRY[name].split(":")
    return getattr(import_module(f"{__name__}.{module}"), attribute)
