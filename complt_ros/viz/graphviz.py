"""Writes a transition system in Graphviz's DOT language."""

import networkx as nx

from complt_ros.logic.labels import describe, in_order


def to_dot(transition_system: nx.DiGraph) -> str:
    lines = ["digraph transition_system {", "  node [shape=box, style=rounded];"]
    for state, labels in transition_system.nodes(data="labels"):
        lines.append(f'  {state} [label="{state}: {_escaped(describe(labels))}"];')
    for source, target, policies in transition_system.edges(data="policies"):
        text = "\\n".join(_escaped(describe(policy)) for policy in in_order(policies))
        lines.append(f'  {source} -> {target} [label="{text}"];')
    return "\n".join([*lines, "}", ""])


def _escaped(text: str) -> str:
    """Graphviz expands backslash sequences and HTML entities even in quoted strings."""
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
