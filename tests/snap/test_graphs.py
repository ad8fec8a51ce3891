"""The installed graphs, as gpt and as Graph Builder read them."""

from xml.etree import ElementTree

import pytest

from raystrip.snap.setup.bundle import graph_files
from snap.realsnap import ROOT

each_graph = pytest.mark.parametrize("name", graph_files())


@each_graph
def test_graph_builder_sees_a_whole_graph_from_read_to_write(name):
    graph = ElementTree.fromstring(graph_files()[name])
    nodes = {node.get("id"): node for node in graph.findall("node")}
    first, *_, last = nodes.values()
    assert (first.findtext("operator"), last.findtext("operator")) == ("Read", "Write")
    sources = {source.get("refid") for source in graph.iterfind("node/sources/*")}
    assert sources == set(nodes) - {"Write"}
    assert all(
        node.find("parameters") is not None for node in nodes.values()
    )  # or it fails to load
    assert {node.get("id") for node in graph.iterfind("applicationData/node")} == set(nodes)


@each_graph
def test_gpt_sees_the_graph_as_it_was_written(name):
    def nodes(graph):
        return [
            (
                node.get("id"),
                [(s.tag, s.get("refid") or s.text.strip()) for s in node.find("sources")],
            )
            for node in ElementTree.fromstring(graph).findall("node")
        ]

    filled_in = graph_files()[name].replace(b"${sourceProducts}", b"")
    assert nodes(filled_in) == nodes((ROOT / "graph-xml" / name).read_bytes())
