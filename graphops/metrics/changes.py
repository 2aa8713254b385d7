"""Which communities carry on from an earlier result, and which were born, ended, merged or split.

Two communities are linked if most of the vertices of one of them are in the other. Only vertices
that both graphs have are counted.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import sparse

from graphops.buffers import table_of, to_arrow
from graphops.metrics.overlaps import Overlaps, nmi

KINDS = ("born", "ended", "merged", "split")
NONE = -1


@dataclass(frozen=True)
class Links:
    old: np.ndarray
    new: np.ndarray
    shared: np.ndarray
    """The vertices in common. The links are in falling order of it."""

    def __getitem__(self, kept: np.ndarray) -> "Links":
        return Links(self.old[kept], self.new[kept], self.shared[kept])


def link(primaries: Overlaps) -> Links:
    """From the overlaps of the earlier primary communities with those of now."""
    return _links(primaries)


def likeness(before: np.ndarray, after: np.ndarray) -> float:
    """From 0 to 1: how alike two labels for each vertex are, where -1 is none."""
    return nmi(_overlaps(before, after))


def link_the_rest(first: Links, members: Overlaps) -> Links:
    """Add links, one to one, by the overlaps of all members."""
    second = _links(members, by_likeness=True)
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


def _overlaps(before: np.ndarray, after: np.ndarray) -> Overlaps:
    cells = sparse.csr_array((np.ones(len(before), np.int32), (before + 1, after + 1)))
    return Overlaps(cells[1:, 1:].tocoo(), cells.sum(axis=1)[1:], cells.sum(axis=0)[1:])


def _links(overlaps: Overlaps, by_likeness: bool = False) -> Links:
    table = overlaps.table
    old, new = overlaps.found[table.row], overlaps.true[table.col]
    alike = table.data / (old + new - table.data)
    order = np.lexsort((table.col, table.row, -alike, -(alike if by_likeness else table.data)))
    strong = 2 * table.data > np.minimum(old, new)
    return Links(table.row, table.col, table.data)[order[strong[order]]]
