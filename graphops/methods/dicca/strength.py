"""Cluster strength (Eqs. 3 and 4): the sum of a vertex's attractions to a cluster's members."""

import numpy as np

from graphops.community.labels import compact
from graphops.community.moves import named_by_a_member
from graphops.community.network import Network
from graphops.engine.choice import Turn, admit
from graphops.engine.keyed import sum_by
from graphops.jit import frozen

_SETTLED, _MOST_SWEEPS = 1e-3, 12
"""The share of the vertices that may still be moving, and a cap. The next round takes them up."""
_TURNS = 2
"""Neighbours in two partitions that always moved at once would swap places for ever."""


def settle(network: Network, labels: np.ndarray) -> np.ndarray:
    """Move every vertex to the cluster whose strength most exceeds chance, until few move.

    By chance, each member attracts a vertex by that vertex's share of all the edge weight.
    A reduced vertex with half of its weight inside is a community already, and stays.
    """
    graph, strength, labels = network.graph, network.strength, named_by_a_member(labels)
    # In units of the mean strength, so that any weights fit float32.
    attraction = np.divide(strength.mean(), strength, out=np.zeros(len(labels)), where=strength > 0)
    factors = attraction.clip(max=1e30).astype(np.float32)
    volumes = frozen(np.column_stack([strength, strength > 0]))
    chance = frozen(np.array([[0, 1 / network.size], [0, 0]]))
    totals = sum_by(labels, volumes, network.size)
    awake = loose = np.packbits(2 * network.outward > strength, bitorder="little")
    turns, own = (_TURNS, graph.table(volumes)) if graph.partitions > 1 else (1, volumes)
    for _ in range(_MOST_SWEEPS):
        woken, moves, seed = np.zeros_like(awake), 0, network.draw_seed()
        for number in range(turns):
            links = graph.join((labels, factors), "multiply").groupby("dst", "label").sum()
            turn = Turn(seed, number, turns)
            for made in links.choose_in_turn(turn, awake | woken, own, totals, chance):
                moves += admit(made, labels, totals, volumes, chance, False)[1]
                woken |= made.wake & loose
        if moves <= _SETTLED * network.size:
            break
        awake = woken
    return compact(labels)
