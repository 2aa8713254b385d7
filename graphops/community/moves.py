"""Local moving and refinement: vertices choose, in turn, the label where the objective gains."""

import math
from collections.abc import Iterator

from graphops.community.labels import compact, of_groups
from graphops.community.network import Network
from graphops.engine import Vector, ids_like, take
from graphops.engine.moving import Movement

_MOST_SWEEPS = 60
_TURNS, _MOST_TURNS = 3, 24
"""With one turn, labels that come a sweep late cost 2% of modularity at 16 partitions."""
_FEW = 0.01
"""When no more than this share of the vertices move, they are seldom neighbours."""


def move(network: Network, labels: Vector) -> Vector:
    """Move vertices to neighbouring communities, until a sweep gains next to nothing."""
    return moved(network, labels)[0]


def moved(network: Network, labels: Vector) -> tuple[Vector, float]:
    """As ``move``, with about what it gained."""
    movement = network.moving(named_by_a_member(labels))
    gain = sum(sweeps(network, movement))
    return compact(movement.labels), gain


def refine(network: Network, within: Vector) -> Vector:
    """Cut each community into parts, by letting each vertex that is still alone join the best."""
    movement = network.moving(network.singletons, within)
    movement.sweep(network.draw_seed(), _TURNS if network.graph.partitions > 1 else 1)
    return compact(movement.labels)


def named_by_a_member(labels: Vector) -> Vector:
    """Every other member's id is then a free label, under which it can stand alone."""
    return take(of_groups(labels, ids_like(labels)), labels)


def sweeps(network: Network, movement: Movement) -> Iterator[float]:
    """Yield the gain of each sweep."""
    apart = network.graph.partitions > 1
    turns = most = _TURNS if apart else 1
    before, reached = math.inf, None
    for _ in range(_MOST_SWEEPS):
        won, moves = movement.sweep(network.draw_seed(), turns)
        gained = claimed = 2 * won / network.objective.scale
        # Neighbours in two partitions that move at once both claim a gain that neither gets. So
        # gains that have stopped changing are measured, and if they are false, fewer move at once.
        steady = apart and before / 1.5 < claimed < before * 1.5
        reached, earlier = network.value(movement.labels) if steady else None, reached
        if reached is not None and earlier is not None and reached - earlier < claimed / 2:
            gained = reached - earlier if most == _MOST_TURNS else claimed
            most = min(2 * most, _MOST_TURNS)
        if gained <= network.tolerance / 4:  # The gains still to come add up to a few times this.
            return
        yield gained
        turns, before = most if steady or moves > _FEW * network.size else 1, claimed
