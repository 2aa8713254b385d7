"""The search at a fitted resolution."""
