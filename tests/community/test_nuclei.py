import numpy as np
import pytest
from sklearn.metrics import adjusted_mutual_info_score

import graphops
from graphops.community import ladder, nuclei
from graphops.community.network import Network
from tests.support import blocks


def test_rounds_end_once_one_gains_nothing(client, monkeypatch):
    """Here every group seems to have parts, as it does round hubs."""
    rounds, levelled = [], nuclei._levelled

    def credulous(network, labels, going, values, *given):
        rounds.append(values > 1)
        return levelled(network, labels, going, values, *given)[0], going

    monkeypatch.setattr(nuclei, "_levelled", credulous)
    with graphops.open_graph(blocks([400] * 2, 0.05, 0.005), client=client) as graph:
        labels = nuclei.grown_groups(Network.of(graph, 0))
    assert sum(rounds) == 2
    assert adjusted_mutual_info_score(np.arange(800) // 400, labels) > 0.95


@pytest.mark.parametrize("is_offered", [True, False])
def test_a_large_sparse_graph_gets_a_second_start(cluster, generated, monkeypatch, is_offered):
    """Small trees are more modular than its two communities, and explain less."""
    monkeypatch.setattr("graphops.community.effort.SMALL_EDGES", 100)
    monkeypatch.setattr("graphops.community.effort.LARGE_EDGES", 200)
    if not is_offered:
        monkeypatch.setattr(ladder, "may_hide_stall", lambda network: False)
    made = generated("planted", vertices=20_000, communities=2, degree=4, mixing=0.1)
    assert (cluster(made.edges, truth=made.truth).metrics["nmi"] > 0.5) == is_offered
