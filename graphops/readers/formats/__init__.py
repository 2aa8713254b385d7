"""The formats of edge inputs. This module stays light, as the command line imports it."""

FORMATS = (
    "edgelist",
    "snap",
    "csv",
    "tsv",
    "parquet",
    "arrow",
    "excel",
    "jsonl",
    "json",
    "mtx",
    "konect",
    "metis",
    "pajek",
    "sif",
    "adjacency",
    "gml",
    "graphml",
    "gexf",
)
"""The names that ``--format`` takes."""
