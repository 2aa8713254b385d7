"""How much of the work folder's disk a run will take, and the refusal of one that cannot fit."""

import os
import shutil

from graphops.engine.placement import is_packed
from graphops.errors import InputError
from graphops.graph.ingest import Extent
from graphops.graph.keys import Packing
from graphops.pipeline.memory import about, in_units
from graphops.storage.folder import Folder

_ROW_BYTES = _WEIGHT_BYTES = 8
"""For each row: its two ids as read, and its weight."""
_VERTEX_BYTES = 16
"""A stored vertex's offset and strength."""
_JOINING_BYTES, _ATTRIBUTE_BYTES = 28, 4
"""For each row of the attributes, until it is joined with its vertex and afterwards."""
_COARSER_BYTES = 4
"""For each stored edge of a coarse graph, what the level above it adds."""
_RESULT_BYTES = 60
"""For each vertex, a method's checkpoint and the result's tables."""
_CACHED_BYTES, _LINGERING_BYTES = 500_000_000, 1_000_000_000
"""Keys that have reached the disk take a while to delete, and the next stage does not wait."""


def needed_bytes(extent: Extent, state: float = 0.0) -> int:
    """Each stage keeps the files of the one before until it has written its own.

    A method's ``state`` counts where the workers exchange it through the folder.
    """
    rules = extent.rules
    read = extent.rows * (_ROW_BYTES + _WEIGHT_BYTES * rules.weighted)
    keys = (
        extent.rows * 2 * (2 * Packing.of(extent.vertices).words + _WEIGHT_BYTES * rules.weighted)
    )
    merged = extent.rows * 2 * (4 + _WEIGHT_BYTES * (rules.stores_weights + rules.directed))
    stored = merged + extent.rows * 2 * _WEIGHT_BYTES * rules.bipartite
    stored += extent.vertices * _VERTEX_BYTES
    # Routing deletes each wave's rows and distinct ids, but their ranks only at its end.
    read, ranks = read + extent.id_bytes // 2, extent.id_bytes // 2
    routing = ranks + round(max(read + keys * extent.wave, read * extent.wave + keys))
    shuffling = max(routing, keys + merged, merged + stored)
    shuffling += min(max(keys - _CACHED_BYTES, 0), _LINGERING_BYTES)
    shuffling += extent.attribute_rows * _JOINING_BYTES
    if extent.attribute_rows:  # Each vertex has an offset into them.
        stored += extent.attribute_rows * _ATTRIBUTE_BYTES + extent.vertices * 8
    return max(shuffling, stored + extent.vertices * _RESULT_BYTES + round(state))


def divided_bytes(extent: Extent) -> int:
    """To divide communities takes a weighted copy of their edges, which is then coarsened."""
    is_narrow = is_packed(extent.rows) and not extent.rules.stores_weights  # With half the edges.
    return extent.rows * 2 * (4 + (1 if is_narrow else _WEIGHT_BYTES) + _COARSER_BYTES)


def require_room(extent: Extent, work: Folder, state: float = 0.0) -> None:
    if lack := shortage(extent, work, state):
        raise InputError(
            f"{lack}. Use --work-dir on a larger disk, or free some space. "
            "--no-memory-check tries all the same"
        )


def shortage(extent: Extent, work: Folder, state: float) -> str | None:
    """An object store has no size to ask for."""
    if not work.is_local:
        return None
    needed, free = needed_bytes(extent, state), shutil.disk_usage(work.url).free
    if needed > free and needed > (room := free + _held(work)):
        return (
            f"about {extent.rows:,} rows need {about(needed)} of work files in {work.url}, whose "
            f"disk has {in_units(room)} free"
        )
    return None


def _held(work: Folder) -> int:
    return sum(
        os.path.getsize(os.path.join(parent, name))
        for parent, _, names in os.walk(work.url)
        for name in names
    )
