"""A method's state in the work folder: arrays as ``.npy`` files, the rest as JSON, no pickle."""

import uuid
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from graphops.engine.graph import Graph
from graphops.engine.spread import Spread, Vector
from graphops.engine.table import Table
from graphops.graph.partition import Partition
from graphops.storage.checksums import checksums, read_signed, signed, verify
from graphops.storage.folder import Folder

FORMAT_VERSION = 2
"""Version 1 has no vectors, and is read as it is."""
_MANIFEST = "checkpoint.json"

State = dict[str, Any]
"""Tables, vectors and JSON values, in dicts and lists at any depth."""


@dataclass
class Position:
    """How far a method has come."""

    state: State
    history: list[dict[str, Any]] = field(default_factory=list)
    converged: bool = False


def save(graph: Graph, position: Position, folder: Folder) -> None:
    """Force the arrays and the graph onto the disk, and only then point the manifest at them."""
    manifest = write(graph, position, folder)
    manifest["checksums"] = checksums(folder / manifest["arrays"], graph.executor.map)
    graph.stored.folder.sync(skip=["state"])
    folder.parent.sync()
    replace(folder, durable=True).write_json(_MANIFEST, signed(manifest))
    for older in set(folder.names()) - {manifest["arrays"], _MANIFEST}:
        folder.remove(older)


def load(graph: Graph, folder: Folder) -> Position | None:
    """The saved position, if there is one for this graph in this format. Damage is an error."""
    if not folder.exists(_MANIFEST):
        return None
    manifest = read_signed(folder, _MANIFEST)
    if manifest["format_version"] not in (1, FORMAT_VERSION):
        return None
    if manifest.get("graph") != graph.stored.token:
        return None
    if "checksums" in manifest:
        verify(folder / manifest["arrays"], manifest["checksums"], graph.executor.map)
    return read(graph, manifest, folder)


def write(graph: Graph, position: Position, folder: Folder) -> dict[str, Any]:
    """Write the arrays under a new name, and return the rest, which ``read`` takes."""
    name = uuid.uuid4().hex
    tables: list[Table] = []
    arrays: list[Vector] = []
    state = _encode(position.state, graph.vertex_count, tables, arrays)
    if tables:
        graph.collect(_save_rows, folder / name, *tables)
    for number, array in enumerate(arrays):
        _save_array(folder / name, f"array-{number}", array)
    return {
        "format_version": FORMAT_VERSION,
        "graph": graph.stored.token,
        "arrays": name,
        "state": state,
        "history": position.history,
        "converged": position.converged,
    }


def read(graph: Graph, manifest: dict[str, Any], folder: Folder) -> Position:
    state = _decode(manifest["state"], graph, folder / manifest["arrays"])
    return Position(state, manifest["history"], manifest["converged"])


def _encode(value: Any, vertices: int, tables: list[Table], arrays: list[Vector]) -> Any:
    is_spread = isinstance(value, Spread)
    if isinstance(value, np.ndarray) or (is_spread and len(value) != vertices):
        arrays.append(value)
        return {"array": len(arrays) - 1} | ({"spread": True} if is_spread else {})
    if isinstance(value, Table):
        tables.append(value)
        return {"vector" if is_spread else "table": len(tables) - 1}
    encode = partial(_encode, vertices=vertices, tables=tables, arrays=arrays)
    if isinstance(value, dict):
        return {"dict": {key: encode(item) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if isinstance(value, float | np.floating):
        return {"float": float(value).hex()}  # Exact, and JSON has no infinity.
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, graph: Graph, folder: Folder) -> Any:
    match value:
        case {"table": number}:
            return graph.map_partitions(_load_rows, folder, number).persist()
        case {"vector": number}:
            return graph.vector(graph.map_partitions(_load_rows, folder, number))
        case {"array": number, "spread": True}:
            return graph.shelved(folder.load(f"array-{number}"))
        case {"array": number}:
            return folder.load(f"array-{number}")
        case {"dict": items}:
            return {key: _decode(item, graph, folder) for key, item in items.items()}
        case {"float": text}:
            return float.fromhex(text)
        case list():
            return [_decode(item, graph, folder) for item in value]
    return value


def _save_array(folder: Folder, name: str, array: Vector) -> None:
    if isinstance(array, Spread) and array.ndim == 1:
        slot = array._slot()
        blocks = map(slot.read, range(len(slot.bounds) - 1))
        folder.save_parts(name, array.dtype.type, len(array), blocks)
    else:
        folder.save(name, np.asarray(array))


def _save_rows(partition: Partition, folder: Folder, *tables: np.ndarray) -> None:
    for number, rows in enumerate(tables):
        folder.save(f"table-{number}-{partition.index}", rows)


def _load_rows(partition: Partition, folder: Folder, number: int) -> np.ndarray:
    return folder.load(f"table-{number}-{partition.index}")
