"""How far to believe each rung of a ladder: by what the other chain repeats of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from graphops.community.labels import alone_if_unplaced, best_matches, count, entropy, overlaps
from graphops.community.ladder import Ladder, Rung
from graphops.community.network import Network
from graphops.community.planted import Planted
from graphops.engine import Groups, Vector, held, take
from graphops.graph.partition import strips

_NEARBY = 2.01
"""Rungs within this factor of resolution bear witness to each other."""
_NEXT = 1.5
"""Just over one step of the ladder."""
_LEAST_PRIMARY = 0.24
"""A lower rung is seldom what people's labels mean, though it may be a level."""
SAME_SCALE = 0.1
"""In the logarithm of the number of communities."""


@dataclass(frozen=True)
class Evidence:
    """A list has a vector for each rung, with a value for each of its communities."""

    ladder: Ladder
    strength: Vector
    edges: float
    """How many of equal weight would be as much evidence."""
    lowest: float
    """The lowest resolution of a primary level."""
    shelved: Callable[[Vector], Vector]

    @classmethod
    def of(cls, network: Network, ladder: Ladder) -> "Evidence":
        # Below 1, negative edges alone keep camps apart, so those rungs persist for nothing.
        lowest = 0.99 if network.objective.signs.min() < 0 else _LEAST_PRIMARY
        edges = float(network.graph.edge_count)
        if network.graph.layout.weighted:
            total, squares = np.sum(network.graph.join(()).groupby("dst").collect(_moments), axis=0)
            edges = round(total**2 / squares / 2, 3) if squares else edges
        # With one partition this may travel to a worker, which the graph cannot.
        shelved = network.graph.shelved if network.graph.partitions > 1 else held
        return cls(ladder, network.strength, edges, lowest, shelved)

    @cached_property
    def resolutions(self) -> Vector:
        return np.array([rung.resolution for rung in self.ladder.rungs])

    @cached_property
    def shares(self) -> list[Vector]:
        """Of the volume."""
        return self._summed(self.strength / self.strength.sum())

    @cached_property
    def sizes(self) -> list[Vector]:
        return self._summed(self.strength > 0)

    @cached_property
    def scales(self) -> Vector:
        """The logarithm of each rung's effective number of communities."""
        return np.round([entropy(share) for share in self.shares], 9)

    @cached_property
    def cuts(self) -> Vector:
        """The share of the weight between each rung's communities."""
        rungs = zip(self.ladder.rungs, self.shares, strict=True)
        return np.array([1 - rung.gains.sum() - share @ share for rung, share in rungs]).round(9)

    @cached_property
    def persistence(self) -> list[Vector]:
        """The best Jaccard match, by volume, in the mean of the other chain's nearby rungs."""
        rungs, (ours, theirs, volumes) = self.ladder.rungs, self._cells
        matches: list[list[Vector]] = [[] for _ in rungs]
        for one in (at for at, rung in enumerate(rungs) if rung.chain == 0):
            own = take(rungs[one].labels, ours)
            for other in self._witnesses(one):
                here, there = best_matches(own, take(rungs[other].labels, theirs), volumes)
                matches[one].append(self.shelved(here))
                matches[other].append(self.shelved(there))
        return [self.shelved(sum(found) / len(found)) for found in matches]

    def is_borne_out(self, rung: int, rival: int) -> bool:
        """Whether the other chain, next to the rung, matches it better than the ``rival``'s scale.

        Where a chain has halved a few communities by chance, the rest still persist. But the whole
        ones are then the better match.
        """
        rungs, (*sides, volumes) = self.ladder.rungs, self._cells
        chain = rungs[rung].chain
        is_other = np.array([one.chain != chain for one in rungs])
        twin = int(np.argmin(np.abs(self.scales - self.scales[rival]) + 1e3 * is_other))
        lead = 0.0
        for witness in self._witnesses(rung, _NEXT):
            theirs = take(rungs[witness].labels, sides[1 - chain])
            for at, sign in ((rung, 1), (twin, -1)):
                own = take(rungs[at].labels, sides[chain])
                lead += sign * float(self.shares[at] @ best_matches(own, theirs, volumes)[0])
        return lead > 1e-9

    def stability(self, labels: Vector, rung: int) -> Vector:
        """``persistence`` for other communities of that rung's scale."""
        witnesses = [self.ladder.rungs[at] for at in self._witnesses(rung)]
        groups = self.ladder.groups[witnesses[0].chain]
        theirs, ours, volumes = overlaps(groups, alone_if_unplaced(labels), self.strength)
        found = [best_matches(ours, take(other.labels, theirs), volumes)[0] for other in witnesses]
        return np.mean(found, axis=0)[: count(labels)]

    @cached_property
    def significance(self) -> list[Vector]:
        """What a community explains of the edges, less the cost of naming its members, as a share.

        It is about 0 for a tree, and for any group that can be found in a random graph.
        """
        linked, found = np.count_nonzero(self.strength), []
        for rung, share, size in zip(self.ladder.rungs, self.shares, self.sizes, strict=True):
            cost = (size - 1) * np.log(linked / size.clip(1))
            explained = self.edges * share * _divergence(rung, share)
            found.append(((explained - cost) / explained.clip(1)).clip(0, 1) * (size > 1))
        return found

    @cached_property
    def support(self) -> Vector:
        """Over a rung's communities: volume x persistence x the root of the excess kept inside.

        Half of the excess counts only as far as it is significant, since a sparse random graph
        has small groups that are tight and persist.
        """
        each = np.empty(len(self.shares))
        for at, (rung, share) in enumerate(zip(self.ladder.rungs, self.shares, strict=True)):
            excess = share * rung.gains.clip(0) * (1 + self.significance[at]) / 2
            each[at] = self.persistence[at] @ np.sqrt(excess)
        alike = self.resolutions[:, None] == self.resolutions
        both = alike @ each / alike.sum(axis=1) + 1e-3 * each
        # Of equals, the rung nearest to resolution 1 wins; rounding errors must not decide.
        return np.round(both, 9) - 1e-7 * np.abs(np.log2(self.resolutions / 1.01))

    def best_up_to(self, highest: float = np.inf) -> int:
        allowed = (self.lowest <= self.resolutions) & (self.resolutions <= highest)
        return int(np.where(allowed, self.support, -1).argmax())

    def resolution(self, rung: int) -> float:
        """One at which the vertices would stay in the rung's communities.

        Groups stand whole at every rung above their own scale, though their vertices would not.
        """
        own, by_chance = self.ladder.rungs[rung], float(self.shares[rung] @ self.shares[rung])
        if count(self.ladder.groups[own.chain]) == len(self.strength):
            return own.resolution
        fitted = Planted.fitted(float(own.gains.sum()), by_chance, self.edges).resolution
        alike = self.resolutions[np.abs(self.scales - self.scales[rung]) < SAME_SCALE]
        return float(np.clip(fitted, alike.min(), alike.max()))

    def second_opinion(self, rung: int) -> Vector:
        """The other chain's labels, at the nearest rung."""
        return self.ladder.labels(min(self._witnesses(rung), key=lambda other: abs(other - rung)))

    def at(self, resolution: float) -> int:
        return int(np.argmax(self.support - 1e3 * np.abs(np.log(self.resolutions / resolution))))

    def nearest(self, labels: Vector, penalty: Vector | float = 0.0) -> int:
        """The rung of the same scale as these communities; of those alike, the best supported."""
        apart = np.abs(self.scales - self.scale_of(labels))
        return int(np.argmin(apart + penalty - SAME_SCALE * self.support))

    def scale_of(self, labels: Vector) -> float:
        return round(entropy(np.bincount(labels + 1, self.strength)[1:]), 9)

    def mean(self, values: list[Vector]) -> Vector:
        """For each rung, the mean by volume."""
        return np.array([share @ value for share, value in zip(self.shares, values, strict=True)])

    @cached_property
    def _cells(self) -> tuple[Vector, ...]:
        """Each set of vertices that both chains keep together: its two groups, and its volume."""
        first, second = self.ladder.groups
        return overlaps(first, second, self.strength)

    def _witnesses(self, rung: int, within: float = _NEARBY) -> list[int]:
        is_other = [one.chain != self.ladder.rungs[rung].chain for one in self.ladder.rungs]
        ratios = self.resolutions / self.resolutions[rung]
        return np.flatnonzero((ratios > 1 / within) & (ratios < within) & is_other).tolist()

    def _summed(self, values: Vector) -> list[Vector]:
        totals = [self.shelved(np.bincount(groups, values)) for groups in self.ladder.groups]
        return [np.bincount(rung.labels, totals[rung.chain]) for rung in self.ladder.rungs]


def _moments(groups: Groups) -> np.ndarray:
    sizes = (np.abs(groups.weights[edges]) for _, edges in strips(groups.offsets))
    return np.sum([(part.sum(), np.square(part).sum()) for part in sizes], axis=0)


def _divergence(rung: Rung, share: Vector) -> Vector:
    """In nats, of the share of its edges that each community keeps from the share by chance."""
    by_chance = share.clip(1e-12, 1 - 1e-9)
    kept = (by_chance + rung.gains.clip(0) / by_chance).clip(max=1 - 1e-9)
    return kept * np.log(kept / by_chance) + (1 - kept) * np.log((1 - kept) / (1 - by_chance))
