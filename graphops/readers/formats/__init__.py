"""The formats of edge inputs. This module stays light, as the command line imports it."""

DOCUMENT_FORMATS = ("pajek", "gml", "graphml", "gexf", "dl", "dot", "dimacs", "gdf", "tgf", "lgl")
"""Those that always list vertices and edges one by one. ``registry.py`` has their parsers."""

FORMATS = (
    *("edgelist", "snap", "csv", "tsv", "parquet", "arrow", "excel", "jsonl", "json"),
    *("mtx", "konect", "metis", "sif", "adjacency"),
    *DOCUMENT_FORMATS,
    *("matrix", "npy", "npz", "mat"),
)
"""The names that ``--format`` takes."""
