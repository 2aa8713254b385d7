"""Limits on input, set well above real use so that a wrong file is refused quickly."""

from graphops.errors import InputError

LINE_BYTES = 64 << 20
"""The longest line of a text file."""

WHOLE_BYTES = 512 << 20
"""The largest file, once decompressed, in a format that is read whole."""

NESTING = 100
"""The deepest nesting in GML and XML."""

COLUMNS = 200_000
"""The most columns in a table."""

UNPACKED_BYTES = 256 << 20
"""The most that the first megabyte of a compressed file, or each of an archive, may unpack to."""

JSON_VALUES = 15_000_000
"""The most values in a JSON document, each of which becomes a Python object."""

DOCUMENT_ITEMS = 20_000_000
"""The most vertices and edges, together, in a format that lists them one by one."""

DOT_EDGES = 1_000_000
"""The most edges, beyond one for each character, that ``{a b} -- {c d}`` may stand for."""

MATRIX_CELLS = 100_000_000
"""The most cells in a file's dense matrix."""

SPARE_VERTICES = 5_000_000
"""The most vertices that a file may declare beyond ten for each edge."""


def require_declarable(place: str, vertices: int, entries: int) -> None:
    """Refuse a count of vertices that so many ``entries`` are far too few to account for."""
    most = SPARE_VERTICES + 10 * entries
    if not 0 < vertices <= most:
        raise InputError(
            f"{place}: {vertices:,} vertices are declared, but the limit for a file with so few "
            f"edges is from 1 to {most:,}; correct the count, or give the edges as a plain list"
        )


def require_unpackable(name: str, packed: int, unpacked: int) -> None:
    """Refuse data that is packed more tightly than real edges can be."""
    if unpacked > UNPACKED_BYTES * max(1, packed >> 20):
        raise InputError(
            f"{name}: a megabyte of it unpacks to more than the limit of {UNPACKED_BYTES >> 20} "
            "MB; if that is as it should be, unpack it first, or save it as plain text"
        )
