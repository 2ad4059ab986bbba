import shutil
import subprocess
from xml.etree import ElementTree

import networkx as nx
import pytest

from complt_ros.viz.graphviz import to_dot

LABEL = 'a"]; \\N &lt; é\\'


def system():
    graph = nx.DiGraph()
    graph.add_nodes_from([(0, {"labels": frozenset()}), (1, {"labels": frozenset([LABEL])})])
    graph.add_edge(0, 1, policies={frozenset([LABEL]), frozenset("xy")})
    return graph


def test_labels_are_escaped():
    escaped = r"a\"]; \\N &amp;lt; é\\"
    assert to_dot(system()).splitlines()[2:] == [
        '  0 [label="0: free space"];',
        f'  1 [label="1: {escaped}"];',
        f'  0 -> 1 [label="{escaped}\\nx &amp; y"];',
        "}",
    ]


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_shows_the_labels_as_they_are():
    svg = subprocess.check_output(["dot", "-Tsvg"], input=to_dot(system()).encode())
    texts = [e.text for e in ElementTree.fromstring(svg).iter() if e.tag.endswith("text")]
    assert texts == ["0: free space", f"1: {LABEL}", LABEL, "x & y"]
