"""Whether a graph has communities at all."""

import math
from dataclasses import dataclass

import numpy as np

from graphops.community.evidence import Evidence
from graphops.community.labels import compact
from graphops.engine import Vector, ids_like, take

SPECK = 5
"""A component of up to this many vertices says little about the rest of a graph."""
_CHANCE_SHARE, _CLEAR_SHARE = 0.03, 0.2
"""Of significant volume. Random graphs have under 0.015, and most labelled graphs over 0.2."""
_CLEAR_AGREEMENT, _NO_AGREEMENT = 0.65, 0.45
_NEAR_ONE = 4.01
"""As far above resolution 1 as a primary level may be below it."""
_FIRM = 0.8, 0.5
"""The persistence and significance of a community that stands though all round it is noise."""


@dataclass(frozen=True)
class Verdict:
    evidence: Evidence
    share: float
    """Of the volume that is significant."""
    agreed: float
    by_chance: float
    """The most that the chains would agree on a random graph."""

    @classmethod
    def of(cls, evidence: Evidence) -> "Verdict":
        signs = _significant_share, _agreement, _chance_agreement
        return cls(evidence, *(sign(evidence) for sign in signs))

    @property
    def structure(self) -> str:
        """``clear``, ``weak`` or ``none``."""
        if self.share >= _CHANCE_SHARE:
            is_clear = self.share >= _CLEAR_SHARE or self.agreed >= _CLEAR_AGREEMENT
            return "clear" if is_clear else "weak"
        return "weak" if self.agreed > self.by_chance or _firm(self.evidence)[1].any() else "none"

    @property
    def best(self) -> int:
        """The rung to answer with.

        Where agreement near resolution 1 is the only sign, the answer is near there too. The high
        rungs then hold small trees, which persist just as well in a random graph.
        """
        is_only_agreed = self.share < _CHANCE_SHARE and self.agreed > self.by_chance
        return self.evidence.best_up_to(_NEAR_ONE if is_only_agreed else math.inf)

    def apart_from_noise(self) -> Vector | None:
        """If no division can be believed: the firm communities, and the rest as one."""
        if self.share >= _CHANCE_SHARE or self.agreed > min(_NO_AGREEMENT, self.by_chance):
            return None
        if self.evidence.sizes[-1].max() == 1:  # Every edge repels.
            return None
        rung, firm = _firm(self.evidence)
        return compact(take((ids_like(firm) + 1) * firm, self.evidence.ladder.labels(rung)))


def _significant_share(evidence: Evidence) -> float:
    """The most volume that a rung has in communities that persist and are significant."""
    most = 0.0
    for at, (share, sure) in enumerate(zip(evidence.shares, evidence.significance, strict=True)):
        is_whole = evidence.ladder.rungs[at].is_whole
        counted = share * ~(is_whole & (evidence.sizes[at] <= SPECK) & (sure < 0.1))
        smaller_side = np.minimum(counted, counted.sum() - counted)
        most = max(most, smaller_side @ (evidence.persistence[at] * sure) / (counted.sum() or 1))
    return most


def _agreement(evidence: Evidence) -> float:
    """The persistence of the cuts near resolution 1. It shows structure in sparse graphs."""
    agreed = cut = 0.0
    for at in np.flatnonzero(np.abs(np.log2(evidence.resolutions)) < 0.75):
        rung = evidence.ladder.rungs[at]
        share = evidence.shares[at] * (
            ~rung.is_whole & (evidence.sizes[at] > 1) & (rung.gains > 1e-12)
        )
        agreed, cut = agreed + share @ evidence.persistence[at], cut + share.sum()
    return agreed / (cut or 1)


def _chance_agreement(evidence: Evidence) -> float:
    """Fitted above random graphs of 30 to 3,000 vertices: few cycles leave few ways to cut."""
    components = int(evidence.ladder.rungs[-1].is_whole.sum())
    cycles = evidence.edges - len(evidence.strength) + components
    return 0.22 + 3 / math.sqrt(max(cycles, 1))


def _firm(evidence: Evidence) -> tuple[int, Vector]:
    """The rung with the most volume in firm communities, and which those are."""
    terms = zip(evidence.persistence, evidence.significance, evidence.shares, strict=True)
    firm = [(kept >= _FIRM[0]) & (sure >= _FIRM[1]) & (share < 0.5) for kept, sure, share in terms]
    rung = int(evidence.mean(firm).round(9).argmax())
    return rung, firm[rung]
