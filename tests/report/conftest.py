from html.parser import HTMLParser
from pathlib import Path

import networkx as nx
import pytest


class Element:
    def __init__(self, tag, attributes):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    @property
    def text(self):
        parts = (item if isinstance(item, str) else f" {item.text} " for item in self.children)
        return " ".join("".join(parts).split())

    def all(self, tag, **wanted):
        found = []
        for child in self.children:
            if isinstance(child, Element):
                if child.tag == tag and wanted.items() <= child.attributes.items():
                    found.append(child)
                found += child.all(tag, **wanted)
        return found


class Parser(HTMLParser):
    """Strict: every element must be closed, in order."""

    def __init__(self):
        super().__init__()
        self.open = [Element("", [])]

    def handle_starttag(self, tag, attributes):
        element = Element(tag, attributes)
        self.open[-1].children.append(element)
        if tag not in ("meta", "link", "input"):
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        if self.open[-1].tag not in ("style", "script"):
            self.open[-1].children.append(data)


@pytest.fixture
def parse():
    def parse(folder):
        parser = Parser()
        parser.feed((Path(folder) / "report.html").read_text("utf-8"))
        (root,) = parser.open
        return root

    return parse


@pytest.fixture
def report(cluster, parse):
    """Cluster a graph, and return the result with its parsed report."""

    def report(edges, **options):
        result = cluster(edges, no_report=False, **{"method": "leiden", **options})
        return result, parse(result.path)

    return report


@pytest.fixture
def karate():
    return nx.Graph(nx.karate_club_graph().edges)
