"""Attributes as further evidence of where a vertex belongs.

Edges follow a planted partition, and each community draws attributes from a distribution of its
own. That is shrunk towards the whole graph's by as much as predicts held-out attributes best, so
attributes that say nothing about the communities count for nothing.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from graphops.community.labels import count
from graphops.community.network import Network
from graphops.community.planted import Planted
from graphops.engine import Cover, LabelGroups, State, by_row, draws
from graphops.engine.attributes import held_by
from graphops.engine.holders import holders_by_community
from graphops.graph.attributes import Attributes
from graphops.jit import inline, kernel, position
from graphops.methods.auto.given_k import keep_filled
from graphops.methods.base import Problem
from graphops.methods.fspga.embedding import attribute_groups

TRUST = 0.5
"""A vertex's attributes are not independent, so their evidence is discounted."""
_LEAST_GAIN, _LEAST_NATS = 0.005, 10
"""To count, attributes must gain this many nats for each one held, and this many in all."""
_LEAST_FIT = 0.5
"""The evidence for a further community, as a share of that for the primary one."""
_PRIORS = 2.0 ** np.arange(0, 25)
_MOVING_SHARE = 0.7
"""Neighbours that all moved at once would swap places for ever."""
_MOST_ROUNDS, _TRIAL_ROUNDS, _HOPS = 25, 3, 2


class Profiles(NamedTuple):
    """How many members of each community hold each attribute, as a sparse matrix."""

    arrays: tuple[np.ndarray, ...]
    """Its offsets, columns, counts and rows' totals; and made-up holders that every row has."""
    gain: float
    """Nats gained in predicting each attribute from the rest of its community."""
    informative: bool


def step(problem: Problem[Any], network: Network, state: State) -> tuple[State, bool]:
    """Decide whether the attributes count, or make a round of moves. Says if that was the last."""
    attributes, before, k = problem.attributes, state["labels"], problem.k
    assert attributes is not None
    if "attributes" not in state["chosen"]:
        used = profiles(network, attributes, before).informative
        if used and k is not None and problem.previous is None:
            tried = [before, attribute_groups(problem.graph, attributes, k, _HOPS, problem.seed)]
            before = _likelier(network, attributes, tried)
        chosen = state["chosen"] | {"attributes": "used" if used else "ignored"}
        return {"labels": before, "chosen": chosen, "rounds": 0}, not used
    labels, rounds = reassign(network, attributes, before), state["rounds"] + 1
    labels = labels if k is None else keep_filled(before, labels)
    done = np.mean(labels != before) <= network.tolerance or rounds == _MOST_ROUNDS
    return {"labels": labels, "rounds": rounds}, bool(done)


def _likelier(network: Network, attributes: Attributes, tried: list[np.ndarray]) -> np.ndarray:
    """By the edges and the attributes together, among those with the most communities."""
    for _ in range(_TRIAL_ROUNDS):
        tried = [keep_filled(one, reassign(network, attributes, one)) for one in tried]

    def worth(labels: np.ndarray) -> tuple[int, float]:
        of_edges = Planted.of(network, labels).likelihood * network.graph.edge_count
        filled = int(np.count_nonzero(np.bincount(labels + 1)[1:]))
        return filled, of_edges + TRUST * profiles(network, attributes, labels).gain

    return max(tried, key=worth)


def profiles(network: Network, attributes: Attributes, labels: np.ndarray) -> Profiles:
    graph = network.graph
    held, _ = holders_by_community(graph, attributes, graph.table(labels), count(labels))
    overall, totals = held.sum(axis=0).astype(np.float64), held.sum(axis=1).astype(np.float64)
    everything = max(overall.sum(), 1.0)
    # An attribute with one holder predicts nothing, in any community.
    shared = overall[held.indices] > 1
    counts, others = held.data[shared], (overall[held.indices[shared]] - 1) / everything
    rows = np.repeat(np.arange(len(totals)), np.diff(held.indptr))[shared]
    tested, lift = np.bincount(rows, counts, len(totals)), (counts - 1) / others
    rest = np.maximum(totals - 1, 0)
    gains = [counts @ np.log1p(lift / size) - tested @ np.log1p(rest / size) for size in _PRIORS]
    prior = _PRIORS[np.argmax(gains)] * np.maximum(overall, 1) / everything
    matrix = held.indptr.astype(np.int64), held.indices.astype(np.int32), held.data
    is_informative = max(gains) > max(_LEAST_NATS, _LEAST_GAIN * totals.sum())
    return Profiles((*matrix, totals, prior), float(max(gains)), bool(is_informative))


def reassign(network: Network, attributes: Attributes, labels: np.ndarray) -> np.ndarray:
    """Move vertices to the likeliest community among those of their neighbours."""
    graph, rates = network.graph, Planted.of(network, labels)
    known = profiles(network, attributes, labels)
    per_weight = math.log(rates.inside / rates.outside) * 2 * graph.edge_count / graph.volume
    penalty = (rates.inside - rates.outside) * 2 * graph.edge_count / graph.volume**2
    volume = np.asarray(np.bincount(labels + 1, network.strength))[1:]
    own, shared = graph.table(labels), map(graph.broadcast, (volume, *known.arrays))
    given = own, held_by(graph, attributes), per_weight, penalty, *shared
    best = graph.vector(network.links(own).apply(_likeliest, *given))
    may_move = by_row(draws, network.singletons, network.draw_seed()) < _MOVING_SHARE
    return np.where(may_move, best, labels)


def vetted(network: Network, attributes: Attributes, labels: np.ndarray, cover: Cover) -> Cover:
    """A further membership stands only if the vertex's attributes suit that community too."""
    graph = network.graph
    shared = map(graph.broadcast, profiles(network, attributes, labels).arrays)
    member = cover.member.map(_suited, cover.community, held_by(graph, attributes), *shared)
    return replace(cover, member=member.persist())


@inline
def _fit(
    codes: np.ndarray, label: int, mine: bool, profile: tuple[np.ndarray, ...], made_up: float
) -> float:
    """The log odds of a vertex's attributes in a community, itself left out, against anywhere."""
    offsets, columns, counts, totals, prior = profile
    nats = -len(codes) * math.log1p((totals[label] - mine * len(codes)) / made_up)
    for code in codes:
        cell = position(columns, offsets[label], offsets[label + 1], code)
        if cell >= 0:
            nats += math.log1p((counts[cell] - mine) / prior[code])
    return nats


@kernel
def _suited(
    member: np.ndarray, community: np.ndarray, rows: tuple[np.ndarray, ...], *profile: np.ndarray
) -> np.ndarray:
    offsets, held = rows
    suited, made_up = member.copy(), profile[-1].sum()
    for row in range(len(member)):
        codes = held[offsets[row] : offsets[row + 1]]
        for slot in range(1, member.shape[1]):
            if member[row, slot]:
                first = _fit(codes, community[row, 0], True, profile, made_up)
                other = _fit(codes, community[row, slot], False, profile, made_up)
                suited[row, slot] = other >= _LEAST_FIT * max(first, 0)
    return suited


@kernel
def _likeliest(
    links: LabelGroups,
    labels: np.ndarray,
    rows: tuple[np.ndarray, ...],
    per_weight: float,
    penalty: float,
    volume: np.ndarray,
    *profile: np.ndarray,
) -> np.ndarray:
    (offsets, held), best, made_up = rows, labels.copy(), profile[-1].sum()
    for row, own in enumerate(labels):
        codes, strength, most = held[offsets[row] : offsets[row + 1]], links.strength[row], -np.inf
        last = links.offsets[row + 1]
        for at in range(links.offsets[row], last + (own >= 0)):  # Its own comes last, tied or not.
            label, weight = (links.labels[at], links.weights[at]) if at < last else (own, 0.0)
            mine = label == own
            nats = TRUST * _fit(codes, label, mine, profile, made_up) + per_weight * weight
            nats += mine * 1e-9 - penalty * strength * (volume[label] - mine * strength)
            if nats > most:
                best[row], most = label, nats
    return best
