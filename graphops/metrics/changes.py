"""Which communities carry on from an earlier result, and which were born, ended, merged or split.

Two communities are linked if most of the vertices of one of them are in the other. Only vertices
that both graphs have are counted.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import sparse

from graphops.buffers import table_of, to_arrow

KINDS = ("born", "ended", "merged", "split")
NONE = -1


@dataclass(frozen=True)
class Sets:
    """Communities as vertex-by-community matrices of ones."""

    primary: sparse.csr_array
    members: sparse.csr_array


@dataclass(frozen=True)
class Links:
    old: np.ndarray
    new: np.ndarray
    shared: np.ndarray
    """The vertices in common. The links are in falling order of it."""

    def __getitem__(self, kept: np.ndarray) -> "Links":
        return Links(self.old[kept], self.new[kept], self.shared[kept])


def link(before: Sets, after: Sets) -> Links:
    """By primary vertices; then, one to one, by members for the communities that are left."""
    first = _links(before.primary, after.primary)
    second = _links(before.members, after.members, by_likeness=True)
    second = heirs(second[~np.isin(second.old, first.old) & ~np.isin(second.new, first.new)])
    return Links(*(np.append(getattr(first, f), getattr(second, f)) for f in Links.__annotations__))


def heirs(links: Links) -> Links:
    """The links along which an id passes: the strongest first, and one for each community."""
    chosen, left = np.zeros(len(links.old), bool), np.arange(len(links.old))
    while len(left):  # Ends: the first link that is left is always taken.
        old, new = (np.unique(side[left], return_index=True)[1] for side in (links.old, links.new))
        taken = left[np.intersect1d(old, new, assume_unique=True)]
        chosen[taken] = True
        used = np.isin(links.old[left], links.old[taken])
        left = left[~(used | np.isin(links.new[left], links.new[taken]))]
    return links[chosen]


def change_rows(
    links: Links,
    old_ids: np.ndarray,
    old_size: np.ndarray,
    new_ids: np.ndarray,
    new_size: np.ndarray,
) -> pa.Table:
    """A row for each community born or ended, and for each link of a merge or a split."""
    parents = np.bincount(links.new, minlength=len(new_ids))
    children = np.bincount(links.old, minlength=len(old_ids))
    born, ended = np.flatnonzero((parents == 0) & (new_size > 0)), np.flatnonzero(children == 0)
    groups = (
        Links(np.full(len(born), NONE), born, np.zeros(len(born), np.int64)),
        Links(ended, np.full(len(ended), NONE), np.zeros(len(ended), np.int64)),
        links[parents[links.new] > 1],
        links[children[links.old] > 1],
    )
    kind = np.repeat(np.arange(len(KINDS)), [len(group.old) for group in groups])
    old, new, shared = (
        np.concatenate([getattr(group, name) for group in groups]) for name in Links.__annotations__
    )
    community, previous = np.append(new_ids, NONE)[new], np.append(old_ids, NONE)[old]
    subject = np.where(
        np.isin(kind, (KINDS.index("born"), KINDS.index("merged"))), community, previous
    )
    order = np.lexsort((-shared, subject, kind))
    return table_of(
        change=pa.array(KINDS).take(to_arrow(kind[order])),
        community=community[order],
        previous=previous[order],
        size=np.append(new_size, 0)[new][order],
        previous_size=np.append(old_size, 0)[old][order],
        shared=shared[order].astype(np.int64),
    )


def _links(before: sparse.csr_array, after: sparse.csr_array, by_likeness: bool = False) -> Links:
    table = (before.T.tocsr() @ after).tocoo()
    old, new = (np.bincount(m.indices, minlength=m.shape[1]) for m in (before, after))
    old, new = old[table.row], new[table.col]
    likeness = table.data / (old + new - table.data)
    order = np.lexsort(
        (table.col, table.row, -likeness, -(likeness if by_likeness else table.data))
    )
    strong = 2 * table.data > np.minimum(old, new)
    return Links(table.row, table.col, table.data)[order[strong[order]]]
