"""Signs, in an ingested graph of any format, that the input was not what it was taken for."""

import numpy as np

from graphops.graph.layout import Layout
from graphops.readers.source import EdgeSource


def graph_doubts(layout: Layout, degree: np.ndarray, source: EdgeSource) -> list[str]:
    """One sentence for each doubt, naming the option that settles it. Most graphs have none."""
    zeros, rows = layout.counts["zero_weights"], layout.counts["rows"]
    if 10 * zeros <= rows:
        return []
    return [
        f"{zeros:,} of the {rows:,} rows have weight 0 and are dropped; if that column is not "
        "a strength, pass --unweighted, or name another with --weight"
    ]
