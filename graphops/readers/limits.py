"""Limits on input, set well above real use so that a wrong file is refused quickly."""

LINE_BYTES = 64 << 20
"""The longest line of a text file."""

WHOLE_BYTES = 512 << 20
"""The largest file, once decompressed, in a format that is read whole."""

NESTING = 100
"""The deepest nesting in GML and XML."""

COLUMNS = 200_000
"""The most columns in a table."""

DECLARED_VERTICES = 1_000_000_000
"""The most vertices that the size line of a file may declare."""
