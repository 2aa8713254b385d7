"""The label superstep as literal ``merge``, ``groupby`` and ``idxmax``: the kernels' oracle."""

from typing import Any

import dask
import numpy as np
import pandas as pd

from graphops.engine.choice import (
    ALONE,
    STAYS,
    Choices,
    Turn,
    is_set,
    no_bits,
    score,
    tie_break,
    visiting_order,
)
from graphops.engine.frames import computed, edge_frame
from graphops.engine.groups import Groups, LabelGroups
from graphops.engine.store import Store
from graphops.graph.partition import offsets_of, ranges


def _joined(graph: Store, labels: np.ndarray, end: str = "src", name: str = "label") -> Any:
    """The edges, once for each label of that end."""
    return edge_frame(graph.layout).merge(_labelled(labels, end, name), on=end)


def _labelled(labels: np.ndarray, end: str, name: str) -> pd.DataFrame:
    table = labels.reshape(len(labels), -1)
    vertex, slot = np.nonzero(table >= 0)
    columns = {end: vertex.astype(np.int32), name: table[vertex, slot], f"{end}_slot": slot}
    return pd.DataFrame(columns)


def _summed(edges: Any, by: str = "dst") -> Any:
    return edges.assign(edges=1).groupby([by, "label"])[["weight", "edges"]].sum().reset_index()


def links_of(graph: Store, labels: np.ndarray, factors: np.ndarray, weighted: bool) -> pd.DataFrame:
    edges = _joined(graph, labels)
    edges = edges if weighted else edges.assign(weight=1.0)
    if factors.size:
        src = np.arange(len(factors), dtype=np.int32)
        edges = edges.merge(pd.DataFrame({"src": src, "factor": factors}), on="src")
        edges = edges.assign(weight=edges["weight"] * edges["factor"])
    return computed(graph, _summed(edges)).sort_values("dst")


def rows_of(groups: Groups, links: pd.DataFrame) -> LabelGroups:
    start, size = groups.start, len(groups.strength)
    own = links[links["dst"].between(start, start + size - 1)]
    return LabelGroups(
        offsets_of(np.bincount(own["dst"] - start, minlength=size)),
        np.array(own["label"], np.int32),
        np.array(own["weight"], np.float64),
        np.array(own["edges"], np.int32),
        groups.strength,
        start,
    )


def own_links(graph: Store, labels: np.ndarray) -> tuple[np.ndarray, ...]:
    links = _summed(_joined(graph, labels))
    own = computed(graph, links.merge(_labelled(labels, "dst", "label"), on=["dst", "label"]))
    weight = np.zeros(labels.reshape(len(labels), -1).shape)
    edges, cells = np.zeros(weight.shape, np.int32), (own["dst"], own["dst_slot"])
    weight[cells], edges[cells] = own["weight"], own["edges"]
    first = labels.reshape(len(labels), -1)[:, 0]
    around = computed(graph, _summed(_joined(graph, first)))
    others = np.bincount(around["dst"], around["label"] != first[around["dst"]], len(first))
    return weight, edges, others.astype(np.int32)


def own_rows(groups: Groups, *wholes: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(whole[groups.start : groups.start + len(groups.strength)] for whole in wholes)


def between_groups(
    graph: Store, labels: np.ndarray, count: int, within: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The coarse graph's offsets, sources and weights."""
    edges = _joined(graph, labels).merge(_labelled(labels, "dst", "group"), on="dst")
    sums = computed(graph, _summed(edges, "group")).sort_values("group")
    sums = sums[(sums["group"] != sums["label"]) & (sums["weight"] != 0)]
    sums = sums[within[sums["group"]] == within[sums["label"]]] if within.size else sums
    offsets = offsets_of(np.bincount(sums["group"], minlength=count))
    return offsets, np.array(sums["label"], np.int32), np.array(sums["weight"], np.float64)


def choose_in_turn(
    graph: Store,
    labels: np.ndarray,
    within: np.ndarray,
    totals: np.ndarray,
    awake: np.ndarray,
    volumes: np.ndarray,
    chance: np.ndarray,
    turn: Turn,
) -> list[Choices]:
    edges, tasks = _joined(graph, labels), []
    parts = [edges] if isinstance(edges, pd.DataFrame) else edges.to_delayed()
    for index, rows in enumerate(ranges(graph.layout.bounds)):
        strength = graph.layout.partition(index).strength
        order = visiting_order(rows.start, is_set(awake, rows.start, len(strength)), turn)
        place = _Place(rows, order, strength, labels, within, totals, volumes, chance, turn)
        tasks.append((place.choices, parts[index]))
    if isinstance(edges, pd.DataFrame):
        return [choices(part) for choices, part in tasks]
    return list(computed(graph, [dask.delayed(choices)(part) for choices, part in tasks]))


class _Place:
    """One partition's turn.

    A groupby lets all choose at once. So all choose again, each seeing what those before it chose
    last time, until no choice changes: they are then the choices made one after another.
    """

    def __init__(self, rows: slice, order: np.ndarray, strength: np.ndarray, *given: Any) -> None:
        self.labels, self.within, self.totals, self.volumes, self.chance, self.turn = given
        self.rows, self.order = rows, order + np.int32(rows.start)
        self.strength, self.place = np.zeros(len(self.labels)), np.full(len(self.labels), np.inf)
        self.strength[rows], self.place[self.order] = strength, np.arange(len(order))

    def choices(self, edges: pd.DataFrame) -> Choices:
        edges = edges[np.isfinite(self.place[edges["dst"]])]
        if self.within.size:
            edges = edges[self.within[edges["src"]] == self.within[edges["dst"]]]
        src, dst = edges["src"].to_numpy(), edges["dst"].to_numpy()
        earlier, chosen, won = self.place[src] < self.place[dst], self.labels, np.zeros(0)
        for _ in range(len(self.order) + 1):
            shown, before = np.where(self._is_seen(chosen), chosen, self.labels), chosen
            seen = np.where(earlier, shown[src], edges["label"])
            chosen, won = self._choose(edges.assign(label=seen), shown)
            if np.array_equal(chosen, before):
                break
        moved = self.order[chosen[self.order] != self.labels[self.order]]

        blind = ~(self._is_own(src) & self._is_seen(chosen[dst]))
        inside = np.bincount(dst, edges["weight"] * (seen == self.labels[dst]), len(chosen))
        unsure = (seen != chosen[dst]) | (self.chance.min() < 0) | blind & (inside[dst] == 0)
        still_to_choose = ~blind & ~earlier & np.isfinite(self.place[src])
        wake = np.unpackbits(no_bits(len(chosen)))
        wake[src[np.isin(dst, moved) & unsure & ~still_to_choose]] = self.turn.wakes
        return Choices(moved, chosen[moved], won[moved], np.packbits(wake, bitorder="little"))

    def _is_own(self, ids: np.ndarray) -> np.ndarray:
        return (self.rows.start <= ids) & (ids < self.rows.stop)

    def _is_seen(self, choices: np.ndarray) -> np.ndarray:
        return self._is_own(choices) | (self.within.size > 0)

    def _choose(self, edges: pd.DataFrame, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = self.order[self.strength[self.order] > 0]
        labels, won = self.labels.copy(), np.zeros(len(chosen))
        if not len(order):
            return labels, won
        always = {"dst": np.tile(order, 2), "label": np.append(labels[order], order), "weight": 0.0}
        links = _summed(pd.concat([edges[list(always)], pd.DataFrame(always)]))
        dst, label, weight = (links[name].to_numpy() for name in always)
        stays = label == labels[dst]
        others = self._totals_seen(dst, label, chosen) - stays[:, None] * self.volumes[dst]
        gain = weight - (self.volumes[dst] @ self.chance * others).sum(axis=1)
        ties = np.vectorize(tie_break)(self.turn.seed, dst, label)
        rank = np.vectorize(score)(gain, 1 / self.strength[dst]) | np.where(stays, STAYS, ties)
        best = pd.Series(rank).groupby(dst).idxmax().to_numpy()
        if self.within.size:
            is_alone = (others[stays] <= ALONE * self.volumes[dst[stays]]).all(axis=1)
            best = best[(label[stays] == dst[stays]) & is_alone]
        won[dst[stays]] = -weight[stays]
        labels[dst[best]], won[dst[best]] = label[best], won[dst[best]] + weight[best]
        return labels, won

    def _totals_seen(self, dst: np.ndarray, label: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Each label's total, as it stands when it is that vertex's go."""
        movers = self.order[chosen[self.order] != self.labels[self.order]]
        changed = np.append(self.labels[movers], chosen[movers])
        change = np.concatenate([-self.volumes[movers], self.volumes[movers]])
        own, goes = self._is_own(changed), len(self.order)
        when = (changed.astype(np.int64) * goes + self.place[np.tile(movers, 2)])[own]
        running = np.cumsum(np.insert(change[own][np.argsort(when)], 0, 0, axis=0), axis=0)
        first = label.astype(np.int64) * goes
        since, until = np.searchsorted(np.sort(when), [first, first + self.place[dst]])
        return self.totals[label] + (running[until] - running[since])
