"""Fuzzy, overlapping community detection for large graphs."""

__version__ = "0.1.0"
