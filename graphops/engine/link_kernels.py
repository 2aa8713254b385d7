"""The label superstep's compiled back end."""

import numpy as np

from graphops.engine.active import edges_into
from graphops.engine.groups import Groups, LabelGroups
from graphops.engine.tally import new_tally, release, tally
from graphops.jit import LOOKAHEAD, frozen, inline, kernel, prefetch


def links_of(
    groups: Groups,
    labels: np.ndarray,
    factors: np.ndarray,
    weighted: bool,
    own: range,
    asking: np.ndarray | None = None,
) -> LabelGroups:
    """Room is asked for every edge, but the system lends only the pages that are written."""
    groups = groups if asking is None else edges_into(groups, asking)
    most = len(groups.sources)
    found, weights, edges = np.empty(most, np.int32), np.empty(most), np.empty(most, np.int32)
    groups = groups if weighted else groups._replace(weights=groups.weights[:0])
    offsets = _sum_by_label(groups, labels.reshape(len(labels)), factors, found, weights, edges)
    end = offsets[-1]
    return LabelGroups(offsets, found[:end], weights[:end], edges[:end], groups.strength, own.start)


@kernel
def _sum_by_label(
    groups: Groups,
    labels: np.ndarray,
    factors: np.ndarray,
    out_labels: np.ndarray,
    out_weights: np.ndarray,
    out_edges: np.ndarray,
) -> np.ndarray:
    offsets, sources, weights, strength, start = groups
    around, keys, totals, found = new_tally(offsets)
    values, ends = np.empty(len(around)), np.zeros(len(strength) + 1, np.int64)
    plain, last = weights.size == 0 and factors.size == 0, len(sources) - 1
    for row in range(len(strength)):
        # The vertex's own label is the commonest, and is quicker counted than tallied.
        own, alike, count = labels[start + row] if plain else -1, 0, np.uint64(0)
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            coming = sources[np.uint64(min(int(np.int64(edge)) + LOOKAHEAD, last))]
            prefetch(labels, coming)
            source = np.uint32(sources[edge])
            label = around[count] = labels[source]
            if not plain:
                values[count] = weights[edge] if weights.size else 1.0
                if factors.size:
                    prefetch(factors, coming)
                    values[count] *= factors[source]
            alike += label == own
            count += np.uint64((label >= 0) & (label != own))
        first = ends[row]
        if alike and own >= 0:
            out_labels[first], out_weights[first], out_edges[first] = own, alike, alike
            first += 1
        for summing in range(1 if plain else 2):  # The edges are counted, and then weighed.
            given = values[: np.int64(count) * summing]
            distinct = tally(around, count, given, 0, keys, totals, found)
            for group in range(distinct):
                at = np.uint64(first + group)
                out_labels[at], out_weights[at] = release(keys, totals, found[group])
                if not summing:
                    out_edges[at] = out_weights[at]
            ends[row + 1] = first + distinct
    return ends


def multiplied(groups: Groups, factors: np.ndarray, rows: np.ndarray) -> Groups:
    """With each weight times the factor of its ``src``, if there are any. Only for these rows."""
    if not factors.size:
        return groups
    weights, strength = np.empty(len(groups.sources)), np.zeros(len(groups.strength))
    _multiply(groups, factors, rows, weights, strength)
    return groups._replace(weights=frozen(weights), strength=frozen(strength))


@kernel
def _multiply(
    groups: Groups, factors: np.ndarray, rows: np.ndarray, out: np.ndarray, totals: np.ndarray
) -> None:
    offsets, sources, weights, _, _ = groups
    wanted = np.zeros(len(totals), np.bool_)
    wanted[rows] = True
    for row in np.flatnonzero(wanted):  # In rising order, so that the edges are read in theirs.
        total = 0.0
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            out[edge] = factors[np.uint32(sources[edge])] * (weights[edge] if weights.size else 1.0)
            total += out[edge]
        totals[row] = total


@kernel
def top(links: LabelGroups, count: int) -> tuple[np.ndarray, np.ndarray]:
    labels = np.full((len(links.strength), count), -1, np.int32)
    totals = np.zeros(labels.shape)
    for row in range(len(labels)):
        for at in range(links.offsets[row], links.offsets[row + 1]):
            insert(labels, totals, row, 0, links.labels[at], links.weights[at])
    return labels, totals


@inline
def insert(
    labels: np.ndarray, totals: np.ndarray, row: int, first: int, label: int, total: float
) -> None:
    """Keep a row's slots, from ``first`` on, in falling order; of equals, the lowest leads."""
    slot = width = labels.shape[1]
    while slot > first and (
        labels[row, slot - 1] < 0
        or totals[row, slot - 1] < total
        or (totals[row, slot - 1] == total and labels[row, slot - 1] > label)
    ):
        if slot < width:
            labels[row, slot], totals[row, slot] = labels[row, slot - 1], totals[row, slot - 1]
        slot -= 1
    if slot < width:
        labels[row, slot], totals[row, slot] = label, total


def own_links(groups: Groups, labels: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """The other labels are counted if ``count`` says how many there may be."""
    table, size = labels.reshape(len(labels), -1), len(groups.strength)
    weight, edges = np.zeros((size, table.shape[1])), np.zeros((size, table.shape[1]), np.int32)
    # The last entry is for the padding, -1, so that the loop over edges need not branch.
    seen_by = np.full(count + 1 if count else 0, -1, np.int32)
    return weight, edges, _own_links(groups, table, weight, edges, seen_by)


def own_weight(groups: Groups, labels: np.ndarray) -> np.ndarray:
    return own_links(groups, labels, 0)[0][:, 0]


def own_total(groups: Groups, labels: np.ndarray) -> float:
    return own_weight(groups, labels).sum()


@kernel
def own_change(groups: Groups, before: np.ndarray, after: np.ndarray) -> float:
    """Of ``own_total``. An edge with one end that has changed is counted there for both."""
    offsets, sources, weights, strength, start = groups
    change = 0.0
    for row in range(len(strength)):
        old, new = before[start + row], after[start + row]
        if old != new:
            for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
                was, now = before[np.uint32(sources[edge])], after[np.uint32(sources[edge])]
                weight = (weights[edge] if weights.size else 1.0) * (2 if was == now else 1)
                change += weight * (now == new) - weight * (was == old)
    return change


@kernel
def _own_links(
    groups: Groups, labels: np.ndarray, weight: np.ndarray, edges: np.ndarray, seen_by: np.ndarray
) -> np.ndarray:
    """One group of each vertex is wanted, so a comparison takes the place of the tally."""
    offsets, sources, weights, strength, start = groups
    width, last, others = labels.shape[1], len(sources) - 1, np.zeros(len(strength), np.int32)
    for row in range(len(strength)):
        first, end = np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        for slot in range(width):
            own, total, count = labels[start + row, slot], 0.0, 0
            if own < 0:
                break
            for edge in range(first, end):
                prefetch(labels, sources[min(int(np.int64(edge)) + LOOKAHEAD, last)])
                source = np.uint32(sources[edge])
                shares = labels[source, 0] == own
                if width > 1 and labels[source, 1] >= 0:
                    for theirs in range(1, width):
                        shares |= labels[source, theirs] == own
                count += shares
                if weights.size:
                    total += shares * weights[edge]
            weight[row, slot], edges[row, slot] = total if weights.size else count, count
        if seen_by.size:
            seen_by[-1] = seen_by[labels[start + row, 0]] = row
            for edge in range(first, end):
                label = labels[np.uint32(sources[edge]), 0]
                others[row] += seen_by[label] != row
                seen_by[label] = row
    return others
