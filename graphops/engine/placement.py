"""The one place where size decides where rows are held. It never changes what is computed."""

from graphops.graph import cache

DRIVER_ROWS = 2_000_000
"""The longest vector on the driver. Below it, a round of tasks costs more than NumPy does."""
SHELF_FACTOR = 8
"""A vector that is kept with dozens like it counts as this many times as long."""
BYTES_A_ROW = 150
"""What a method on the driver takes for each vertex, with room to spare."""
WHOLE_SHARE, _PROCESS_BYTES = 0.35, 430e6
"""Joined tables may take this share of what a worker has beyond its own needs."""
BLOCK_ROWS = 1_000_000
"""In a block of a table that is keyed by community."""
SENT_BYTES = 1_000_000
"""A larger array goes to a task through the work folder, and not through the scheduler."""
ABREAST_EDGES = 30_000_000
"""With more, a coarse graph has several partitions, so one search alone keeps the cores busy."""


def is_spread(rows: int, shares_memory: bool) -> bool:
    """Whether a vector lives in the work folder. A driver that is the only worker keeps more."""
    return rows > DRIVER_ROWS and (not shares_memory or rows * BYTES_A_ROW > cache.memory_limit())


def has_room_for_two(vertices: int, edges: int) -> bool:
    """Whether two searches may hold their state and coarse graphs at the same time."""
    return vertices <= DRIVER_ROWS and edges <= ABREAST_EDGES


def joined_bytes(memory_limit: float | None = None) -> float:
    """Up to this, a worker reads a join's tables once for all its tasks."""
    return WHOLE_SHARE * max((memory_limit or cache.memory_limit()) - _PROCESS_BYTES, 1e8)


def held_bytes() -> int:
    """In one process, so much of what tasks pass to each other need not go through files."""
    return int(min(256e6, cache.memory_limit() / 16))


def is_packed(entries: float) -> bool:
    """Whether a coarse graph's files hold narrow weights, which every task must then widen.

    That pays once the system cannot cache the files, and holds a writer to the disk's pace.
    """
    return 12 * entries > cache.memory_limit() / 10


def blocks(rows: int) -> tuple[int, ...]:
    return (*range(0, max(rows, 1), BLOCK_ROWS), rows)
