"""A plain serial check of what Leiden promises, on a dense matrix. It shares no code with it."""

import numpy as np
from scipy.sparse.csgraph import connected_components


def faults(
    adjacency: np.ndarray, labels: np.ndarray, resolution: float = 1.0, tolerance: float = 1e-3
) -> list[str]:
    """Each community that is in pieces, and each move or merge that would raise modularity."""
    strength, total = adjacency.sum(axis=1), adjacency.sum()
    excess = (adjacency - resolution * np.outer(strength, strength) / total) / total
    np.fill_diagonal(excess, 0)
    groups = {label: np.flatnonzero(labels == label) for label in set(labels.tolist()) - {-1}}
    found = [
        f"vertex {one} has edges but no place" for one in np.flatnonzero(strength * labels < 0)
    ]
    for label, members in groups.items():
        if connected_components(adjacency[np.ix_(members, members)])[0] > 1:
            found.append(f"community {label} is not connected")
        for vertex in members:
            own = excess[vertex, members].sum()
            best = max(0, *(excess[vertex, others].sum() for others in groups.values()))
            if 2 * (best - own) > tolerance:
                found.append(f"moving vertex {vertex} gains {2 * (best - own):.2g}")
        for other, others in groups.items():
            gain = 2 * excess[np.ix_(members, others)].sum()
            if label < other and gain > tolerance:
                found.append(f"merging {label} and {other} gains {gain:.2g}")
    return found
