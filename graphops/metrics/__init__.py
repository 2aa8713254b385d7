"""Scores of structure, and scores against truth."""
