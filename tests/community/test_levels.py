import numpy as np
import pytest

import graphops
from graphops.community.evidence import Evidence
from graphops.community.ladder import descend
from graphops.community.levels import further_rungs
from graphops.community.network import Network
from tests.support import blocks

TRUTH = np.arange(800, dtype=np.int32) // 200


@pytest.mark.parametrize(("chains_agree", "sizes"), [(False, []), (True, [6])])
def test_halves_are_a_level_only_if_both_chains_cut_them(client, monkeypatch, chains_agree, sizes):
    def halving_two(network):
        halves = np.arange(800) % 2 == 0 if chains_agree else network.random.random(800) < 0.5
        return np.where(halves & (TRUTH < 2), TRUTH + 4, TRUTH)

    monkeypatch.setattr("graphops.community.effort.SMALL_EDGES", 100)
    monkeypatch.setattr("graphops.community.ladder.first_groups", halving_two)
    with graphops.open_graph(blocks([200] * 4, 0.1, 0.002), client=client) as graph:
        network = Network.of(graph, 0)
        evidence = Evidence.of(network, descend(network))
        further = further_rungs(evidence, evidence.best_up_to(), [])
    assert len(evidence.shares[evidence.best_up_to()]) == 4
    assert [len(evidence.shares[rung]) for rung in further] == sizes
