import networkx as nx
import pytest


@pytest.fixture
def karate():
    return nx.Graph(nx.karate_club_graph().edges)
